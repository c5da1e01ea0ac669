"""A real Prometheus on loopback, and the names that a query relies on."""

import json
import urllib.error
import urllib.parse
import urllib.request

from dyndbscan.dev.child import Child
from dyndbscan.dev.ports import LOOPBACK, free_ports, is_listening
from tests.deploy.shipped import ALERTS, DEPLOY
from tests.deploy.tools import library, program, read_yaml
from tests.support.waiting import PATIENCE, wait_until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Prometheus:
    """It has the Compose file's configuration, with other targets and shorter intervals."""

    def __init__(self, folder, targets):
        config = read_yaml(DEPLOY / "compose/prometheus.yaml")
        config["global"] |= {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        config["scrape_configs"][0]["static_configs"] = [{"targets": targets}]
        (folder / "prometheus.json").write_text(json.dumps(config))
        (folder / ALERTS.name).symlink_to(ALERTS)
        [self._port] = free_ports(1)
        command = [
            program("prometheus"),
            f"--config.file={folder / 'prometheus.json'}",
            f"--storage.tsdb.path={folder / 'samples'}",
            f"--web.listen-address={LOOPBACK}:{self._port}",
        ]
        self.process = Child(command, folder / "prometheus.log")

    def wait_until_ready(self):
        def ready():
            assert self.process.status is None, self.process.last_lines()
            return is_listening(self._port) and "Server is ready" in self.process.log.read_text()

        wait_until(ready, "Prometheus to start")

    def api(self, route, **parameters):
        url = f"http://{LOOPBACK}:{self._port}/api/v1/{route}?{urllib.parse.urlencode(parameters)}"
        try:
            with _DIRECT.open(url, timeout=PATIENCE) as response:
                return json.load(response)["data"]
        except urllib.error.HTTPError as refusal:
            raise AssertionError(f"{route} {parameters}: {refusal.read().decode()}") from None

    def query(self, query):
        """The labels and the value of each series."""
        return [
            (found["metric"], float(found["value"][1])) for found in self.api("query", query=query)["result"]
        ]

    def unknown_names(self, query):
        """The selectors in `query` that match nothing, and the labels that their series lack."""
        promql, unknown = library("promql_parser"), []

        def selectors(expression):
            return [getattr(node, "vector_selector", node) for node in _nodes(expression, selector_types)]

        selector_types = (promql.VectorSelector, promql.MatrixSelector)
        whole = promql.parse(query)
        unknown += [str(selector) for selector in selectors(whole) if not self.query(str(selector))]
        for node in _nodes(whole, (promql.AggregateExpr, promql.BinaryExpr)):
            grouping = getattr(node.modifier, "matching", node.modifier)
            for selector in selectors(node) if grouping else ():
                present = {label for labels, _ in self.query(str(selector)) for label in labels}
                unknown += [f"{label} of {selector}" for label in grouping.labels if label not in present]
        return unknown


def _nodes(expression, types):
    found = []
    library("promql_parser").walk(expression, pre_visit=found.append)
    return [node for node in found if isinstance(node, types)]
