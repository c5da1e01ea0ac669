"""Finds the bins and the dense cells around a position, in up to three dimensions.

Cells are grouped into bins, 2 cells wide, and those into tiles, 4 cells wide. Only tiles are in a hash table.
A tile stores its neighbouring tiles, so a search costs no lookup.
"""

import math

import cython
import numpy as np

from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.primitives import HashIndex, Pool, Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, Int64, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.by_cells.frames import Frames
from dyndbscan.engine.exact.by_cells.positions import Positions
from dyndbscan.engine.exact.by_cells.stencil import stencil
from dyndbscan.engine.exact.distance import DistanceKernel

ODD = 0x2545F4914F6CDD1D  # any large odd number


class Tile:
    occupied: Int64  # a bit mask of places, like `dense`
    dense: Int64
    x: Int64
    y: Int64
    z: Int64
    space: Int32


class Tiles:
    """`locate` stores where the probe is, and `open` and `find_neighbours` then act on that tile."""

    def __init__(self, kernel: DistanceKernel, positions: Positions, turning: bool) -> None:
        self.cells: FlatTable[int] = column(np.int32, 4**kernel.axes)  # by tile and place
        self.place = 0  # the index of the probe's cell within its tile
        self.colour = 0  # a graph colouring: two cells that share a neighbour never have the same colour
        self._kernel = kernel
        self._positions = positions
        # A cell's diagonal is just under the reach, so that its points are neighbours despite rounding.
        self._side = math.sqrt(kernel.limit / kernel.axes) * (1 - 2.0**-20)
        self._turning = turning
        self._frames = Frames(self._side)
        self._position: FlatTable[float] = np.zeros(3) if turning else kernel.probe  # on the cells' axes
        self._rows = table(Tile)
        self._around: FlatTable[int] = column(np.int32, 3**kernel.axes)  # by tile and direction
        self._occupied_bins: FlatTable[int] = column(np.uint8)  # by tile, a bit mask
        self._corners: FlatTable[int] = column(np.int32)  # the tiles of the last search
        self._directions, self._near_bins, self._near_cells = stencil(kernel.axes)
        # Spreads out the bits of a coordinate, for the Z-order.
        self._spread: FlatTable[int] = np.array([int(f"{n:b}", 2**kernel.axes) for n in range(16)], np.int32)
        self._last_direction = 3**kernel.axes - 1
        self._key: FlatTable[int] = column(np.int64)
        self._space = 0
        self._index = HashIndex()
        self._pool = Pool()

    def locate(self, space: int) -> int:
        """Converts the kernel's probe to fixed point, and returns its tile or 0."""
        if self._turning:
            self._frames.turn(space, self._kernel.probe, self._position)
        colour = 0
        for axis in range(self._kernel.axes - 1, -1, -1):
            # Far from the origin the quotient can round into the next cell, so the remainder corrects it.
            cell = int(self._position[axis] / self._side)
            rest = bits.remainder(self._position[axis], cell, self._side)
            below = rest < 0
            cell -= below
            self._positions.set_probe_axis(axis, cell & 7, rest / self._side + below)
            self._key[axis] = cell >> 2
            colour = 5 * colour + (cell % 5 + 5) % 5
        self.colour, self._space = colour, space
        self.place = self._spot() >> 2 * self._kernel.axes
        return self._find(self._key[0], self._key[1], self._key[2])

    def open(self) -> int:
        tile = self._pool.take()
        if tile >= len(self._rows):
            with cython.gil:
                self._rows = grown(self._rows, tile)
                self._around = grown(self._around, tile)
                self._occupied_bins = grown(self._occupied_bins, tile)
                self.cells = grown(self.cells, tile)
        x, y, z = self._key[0], self._key[1], self._key[2]
        self._rows[tile].x, self._rows[tile].y, self._rows[tile].z = x, y, z
        self._rows[tile].space = self._space
        self._index.insert(self._tag(self._space, x, y, z), tile)
        if self._turning:
            self._frames.count_tile(self._space, 1)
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
        row, axes = self._rows[tile], self._kernel.axes
        bin = place >> axes
        if row.occupied >> (bin << axes) & (1 << (1 << axes)) - 1:
            self._occupied_bins[tile] |= 1 << bin
        else:
            self._occupied_bins[tile] ^= 1 << bin
        if not row.occupied:
            self._update_neighbours(tile, 0)
            self._index.erase(self._tag(row.space, row.x, row.y, row.z), tile)
            self._pool.give(tile)
            if self._turning:
                self._frames.count_tile(row.space, -1)

    def toggle_dense(self, tile: int, place: int) -> None:
        bit = 1
        self._rows[tile].dense ^= bit << place

    def prefetch(self, tile: int) -> None:
        primitives.prefetch(self._around[tile, 0])
        primitives.prefetch(self._around[tile, self._last_direction])

    def list_bins(self, tile: int, bins: FlatTable[int]) -> int:
        """Writes the bins that may be within reach, and returns how many. They are numbered tile by tile."""
        axes, spot = self._kernel.axes, self._spot()
        occupied, corners = 0, 1 << axes
        # On level ground, the four tiles of the other layer, in the mask's high half, are out of reach.
        # Their stale `_corners` do no harm in `list_dense_cells`, whose masks for them are 0 too.
        if self._turning and not self._near_bins[spot] >> 32:
            corners = 4
        for corner in range(corners):
            other = self._corners[corner] = self._around[tile, self._directions[spot >> 3 * axes, corner]]
            bits_of_tile = self._occupied_bins[other]
            occupied |= bits_of_tile << (corner << axes)
        near = occupied & self._near_bins[spot]
        count = 0
        while near:
            index = bits.lowest_bit(near)
            bins[count] = self._corners[index >> axes] << axes | index & (1 << axes) - 1
            count += 1
            near &= near - 1
        return count

    def list_dense_cells(self, cells: Stack) -> None:
        """Pushes the dense cells that may be within reach. It must follow `list_bins`."""
        spot = self._spot()
        for corner in range(1 << self._kernel.axes):
            other = self._corners[corner]
            places = self._rows[other].dense & self._near_cells[spot, corner]
            while places:
                cells.push(self.cells[other, bits.lowest_bit(places)])
                places &= places - 1

    def _spot(self) -> int:
        """The probe's position within its tile, in quarters of a cell, which are 2**11 units wide."""
        spot = 0
        for axis in range(3):
            spot |= self._spread[self._positions.probe[axis] >> 11 & 15] << axis
        return spot

    def _update_neighbours(self, tile: int, value: int) -> None:
        last = self._last_direction
        for direction in range(last + 1):
            self._around[self._around[tile, direction], last - direction] = value

    def _tag(self, space: int, x: int, y: int, z: int) -> int:
        return primitives.scramble(((space * ODD + x) * ODD + y) * ODD + z)

    def _find(self, x: int, y: int, z: int) -> int:
        tag = self._tag(self._space, x, y, z)
        tile = self._index.first(tag)
        while tile:
            row = self._rows[tile]
            if row.x == x and row.y == y and row.z == z and row.space == self._space:
                break
            tile = self._index.next(tag)
        return tile
