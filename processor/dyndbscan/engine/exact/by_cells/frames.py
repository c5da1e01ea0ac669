"""Gives each space on the globe axes of its own, with the third pointing up at the space's first point.

Level ground then lies in one layer of cells, whereas a slanted surface cuts up to 1.7 times as many. Turning
the axes keeps distances, so a space that spreads over the globe only loses that gain.
"""

import math

import cython

from dyndbscan.engine.containers.tables import FlatTable, Float64, Int32, grown, table

# In metres. Turning moves a position by up to 10 nm, which a cell's margin covers only from this reach on.
SMALLEST_REACH = 1.0


class Frame:
    x: Float64  # x, y and z are the normal of a mirror that maps the vertical to the third axis.
    y: Float64
    z: Float64
    up: Float64  # 1 or -1
    floor: Float64
    tiles: Int32


class Frames:
    def __init__(self, side: float) -> None:
        self._rows = table(Frame)
        # Just below the middle of a tile, no other layer of tiles is within reach. The ground curves down.
        self._height = 1.99 * side

    def turn(self, space: int, position: FlatTable[float], turned: FlatTable[float]) -> None:
        """A space without tiles gets a new frame at this position."""
        if space >= len(self._rows):
            with cython.gil:
                self._rows = grown(self._rows, space)
        if not self._rows[space].tiles:
            self._align(space, position[0], position[1], position[2])
        frame = self._rows[space]
        along = 2 * (frame.x * position[0] + frame.y * position[1] + frame.z * position[2])
        turned[0] = position[0] - along * frame.x
        turned[1] = position[1] - along * frame.y
        turned[2] = frame.up * (position[2] - along * frame.z) - frame.floor

    def count_tile(self, space: int, change: int) -> None:
        self._rows[space].tiles += change

    def _align(self, space: int, x: float, y: float, z: float) -> None:
        """This is a Householder reflection, with the sign that avoids cancellation."""
        radius = math.sqrt(x * x + y * y + z * z)
        sign = 1.0 if z >= 0 else -1.0
        z += sign * radius
        length = math.sqrt(x * x + y * y + z * z)
        self._rows[space].x, self._rows[space].y, self._rows[space].z = x / length, y / length, z / length
        self._rows[space].up = -sign
        self._rows[space].floor = radius - self._height
