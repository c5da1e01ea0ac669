"""What the exact method allocates, which unlike resident memory is the same on every run."""

import gc
import tracemalloc

import numpy as np
import pytest

from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.containers import tables
from dyndbscan.engine.definition import define

DEFINITION = define(1, min_samples=5, method="exact")


@pytest.fixture
def allocated(monkeypatch):
    monkeypatch.setattr(tables, "_MAPPED_FROM", np.inf)  # tracemalloc does not see mapped pages
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()


@pytest.mark.parametrize(("dimensions", "side"), [(2, 18), (5, 3.2)])
def test_a_hundred_times_the_neighbours_take_about_the_same_memory(allocated, dimensions, side):
    def size_of(points):
        before, count = allocated(), len(points)
        clustering = Clustering(DEFINITION, dimensions)
        clustering.apply(["default"] * count, list(map(str, range(count))), points, np.zeros(count, np.bool_))
        return allocated() - before

    cube = np.random.default_rng(0).random((4000, dimensions))
    assert size_of(cube * 0.4) < 1.5 * size_of(cube * side)  # all are neighbours, against about 40 each


def test_a_dropped_clustering_does_not_wait_for_the_garbage_collector(allocated):
    points = np.random.default_rng(0).uniform(0, 40, (20_000, 2))
    events = (
        ["default"] * len(points),
        list(map(str, range(len(points)))),
        points,
        np.zeros(len(points), np.bool_),
    )
    gc.disable()
    try:
        before = allocated()
        clustering = Clustering(DEFINITION, 2)
        clustering.apply(*events)
        size = allocated() - before
        del clustering
        assert allocated() - before < size / 10
    finally:
        gc.enable()


@pytest.mark.parametrize("dimensions", [2, 5])
def test_a_window_of_dense_and_sparse_points_wanders_in_flat_memory(allocated, dimensions):
    rng = np.random.default_rng(0)
    clustering = Clustering(DEFINITION, dimensions)
    sizes = []
    for step in range(300):
        numbers = step * 200 + np.r_[-1000:-800, :200]
        spaces = [f"space-{number}" for number in (numbers // 3000).tolist()]
        points = step + rng.normal(size=(400, dimensions)) * rng.choice([0.1, 0.7, 5], (400, 1))
        clustering.apply(spaces, list(map(str, numbers.tolist())), points, np.arange(400) < 200)
        sizes.append(allocated())
    assert len(clustering) == 1000
    assert sizes[-1] < 1.3 * sizes[40]
