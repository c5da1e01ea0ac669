"""Finds the occupied cells around a position, in up to three dimensions.

Cells are grouped into tiles, 4 cells wide. A tile stores its neighbouring tiles and a bit mask of its
occupied cells. So an empty cell costs no lookup, and most cells around a sparse point are empty.
"""

import math

import cython
import numpy as np

from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.primitives import HashIndex, Pool, Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, Int64, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.stencil import stencil


class Tile:
    occupied: Int64
    x: Int64
    y: Int64
    z: Int64
    space: Int32


class Tiles:
    """`locate` stores where the probe is, and `open` and `find_neighbours` then act on that tile."""

    def __init__(self, kernel: DistanceKernel) -> None:
        self.cells: FlatTable[int] = column(np.int32, 4**kernel.axes)  # by tile and place
        self.spot = 0  # the probe's position within its tile, in quarters of a cell
        self.place = 0  # the index of the probe's cell within its tile
        self.colour = 0  # a graph colouring: two cells that share a neighbour never have the same colour
        self._kernel = kernel
        # A cell's diagonal is just under the reach, so that its points are neighbours despite rounding.
        self._side = math.sqrt(kernel.limit / kernel.axes) * (1 - 2.0**-20)
        self._rows = table(Tile)
        self._around: FlatTable[int] = column(np.int32, 3**kernel.axes)  # by tile and direction
        self._directions, self._masks = stencil(kernel.axes)
        self._last_direction = 3**kernel.axes - 1
        self._key: FlatTable[int] = column(np.int64)
        self._space = 0
        self._index = HashIndex()
        self._pool = Pool()

    def locate(self, space: int) -> int:
        """The probe's tile, or 0."""
        spot = place = colour = 0
        for axis in range(self._kernel.axes - 1, -1, -1):
            # Far from the origin the quotient can round into the next cell, so the remainder corrects it.
            cell = int(self._kernel.probe[axis] / self._side)
            rest = bits.remainder(self._kernel.probe[axis], cell, self._side)
            below = rest < 0
            cell -= below
            quarter = int(4 * (rest / self._side + below))
            self._key[axis] = cell >> 2
            spot = 16 * spot + 4 * (cell & 3) + min(quarter, 3)
            place = 4 * place + (cell & 3)
            colour = 5 * colour + (cell % 5 + 5) % 5
        self.spot, self.place, self.colour, self._space = spot, place, colour, space
        return self._find(self._key[0], self._key[1], self._key[2])

    def open(self) -> int:
        tile = self._pool.take()
        if tile >= len(self._rows):
            with cython.gil:
                self._rows = grown(self._rows, tile)
                self._around = grown(self._around, tile)
                self.cells = grown(self.cells, tile)
        x, y, z = self._key[0], self._key[1], self._key[2]
        self._rows[tile].x, self._rows[tile].y, self._rows[tile].z = x, y, z
        self._rows[tile].space = self._space
        self._index.insert(self._tag(self._space, x, y, z), tile)
        self.find_neighbours(tile)
        self._update_neighbours(tile, tile)
        return tile

    def find_neighbours(self, tile: int) -> None:
        """Looks up the tiles around the probe. Row 0 can hold them for a position that has no tile."""
        axes = self._kernel.axes
        direction = 0
        for z in range(-(axes > 2), 1 + (axes > 2)):
            for y in range(-(axes > 1), 1 + (axes > 1)):
                for x in range(-1, 2):
                    self._around[tile, direction] = self._find(
                        self._key[0] + x, self._key[1] + y, self._key[2] + z
                    )
                    direction += 1

    def set_cell(self, tile: int, place: int, cell: int) -> None:
        """Fills an empty place of a tile, or empties it if `cell` is 0. A tile left empty is freed."""
        bit = 1
        self.cells[tile, place] = cell
        self._rows[tile].occupied ^= bit << place
        row = self._rows[tile]
        if not row.occupied:
            self._update_neighbours(tile, 0)
            self._index.erase(self._tag(row.space, row.x, row.y, row.z), tile)
            self._pool.give(tile)

    def list_near(self, tile: int, spot: int, cells: Stack) -> None:
        for corner in range(1 << self._kernel.axes):
            other = self._around[tile, self._directions[spot, corner]]
            places = self._rows[other].occupied & self._masks[spot, corner]
            while places:
                cells.push(self.cells[other, bits.lowest_bit(places)])
                places &= places - 1

    def _update_neighbours(self, tile: int, value: int) -> None:
        last = self._last_direction
        for direction in range(last + 1):
            self._around[self._around[tile, direction], last - direction] = value

    def _tag(self, space: int, x: int, y: int, z: int) -> int:
        tag = primitives.scramble(space)
        tag = primitives.scramble(x + (tag << 24))
        tag = primitives.scramble(y + (tag << 24))
        return primitives.scramble(z + (tag << 24))

    def _find(self, x: int, y: int, z: int) -> int:
        tag = self._tag(self._space, x, y, z)
        tile = self._index.first(tag)
        while tile:
            row = self._rows[tile]
            if row.x == x and row.y == y and row.z == z and row.space == self._space:
                break
            tile = self._index.next(tag)
        return tile
