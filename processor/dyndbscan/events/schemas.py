"""Reads framed messages by the schemas in a Schema Registry. Needs the `avro` extra."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeAlias
from urllib.parse import urlsplit

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient, SchemaRegistryError

from dyndbscan.errors import UsageError
from dyndbscan.events.avro import avro_reader
from dyndbscan.events.documents import FRAME_LENGTH, read_json
from dyndbscan.events.refusal import RefusedError, RegistryUnavailable
from dyndbscan.settings.registry import RegistrySettings

_Read: TypeAlias = Callable[[bytes], object]

# The caller retries, and goes on polling Kafka meanwhile.
_DEFAULTS = {"timeout": 5.0, "max.retries": 0}
_NUMERIC = (
    "timeout",
    "max.retries",
    "retries.wait.ms",
    "retries.max.wait.ms",
    "cache.capacity",
    "cache.latest.ttl.sec",
)
_SECONDS_BETWEEN_TRIES = 0.5
_SECONDS_UNKNOWN = 10.0
_MOST_UNKNOWN = 10_000
_SCHEMA_NOT_FOUND = 40403


class Schemas:
    def __init__(self, settings: RegistrySettings, clock: Callable[[], float] = time.monotonic) -> None:
        urls = settings.schema_registry or ""
        self._hosts = ",".join(map(_host, urls.split(",")))
        self._client = _client(urls, settings.registry)
        self._clock = clock
        self._readers: dict[int, _Read] = {}
        self._unknown_until: dict[int, float] = {}
        self._trouble, self._next_try = "", 0.0

    def read(self, framed: bytes) -> object:
        number = _schema_id(framed)
        return (self._readers.get(number) or self._fetch(number))(framed[FRAME_LENGTH:])

    def holds_json(self, frame: bytes) -> bool:
        return self._readers.get(_schema_id(frame)) is read_json

    def _fetch(self, number: int) -> _Read:
        if self._clock() < self._unknown_until.get(number, 0.0):
            raise self._unknown(number)
        if self._clock() < self._next_try:
            raise RegistryUnavailable(self._trouble)
        try:
            schema = self._client.get_schema(number)
            texts = self._with_references(schema, {})
        except SchemaRegistryError as error:
            # A 404 without this code comes from a proxy or a wrong URL, and says nothing of the schema.
            if error.error_code != _SCHEMA_NOT_FOUND:
                self._give_up_for_now(f"answered with HTTP status {error.http_status_code}")
            if len(self._unknown_until) >= _MOST_UNKNOWN:
                self._unknown_until.clear()
            self._unknown_until[number] = self._clock() + _SECONDS_UNKNOWN
            raise self._unknown(number) from None
        except Exception as error:  # The client passes on whatever its HTTP, TLS and OAuth libraries raise.
            self._give_up_for_now(f"gave no usable answer ({type(error).__name__})")
        self._readers[number] = _reader(number, schema.schema_type or "AVRO", texts)
        return self._readers[number]

    def _with_references(self, schema: Schema, seen: dict[tuple[str, int], None]) -> list[str]:
        """The text of each schema that this one uses, and last its own."""
        texts: list[str] = []
        for reference in schema.references or ():
            key = reference.subject or "", reference.version or 0
            if key not in seen and schema.schema_type in (None, "AVRO"):
                seen[key] = None
                texts += self._with_references(self._client.get_version(*key, deleted=True).schema, seen)
        if schema.schema_str is None:
            raise ValueError("not a registry's answer")
        return [*texts, schema.schema_str]

    def _give_up_for_now(self, what: str) -> NoReturn:
        # It keeps even an answer that is of no use.
        self._client.clear_caches()  # type: ignore[no-untyped-call]
        self._next_try = self._clock() + _SECONDS_BETWEEN_TRIES
        self._trouble = (
            f"the Schema Registry at {self._hosts} {what}; "
            "check --schema-registry, and the credentials given with --registry"
        )
        raise RegistryUnavailable(self._trouble) from None

    def _unknown(self, number: int) -> RefusedError:
        return RefusedError(
            "unknown_schema",
            f"the registry at {self._hosts} has no schema {number}; check that the producer uses it",
        )


def _schema_id(framed: bytes) -> int:
    return int.from_bytes(framed[1:FRAME_LENGTH], "big")


def _host(url: str) -> str:
    """A slash in a password ends the host early, which would put part of the password in its place."""
    with suppress(ValueError):
        parts = urlsplit(url.strip())
        if parts.hostname and parts.port != 0 and url.count("@") == parts.netloc.count("@"):
            return parts.netloc.rpartition("@")[2]
    raise UsageError(
        "--schema-registry: a URL is malformed; check its host and port, and percent-encode any password "
        "in it, or give that as --registry basic.auth.user.info"
    )


def _client(urls: str, properties: dict[str, str]) -> SchemaRegistryClient:
    try:
        numbers = {key: float(properties[key]) for key in _NUMERIC if key in properties}
    except ValueError:
        raise UsageError(f"--registry: {', '.join(_NUMERIC)} take numbers") from None
    try:
        return SchemaRegistryClient({**_DEFAULTS, **properties, **numbers, "url": urls})
    except (ValueError, TypeError, OSError) as error:
        # The client's own checks name properties, but a URL that it cannot parse is quoted with its password.
        cause = "a URL is malformed" if "://" in str(error) or "Port" in str(error) else error
        raise UsageError(f"--registry or --schema-registry is wrong: {cause}") from None


def _reader(number: int, kind: str, texts: list[str]) -> _Read:
    if kind == "JSON":
        return read_json
    try:
        if kind == "AVRO":
            return avro_reader(number, texts)
        problem = f"is of the type {kind}; produce Avro or JSON"
    except ValueError as error:
        problem = f"cannot be used: {error}"

    def refuse(_: bytes) -> NoReturn:
        raise RefusedError("unknown_schema", f"schema {number} {problem}")

    return refuse
