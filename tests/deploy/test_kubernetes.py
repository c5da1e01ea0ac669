import re
import shutil
import tomllib
from datetime import timedelta

import pytest
from confluent_kafka import Producer

from dyndbscan.engine.definition import define
from dyndbscan.settings.memory import points_that_fit
from tests.deploy.shipped import ALERTS, DEPLOY, ROOT, Launch, image_environment, kustomize
from tests.deploy.tools import library, read_yaml

FOLDER = DEPLOY / "kubernetes"
CUSTOM_MODELS = {
    "keda.sh/v1alpha1": "cloudcoil.models.keda.v1alpha1",
    "monitoring.coreos.com/v1": "cloudcoil.models.prometheus_operator.v1",
}


@pytest.fixture(scope="module")
def plain():
    return kustomize(FOLDER)


@pytest.fixture(scope="module")
def autoscaled(tmp_path_factory):
    folder = shutil.copytree(FOLDER, tmp_path_factory.mktemp("autoscaled") / "kubernetes")
    index = folder / "kustomization.yaml"
    index.write_text(index.read_text().replace("# components:", "components:"))
    return kustomize(folder)


@pytest.fixture(scope="module")
def monitoring():
    return kustomize(DEPLOY / "monitoring")


@pytest.fixture
def pod(plain):
    return plain["StatefulSet"]["spec"]["template"]["spec"]


@pytest.fixture
def container(pod):
    [only] = pod["containers"]
    return only


@pytest.fixture
def settings(parse, plain, pod, container, tmp_path):
    """Those of the pod dyndbscan-1 in the namespace maps, with the example Secret."""
    fields = {"metadata.name": "dyndbscan-1", "metadata.namespace": "maps"}
    secret = re.findall(r"^(\w+)=(.*)", (FOLDER / "secret.env.example").read_text(), re.M)
    environment = image_environment() | dict(secret)
    for variable in container["env"]:
        match variable:
            case {"valueFrom": {"fieldRef": {"fieldPath": path}}}:
                value = fields[path]
            case {"valueFrom": {"resourceFieldRef": {"resource": "requests.cpu"}}}:
                value = container["resources"]["requests"]["cpu"]
            case _:
                value = variable["value"]
        environment[variable["name"]] = value

    [volume] = [volume for volume in pod["volumes"] if "configMap" in volume]
    [mount] = [mount for mount in container["volumeMounts"] if mount["name"] == volume["name"]]
    assert volume["configMap"]["name"] == plain["ConfigMap"]["metadata"]["name"]
    for name, text in plain["ConfigMap"]["data"].items():
        (tmp_path / name).write_text(text)
    environment["DYNDBSCAN_CONFIG"] = environment["DYNDBSCAN_CONFIG"].replace(
        mount["mountPath"], str(tmp_path)
    )

    arguments = [
        re.sub(r"\$\((\w+)\)", lambda name: environment[name[1]], word) for word in container["args"]
    ]
    return parse(Launch(arguments, environment))


def test_every_resource_fits_its_schema_and_has_no_unknown_field(plain, autoscaled, monitoring):
    for resource in [plain["StatefulSet"], *autoscaled.values(), *monitoring.values()]:
        if models := CUSTOM_MODELS.get(resource["apiVersion"]):
            model = getattr(library(models), resource["kind"])
            model.model_validate(resource, extra="forbid", by_alias=True, by_name=False)
        else:
            for version in ("1.30", "1.37"):
                library("kubernetes_validate").validate(resource, version, strict=True)


def test_a_worker_is_named_after_its_pod_and_advertises_the_name_that_the_service_gives_it(plain, settings):
    service = plain["Service"]
    assert plain["StatefulSet"]["spec"]["serviceName"] == service["metadata"]["name"]
    assert service["spec"]["clusterIP"] == "None"
    assert settings["worker_id"] == "dyndbscan-1"
    assert settings["advertised_url"] == f"http://dyndbscan-1.{service['metadata']['name']}.maps.svc:9464"


def test_a_worker_has_as_many_threads_as_its_pod_requests_cores(container, settings):
    assert settings["threads"] == int(container["resources"]["requests"]["cpu"])


def test_the_client_knows_every_property_of_the_secret_and_the_settings_file(settings):
    assert {"sasl.password", "session.timeout.ms"} <= settings["kafka"].keys()
    # Given no brokers, it checks the properties and connects to nothing.
    Producer(settings["kafka"] | {"log_level": 0})


def test_the_example_secret_leaves_the_api_off_rather_than_open_to_a_known_token(settings):
    assert settings["http_token"] is None


def test_everything_that_selects_pods_selects_the_workers(plain):
    labels = plain["StatefulSet"]["spec"]["template"]["metadata"]["labels"]
    assert plain["Service"]["spec"]["selector"] == labels
    for kind in ("StatefulSet", "PodDisruptionBudget", "PodMonitor"):
        assert plain[kind]["spec"]["selector"] == {"matchLabels": labels}


def test_probes_and_scrapes_reach_the_port_that_the_worker_serves(plain, container, settings):
    [port] = container["ports"]
    probes = {kind: container[f"{kind}Probe"]["httpGet"] for kind in ("startup", "liveness", "readiness")}
    assert settings["http"] == f"0.0.0.0:{port['containerPort']}"
    assert plain["PodMonitor"]["spec"]["podMetricsEndpoints"][0]["port"] == port["name"]
    assert {probe["port"] for probe in probes.values()} == {port["name"]}


def test_no_probe_kills_a_worker_that_is_restoring(container, settings):
    for probe in (container["startupProbe"], container["livenessProbe"]):
        assert probe["httpGet"]["path"] == "/healthz"
        assert (
            timedelta(seconds=probe["periodSeconds"] * probe["failureThreshold"]) > settings["stall_timeout"]
        )
    assert container["readinessProbe"]["httpGet"]["path"] == "/readyz"


def test_the_memory_limit_holds_a_million_points_without_an_alert(container, settings):
    resources = container["resources"]
    limit = int(resources["limits"]["memory"].removesuffix("Gi")) * 2**30
    assert resources["requests"]["memory"] == resources["limits"]["memory"]
    assert 0.8 * points_that_fit(limit, define(1.0), settings["dimensions"]) >= 1_000_000


def test_the_image_is_tagged_with_this_version(container):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert container["image"].endswith(f"/dyndbscan:{version}")


def test_the_autoscaler_alone_sets_the_replicas_and_stops_at_one_a_partition(autoscaled, settings):
    scaler = autoscaled["ScaledObject"]["spec"]
    assert scaler["scaleTargetRef"]["name"] == autoscaled["StatefulSet"]["metadata"]["name"]
    assert "replicas" not in autoscaled["StatefulSet"]["spec"]
    assert scaler["maxReplicaCount"] == settings["partitions"]


def test_the_operator_gets_the_rules_that_are_tested(monitoring):
    assert monitoring["PrometheusRule"]["spec"] == read_yaml(ALERTS)
