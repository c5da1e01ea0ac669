"""One compiled pass that clears nearly every batch. Only the others need `Definition.flaws`."""

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.definition import Definition


class Screen:
    def __init__(self, definition: Definition, dimensions: int) -> None:
        metric = definition.embedding
        self._lowest, self._highest = metric.safe_range(dimensions, definition.eps)
        self._refuses_zeros = metric.refuses_zeros

    def passes(self, points: Floats, ignored: bytes) -> bool:
        """Whether every row is sure to have no flaw, apart from those that `ignored` flags."""
        for row in range(len(points)):
            primitives.let_threads_run(row)
            if ignored[row]:
                continue
            if not self._is_in_range(points, row) or (self._refuses_zeros and is_zero(points, row)):
                return False
        return True

    def _is_in_range(self, points: Floats, row: int) -> bool:
        for axis in range(points.shape[1]):
            if not self._lowest[axis] <= points[row, axis] <= self._highest[axis]:  # NaN fails too.
                return False
        return True


def is_zero(points: Floats, row: int) -> bool:
    axis = 0
    while axis < points.shape[1] and not points[row, axis]:
        axis += 1
    return bool(axis == points.shape[1])
