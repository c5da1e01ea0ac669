"""The cluster stage's batches on several threads. `tests/faults` runs its workers that way on Kafka."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from dyndbscan.engine.definition import define
from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.batch import OffsetAndEpoch
from dyndbscan.metrics import Metrics
from dyndbscan.runtime.pool import Pool
from dyndbscan.runtime.queries import QueryQueue
from dyndbscan.runtime.stage import RestoreRequest
from dyndbscan.serde.events import Events
from dyndbscan.serde.routed import pack
from dyndbscan.settings.kafka import KafkaSettings
from dyndbscan.settings.window import WindowSettings
from dyndbscan.settings.worker import WorkerSettings
from dyndbscan.stages import cluster_summaries
from dyndbscan.stages.cluster import ClusterStage
from dyndbscan.state.options import NO_OPTIONS, PartitionOptions
from dyndbscan.state.partition import Partition
from dyndbscan.topology.declarations import Topic, Topology
from tests.runtime.stepping import record
from tests.support.waiting import PATIENCE

PARTITIONS = 4
SECOND = 1_000_000
TOPOLOGY = Topology(KafkaSettings())
SOURCES = TOPOLOGY.partitions(Topic.ROUTED, PARTITIONS)
GRID = define(0.5, min_samples=5)


@pytest.fixture(autouse=True)
def _nothing_is_published_and_blas_is_restored(monkeypatch):
    monkeypatch.setattr(cluster_summaries, "_read_topic", lambda *_: {})
    with threadpool_limits(1):
        yield


class Driver:
    """A stage with an empty task for each partition."""

    def __init__(self, threads, definition=GRID, dimensions=2, options=NO_OPTIONS, **window):
        stored = SimpleNamespace(definition=definition, dimensions=dimensions, number=1)
        deployment = SimpleNamespace(
            topology=TOPOLOGY, admin=None, stored_settings=stored, settings_at_least=lambda _: stored
        )
        # In a drain, which summaries go out does not depend on timing.
        settings = WorkerSettings(until_drained=True, snapshot_interval="2s")
        self.stage = ClusterStage(
            deployment, WindowSettings(**window), options, settings, Metrics(), QueryQueue(), Pool(threads)
        )
        requests = (RestoreRequest(source, None, threading.Event(), print) for source in SOURCES)
        self.tasks = [self.stage._make_task(request, OffsetAndEpoch(0), None) for request in requests]

    def batch(self, inputs, now=0):
        positions = {}
        for source, task, values in zip(SOURCES, self.tasks, inputs, strict=True):
            task.add([record(source, task.position.offset, value) for value in values], now)
            positions[task] = OffsetAndEpoch(task.position.offset + len(values))
        return [
            (part.source, part.position, part.sequence, it.topic, it.partition, it.headers, *columns(it))
            for part in self.stage.finish_batches(positions, now)
            for it in part.records
        ]


def columns(records):
    return (records.keys or [])[:], records.values[:]


def random_input(rng, count, dimensions=2, now=0):
    """Additions, moves and deletions in two spaces, for each partition."""
    centres = np.random.default_rng(0).uniform(-30, 30, (count // 30, dimensions))

    def events():
        spaces, ids = rng.choice(["a", "b"], count).tolist(), rng.integers(2 * count, size=count).tolist()
        points = rng.choice(centres, count) + rng.normal(0, 0.6, (count, dimensions))
        return Events(spaces, list(map(str, ids)), rng.random(count) < 0.2, points, np.full(count, now))

    return [[routed.value for routed in pack(events(), 1)] for _ in SOURCES]


@pytest.mark.parametrize(
    ("definition", "dimensions", "count"),
    [
        (GRID, 2, 6000),
        (define(0.5, min_samples=5, method="exact"), 2, 6000),
        (define(1.5, min_samples=5, method="exact"), 8, 6000),
        (define(0.0012, min_samples=5, metric="cosine"), 96, 600),
    ],
    ids=["grid", "exact", "exact-8-D", "cosine"],
)
@pytest.mark.parametrize(
    "options",
    [NO_OPTIONS, PartitionOptions(debounce=SECOND, summary_interval=SECOND)],
    ids=["plain", "options"],
)
def test_threads_give_the_same_records_as_one_thread(definition, dimensions, count, options):
    one, three = (Driver(threads, definition, dimensions, options, ttl="3s") for threads in (1, 3))
    rng, topics = np.random.default_rng(1), set()
    for now in range(SECOND, 5 * SECOND, SECOND):
        inputs = random_input(rng, count, dimensions, now)
        expected = one.batch(inputs, now)
        assert three.batch(inputs, now) == expected
        topics |= {row[3] for row in expected if row[-1]}
    assert topics >= {TOPOLOGY[Topic.STATE], TOPOLOGY[Topic.MEMBERSHIPS], TOPOLOGY[Topic.CLUSTERS]}


def test_the_partitions_of_a_large_batch_are_clustered_at_once(monkeypatch):
    all_at_once, apply = threading.Barrier(PARTITIONS), Partition.apply

    def apply_together(*arguments):
        all_at_once.wait(PATIENCE)
        return apply(*arguments)

    monkeypatch.setattr(Partition, "apply", apply_together)
    assert Driver(PARTITIONS).batch(random_input(np.random.default_rng(1), 3000))


def test_one_damaged_partition_fails_the_whole_batch_with_its_own_message():
    inputs = random_input(np.random.default_rng(1), 3000)
    inputs[2][0] = inputs[2][0][:-1]
    with pytest.raises(ExplainedError, match=r"routed\[2\] cannot be used .* checksum"):
        Driver(3).batch(inputs)


def test_the_cap_on_points_counts_all_the_partitions_of_a_batch():
    inputs, uncapped = random_input(np.random.default_rng(1), 3000), Driver(1)
    uncapped.batch(inputs)
    total = sum(len(task.partition) for task in uncapped.tasks)

    Driver(3, max_points=total).batch(inputs)
    with pytest.raises(ExplainedError, match=f"stopped at {total:,} live points"):
        Driver(3, max_points=total - 1).batch(inputs)
