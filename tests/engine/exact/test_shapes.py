"""Shapes that strain one part of the exact method each, for cells (2-D) and for sites (5-D)."""

import pickle

import numpy as np
import pytest

from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.definition import define
from tests.engine.audit import Audited
from tests.engine.exact.oracle import assert_same_as_scikit_learn
from tests.reference import Reference, neighbours_of


@pytest.fixture(params=[2, 5])
def place(request):
    """Pads 2-D points with zeros."""
    return lambda points: np.pad(np.array(points, float), [(0, 0), (0, request.param - 2)])


def named(prefix, points):
    return {f"{prefix}{index}": point for index, point in enumerate(points)}


def kinds(changes):
    return [event.event for event in changes.events]


def test_clusters_never_join_through_a_border_point(place):
    audited = Audited(1, min_samples=4, method="exact")
    audited.update(named("p", place([[x, 0] for x in (-2, -2, -2, -1, 0, 1, 2, 2, 2)])))
    assert audited.model.is_core(["p3", "p4", "p5"]).tolist() == [True, False, True]
    assert audited.labels["p3"] != audited.labels["p5"]
    assert kinds(audited.update(named("fourth", place([[0, 0.5]])))) == ["merged"]
    assert kinds(audited.delete("fourth0")) == ["split"]


def test_a_border_point_becomes_noise_when_its_one_core_neighbour_leaves_a_cell_that_stays(place):
    audited = Audited(1, min_samples=3, method="exact")
    audited.update(named("p", place([[0.1, 0.1], [0.1, 0.2], [0.2, 0.1], [0.6, 0.1], [1.5, 0.1]])))
    assert audited.labels["p4"] == 0
    audited.delete("p3")
    assert audited.labels["p4"] == -1


@pytest.mark.parametrize("order", ["oldest first", "newest first"])
def test_two_crowds_stay_joined_until_the_last_pair_within_reach_leaves(place, order):
    rng = np.random.default_rng(0)
    audited = Audited(1, min_samples=5, method="exact")

    def crowds(batch):
        left, right = (place(rng.uniform([x, 0.1], [x + 0.01, 0.11], (40, 2))) for x in (0.1, 1.3))
        return named(f"left{batch}-", left) | named(f"right{batch}-", right)

    audited.update(crowds("first"))
    for pair in range(6):  # each pair is out of reach of the others
        height = 0.2 + 0.08 * pair
        audited.update(named(f"pair{pair}-", place([[0.2, height], [1.199, height]])) | crowds(pair))
    pairs = list(range(6))[:: 1 if order == "oldest first" else -1]
    events = [kinds(audited.delete(f"pair{pair}-{pair % 2}")) for pair in pairs]
    assert events == [[]] * 5 + [["split"]]


def test_a_point_beside_a_crowd_is_core_until_too_few_of_the_crowd_are_in_reach(place):
    audited = Audited(1, min_samples=6, method="exact")
    near = named("near", place([[0.6, 0.1 + index / 1000] for index in range(120)]))
    audited.update(near | named("far", place([[0.1, 0.1]] * 40)))
    audited.update(named("outsider", place([[1.5, 0.1]])))
    for remaining in (80, 40, 9, 5, 4, 1, 0):
        audited.delete(*list(near)[remaining:])
        assert audited.model.is_core(["outsider0"])[0] == (remaining >= 5)
    assert audited.labels["outsider0"] == -1


def test_a_dense_ring_survives_one_cut_and_splits_at_two(place):
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = place(6 * np.column_stack([np.cos(angles), np.sin(angles)]))
    audited = Audited(1, min_samples=3, method="exact")
    audited.update({str(index): ring[index] for index in rng.permutation(400)})

    def arc(start, length):
        return {str(index % 400): ring[index % 400] for index in range(start, start + length)}

    for _ in range(8):
        start = rng.integers(400)
        first, opposite = arc(start, 12), start + rng.integers(50, 350)
        assert kinds(audited.delete(*first)) == []
        assert kinds(audited.delete(*arc(opposite, 9))) == []  # one pair still spans the gap
        assert kinds(audited.delete(*arc(opposite, 10))) == ["split"]
        assert kinds(audited.update(first | arc(opposite, 10))) == ["merged"]


@pytest.mark.parametrize("crowd", [0, 60])
@pytest.mark.parametrize("tail", [(-0.8, -1.7, -2.6), (2.3, 3.2, 4.1)], ids=["left", "right"])
def test_a_shortcut_within_a_cluster_holds_it_together_once_the_detour_leaves(place, tail, crowd):
    audited = Audited(1, min_samples=1, method="exact")
    detour = named("p", place([[0.1, 0.1], [0.7, 0.8], [1.35, 0.1]]))
    audited.update(detour | named("tail", place([[x, 0.1] for x in tail])))  # the other side is searched
    audited.update(named("shortcut", place([[0.6, 0.1]])))
    audited.update(named("crowd", place([[0.1, 0.1]]).repeat(crowd, axis=0)))
    assert kinds(audited.delete("p1")) == []
    assert kinds(audited.delete("shortcut0")) == ["split"]


def test_a_thick_ring_that_grew_point_by_point_is_cut_again_and_again(place):
    rng = np.random.default_rng(0)
    angles, radii = rng.uniform(0, 2 * np.pi, 700), rng.uniform(9, 10.5, (700, 1))
    ring = place(radii * np.column_stack([np.cos(angles), np.sin(angles)]))
    audited = Audited(1, min_samples=3, method="exact")
    for arc in np.array_split(np.argsort(angles), 7):
        audited.update({str(index): ring[index] for index in arc})
    for _ in range(40):
        gaps = (angles - rng.uniform(0, 2 * np.pi, (rng.integers(1, 3), 1))) % (2 * np.pi) < 0.12
        cut = {str(index): ring[index] for index in np.flatnonzero(gaps.any(axis=0))}
        audited.delete(*cut)
        audited.update(cut)
    assert audited.history.count("split") > 10


def test_a_hundred_thousand_copies_of_one_point_come_and_go(place):
    model = DynamicDBSCAN(1, min_samples=10, method="exact")
    copies = place(np.zeros((100_000, 2)))
    copies[::2] *= -1
    assert kinds(model.add(range(100_000), copies)) == ["created"]
    assert kinds(model.delete(range(10, 100_000))) == []
    assert kinds(model.delete([0])) == ["dissolved"]


@pytest.mark.parametrize(("dimensions", "eps"), [(2, 0.25), (3, 0.4), (5, 0.9), (16, 3.6)])
def test_a_sliding_window_of_thousands_matches_scikit_learn_and_survives_pickling(dimensions, eps):
    rng = np.random.default_rng(dimensions)
    spreads = rng.choice([0.05, 1, 3], (8000, 1))
    points = rng.normal(0, 3, (5, dimensions))[rng.integers(5, size=8000)]
    points += rng.normal(size=points.shape) * spreads
    model = DynamicDBSCAN(eps, min_samples=8, method="exact")
    for stop in range(250, 8001, 250):
        model.update(
            range(stop - 250, stop), points[stop - 250 : stop], delete=range(stop - 3250, stop - 3000)
        )
    live = range(5000, 8000)
    labels, core = model.labels(live), model.is_core(live)
    assert_same_as_scikit_learn(define(eps, min_samples=8, method="exact"), points[5000:], labels, core)
    assert 0 < np.count_nonzero(labels == -1) < np.count_nonzero(~core)
    restored = pickle.loads(pickle.dumps(model))
    assert restored.labels(live).tolist() == labels.tolist()
    assert restored.is_core(live).tolist() == core.tolist()


@pytest.mark.parametrize(
    ("metric", "dimensions", "eps"),
    [("euclidean", 1, 0.05), ("euclidean", 2, 0.3), ("haversine", 2, 33_000), ("cosine", 5, 0.1)],
)
def test_predict_gives_the_lowest_cluster_with_a_core_point_in_reach(metric, dimensions, eps):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(1, 0.01, (60, dimensions)), rng.normal(0, 1.5, (240, dimensions))])
    probes = np.vstack([rng.normal(1, 0.2, (50, dimensions)), rng.normal(0, 3, (400, dimensions))])
    model = DynamicDBSCAN(eps, min_samples=4, method="exact", metric=metric)
    model.add(range(300), points)
    near = neighbours_of(define(eps, metric=metric), np.vstack([points, probes]))[300:, :300]
    labels, core = model.labels(range(300)), model.is_core(range(300))
    expected = [min(labels[row & core], default=-1) for row in near]
    assert model.predict(probes).tolist() == expected
    assert len(set(expected)) > 3


def test_spaces_that_share_their_coordinates_stay_apart(place):
    rng = np.random.default_rng(0)
    definition = define(1, min_samples=3, method="exact")
    clustering = Clustering(definition, place([[0, 0]]).shape[1])
    live = {f"space{number}": {} for number in range(40)}
    for batch in range(30):
        spaces = [f"space{number}" for number in rng.zipf(1.3, 150) % 40]
        ids = list(map(str, rng.integers(25, size=150)))
        points = place(rng.integers(-2, 3, (150, 2)))
        deleting = rng.random(150) < (0.9 if batch % 10 > 6 else 0.2)
        clustering.apply(spaces, ids, points, deleting)
        for space, point, position, deleted in zip(spaces, ids, points, deleting, strict=True):
            live[space][point] = position
            if deleted:
                del live[space][point]
        names = []
        for space, members in live.items():
            labels = clustering.labels(clustering.find([space] * len(members), list(members)))
            names += Reference(definition, members).check_labels(dict(zip(members, labels, strict=True)))
        assert len(set(names)) == len(names) == clustering.cluster_count
    assert len(names) > 5
