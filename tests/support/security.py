"""A broker with TLS, SASL and ACLs."""

import subprocess

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from dyndbscan.dev.broker import LocalKafka
from dyndbscan.dev.ports import LOOPBACK
from tests.support.waiting import wait_until

PASSWORDS = {user: f"{user}-s3cret" for user in ("admin", "alice", "bob", "carol")}


class SecureKafka(LocalKafka):
    """`admin`, the client certificate and the PLAINTEXT listener may do anything; others need `allow`."""

    def __init__(self, folder):
        self.certificate, self.key = folder / "certificate.pem", folder / "key.pem"
        subprocess.run(
            [
                *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"),
                *("-subj", "/CN=tests", "-addext", f"subjectAltName=IP:{LOOPBACK}"),
                *("-keyout", self.key, "-out", self.certificate),
            ],
            check=True,
            capture_output=True,
        )
        keystore = folder / "keystore.pem"
        keystore.write_text(self.key.read_text() + self.certificate.read_text())
        users = " ".join(f'user_{user}="{password}"' for user, password in PASSWORDS.items())
        super().__init__(
            folder,
            listeners=["SSL", "SASL_SSL"],
            properties={
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": str(keystore),
                "ssl.truststore.type": "PEM",
                "ssl.truststore.location": str(self.certificate),
                "listener.name.ssl.ssl.client.auth": "required",
                "sasl.enabled.mechanisms": "PLAIN",
                "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                    f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
                ),
                "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users": "User:ANONYMOUS;User:admin;User:CN=tests",
            },
        )

    def tls(self):
        """Client properties for TLS with a client certificate."""
        return {
            "bootstrap.servers": self.addresses("SSL"),
            "security.protocol": "SSL",
            "ssl.ca.location": str(self.certificate),
            "ssl.certificate.location": str(self.certificate),
            "ssl.key.location": str(self.key),
        }

    def sasl(self, user):
        """Client properties for SASL over TLS."""
        return {
            "bootstrap.servers": self.addresses("SASL_SSL"),
            "security.protocol": "SASL_SSL",
            "ssl.ca.location": str(self.certificate),
            "sasl.mechanism": "PLAIN",
            "sasl.username": user,
            "sasl.password": PASSWORDS[user],
        }

    def allow(self, user, resource_type, resource, *operations, prefixed=False):
        """For example `allow("alice", "topic", "points", "read", "describe")`."""
        bindings = [
            AclBinding(
                ResourceType[resource_type.upper()],
                resource,
                ResourcePatternType.PREFIXED if prefixed else ResourcePatternType.LITERAL,
                f"User:{user}",
                "*",
                AclOperation[operation.upper()],
                AclPermissionType.ALLOW,
            )
            for operation in operations
        ]
        admin = AdminClient({"bootstrap.servers": self.bootstrap_servers})
        for created in admin.create_acls(bindings).values():
            created.result()
        # The controller answers before the broker has applied them.
        of_user = AclBindingFilter(
            ResourceType.ANY,
            None,
            ResourcePatternType.ANY,
            f"User:{user}",
            None,
            AclOperation.ANY,
            AclPermissionType.ANY,
        )
        wait_until(lambda: set(bindings) <= set(admin.describe_acls(of_user).result()), f"the ACLs of {user}")
