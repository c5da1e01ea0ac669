"""Cells so small that all the points in one are neighbours, and the storage of their points.

A sparse cell keeps its points in blocks. A dense cell's points are all core, so they need no counts. They are
in an R-tree, whose searches stop once they have found enough, which keeps updates cheap at any density.
"""

import cython
import numpy as np

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import Flag, FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact.blocks import Blocks
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.rtrees import RTrees
from dyndbscan.engine.exact.tiles import Tiles


class Cell:
    size: Int32
    tile: Int32
    vertex: Int32  # CellGraph owns this and `cores`.
    cores: Int32
    place: Flag
    colour: Flag
    dense: Flag


class Point:
    cell: Int32
    address: Int32  # in the blocks; 0 in a dense cell, and once the point has left
    spot: Int32
    core: Flag
    undercounted: Flag  # its count is only a lower bound


class Cells:
    def __init__(self, reach: float, dimensions: int) -> None:
        self.rows = table(Cell)
        self.point_rows = table(Point)
        self.dense_points = LinkedLists()  # by dense cell, its points from the newest to the oldest
        self.joined: FlatTable[int] = column(np.int64)  # by point, the batch in which it joined a dense cell
        self.batch = 0
        self.near_dense_cells = Stack()
        self._kernel = DistanceKernel(reach, dimensions)
        self.blocks = Blocks(self._kernel)
        self._tiles = Tiles(self._kernel)
        self._trees = RTrees(self._kernel)
        self._positions: FlatTable[float] = column(np.float64, dimensions)
        self._dense_cell_count = 0
        self._near = Stack()
        self._emptied = Stack()

    def begin(self, point_limit: int) -> None:
        self.batch += 1
        if point_limit > len(self.point_rows):
            self.point_rows = grown(self.point_rows, point_limit)
            self.joined = grown(self.joined, point_limit)
            self._positions = grown(self._positions, point_limit)

    def locate(self, point: int, space: int, positions: Floats, row: int) -> int:
        """Gives an arrival its position and its cell. It is not among that cell's points until `enter`."""
        for axis in range(self._kernel.axes):
            self._positions[point, axis] = positions[row, axis] * self._kernel.scale
        self.set_probe(point)
        tile = self._tiles.locate(space) or self._tiles.open()
        cell = self._tiles.cells[tile, self._tiles.place] or self._open(tile)
        self.point_rows[point].cell = cell
        self.point_rows[point].spot = self._tiles.spot
        return cell

    def enter(self, point: int, count: int) -> None:
        """Adds a located point to its cell. The probe must be at the point."""
        cell = self.point_rows[point].cell
        self.rows[cell].size += 1
        self._store(point, cell, count)

    def leave(self, point: int) -> None:
        cell = self.point_rows[point].cell
        self._unstore(point, cell)
        self.rows[cell].size -= 1
        if not self.rows[cell].size:
            self._emptied.push(cell)

    def toggle_core(self, point: int) -> None:
        self.point_rows[point].core ^= 1
        if address := self.point_rows[point].address:
            self.blocks.toggle_core(address)

    def list_points(self, cell: int, points: Stack) -> None:
        self.blocks.list_points(cell, points)
        point = self.dense_points.first(cell)
        while point:
            points.push(point)
            point = self.dense_points.after(point)

    def toggle_dense(self, cell: int, points: Stack) -> None:
        """Switches a cell between sparse and dense. Its `points` must be core, and their counts reset."""
        self.rows[cell].dense ^= 1
        self._dense_cell_count += 1 if self.rows[cell].dense else -1
        for index in range(points.size):
            point = points.items[index]
            self._unstore(point, cell)
            self.set_probe(point)
            self._store(point, cell, 0)
            self.point_rows[point].undercounted = True
            if address := self.point_rows[point].address:
                self.blocks.toggle_core(address)

    def free_empty(self) -> None:
        """Frees the cells that the batch left empty."""
        while self._emptied.size:
            cell = self._emptied.pop()
            if not self.rows[cell].size:
                self._tiles.set_cell(self.rows[cell].tile, self.rows[cell].place, 0)
                self.blocks.close(cell)

    def set_probe(self, point: int) -> None:
        """Puts the probe where the point is."""
        for axis in range(self._kernel.axes):
            self._kernel.probe[axis] = self._positions[point, axis]

    def search_around(self, point: int) -> None:
        """Fills `blocks.hits` with the point's neighbours in sparse cells, and lists `near_dense_cells`."""
        self.set_probe(point)
        self._search(self.rows[self.point_rows[point].cell].tile, self.point_rows[point].spot)

    def search_around_position(self, space: int, positions: Floats, row: int) -> None:
        for axis in range(self._kernel.axes):
            self._kernel.probe[axis] = positions[row, axis] * self._kernel.scale
        tile = self._tiles.locate(space)
        if not tile:
            self._tiles.find_neighbours(0)
        self._search(tile, self._tiles.spot)

    def count_in_dense_cells(self, enough: int) -> int:
        """Counts the points of `near_dense_cells` within reach of the probe. It may stop at `enough`."""
        count = 0
        for index in range(self.near_dense_cells.size):
            if count < enough:
                self._trees.search(self.near_dense_cells.items[index], enough - count)
                count += self._trees.found.size
        return count

    def core_near(self, cell: int) -> int:
        """A core point of the cell within reach of the probe, or 0."""
        if not self.rows[cell].dense:
            return self.blocks.core_near(cell)
        self._trees.search(cell, 1)
        return self._trees.nearest

    def _search(self, tile: int, spot: int) -> None:
        self._near.clear()
        self._tiles.list_near(tile, spot, self._near)
        self.blocks.scan(self._near)
        self.near_dense_cells.clear()
        if self._dense_cell_count:
            for index in range(self._near.size):
                if self.rows[self._near.items[index]].dense:
                    self.near_dense_cells.push(self._near.items[index])

    def _open(self, tile: int) -> int:
        cell = self.blocks.open(0)
        if cell >= len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, cell)
        self.rows[cell].tile = tile
        self.rows[cell].place = self._tiles.place
        self.rows[cell].colour = self._tiles.colour
        self._tiles.set_cell(tile, self._tiles.place, cell)
        return cell

    def _store(self, point: int, cell: int, count: int) -> None:
        if self.rows[cell].dense:
            self._trees.insert(cell, point, 0)
            self.dense_points.add(cell, point)
            self.joined[point] = self.batch
        else:
            self.point_rows[point].address = self.blocks.add(cell, point, count)

    def _unstore(self, point: int, cell: int) -> None:
        if address := self.point_rows[point].address:
            self.blocks.remove(address)
            self.point_rows[point].address = 0
        else:
            self._trees.remove(cell, point)
            self.dense_points.remove(cell, point)
