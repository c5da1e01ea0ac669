"""The search by float32 products, and the moves between it and the tree, against the definition."""

import math
import weakref
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.definition import define
from dyndbscan.engine.exact.by_sites import planner, projection
from dyndbscan.engine.exact.by_sites.matrix import SketchMatrix
from tests.engine.audit import Audited, churn
from tests.reference import Reference, neighbours_of

EVERY_EVENT = {"created", "split", "merged", "dissolved"}


@pytest.fixture
def force(monkeypatch):
    """Replaces the planner by one that plans often, and takes a matrix with a given probability."""

    def install(probability, axis_counts=(None, 1, 3, 8)):
        rng, moves = np.random.default_rng(0), set()

        def plan(self, load, sample, in_matrix, tree_excess):
            chosen = None
            if len(sample) and rng.random() < probability:
                centre, count = sample[0], axis_counts[rng.integers(len(axis_counts))]
                axes = count and projection.principal_axes(sample, centre, min(count, len(centre)))
                chosen = projection.Projection(centre, axes, self._limit)
            moves.add((in_matrix, chosen is not None))
            return planner.Plan(rng.choice([0, 3000]), chosen, query_cost=1)

        monkeypatch.setattr(planner, "SMALLEST_MATRIX", 2)
        monkeypatch.setattr(planner.Planner, "sample_size", lambda _, load, __: min(load.size, 20))
        monkeypatch.setattr(planner.Planner, "plan", plan)
        return moves

    return install


@pytest.fixture(params=["products", "switching"])
def strategy(request, force):
    moves = force(1 if request.param == "products" else 0.5)
    yield
    assert {(False, True), (True, True)} <= moves
    assert request.param == "products" or (True, False) in moves


@pytest.fixture
def matrices(monkeypatch):
    """The matrices that exist, each with the width of its sketches."""
    live, create = weakref.WeakKeyDictionary(), SketchMatrix.__init__

    def create_and_note(matrix, chosen):
        live[matrix] = chosen.width
        create(matrix, chosen)

    monkeypatch.setattr(SketchMatrix, "__init__", create_and_note)
    return live


def tilt(rng, dimensions, rank=3):
    return np.linalg.qr(rng.normal(size=(dimensions, rank)))[0].T


@pytest.mark.usefixtures("strategy")
@pytest.mark.parametrize(
    ("dimensions", "min_samples", "largest_batch"), [(4, 2, 1), (40, 1, 10), (70, 4, 90)]
)
def test_points_and_their_copies_merge_and_split(dimensions, min_samples, largest_batch):
    rng = np.random.default_rng(dimensions)
    audited = Audited(0.8, min_samples=min_samples, method="exact")
    axes = tilt(rng, dimensions)

    def draw(old):
        if audited.points and rng.random() < 0.15:
            return rng.choice(list(audited.points.values()))
        return rng.uniform(-2, 2, 3) @ axes + rng.normal(0, 0.1 / dimensions**0.5, dimensions)

    churn(audited, rng, draw, ids=140, batches=360 if largest_batch == 1 else 60, largest_batch=largest_batch)
    assert set(audited.history) == EVERY_EVENT


@pytest.mark.usefixtures("strategy")
def test_directions_of_tiny_and_huge_lengths_that_drift_into_other_axes():
    rng = np.random.default_rng(0)
    audited = Audited(0.06, min_samples=3, metric="cosine")
    axes, drawn = tilt(rng, 48, 12), iter(range(10**6))

    def draw(_):
        first = next(drawn) // 120
        return rng.normal(size=3) @ axes[first : first + 3] * 10 ** rng.uniform(-100, 100)

    churn(audited, rng, draw, ids=130, batches=70, largest_batch=25)
    assert set(audited.history) == EVERY_EVENT


@pytest.mark.usefixtures("strategy")
@pytest.mark.parametrize("eps", [2.0**-400, 1, 2.0**400])
def test_points_next_to_the_origin_beside_points_as_far_out_as_is_allowed(eps):
    rng = np.random.default_rng(0)
    audited = Audited(eps, min_samples=2, method="exact")
    centres = np.sign(rng.normal(size=(4, 40))) * [[0], [1e3], [1e9], [2.0**50]]

    def draw(_):
        offset = np.r_[rng.uniform(-2, 2, 3), np.zeros(37)] * rng.choice([1, 1e-25], p=[0.9, 0.1])
        return eps * (centres[rng.integers(4)] + offset)

    churn(audited, rng, draw, ids=150, batches=50, largest_batch=30)
    assert "split" in audited.history


def wrong_verdicts_at_eps(dimensions, spread):
    """Of pairs that are eps apart, give or take a hair, counts those decided unlike in a plain loop."""
    rng = np.random.default_rng(dimensions)
    ones = rng.normal(0, spread, (300, 8)) @ tilt(rng, dimensions, 8)
    steps = rng.normal(size=(300, dimensions))
    hairs = rng.choice([-1e-9, -1e-15, 0, 1e-15, 1e-9], (300, 1))
    others = ones + steps / np.linalg.norm(steps, axis=1, keepdims=True) * 0.3 * (1 + hairs)
    expected = neighbours_of(define(0.3), np.r_[ones, others]).sum(axis=1) >= 2
    assert 0.3 < expected.mean() < 0.7
    model = DynamicDBSCAN(0.3, min_samples=2, method="exact")
    model.add(range(300), ones)
    model.add(range(300, 600), others)
    return np.count_nonzero(model.is_core(range(600)) != expected)


@pytest.mark.parametrize("axes", [None, 8, 12])
@pytest.mark.parametrize(("dimensions", "spread"), [(13, 0.5), (13, 30), (100, 0.5), (384, 1000)])
def test_pairs_at_eps_and_a_hair_to_either_side_are_decided_as_by_a_plain_loop(
    force, dimensions, spread, axes
):
    force(1, [axes])
    assert wrong_verdicts_at_eps(dimensions, spread) == 0


@pytest.mark.parametrize("axes", [None, 8])
def test_those_pairs_catch_a_margin_that_is_too_small(force, monkeypatch, axes):
    force(1, [axes])
    monkeypatch.setattr(projection, "_MARGIN_PER_TERM", projection._MARGIN_PER_TERM / 128)
    assert wrong_verdicts_at_eps(13, 30) > 0


@pytest.mark.usefixtures("strategy")
def test_lattice_points_exactly_eps_apart_far_from_each_other():
    rng = np.random.default_rng(0)
    audited = Audited(5, min_samples=2, method="exact")
    axes, corners = np.eye(40)[[3, 20, 39]], rng.integers(-3000, 3000, (3, 40))

    def draw(_):
        return corners[rng.integers(3)] + rng.integers(4, size=3) * [3, 4, 5] @ axes

    churn(audited, rng, draw, ids=110, batches=60, largest_batch=20)
    assert set(audited.history) == EVERY_EVENT


class AuditedSpaces:
    def __init__(self, definition, dimensions):
        self.clustering = Clustering(definition, dimensions)
        self.points = defaultdict(dict)

    def apply(self, spaces, ids, positions, deleting):
        self.clustering.apply(spaces, ids, positions, deleting)
        for space, point, position, deleted in zip(spaces, ids, positions, deleting, strict=True):
            self.points[space][point] = position
            if deleted:
                del self.points[space][point]
        for space, points in self.points.items():
            rows = self.clustering.read(self.clustering.slots(space=space))
            reference = Reference(self.clustering.definition, points)
            assert {point for point, core in zip(rows.ids, rows.core, strict=True) if core} == reference.core
            reference.check_labels(dict(zip(rows.ids, rows.labels.tolist(), strict=True)))


@pytest.mark.usefixtures("strategy")
def test_batches_of_thousands_over_two_large_spaces_and_many_small_ones():
    rng = np.random.default_rng(0)
    audited = AuditedSpaces(define(0.6, min_samples=3, method="exact"), 6)
    for count, deleting in [(3000, 0), (2500, 0.4), (70, 0.5), (9000, 0.98), (1100, 0.1)]:
        numbers = np.where(rng.random(count) < 0.6, rng.integers(2, size=count), rng.integers(90, size=count))
        ids = rng.integers(np.where(numbers < 2, 900, 8))
        positions = rng.integers(np.where(numbers < 2, 9, 2), size=(6, count)).T * [0.5, 0.5, 0.5, 0.3, 0, 0]
        audited.apply(list(map(str, numbers)), list(map(str, ids)), positions, rng.random(count) < deleting)


def topics(rng, count, dimensions=64):
    centres = np.random.default_rng(0).normal(size=(40, dimensions))
    own_share = rng.choice([0.25, 1], (count, 1))
    noise = rng.normal(size=(count, dimensions))
    mixed = (1 - own_share) ** 0.5 * centres[rng.integers(40, size=count)] + own_share**0.5 * noise
    return mixed / np.arange(1, dimensions + 1) ** 0.3


def test_the_planner_gives_embeddings_a_projected_matrix_and_frees_it_with_them(matrices):
    rng = np.random.default_rng(1)
    audited = AuditedSpaces(define(0.2, min_samples=4, metric="cosine"), 128)
    spaces, ids = ["small"] * 100 + ["large"] * 2400, list(map(str, range(2500)))
    audited.apply(spaces, ids, topics(rng, 2500, 128), np.zeros(2500, np.bool_))
    (width,) = matrices.values()
    assert width < 70
    assert audited.clustering.cluster_count > 10
    audited.apply(spaces, ids, topics(rng, 2500, 128), np.arange(2500) > 150)
    assert not matrices


def test_the_planner_leaves_a_plane_in_the_tree_and_returns_to_it_after_unstructured_data(matrices):
    rng = np.random.default_rng(0)
    clustering = Clustering(define(1, min_samples=4, method="exact"), 32)
    ids, axes, in_matrix = list(map(str, range(6000))), tilt(rng, 32, 2), []
    for flat in (True, False, True):
        for _ in range(6):
            positions = rng.uniform(0, 80, (6000, 2)) @ axes if flat else rng.normal(0, 0.2, (6000, 32))
            clustering.apply(["default"] * 6000, ids, positions, np.zeros(6000, np.bool_))
        in_matrix.append(bool(matrices))
    assert in_matrix == [False, True, False]


def test_deleting_lone_points_in_bulk_is_not_taken_for_slow_searches(matrices):
    points = np.random.default_rng(0).uniform(0, 100, (4097, 8))
    model = DynamicDBSCAN(1, min_samples=4, method="exact")
    model.add(range(4096), points[:-1])
    model.add([4096], points[-1:])
    model.delete(range(2500))
    assert not matrices


def test_a_small_space_returns_to_the_tree_when_its_events_come_one_by_one(matrices):
    points = topics(np.random.default_rng(0), 500, 128)
    model = DynamicDBSCAN(0.2, min_samples=4, metric="cosine")
    model.add(range(400), points[:400])
    assert matrices
    for number in range(400, 500):
        model.add([number], points[[number]])
    assert not matrices


def test_predictions_of_thousands_of_rows_agree_with_the_definition_from_several_threads(matrices):
    rng = np.random.default_rng(0)
    points, queries = topics(rng, 1500), topics(rng, 1100)
    model = DynamicDBSCAN(0.2, min_samples=4, metric="cosine")
    model.add(range(1500), points)
    assert matrices
    near = neighbours_of(define(0.2, metric="cosine"), np.r_[queries, points])[:1100, 1100:]
    labels = np.where(near & model.is_core(range(1500)), model.labels(range(1500)), math.inf).min(axis=1)
    expected = np.where(labels == math.inf, -1, labels)
    assert 0.2 < np.mean(expected >= 0) < 0.8
    starts = range(0, 1100, 30)
    with ThreadPoolExecutor(4) as threads:
        for start, found in zip(
            starts, threads.map(lambda at: model.predict(queries[at:]), starts), strict=True
        ):
            assert found.tolist() == expected[start:].tolist()


def test_a_batch_is_refused_during_a_search_and_changes_nothing(matrices, monkeypatch):
    points = topics(np.random.default_rng(0), 1500)
    model = DynamicDBSCAN(0.2, min_samples=4, metric="cosine")
    model.add(range(1500), points)
    with monkeypatch.context() as patch:
        patch.setattr(SketchMatrix, "candidates", lambda *_: model.delete([0]))
        with pytest.raises(RuntimeError, match="one thread at a time"):
            model.predict(points[:5])
    core = model.is_core(range(1500))
    assert model.predict(points[core]).tolist() == model.labels(np.flatnonzero(core)).tolist()


def test_tiny_offsets_pass_when_numpy_is_told_to_raise_on_underflow(force):
    force(1)
    model = DynamicDBSCAN(1, min_samples=50, method="exact")
    points = np.random.default_rng(0).normal(0, 1e-25, (50, 16))
    with np.errstate(all="raise"):
        model.add(range(40), points[:40])
        model.add(range(40, 50), points[40:])
    assert model.is_core(range(50)).all()
