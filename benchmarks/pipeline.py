"""Through Kafka, exactly once: a worker beside a bare transactional copy and Quix Streams."""

import argparse
import itertools
import statistics
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.pipeline_rig import Contender, Cost, Event, Forwarder, Workers, testbed
from benchmarks.report import heading, row
from benchmarks.streams import hotspots
from dyndbscan.engine.arrays import Floats
from dyndbscan.serde.routed import partition_of

QUIX = "quixstreams==3.28.1"
RATE = 10_000
PARTS = ("throughput", "latency", "scaling")

_STATE_PARTITIONS = 6
_BILLION = 10**9


def additions(points: Floats, prefix: str, spaces: Sequence[str] = ("default",)) -> list[Event]:
    ids = [f"{prefix}-{number:08d}" for number in range(len(points))]
    return [
        (name.encode(), msgspec.json.encode({"id": name, "point": point, "space": space}))
        for name, point, space in zip(ids, points.round(6).tolist(), itertools.cycle(spaces))
    ]


def a_space_a_partition() -> list[str]:
    names = (f"space-{number}" for number in range(100))
    return list({partition_of(name, _STATE_PARTITIONS): name for name in names}.values())


def quix_python() -> Path:
    """Installs it on first use."""
    folder = Path(__file__).parents[1] / "build" / QUIX.replace("==", "-")
    python, done = folder / "bin" / "python", folder / "installed"
    if not done.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", QUIX], check=True)
        done.touch()
    return python


class Benchmark:
    def __init__(self, servers: str, folder: Path, points: int, repeats: int) -> None:
        self._place = servers, folder
        self._count, self._repeats = points, repeats
        self._points = hotspots(points + RATE * 30, points)
        self._events = additions(self._points[:points], "point")

    def warm_up(self, rounds: int) -> None:
        """A broker's first half minute of load is slow."""
        with Forwarder(*self._place) as copy:
            copy.start("bare")
            for _ in range(rounds):
                copy.take(self._events)
            copy.latencies(additions(self._points[: RATE * min(10, 2 * rounds)], "timed"), RATE)

    def throughput(self, with_quix: bool) -> None:
        copies: list[Cost] = []
        workers: dict[str, list[Cost]] = {"grid": [], "exact": []}
        # In turns, so that a slow spell of the machine falls on all.
        for _ in range(self._repeats):
            copies.append(self._cost(Forwarder, "bare"))
            for method, costs in workers.items():
                costs.append(self._cost(Workers, 1, "--method", method))
        bare, ours = _median(copies), {method: _median(costs) for method, costs in workers.items()}
        heading(f"Adding {self._count:,} points", "Events a second", "CPU an event", "Ratio", "Must", "Aim")
        row("Bare transactional copy", *self._cells(bare), "", "", "")
        for method, cost in ours.items():
            share = f"{bare.seconds / cost.seconds:.0%} of the copy"
            row(f"One worker, {method}", *self._cells(cost), share, "50%", "70%")
        if with_quix:
            quix = self._cost(Forwarder, "quix", quix_python())
            lead = f"grid is {quix.seconds / ours['grid'].seconds:.1f} times as fast"
            row("Quix Streams", *self._cells(quix), lead, "2", "5")
        print()
        for method, costs in workers.items():
            shares = (f"{copy.seconds / cost.seconds:.0%}" for copy, cost in zip(copies, costs, strict=True))
            print(f"Round by round, {method} reached {', '.join(shares)} of the copy's rate.")

    def latency(self, seconds: int) -> None:
        """The first two seconds are left out."""
        timed = additions(self._points[self._count :][: RATE * (2 + seconds)], "timed")
        with Forwarder(*self._place) as copy:
            bare = copy.start("bare").latencies(timed, RATE)[2 * RATE :]
        with Workers(*self._place) as worker:
            # At this interval, each snapshot follows straight on the last.
            worker.start(1, "--snapshot-interval", "100ms").take(self._events)
            before = worker.metric("snapshots_total")
            ours = worker.latencies(timed, RATE)[2 * RATE :]
            snapshots = worker.metric("snapshots_total") - before
        ratio = np.percentile(ours, 99) / np.percentile(bare, 99)
        heading(f"Input to output at {RATE:,} a second", "Median", "99th percentile", "Ratio", "Must", "Aim")
        row("Bare transactional copy", *_percentiles(bare), "", "", "")
        title = f"One worker, through {snapshots:.0f} snapshots of {self._count:,} points or more"
        row(title, *_percentiles(ours), f"{ratio:.1f}", "≤ 8", "≤ 3")

    def scaling(self) -> None:
        spaces = a_space_a_partition()
        events = additions(hotspots(self._count, self._count // len(spaces)), "point", spaces)
        heading(f"{self._count:,} points in six spaces", "Events a second", "CPU an event", "Memory a point")
        for count in (1, 2):
            with Workers(*self._place) as workers:
                at_rest = workers.start(count).metric("process_resident_memory_bytes")
                cost = workers.take(events)
                memory = (workers.metric("process_resident_memory_bytes") - at_rest) / self._count
            row(("One worker", "Two workers")[count - 1], *self._cells(cost), f"{memory:,.0f} B")
        print(
            f"\nAn estimate from the last row: a billion points in many spaces need "
            f"{memory * _BILLION / 2**30:,.0f} GiB over all workers, and "
            f"{cost.cpu_seconds / self._count * _BILLION / 3600:.1f} core-hours to add."
        )

    def _cost(self, kind: type[Contender], *arguments: object) -> Cost:
        with kind(*self._place) as contender:
            # A few events first, so that connections are open and imports done.
            contender.start(*arguments).take(additions(self._points[:100], "first"))
            return contender.take(self._events)

    def _cells(self, cost: Cost) -> tuple[str, str]:
        return f"{self._count / cost.seconds:,.0f}", f"{cost.cpu_seconds / self._count * 1e6:.1f} µs"


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.cpu_seconds for cost in costs),
    )


def _percentiles(latencies: Floats) -> list[str]:
    return [f"{seconds * 1000:.0f} ms" for seconds in np.percentile(latencies, [50, 99])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="one table; repeatable")
    parser.add_argument("--quick", action="store_true", help="a fifth of the points, once, with no warm-up")
    parser.add_argument("--skip-quix", action="store_true", help="neither install nor run Quix Streams")
    parser.add_argument("--bootstrap-servers", help="use this broker, rather than start one")
    options = parser.parse_args()
    with testbed(options.bootstrap_servers) as (servers, folder):
        benchmark = Benchmark(servers, folder, *((200_000, 1) if options.quick else (1_000_000, 5)))
        if not options.quick:
            benchmark.warm_up(rounds=4)
        parts = options.only or PARTS
        if "throughput" in parts:
            benchmark.throughput(with_quix=not options.skip_quix)
        if "latency" in parts:
            benchmark.latency(seconds=4 if options.quick else 20)
        if "scaling" in parts:
            benchmark.scaling()


if __name__ == "__main__":
    main()
