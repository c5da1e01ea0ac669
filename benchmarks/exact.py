"""The exact method beside its peers, on dense and awkward data, and beside the grid method."""

import argparse
import multiprocessing
import resource
import sys
from functools import partial
from typing import Any

import numpy as np

from benchmarks import cliffs
from benchmarks.peers import cpu_seconds, fill, incremental_peers, our_rate, peer_rate, slide
from benchmarks.report import heading, row
from benchmarks.shapes import (
    AWKWARD,
    best_score,
    dense,
    embeddings,
    labelled_shapes,
    on_globe,
    wide_blobs,
    widened,
)
from benchmarks.streams import BATCH, EPS, MIN_SAMPLES, blobs, hotspots, names
from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.arrays import Floats

COSINE_EPS = 0.2
BATCHES_A_TURN = 15
METRES_A_UNIT = 100  # which makes the hotspots a city 16 km wide
# Cells are cubes in the Earth's axes. The surface is level in them at 0°, and most aslant at 35° N, 45° E.
PLACES = {"48° N, 11° E": (48, 11), "0° N, 0° E": (0, 0), "35° N, 45° E": (35, 45)}
# incdbscan-rs goes point by point whatever the batch, and can take minutes over a whole one.
PEER_BATCHES = {"incdbscan": BATCH, "incdbscan-rs": 50}


def _peers(metric: str) -> dict[str, Any]:
    if metric == "euclidean":
        return incremental_peers()
    from incdbscan import IncrementalDBSCAN

    return {"incdbscan": IncrementalDBSCAN(eps=COSINE_EPS, min_pts=MIN_SAMPLES, metric=metric)}


def _streams(shrink: int) -> list[tuple[str, Floats, int, str]]:
    """Each with its window and metric. The wide ones are shorter, or the peers would take hours to fill."""
    full, third, tenth = (max(BATCH, size // shrink) for size in (30_000, 10_000, 3000))
    return [
        ("2-D hotspots", hotspots(11 * full, full), full, "euclidean"),
        ("5-D blobs", blobs(3 * full), full, "euclidean"),
        ("16-D blobs", wide_blobs(3 * full, 16), full, "euclidean"),
        ("128-D blobs", wide_blobs(3 * third, 128), third, "euclidean"),
        ("384-D cosine", embeddings(3 * tenth), tenth, "cosine"),
    ]


def peers(shrink: int) -> None:
    heading("Updates a second", "Window", "Exact", *PEER_BATCHES, "Ratio to the faster", "Must / aim")
    for title, points, window, metric in _streams(shrink):
        ours = our_rate(
            points, window, COSINE_EPS if metric == "cosine" else EPS, method="exact", metric=metric
        )
        theirs = {
            name: peer_rate(peer, points, window, 4 / shrink, PEER_BATCHES[name])
            for name, peer in _peers(metric).items()
        }
        rates = (f"{theirs[name]:,.0f}" if name in theirs else "no cosine" for name in PEER_BATCHES)
        target = "30 / 100" if points.shape[1] == 2 else "over 1"
        row(title, f"{window:,}", f"{ours:,.0f}", *rates, f"{ours / max(theirs.values()):,.1f}", target)


def _cost(points: Floats) -> tuple[float, float]:
    """Seconds an update over one whole turn of the window, and the process's peak megabytes."""
    window = len(points) // 2
    model = DynamicDBSCAN(EPS, min_samples=MIN_SAMPLES, method="exact")
    fill(model, points[:window])
    seconds = sum(slide(model, points, window))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds / len(points), peak / 1e6


def density(shrink: int) -> None:
    size = 200_000 // shrink
    streams = {"Hotspots": hotspots(2 * size, size), "Uniform and dense": dense(2 * size, size, size // 20)}
    # A spawned child would inherit this process's peak.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as fresh_process:
        costs = fresh_process.map(_cost, streams.values(), chunksize=1)
    heading(f"{size:,} 2-D points", "Neighbours", "µs an update", "Ratio (must: 5)", "Peak MB (must: 300)")
    for (title, points), (seconds, peak) in zip(streams.items(), costs, strict=True):
        near = np.mean([np.sum(np.hypot(*(points[:size] - point).T) <= EPS) for point in points[:200]])
        row(title, f"{near:,.0f}", f"{seconds * 1e6:.2f}", f"{seconds / costs[0][0]:.2f}", f"{peak:.0f}")


def awkward(shrink: int) -> None:
    sizes = 10_000 // shrink, 100_000 // shrink
    heading("Exact method", *(f"µs an update, {size:,}" for size in sizes), "Ratio")
    wide = {f"{title}, in 8-D": partial(widened, build, 8) for title, build in cliffs.WORKLOADS.items()}
    for title, build in (cliffs.WORKLOADS | AWKWARD | wide).items():
        small, large = (
            cliffs.measure(build(size, np.random.default_rng(0)), size, "exact").seconds_an_update
            for size in sizes
        )
        row(title, f"{small * 1e6:.2f}", f"{large * 1e6:.2f}", f"{large / small:.2f}")


def _rates(window: int, *sides: tuple[DynamicDBSCAN, Floats]) -> list[float]:
    """Updates a second of each model on its stream. They take turns, so that noise hits them alike."""
    seconds = [0.0] * len(sides)
    for model, points in sides:
        fill(model, points[:window])
    starts = range(window, len(sides[0][1]) - BATCH + 1, BATCH)
    for turn in range(0, len(starts), BATCHES_A_TURN):
        for side, (model, points) in enumerate(sides):
            for start in starts[turn : turn + BATCHES_A_TURN]:
                added, deleted = names(start, start + BATCH), names(start - window, start - window + BATCH)
                seconds[side] += cpu_seconds(
                    model.update, added, points[start : start + BATCH], delete=deleted
                )
    return [2 * BATCH * len(starts) / spent for spent in seconds]


def speed(shrink: int) -> None:
    window = 30_000 // shrink
    model = partial(DynamicDBSCAN, min_samples=MIN_SAMPLES)
    flat = hotspots(6 * window, window)
    streams = {
        "2-D hotspots": (flat, "2 / 1.5"),
        "3-D blobs": (blobs(6 * window, 3, spread=1.5), "5 / 3"),
        "5-D blobs": (blobs(3 * window), ""),
        "16-D blobs": (wide_blobs(2 * window, 16), ""),
        "128-D blobs": (wide_blobs(2 * window, 128), ""),
    }
    heading(f"Updates a second, window of {window:,}", "Grid", "Exact", "Exact's time / grid's", "Must / aim")
    for title, (points, target) in streams.items():
        grid, exact = _rates(window, (model(EPS), points), (model(EPS, method="exact"), points))
        row(title, f"{grid:,.0f}", f"{exact:,.0f}", f"{grid / exact:.2f}", target)

    heading("Exact, 2-D hotspots as a city at", "Plane", "Globe", "Globe's time / plane's", "Must / aim")
    for title, centre in PLACES.items():
        plane, globe = _rates(
            window,
            (model(EPS, method="exact"), flat),
            (
                model(EPS * METRES_A_UNIT, method="exact", metric="haversine"),
                on_globe(flat * METRES_A_UNIT, *centre),
            ),
        )
        row(title, f"{plane:,.0f}", f"{globe:,.0f}", f"{plane / globe:.2f}", "1.3 / 1.1")


def quality(shrink: int) -> None:
    heading("Best ARI over eps", "Grid", "at eps", "Exact", "at eps", "scikit-learn at that eps")
    from sklearn.cluster import DBSCAN
    from sklearn.metrics import adjusted_rand_score

    for title, (points, truth) in labelled_shapes(5000 // shrink).items():
        grid, grid_eps = best_score(points, truth, "grid", seeds=5)
        exact, eps = best_score(points, truth, "exact", seeds=1)
        theirs = adjusted_rand_score(truth, DBSCAN(eps, min_samples=MIN_SAMPLES).fit_predict(points))
        row(title, *(f"{figure:.3f}" for figure in (grid, grid_eps, exact, eps, theirs)))


def main() -> None:
    parts = {part.__name__: part for part in (density, peers, awkward, speed, quality)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--quick", action="store_true", help="a tenth of the size")
    arguments = parser.parse_args()
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(10 if arguments.quick else 1)


if __name__ == "__main__":
    main()
