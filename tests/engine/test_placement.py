"""Compiled code places and screens points exactly as the NumPy formulas do."""

import numpy as np
import pytest

from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.definition import define
from dyndbscan.engine.metric import EARTH_RADIUS, METRICS


def test_places_on_the_globe_match_bit_for_bit():
    points = np.random.default_rng(0).uniform([-90, -180], [90, 360], (200_000, 2))
    points[:1000] = points[:1000].round(-1)
    latitude, longitude = np.radians(points).T
    ring = EARTH_RADIUS * np.cos(latitude)
    axes = ring * np.cos(longitude), ring * np.sin(longitude), EARTH_RADIUS * np.sin(latitude)
    assert METRICS["haversine"].embed(points).tobytes() == np.column_stack(axes).tobytes()


def test_unit_vectors_match_bit_for_bit():
    rng = np.random.default_rng(0)
    for dimensions in (*range(1, 300), 384, 768, 1536, 3072, 4099, 20_000):
        points = rng.normal(size=(20, dimensions)) * 10.0 ** rng.integers(-310, 307, (20, 1))
        scaled = points / np.abs(points).max(axis=1, keepdims=True)
        units = scaled / np.linalg.norm(scaled, axis=1, keepdims=True)
        assert METRICS["cosine"].embed(np.asfortranarray(points)).tobytes() == units.tobytes(), dimensions


@pytest.mark.parametrize(
    "definition",
    [
        define(1),
        define(1e290),
        define(1, scale=[3, 1e-300]),
        define(1e-300, scale=[1e300, 0.1]),
        define(1, metric="haversine"),
        define(0.1, metric="cosine"),
    ],
)
def test_a_point_is_refused_exactly_if_it_has_a_flaw(definition):
    limit = 2 * definition.eps * 2.0**50
    limits = np.array([0, 90, 180, 360, 1e300, limit, *(limit / factor for factor in definition.scale)])
    values = np.r_[limits, np.nextafter(limits, np.inf), 1.001 * limits, np.inf, np.nan]
    values = np.r_[values, -values]
    points = np.stack(np.meshgrid(values, values), axis=-1).reshape(-1, 2)
    clustering, refused = Clustering(definition, 2), {}
    for row, point in enumerate(points):
        try:
            clustering.predict("default", point[np.newaxis])
        except ValueError as error:
            refused[row] = str(error).partition("]: ")[2]
    assert 0 < len(refused) < len(points)
    assert refused == {row: flaw.detail for row, flaw in definition.flaws(points).items()}


def test_dimensions_that_the_metric_cannot_place_are_refused():
    with pytest.raises(ValueError, match="need 2 dimensions, not 3"):
        Clustering(define(1, metric="haversine"), 3)
    with pytest.raises(ValueError, match="of 2 coordinates, not 1"):
        METRICS["haversine"].embed(np.zeros((1, 1)))
