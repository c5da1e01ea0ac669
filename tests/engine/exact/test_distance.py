"""Which pairs are within eps, at the edges of what float64 can tell."""

import math
import warnings
from itertools import pairwise

import numpy as np
import pytest

from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.definition import define
from tests.engine.audit import Audited, churn
from tests.reference import EARTH_RADIUS


def are_neighbours(one, other, eps, metric="euclidean"):
    model = DynamicDBSCAN(eps, min_samples=2, method="exact", metric=metric)
    model.add(["one"], [one])
    model.add(["other"], [other])
    return bool(model.is_core(["one", "other"]).all())


@pytest.mark.parametrize("dimensions", [2, 3, 4, 64])
@pytest.mark.parametrize("unit", [2.0**-990, 1, 2.0**900])
def test_exactly_eps_is_inside_and_the_next_float_is_outside_at_any_scale(dimensions, unit):
    origin, corner = np.zeros((2, dimensions))
    corner[[0, -1]] = 3 * unit, -4 * unit
    assert are_neighbours(origin, corner, 5 * unit)
    assert not are_neighbours(origin, corner, math.nextafter(5 * unit, 0))


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("eps", [0.75, 1, 1.9e-7])
def test_pairs_a_hair_to_either_side_of_eps_are_decided_as_by_the_plain_sum_of_squares(dimensions, eps):
    rng = np.random.default_rng(dimensions)
    count = 20_000
    ones = rng.uniform(-9, 9, (count, dimensions)) * eps
    ones[:, 0] += 30 * eps * np.arange(-count // 2, count // 2)  # out of reach of the other pairs
    steps = rng.normal(size=ones.shape)
    hairs = rng.choice([-1, 0, 1], (count, 1)) * 10 ** rng.uniform(-12, -2.5, (count, 1))
    others = ones + steps / np.linalg.norm(steps, axis=1, keepdims=True) * eps * (1 + hairs)
    near = sum((ones - others).T ** 2) <= eps * eps
    assert 0.3 < near.mean() < 0.7

    model = DynamicDBSCAN(eps, min_samples=1, method="exact")
    with warnings.catch_warnings(action="ignore"):  # about the unequal spreads
        model.add(range(count), ones)
        assert np.array_equal(model.predict(others) >= 0, near)
        model.add(range(count, 2 * count), others)
    assert np.array_equal(model.labels(range(count)) == model.labels(range(count, 2 * count)), near)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
@pytest.mark.parametrize("eps", [0.1, 0.3])
def test_decimal_lattices_round_as_the_plain_sum_of_squares_does(dimensions, eps):
    rng = np.random.default_rng(dimensions)
    audited = Audited(eps, min_samples=2, method="exact")
    side = max(2, round(250 ** (1 / dimensions) * eps * 5))
    churn(
        audited,
        rng,
        lambda _: rng.integers(-side, side, dimensions) / 10,
        ids=200,
        batches=30,
        largest_batch=60,
    )
    assert "created" in audited.history


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_points_as_far_out_as_is_allowed_find_their_neighbours(dimensions):
    rng = np.random.default_rng(dimensions)
    audited = Audited(1.1, min_samples=2, method="exact")
    centre = 2.0**51 * np.array([1, -0.9, 0.7, 1])[:dimensions]
    side = 60 ** (1 / dimensions)
    churn(
        audited,
        rng,
        lambda _: centre + rng.uniform(-side, side, dimensions),
        ids=99,
        batches=60,
        largest_batch=20,
    )
    assert "split" in audited.history


@pytest.mark.parametrize("degrees", [1e-5, 0.001, 1, 45])
def test_equal_steps_along_a_meridian_or_the_equator_are_all_inside(degrees):
    steps = np.arange(-2, 3) * degrees + (degrees < 45) * 77
    metres = EARTH_RADIUS * math.radians(degrees)
    for line in ([[step, 13.4] for step in steps], [[0, step + 103] for step in steps]):
        for one, other in pairwise(line):
            assert are_neighbours(one, other, metres, "haversine")
            assert not are_neighbours(one, other, metres - 1e-6, "haversine")


def test_a_radius_of_half_the_globe_reaches_the_antipode():
    assert are_neighbours([33, 10], [-33, -170], math.pi * EARTH_RADIUS, "haversine")


@pytest.mark.parametrize(
    ("one", "other", "distance"),
    [
        ([1, 0], [0, 7], 1),
        ([1, 1, 0], [0, 1, 1], 0.5),
        ([3, 4], [4, 3], 0.04),
        ([1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 2, 3], 1),
        ([1] * 384, [1] * 288 + [-1] * 96, 0.5),
        ([1, 2, 3], [-2, -4, -6], 2),
        ([1e300, 1e300], [1e-320, -1e-320], 1),
    ],
)
def test_vectors_exactly_eps_apart_are_neighbours(one, other, distance):
    assert are_neighbours(one, other, distance, "cosine")
    assert not are_neighbours(one, other, distance - 1e-10, "cosine")


def test_a_zero_vector_is_refused_and_changes_nothing():
    model = DynamicDBSCAN(0.1, min_samples=1, metric="cosine")
    model.add(["a"], [[1, 0]])
    with pytest.raises(ValueError, match="no direction"):
        model.update(["b", "c"], [[1, 1], [0, -0.0]], delete=["a"])
    with pytest.raises(ValueError, match="no direction"):
        model.predict([[0, 0]])
    assert len(model) == 1
    assert model.delete(["a"]).removed == ["a"]


def test_cosine_takes_the_exact_method_and_refuses_the_grid():
    assert "method='exact'" in repr(DynamicDBSCAN(0.1, metric="cosine"))
    with pytest.raises(ValueError, match="cosine metric needs the exact method"):
        DynamicDBSCAN(0.1, metric="cosine", method="grid")


@pytest.mark.parametrize("eps", [1e-5, 1, 75, 20_000])
@pytest.mark.parametrize("first", [(48, 11), (-90, 0), (0, 180)])
def test_pairs_a_hair_to_either_side_of_eps_all_over_the_globe_wherever_the_first_point_was(first, eps):
    rng = np.random.default_rng(0)
    ones = np.stack(np.meshgrid(np.arange(-70, 71, 2), np.arange(-178, 179, 4)), axis=-1).reshape(-1, 2) + 0.1
    bearings = rng.uniform(0, 2 * np.pi, len(ones))
    steps = np.column_stack([np.cos(bearings), np.sin(bearings) / np.cos(np.radians(ones[:, 0]))])
    hairs = rng.choice([-1, 1], (len(ones), 1)) * 10 ** rng.uniform(-7, -2.5, (len(ones), 1))
    definition = define(eps, metric="haversine")
    others = ones + steps * np.degrees(definition.reach / EARTH_RADIUS) * (1 + hairs)
    gaps = definition.embedding.embed(ones) - definition.embedding.embed(others)
    near = sum(gaps.T**2) <= definition.reach**2
    assert 0.3 < near.mean() < 0.7

    with warnings.catch_warnings(action="ignore"):  # about the tiny eps
        model = DynamicDBSCAN(eps, min_samples=1, method="exact", metric="haversine")
        model.add(["first"], [first])
        model.add(range(len(ones)), ones)
        model.delete(["first"])
        assert np.array_equal(model.predict(others) >= 0, near)
