"""Shortens vectors to float32 sketches whose dot product is at least 0 if the vectors are within reach.

With x and y measured from any centre, |x - y|² ≤ limit means x·y - |x|²/2 - |y|²/2 + limit/2 ≥ 0. A sketch
keeps a vector's coordinates on some orthonormal axes, and only the length of the rest. By the Cauchy-Schwarz
inequality, that can only raise x·y. So poor axes let more distant pairs through, but never lose a neighbour.

No square overflows float32, since a coordinate is at most about 2**52 times the reach.
"""

from dataclasses import dataclass

import numpy as np

from dyndbscan.engine.arrays import Float32s, Floats

# In any order of summation, rounding moves a float32 dot product of w terms by at most about (w + 2) * 2**-24
# times the sum of the terms' sizes, which here is at most |x|² + |y|² + limit/2. The margin is twice that.
# The second half covers the rounding in float64, which is millions of times smaller, and any underflow.
_MARGIN_PER_TERM = 2.0**-22
# The squared length of the rest is a difference, so it is rounded up by this share of the whole.
_REST_MARGIN = 2.0**-30
_POWER_ITERATIONS = 2


@dataclass(frozen=True, slots=True, eq=False)
class Projection:
    centre: Floats
    axes: Floats | None
    """Orthonormal columns, or None to keep every coordinate."""
    limit: float
    """The reach squared, from 1 to 4."""

    @property
    def width(self) -> int:
        return len(self.centre) + 2 if self.axes is None else self.axes.shape[1] + 3

    def sketches(self, vectors: Floats) -> Float32s:
        """A row for each vector, to be multiplied with those of `as_queries`."""
        offsets = vectors - self.centre
        squares = np.vecdot(offsets, offsets)
        rows = np.empty((len(vectors), self.width), np.float32)
        if self.axes is None:
            rows[:, :-2] = offsets
        else:
            rows[:, :-3] = leading = offsets @ self.axes
            rest = squares * (1 + _REST_MARGIN) - np.vecdot(leading, leading)
            rows[:, -3] = np.sqrt(np.maximum(rest, 0))  # It is below 0 only if the squares underflow.
        rows[:, -2] = squares * ((self._margin - 1) / 2)
        rows[:, -1] = 1
        return rows

    def as_queries(self, sketches: Float32s) -> Float32s:
        rows = sketches.copy()
        rows[:, -1] = sketches[:, -2] + np.float64(self.limit * (1 + self._margin) / 2)
        rows[:, -2] = 1
        return rows

    @property
    def _margin(self) -> float:
        return (self.width + 4) * _MARGIN_PER_TERM


def principal_axes(vectors: Floats, centre: Floats, count: int) -> Floats:
    """About the `count` directions along which the vectors spread most, as columns, the widest first."""
    directions = vectors - centre
    # Every vector gets about the same weight, so that an outlier cannot take over.
    directions /= np.sqrt(np.vecdot(directions, directions) + 1)[:, np.newaxis]
    # A full eigendecomposition would take seconds in thousands of dimensions.
    axes = np.random.default_rng(0).normal(size=(len(centre), count))
    for _ in range(_POWER_ITERATIONS):
        axes = np.linalg.qr(directions.T @ (directions @ axes)).Q
    leading = directions @ axes
    widest_first: Floats = axes @ np.linalg.eigh(leading.T @ leading).eigenvectors[:, ::-1].copy()
    return widest_first
