"""The points' positions, both exact and in 16-bit fixed point.

A cell is 8192 units wide, and coordinates wrap around after 8 cells. That is enough, since a search reads
nothing that is 4 cells away. Fixed point decides every pair but those within about a thousandth of the
reach, which are measured exactly. It reads a quarter of the memory.
"""

import numpy as np

from dyndbscan.engine.containers.tables import FlatTable, column, grown
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.distance import DistanceKernel

UNITS = 8192
# A difference is off by less than a unit. The rest allows for narrowed cells, and for rounding in float64.
_ERROR = 1.02


class Positions:
    def __init__(self, kernel: DistanceKernel) -> None:
        self._exact: FlatTable[float] = column(np.float64, kernel.axes)
        self.fixed: FlatTable[int] = column(np.uint16, kernel.axes)
        self.probe: FlatTable[int] = np.zeros(3, np.uint16)
        # Bounds on a sum of squares, each of which has lost its low 16 bits. The reach is a cell's diagonal.
        self.surely_near = int(kernel.axes * ((UNITS - _ERROR) ** 2 / 2**16 - 1))
        self.maybe_near = int(kernel.axes * (UNITS + _ERROR) ** 2 / 2**16)
        self._kernel = kernel
        self._probed = 0

    def reserve(self, point_limit: int) -> None:
        if point_limit > len(self._exact):
            self._exact = grown(self._exact, point_limit)
            self.fixed = grown(self.fixed, point_limit)

    def set_probe_axis(self, axis: int, cell: int, fraction: float) -> None:
        units = int(UNITS * fraction)
        self.probe[axis] = UNITS * cell + min(units, UNITS - 1)

    def store_probe(self, point: int) -> None:
        """Stores both probes as the point's position. Row 0 can hold a position that is no point's."""
        self._probed = point
        for axis in range(self._kernel.axes):
            self._exact[point, axis] = self._kernel.probe[axis]
            self.fixed[point, axis] = self.probe[axis]

    def set_probe(self, point: int) -> None:
        """Puts the fixed-point probe where the point is."""
        self._probed = point
        for axis in range(self._kernel.axes):
            self.probe[axis] = self.fixed[point, axis]

    def set_exact_probe(self) -> None:
        """Puts the kernel's probe there too. Most searches do without, which saves them a cache miss."""
        for axis in range(self._kernel.axes):
            self._kernel.probe[axis] = self._exact[self._probed, axis]

    def prefetch(self, point: int) -> None:
        bits.prefetch(self.fixed[point, 0])

    def is_near(self, point: int) -> bool:
        self.set_exact_probe()
        return self._kernel.is_near(self._exact, point)
