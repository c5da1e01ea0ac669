"""The engine on one core, beside its peers. Our figures include string ids, labels and changes.

Our own targets, of which "must" is the least that we accept:

    Measure                                              Must      Aim
    A sliding window, over the faster incremental peer   60x       150x
    Additions, over DBSTREAM                             2x        5x
    A batch, over a refit                                50x       150x
    An update at 2,000,000 points, over one at 200,000   <= 2      <= 1.3
    A call with one event, over an update in a batch     <= 8      <= 4
    Resident memory a point                              <= 400 B  <= 300 B
"""

import argparse
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.peers import cpu_seconds, fill, incremental_peers, our_rate, peer_rate, resident_bytes, slide
from benchmarks.report import heading, row
from benchmarks.streams import BATCH, EPS, MIN_SAMPLES, blobs, hotspots, names
from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.definition import METHODS

WINDOW = 30_000


def _streams() -> dict[str, Floats]:
    return {"2-D hotspots": hotspots(11 * WINDOW, WINDOW), "5-D blobs": blobs(11 * WINDOW)}


def _model() -> DynamicDBSCAN:
    return DynamicDBSCAN(EPS, min_samples=MIN_SAMPLES)


def window() -> None:
    heading("Window of 30,000, updates a second", "dyndbscan", *incremental_peers(), "Ratio to the faster")
    for title, points in _streams().items():
        ours = our_rate(points, WINDOW)
        theirs = [peer_rate(peer, points, WINDOW, seconds=5) for peer in incremental_peers().values()]
        row(title, *(f"{rate:,.0f}" for rate in (ours, *theirs)), f"{ours / max(theirs):,.0f}")


def _dbstream_seconds(points: Floats, radius: float) -> float:
    from river.cluster import DBSTREAM

    model = DBSTREAM(clustering_threshold=radius)
    samples = [dict(enumerate(point)) for point in points.tolist()]
    start = time.process_time()
    for sample in samples:
        model.learn_one(sample)
    return time.process_time() - start


def additions() -> None:
    # DBSTREAM's cost follows its number of micro-clusters, so it is also given radii that keep fewer.
    radii = EPS, 4 * EPS, 16 * EPS
    heading(
        "Additions a second", "dyndbscan", *(f"DBSTREAM, radius {r:g}" for r in radii), "Ratio to the fastest"
    )
    for title, points in _streams().items():
        for count in (WINDOW, len(points)):
            ours = count / statistics.median(fill(_model(), points[:count]) for _ in range(5))
            theirs = [count / _dbstream_seconds(points[:count], radius) for radius in radii]
            rates = (f"{rate:,.0f}" for rate in (ours, *theirs))
            row(f"{title}, first {count:,}", *rates, f"{ours / max(theirs):.1f}")


def refit() -> None:
    import dbscan
    from sklearn.cluster import DBSCAN

    size = 200_000
    points = hotspots(2 * size, size)
    ours = 2 * BATCH / our_rate(points, size)
    theirs = [
        min(cpu_seconds(DBSCAN(EPS, min_samples=MIN_SAMPLES).fit, points[:size]) for _ in range(2)),
        min(cpu_seconds(dbscan.DBSCAN, points[:size], eps=EPS, min_samples=MIN_SAMPLES) for _ in range(5)),
    ]
    heading("Window of 200,000, ms a batch", "dyndbscan", "scikit-learn", "dbscan", "Ratio to the faster")
    row("2-D hotspots", *(f"{s * 1e3:,.2f}" for s in (ours, *theirs)), f"{min(theirs) / ours:.0f}")


def _cost_at(size: int) -> tuple[float, float]:
    """Seconds an update over one whole turn of the window, and resident bytes a point after it."""
    points = hotspots(2 * size, size)
    before = resident_bytes()
    model = _model()
    fill(model, points[:size])
    seconds = sum(slide(model, points, size))
    return seconds / (2 * size), (resident_bytes() - before) / size


def _bytes_a_lonely_point(size: int) -> float:
    """The worst case: no point shares a bucket with another."""
    points = 4 * EPS * np.column_stack(np.divmod(np.arange(size), 1000))
    before = resident_bytes()
    model = _model()
    fill(model, points)
    return (resident_bytes() - before) / size


def scale() -> None:
    heading("Live 2-D points", "µs an update", "Ratio", "Resident bytes a point")
    sizes = 200_000, 2_000_000
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_process:
        costs = fresh_process.map(_cost_at, sizes, chunksize=1)
        lonely = fresh_process.apply(_bytes_a_lonely_point, sizes[:1])
    for size, (seconds, memory) in zip(sizes, costs, strict=True):
        row(f"{size:,}", f"{seconds * 1e6:.3f}", f"{seconds / costs[0][0]:.2f}", f"{memory:.0f}")
    row(f"{sizes[0]:,}, each alone in its buckets", "", "", f"{lonely:.0f}")


def _seconds_an_update(call: Callable[..., object], columns: Sequence[Any], batch: int) -> float:
    """The clock is read only around all the calls, and their arguments are made beforehand."""
    count = len(columns[0])
    calls = [[column[start : start + batch] for column in columns] for start in range(0, count, batch)]
    start = time.process_time()
    for arguments in calls:
        call(*arguments)
    return (time.process_time() - start) / count


def _one_by_one_and_batched(method: str, rounds: int = 15, count: int = 2 * BATCH) -> dict[str, Floats]:
    """Two models take turns with one stream. Each round adds points, moves others and deletes the oldest."""
    points = hotspots(WINDOW + rounds * count, WINDOW)
    steps = np.random.default_rng(0).normal(0, EPS / 4, points.shape)
    models = {batch: DynamicDBSCAN(EPS, min_samples=MIN_SAMPLES, method=method) for batch in (1, BATCH)}
    seconds = {kind: np.zeros((rounds, len(models))) for kind in ("addition", "move", "deletion")}
    for model in models.values():
        fill(model, points[:WINDOW])
    for turn in range(rounds):
        old, middle, new = (turn * count + offset for offset in (0, WINDOW // 2, WINDOW))
        for side, (batch, model) in enumerate(models.items()):
            # One point comes as [[x, y]], and a batch in its fastest form, as an array.
            form = np.ndarray.tolist if batch == 1 else np.asarray
            added = names(new, new + count), form(points[new:][:count])
            moved = names(middle, middle + count), form((points + steps)[middle:][:count])
            seconds["addition"][turn, side] = _seconds_an_update(model.add, added, batch)
            seconds["move"][turn, side] = _seconds_an_update(model.add, moved, batch)
            seconds["deletion"][turn, side] = _seconds_an_update(
                model.delete, [names(old, old + count)], batch
            )
    return seconds


def batches() -> None:
    heading("Window of 30,000, µs an update", "One a call", f"{BATCH:,} a call", "Ratio", "Must", "Aim")
    for method in METHODS:
        for kind, seconds in _one_by_one_and_batched(method).items():
            times = (f"{median * 1e6:.2f}" for median in np.median(seconds, axis=0))
            row(f"{method}, {kind}", *times, f"{np.median(seconds[:, 0] / seconds[:, 1]):.1f}", "≤ 8", "≤ 4")
    heading("Additions and deletions a call", "µs a call", "Updates a second")
    for batch in (1, 10, 100, 1000):
        points = hotspots(WINDOW + max(10_000, 100 * batch), WINDOW)
        model = _model()
        fill(model, points[:WINDOW])
        seconds = statistics.mean(slide(model, points, WINDOW, batch))
        row(f"{batch:,} of each", f"{seconds * 1e6:,.0f}", f"{2 * batch / seconds:,.0f}")


def main() -> None:
    parts = {part.__name__: part for part in (window, additions, refit, scale, batches)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    os.environ["PARLAY_NUM_THREADS"] = "1"  # the dbscan package would spin on every core
    for name, part in parts.items():
        if only in (None, name):
            part()


if __name__ == "__main__":
    main()
