"""Embeddings under the cosine metric, beside plain float32 matrix products and a NumPy refit.

Times are CPU time on one BLAS thread. Our own targets, of which "must" is the most that we accept:

    Our time, over that of a product                        Must   Aim
    A batch, over its 2,000 vectors times the window        0.5    0.25
    The same, on vectors with no structure                  1.3    1.1
    Filling or restoring, over all pairs of the window      0.7    0.3
"""

import argparse
import multiprocessing
import pickle
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import cpu_seconds, fill, resident_bytes
from benchmarks.report import heading, row
from benchmarks.streams import BATCH, MIN_SAMPLES, names
from benchmarks.vectors import Vectors, like_sentences, unstructured
from dyndbscan import DynamicDBSCAN

EPS = 0.25
WINDOW = 30_000
_BLOCK = 2000

Stream = Callable[[int, int], Vectors]


def _model() -> DynamicDBSCAN:
    return DynamicDBSCAN(EPS, min_samples=MIN_SAMPLES, metric="cosine")


def _products(rows: Vectors, columns: Vectors) -> Iterator[tuple[int, int, Vectors]]:
    """Block by block into one buffer, which is faster than allocating the whole result."""
    buffer = np.empty(_BLOCK * _BLOCK, np.float32)
    for top in range(0, len(rows), _BLOCK):
        some = rows[top : top + _BLOCK].copy()  # NumPy has a shortcut for an array times itself.
        for left in range(0, len(columns), _BLOCK):
            others = columns[left : left + _BLOCK]
            block = buffer[: len(some) * len(others)].reshape(len(some), -1)
            yield top, left, np.matmul(some, others.T, out=block)


def _multiply(rows: Vectors, columns: Vectors) -> None:
    for _ in _products(rows, columns):
        pass


def numpy_refit(vectors: Vectors) -> np.ndarray:
    """DBSCAN of the whole window from float32 products of half of its pairs. It returns the labels."""
    from scipy.sparse import coo_array, csgraph

    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    found = []
    for top in range(0, len(units), _BLOCK // 2):
        for _, left, block in _products(units[top : top + _BLOCK // 2], units[top:]):
            rows, columns = np.divmod(np.flatnonzero(block >= 1 - EPS), block.shape[1])
            found.append(np.stack([top + rows, top + left + columns])[:, rows < left + columns])
    one, other = pairs = np.concatenate(found, axis=1)
    core = np.bincount(pairs.ravel(), minlength=len(units)) + 1 >= MIN_SAMPLES
    edges = pairs[:, core[one] & core[other]]
    graph = coo_array((np.ones(edges.shape[1], bool), edges), shape=(len(units), len(units)))
    labels = np.where(core, csgraph.connected_components(graph, directed=False)[1], -1)
    for border, neighbour in ((one, other), (other, one)):
        touching = ~core[border] & core[neighbour]
        labels[border[touching]] = labels[neighbour[touching]]
    return labels


def _slide(model: DynamicDBSCAN, vectors: Vectors, window: int, start: int, batch: int = BATCH) -> float:
    added, deleted = names(start, start + batch), names(start - window, start - window + batch)
    return cpu_seconds(model.update, added, vectors[start : start + batch], delete=deleted)


def _batch_costs(stream: Stream, window: int, batches: int) -> tuple[float, float, float, float]:
    """Mean seconds of a batch and of its product, resident bytes a vector, and the share that is noise."""
    vectors = stream(window + batches * BATCH, window)
    with threadpool_limits(1):
        _multiply(vectors[:_BLOCK], vectors[:_BLOCK])  # BLAS allocates its buffers here.
        before = resident_bytes()
        model = _model()
        fill(model, vectors[:window])
        ours, products = [], []
        for start in range(window, len(vectors) - BATCH + 1, BATCH):
            ours.append(_slide(model, vectors, window, start))
            if len(ours) % 5 == 1:
                changed = np.concatenate([vectors[start - window :][:BATCH], vectors[start:][:BATCH]])
                products.append(cpu_seconds(_multiply, changed, vectors[start - window : start]))
    memory = (resident_bytes() - before) / window
    return statistics.mean(ours), statistics.median(products), memory, len(model.members(-1)) / window


def batches(streams: dict[str, tuple[Stream, int]]) -> None:
    heading("Vectors", "Window", "Noise", "Updates a second", "Batch over product", "Bytes a vector")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_process:
        for title, (stream, window) in streams.items():
            count = 60 if window <= WINDOW else 15
            ours, product, memory, noise = fresh_process.apply(_batch_costs, (stream, window, count))
            rate = f"{2 * BATCH / ours:,.0f}"
            row(title, f"{window:,}", f"{noise:.0%}", rate, f"{ours / product:.2f}", f"{memory:,.0f}")


def filling(streams: dict[str, tuple[Stream, int]]) -> None:
    heading("Seconds for the window", "All pairs", "Filling", "Ratio", "Restoring", "Ratio")
    for title, (stream, window) in streams.items():
        vectors = stream(window, window)[:window]
        model = _model()
        filled = fill(model, vectors)
        product = cpu_seconds(_multiply, vectors, vectors)
        restored = cpu_seconds(pickle.loads, pickle.dumps(model))
        figures = product, filled, filled / product, restored, restored / product
        row(title, *(f"{figure:.2f}" for figure in figures))


def refit() -> None:
    heading("Window", "In and out a call", "Ours, ms", "NumPy refit, ms", "Refit over ours")
    for window, batch in ((1000, 1000), (3000, 1000), (10_000, 1000), (WINDOW, 1000), (1000, 1), (WINDOW, 1)):
        calls = 20 if batch == BATCH else 3000
        vectors = like_sentences(window + calls * batch, window)
        model = _model()
        fill(model, vectors[:window])
        starts = range(window, len(vectors), batch)
        ours = statistics.mean(_slide(model, vectors, window, start, batch) for start in starts)
        numpy_refit(vectors[:BATCH])  # This imports SciPy.
        began = time.process_time()
        noise = int(np.count_nonzero(numpy_refit(vectors[-window:]) == -1))
        theirs = time.process_time() - began
        if abs(noise - len(model.members(-1))) > 2:  # float32 may decide a near tie differently
            raise SystemExit(f"the refit found {noise} noise points, and we {len(model.members(-1))}")
        figures = ours * 1e3, theirs * 1e3, theirs / ours
        row(f"{window:,}", f"{batch:,}", *(f"{figure:,.1f}" for figure in figures))


def _from_file(path: Path, count: int, _window: int) -> Vectors:
    vectors: Vectors = np.load(path).astype(np.float32)[:count]
    return vectors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("batches", "filling", "large", "refit"), action="append")
    parser.add_argument("--vectors", type=Path, help="a .npy file of 31,000 embeddings or more, to add")
    options = parser.parse_args()
    usual = {"Like sentences, 384-D": (like_sentences, WINDOW), "No structure, 384-D": (unstructured, WINDOW)}
    if options.vectors:
        usual[options.vectors.name] = partial(_from_file, options.vectors), WINDOW
    large = {
        "Like sentences, 768-D": (partial(like_sentences, dimensions=768), WINDOW),
        "Like sentences, 1,536-D": (partial(like_sentences, dimensions=1536), WINDOW),
        "Like sentences, 384-D": (like_sentences, 10 * WINDOW),
    }
    parts = {
        "batches": partial(batches, usual),
        "filling": partial(filling, usual),
        "large": partial(batches, large),
        "refit": refit,
    }
    with threadpool_limits(1):
        for name in options.only or parts:
            parts[name]()


if __name__ == "__main__":
    main()
