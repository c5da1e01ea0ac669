"""One process of the processor: starts a loop for each stage, reports their health, and stops them."""

import threading
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from dyndbscan.engine.definition import Definition
from dyndbscan.kafka.admin import Admin
from dyndbscan.kafka.log_reader import CancelledError
from dyndbscan.kafka.throttling import Throttle
from dyndbscan.kafka.transactions import Committer
from dyndbscan.logs import get_logger
from dyndbscan.metrics import Metrics
from dyndbscan.runtime.allocator import limit_spare_memory
from dyndbscan.runtime.consumer import PartitionConsumer, make_client
from dyndbscan.runtime.group_membership import GroupMembership
from dyndbscan.runtime.loop import Loop
from dyndbscan.runtime.monitor import Monitor
from dyndbscan.runtime.peers import PartitionOwners, SettingsComparison
from dyndbscan.runtime.restorer import Restorer
from dyndbscan.runtime.stage import Stage
from dyndbscan.runtime.status import LoopStatus
from dyndbscan.settings.kafka import KafkaSettings
from dyndbscan.settings.worker import WorkerSettings
from dyndbscan.topology.checks import require_input
from dyndbscan.topology.declarations import STAGES, StageSpec, Topology
from dyndbscan.topology.deployment import Deployment

log = get_logger(__name__)

_MEASURE_SECONDS = 0.05
_STOP_SECONDS = 20.0


@dataclass(frozen=True, slots=True)
class WorkerConfig:
    kafka: KafkaSettings
    worker: WorkerSettings
    definition: Definition
    dimensions: int
    shared_settings: dict[str, str]
    stages: Mapping[StageSpec, Callable[[Deployment], Stage[Any]]]
    """What makes each declared stage, once the worker has joined the deployment."""


@dataclass(frozen=True, slots=True)
class _Started:
    """What the monitor thread publishes once the worker runs."""

    partitions: int
    owners: PartitionOwners
    loops: dict[StageSpec, Loop[Any]]


class Worker:
    """`run` blocks. Any thread may call the other public methods, and a signal handler may call `stop`."""

    def __init__(self, config: WorkerConfig, metrics: Metrics) -> None:
        self._config = config
        self._topology = Topology(config.kafka)
        self._id = config.worker.worker_id or uuid.uuid4().hex
        self._metrics = metrics
        # Unlike an event, this queue is safe to use from a signal handler.
        self._stop_requests: SimpleQueue[Exception | None] = SimpleQueue()
        self._stopping = threading.Event()
        self._loop_threads: SimpleQueue[threading.Thread] = SimpleQueue()
        self._started: _Started | None = None

    def run(self, url: str = "") -> None:
        """Returns once stopped or drained. Peers send requests for this worker's spaces to `url`."""
        limit_spare_memory()
        self._spawn("monitor", partial(self._start_and_monitor, url))
        try:
            reasons = [self._wait_for_stop_request()]
        finally:
            self._stopping.set()
            deadline = time.monotonic() + _STOP_SECONDS
            while not self._loop_threads.empty():
                self._loop_threads.get().join(max(0, deadline - time.monotonic()))
        reasons += [self._stop_requests.get() for _ in range(self._stop_requests.qsize())]
        for failure in filter(None, reasons):
            raise failure
        log.info("stopped")

    def stop(self) -> None:
        """Each stage commits its current batch, and leaves its group."""
        self._stop_requests.put(None)

    def unhealthy(self) -> str | None:
        since = time.monotonic() - self._config.worker.stall_timeout.total_seconds()
        return "; ".join(filter(None, (status.stalled(since) for status in self._statuses()))) or None

    def unready(self) -> str | None:
        if self._stopping.is_set():
            return "stopping"
        if self._started is None:
            return "starting"
        return "; ".join(filter(None, (status.unready() for status in self._statuses()))) or None

    def partition_count(self) -> int | None:
        return self._started.partitions if self._started else None

    def owners(self) -> dict[int, str]:
        return self._started.owners.urls() if self._started else {}

    def _statuses(self) -> list[LoopStatus]:
        return [loop.status for loop in self._started.loops.values()] if self._started else []

    def _wait_for_stop_request(self) -> Exception | None:
        while True:
            statuses = self._statuses()
            for status in statuses:
                self._metrics.stage_lag_events.labels(status.stage).set(round(status.lag))
            self._metrics.lag_events.set(round(sum(status.lag for status in statuses)))
            with suppress(Empty):
                return self._stop_requests.get(timeout=_MEASURE_SECONDS)

    def _spawn(self, name: str, target: Callable[[], None]) -> threading.Thread:
        """When any of these threads ends, the worker stops."""

        def run_then_stop() -> None:
            try:
                with suppress(CancelledError):
                    target()
            except Exception as failure:
                self._stop_requests.put(failure)
            finally:
                self.stop()

        thread = threading.Thread(target=run_then_stop, name=name, daemon=True)
        thread.start()
        return thread

    def _start_and_monitor(self, url: str) -> None:
        config = self._config
        log.info("connecting", servers=config.kafka.bootstrap_servers)
        admin = Admin(config.kafka)
        inputs = require_input(admin, config.kafka, config.shared_settings)
        deployment = Deployment(
            config.kafka, admin, self._stopping, config.worker.replication_factor, config.shared_settings
        )
        with ThreadPoolExecutor() as pool:
            # Opening a producer aborts what a killed predecessor left open, which `join` would wait for.
            opening = pool.map(partial(self._open_committer, admin, url), STAGES)
            deployment.join(config.definition, config.dimensions, config.worker)
            committers = dict(zip(STAGES, opening, strict=True))
        comparison = SettingsComparison(deployment, config.shared_settings, self._metrics)
        comparison.check()
        monitor = Monitor(deployment, inputs, config.worker, comparison, self._stopping)
        loops = {spec: self._make_loop(spec, deployment, committers[spec]) for spec in STAGES}
        self._started = _Started(deployment.stored_settings.partitions, PartitionOwners(deployment), loops)
        log.info("started", name=config.kafka.name, partitions=self._started.partitions, http=url)
        for spec, loop in loops.items():
            self._loop_threads.put(self._spawn(spec.name, partial(loop.run, self._stopping)))
        monitor.run(lambda spec: loops[spec].status)

    def _open_committer(self, admin: Admin, url: str, spec: StageSpec) -> Committer:
        committer = Committer(
            self._config.kafka,
            admin,
            self._topology.group(spec),
            self._topology.transactional_id(spec, self._id),
            url,
            self._config.shared_settings,
            Throttle("produce", self._metrics.throttled_seconds.labels(spec.name).inc),
        )
        committer.open()
        return committer

    def _make_loop(self, spec: StageSpec, deployment: Deployment, committer: Committer) -> Loop[Any]:
        kafka, group, topics = (
            self._config.kafka,
            self._topology.group(spec),
            self._topology.source_topics(spec),
        )
        stage = self._config.stages[spec](deployment)
        membership = GroupMembership(
            kafka, group, topics, self._config.worker.worker_id, f"dyndbscan-{self._id}"
        )
        throttle = Throttle("fetch", self._metrics.throttled_seconds.labels(spec.name).inc)
        consumer = PartitionConsumer(make_client(kafka, group, throttle))
        restorer = Restorer(stage, lambda source: deployment.admin.committed(group, [source]).get(source))
        self._spawn(f"{spec.name}-restore", restorer.run)
        return Loop(spec.name, stage, membership, consumer, restorer, committer, self._metrics)
