"""The metrics. Each embeds points in a space where Euclidean distance decides who is a neighbour."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyndbscan.engine.arrays import Bools, Floats
from dyndbscan.engine.placement import OnSphere, Placement, Scaling, UnitLength

EARTH_RADIUS = 6_371_008.8

# From 2**52 cells out, float64 cannot tell a cell from its neighbour. The margin leaves room for the shifts.
_FARTHEST_CELL = 2.0**50
_LARGEST_COORDINATE = 1e300


@dataclass(frozen=True, slots=True)
class Flaw:
    """Why a point cannot be clustered: a short code, and a sentence with the cause and the remedy."""

    reason: str
    detail: str


class Euclidean:
    """Points are used as they are. The other metrics override what differs."""

    dimensions: int | None = None
    """How many coordinates a point has, if the metric fixes that."""
    smallest_eps = 1e-300
    suits_grid = True
    refuses_zeros = False
    rounding = 0.0
    """The most that float64 rounding in `embed` can add to the distance between two points."""

    def embed(self, points: Floats) -> Floats:
        return points

    def placement(self, dimensions: int) -> Placement:
        """`embed`, for compiled code."""
        return Scaling(np.ones(dimensions))

    def radius(self, eps: float) -> float:
        """`eps` as a straight-line distance between embedded points."""
        return eps

    def centroid(self, embedded_mean: Floats) -> Floats:
        """Turns means of embedded points back into the user's coordinates."""
        return embedded_mean

    def flaws(self, points: Floats, eps: float) -> Iterator[tuple[Bools, Flaw]]:
        """Masks over the coordinates that this metric refuses."""
        limit = _limit(eps)
        detail = f"a coordinate is beyond ±{limit:.3g}, too large for eps={eps:g}; rescale it or raise eps"
        yield np.abs(points) > limit, Flaw("coordinate_too_large", detail)

    def safe_range(self, dimensions: int, eps: float) -> tuple[Floats, Floats]:
        """A lowest and a highest value for each axis. `flaws` refuses nothing between them but zeros."""
        highest = np.full(dimensions, _limit(eps))
        return -highest, highest


class Scaled(Euclidean):
    """Each coordinate is multiplied by its factor."""

    def __init__(self, factors: tuple[float, ...]) -> None:
        self.dimensions = len(factors)
        self._factors: Floats = np.array(factors)

    def embed(self, points: Floats) -> Floats:
        return points * self._factors

    def placement(self, dimensions: int) -> Placement:
        return Scaling(self._factors)

    def centroid(self, embedded_mean: Floats) -> Floats:
        return embedded_mean / self._factors

    def flaws(self, points: Floats, eps: float) -> Iterator[tuple[Bools, Flaw]]:
        with np.errstate(over="ignore"):
            scaled = self.embed(points)
        for mask, flaw in super().flaws(scaled, eps):
            yield mask, Flaw(flaw.reason, f"after scaling, {flaw.detail}")
        # Centroids sum the coordinates as they were given.
        detail = f"a coordinate is beyond ±{_LARGEST_COORDINATE:g}; rescale it"
        yield np.abs(points) > _LARGEST_COORDINATE, Flaw("coordinate_too_large", detail)

    def safe_range(self, dimensions: int, eps: float) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore", under="ignore"):  # Halving leaves room for rounding.
            highest = np.minimum(_limit(eps) / 2 / self._factors, _LARGEST_COORDINATE)
        return -highest, highest


class Haversine(Euclidean):
    """`[lat, lon]` in degrees, placed on the Earth's sphere in metres."""

    dimensions = 2
    smallest_eps = 1e-6
    rounding = EARTH_RADIUS * 2.0**-47

    def embed(self, points: Floats) -> Floats:
        return self.placement(2).of(points)

    def placement(self, dimensions: int) -> Placement:
        return OnSphere(EARTH_RADIUS)

    def radius(self, eps: float) -> float:
        return 2 * EARTH_RADIUS * math.sin(min(eps / (2 * EARTH_RADIUS), math.pi / 2))

    def centroid(self, embedded_mean: Floats) -> Floats:
        x, y, z = embedded_mean.T
        degrees: Floats = np.degrees(np.column_stack((np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))))
        return degrees

    def flaws(self, points: Floats, eps: float) -> Iterator[tuple[Bools, Flaw]]:
        detail = "the latitude is outside -90 to 90; points are [lat, lon], so the two may be swapped"
        yield np.abs(points[:, :1]) > 90, Flaw("latitude_out_of_range", detail)
        detail = "the longitude is outside -180 to 360; give it in degrees"
        yield (points[:, 1:] < -180) | (points[:, 1:] > 360), Flaw("longitude_out_of_range", detail)

    def safe_range(self, dimensions: int, eps: float) -> tuple[Floats, Floats]:
        return np.array([-90.0, -180.0]), np.array([90.0, 360.0])


class Cosine(Euclidean):
    """Vectors scaled to length 1, where a cosine distance is half the square of a straight-line one."""

    smallest_eps = 1e-15
    suits_grid = False  # Axis-aligned cells cannot tell embeddings apart.
    refuses_zeros = True
    rounding = 2.0**-40

    def embed(self, points: Floats) -> Floats:
        return self.placement(points.shape[1]).of(points)

    def placement(self, dimensions: int) -> Placement:
        return UnitLength(dimensions)

    def radius(self, eps: float) -> float:
        return math.sqrt(2 * min(eps, 2))

    def flaws(self, points: Floats, eps: float) -> Iterator[tuple[Bools, Flaw]]:
        detail = "a vector of zeros has no direction, and so no cosine distance; leave the point out"
        yield ~np.any(points, axis=1, keepdims=True), Flaw("zero_vector", detail)

    def safe_range(self, dimensions: int, eps: float) -> tuple[Floats, Floats]:
        highest = np.full(dimensions, np.finfo(np.float64).max)
        return -highest, highest


def _limit(eps: float) -> float:
    return min(2 * eps * _FARTHEST_CELL, _LARGEST_COORDINATE)


METRICS: dict[str, Euclidean] = {"euclidean": Euclidean(), "haversine": Haversine(), "cosine": Cosine()}
