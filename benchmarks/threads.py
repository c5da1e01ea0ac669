"""The gain of two threads over one, on a worker's engine and state, with no broker. It needs two cores."""

import argparse
import os
import statistics
import sys
import time
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np

from benchmarks.exact import COSINE_EPS
from benchmarks.report import heading, row
from benchmarks.shapes import embeddings
from benchmarks.streams import EPS, MIN_SAMPLES, hotspots, names
from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.definition import Definition, define
from dyndbscan.runtime.pool import BLAS_VARIABLES, Job, Pool
from dyndbscan.serde.events import Events
from dyndbscan.serde.routed import pack, unpack
from dyndbscan.settings.cores import usable_cores
from dyndbscan.stages.cluster import ClusterStage
from dyndbscan.state.changelog.writer import ChangelogWriter
from dyndbscan.state.partition import Partition


@dataclass(frozen=True, slots=True)
class Case:
    title: str
    definition: Definition
    points: Floats
    """Each partition gets them all."""
    partitions: int


class Task:
    """What a worker does with a partition's routed records, short of encoding and sending the output."""

    def __init__(self, case: Case) -> None:
        self._partition = Partition(case.definition, case.points.shape[1])
        self._changelog = ChangelogWriter(self._partition, None, 1, timedelta(hours=1), 0)

    def finish_batch(self, records: list[bytes]) -> None:
        self._changelog.write(self._partition.apply(unpack(records), 0), 0, 0)


def cases(shrink: int) -> list[Case]:
    flat, vectors = hotspots(150_000 // shrink, 150_000 // shrink), embeddings(12_000 // shrink)
    cosine = define(COSINE_EPS, min_samples=MIN_SAMPLES, metric="cosine")
    return [
        Case("2-D hotspots, grid", define(EPS, min_samples=MIN_SAMPLES), flat, 6),
        Case("2-D hotspots, exact", define(EPS, min_samples=MIN_SAMPLES, method="exact"), flat, 6),
        Case("384-D cosine", cosine, vectors[: len(vectors) // 2], 6),
        Case("384-D cosine, BLAS threads", cosine, vectors, 1),
    ]


def routed(points: Floats, start: int, stop: int) -> list[bytes]:
    count = len(points[start:stop])
    columns = np.zeros(count, bool), points[start:stop], np.zeros(count, np.int64)
    return [it.value for it in pack(Events(["default"] * count, names(start, start + count), *columns), 1)]


def seconds_by_threads(case: Case) -> dict[int, float]:
    """Adds the points to two sets of partitions, which take turns at each batch."""
    tasks = {threads: [Task(case) for _ in range(case.partitions)] for threads in (1, 2)}
    seconds = dict.fromkeys(tasks, 0.0)
    # A worker's batch under a backlog, shared evenly by the partitions.
    point_bytes = sum(map(len, routed(case.points, 0, 100))) // 100
    step = ClusterStage.batch_limits.bytes // point_bytes // case.partitions
    for start in range(0, len(case.points), step):
        records = routed(case.points, start, start + step)
        for threads in tasks:
            jobs = [Job(partial(it.finish_batch, records), sum(map(len, records))) for it in tasks[threads]]
            pool, began = Pool(threads), time.perf_counter()
            pool.run(jobs)
            seconds[threads] += time.perf_counter() - began
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="half the points, once")
    options = parser.parse_args()
    if usable_cores() < 2 or any(map(os.environ.get, BLAS_VARIABLES)):
        sys.exit(f"This needs two cores, and none of {', '.join(BLAS_VARIABLES)} set.")
    heading("Additions a second", "Partitions", "Points in each", "One thread", "Two threads", "Gain")
    for case in cases(shrink=2 if options.quick else 1):
        rounds = [seconds_by_threads(case) for _ in range(1 if options.quick else 3)]
        one, two = (statistics.median(seconds[threads] for seconds in rounds) for threads in (1, 2))
        rates = (f"{case.partitions * len(case.points) / seconds:,.0f}" for seconds in (one, two))
        row(case.title, case.partitions, f"{len(case.points):,}", *rates, f"{one / two:.2f}")


if __name__ == "__main__":
    main()
