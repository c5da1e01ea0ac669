"""Many spaces in one engine, and filling an engine from stored rows."""

import tracemalloc
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.containers import tables
from dyndbscan.engine.definition import define
from tests.reference import Reference

DEFINITION = define(0.5, min_samples=3, n_hashes=4)
SPACES = ["north", "south", "east", "west"]


def by_space(clustering):
    """Each space's points, and each space's labels."""
    rows = clustering.read(clustering.slots())
    points, labels = defaultdict(dict), defaultdict(dict)
    for space, point, position, label in zip(
        rows.spaces, rows.ids, rows.coordinates, rows.labels, strict=True
    ):
        points[space][point], labels[space][point] = tuple(position), int(label)
    return points, labels


def check_outcome(clustering, outcome, before, used):
    points, after = by_space(clustering)
    changed = outcome.relabelled
    for space in SPACES:
        reference = Reference(clustering.definition, points[space])
        due = reference.check_succession(before[space], after[space], used)
        events = [event for where, event in outcome.events if where == space]
        assert {(e.event, e.cluster, e.into if e.from_ is None else e.from_) for e in events} == due
    assert sorted(zip(changed.spaces, changed.ids, changed.previous, changed.labels, strict=True)) == sorted(
        (space, point, before[space].get(point, -2), label)
        for space in SPACES
        for point, label in after[space].items()
        if before[space].get(point) != label
    )
    labels = [(space, label) for space in SPACES for label in after[space].values()]
    assert clustering.noise_count == sum(label < 0 for _, label in labels)
    assert clustering.cluster_count == len({pair for pair in labels if pair[1] >= 0})
    used |= {label for _, label in labels}


def random_events(rng, count, deleting):
    spaces = [SPACES[index] for index in rng.choice(4, count, p=[0.6, 0.3, 0.08, 0.02])]
    ids = [str(rng.integers(2 if space == "west" else 70)) for space in spaces]
    return spaces, ids, rng.uniform(-3, 3, (count, 2)), rng.random(count) < deleting


def filled(seed):
    clustering = Clustering(DEFINITION, 2)
    clustering.apply(*random_events(np.random.default_rng(seed), 250, 0))
    return clustering


@pytest.mark.parametrize("seed", range(3))
def test_spaces_with_the_same_ids_and_positions_stay_apart(seed):
    rng = np.random.default_rng(seed)
    clustering = Clustering(DEFINITION, 2)
    expected, used = {}, set()
    for batch in range(150):
        events = random_events(rng, rng.integers(1, 60), 0.97 if batch % 50 > 30 else 0.2)
        live, unknown = set(expected), 0
        for space, point, position, deleting in zip(*events, strict=True):
            if deleting:
                unknown += expected.pop((space, point), None) is None
            else:
                expected[space, point] = tuple(position)
        _, before = by_space(clustering)
        outcome = clustering.apply(*events)

        points, _ = by_space(clustering)
        assert {(s, p): position for s in points for p, position in points[s].items()} == expected
        assert clustering.space_sizes() == {space: len(members) for space, members in points.items()}
        assert sorted(zip(outcome.removed.spaces, outcome.removed.ids, strict=True)) == sorted(
            live - {*expected}
        )
        assert outcome.unknown_deletions == unknown
        check_outcome(clustering, outcome, before, used)


@pytest.mark.parametrize("seed", range(5))
def test_adopting_stored_labels_in_any_order_changes_none(seed):
    original = filled(seed)
    rows = original.read(np.random.default_rng(seed).permutation(original.slots()))
    restored = Clustering(DEFINITION, 2, original.next_cluster)
    outcome = restored.adopt(rows.spaces, rows.ids, rows.coordinates, rows.labels)
    assert (outcome.relabelled.ids, outcome.events) == ([], [])
    assert by_space(restored) == by_space(original)


@pytest.mark.parametrize(("eps", "min_samples"), [(0.3, 3), (0.9, 3), (0.5, 1), (0.5, 6)])
def test_adopting_under_other_settings_is_one_batch_even_if_spaces_share_labels(eps, min_samples):
    original = filled(0)
    rows = original.read(original.slots())
    labels = np.where(rows.labels < 0, -1, rows.labels % 3)
    before = defaultdict(dict)
    for space, point, label in zip(rows.spaces, rows.ids, labels.tolist(), strict=True):
        before[space][point] = label
    restored = Clustering(define(eps, min_samples=min_samples), 2, next_cluster=2**40)
    outcome = restored.adopt(rows.spaces, rows.ids, rows.coordinates, labels)
    assert outcome.relabelled.ids
    used = {0, 1, 2}
    check_outcome(restored, outcome, before, used)
    _, before = by_space(restored)
    check_outcome(restored, restored.apply(*random_events(np.random.default_rng(1), 90, 0.5)), before, used)


def test_a_clustering_refuses_to_go_on_after_half_a_batch():
    clustering = filled(0)
    with pytest.raises(TypeError):
        clustering.apply(["north"] * 2, ["new", ["unhashable"]], np.zeros((2, 2)), np.zeros(2, bool))
    with pytest.raises(RuntimeError, match="interrupted"):
        clustering.slots()


@pytest.mark.parametrize(
    ("method", "dimensions", "long_phases"),
    [
        ("grid", 2, {"points", "neighbourhood", "connectivity"}),
        ("exact", 2, {"points", "neighbourhood"}),
        ("exact", 4, {"points", "neighbourhood"}),
    ],
)
def test_other_threads_run_during_each_long_phase_of_a_huge_batch(method, dimensions, long_phases):
    size = 600_000
    positions = np.zeros((size, dimensions))
    positions[:, 0] = np.arange(size) // 3 * 5  # a cluster for every three points
    points = ["north"] * size, list(map(str, range(size))), positions
    clustering = Clustering(define(0.5, min_samples=3, n_hashes=4, method=method), dimensions)
    for deleting in (False, True):  # so that no table has to grow, which would give the GIL away too
        clustering.apply(*points, np.full(size, deleting))
    core = tables.as_array(clustering._anchors.rows)["core"][1:size][:: size // 100]
    components = clustering._connectivity.components.dirty
    half_done = set()
    with ThreadPoolExecutor(1) as thread:
        batch = thread.submit(clustering.apply, *points, np.full(size, False))
        while not batch.done():
            phases = {
                "points": 0 < len(clustering) < size,
                "neighbourhood": 0 < core.sum() < len(core),
                "connectivity": 0 < components.size < size // 3,
            }
            half_done.update(phase for phase, running in phases.items() if running)
    assert half_done >= long_phases


def test_a_window_that_wanders_through_new_cells_and_spaces_runs_in_flat_memory(monkeypatch):
    monkeypatch.setattr(tables, "_MAPPED_FROM", np.inf)  # tracemalloc does not see mapped pages
    rng = np.random.default_rng(0)
    deleting = np.arange(400) < 200
    sizes = []
    tracemalloc.start()
    try:
        clustering = Clustering(DEFINITION, 2)
        for step in range(400):
            ids = [str(step * 200 + offset) for offset in (*range(-1000, -800), *range(200))]
            spaces = [f"space-{int(point) // 3000}" for point in ids]
            clustering.apply(spaces, ids, rng.uniform(0, 20, (400, 2)) + step, deleting)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert len(clustering) == 1000
    assert sizes[-1] < 1.3 * sizes[40]


@pytest.fixture
def three_points():
    clustering = Clustering(DEFINITION, 2)
    positions = np.array([[1.0, 2], [3, 4], [5, 6]])
    clustering.apply(["north", "south", "north"], ["a", "b", "c"], positions, np.full(3, False))
    return clustering


def test_points_are_read_by_range_space_and_axis(three_points):
    assert three_points.ids(three_points.slots(2, 4)) == ["b", "c"]
    assert three_points.ids(three_points.slots(2, space="north")) == ["c"]
    assert three_points.coordinate(three_points.slots(), 1).tolist() == [2, 4, 6]


def test_a_slot_out_of_range_is_refused_before_compiled_code_reads_it(three_points):
    for slot in (-1, three_points.slot_limit):
        with pytest.raises(IndexError, match="a slot is out of range"):
            three_points.ids(np.array([slot], np.int32))


def test_the_coordinates_of_a_deletion_are_not_checked(three_points):
    outcome = three_points.apply(["north"], ["a"], np.full((1, 2), np.nan), np.full(1, True))
    assert outcome.removed.ids == ["a"]


def test_a_label_that_would_be_given_out_again_is_not_adopted():
    with pytest.raises(ValueError, match="below its next id"):
        Clustering(DEFINITION, 2, next_cluster=7).adopt(["north"], ["a"], np.zeros((1, 2)), np.array([7]))
