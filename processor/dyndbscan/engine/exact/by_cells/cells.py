"""Cells so small that all the points in one are neighbours, and the storage of their points.

A sparse cell keeps its points in a bin. A dense cell's points are all core, so they need no counts. They are
in an R-tree, whose searches stop once they have found enough, which keeps updates cheap at any density.
"""

import cython
import numpy as np

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Pool, Stack
from dyndbscan.engine.containers.tables import Flag, FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact.by_cells import frames
from dyndbscan.engine.exact.by_cells.bin_search import BinSearch
from dyndbscan.engine.exact.by_cells.bins import Bins
from dyndbscan.engine.exact.by_cells.positions import Positions
from dyndbscan.engine.exact.by_cells.tiles import Tiles
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.rtrees import RTrees

LOOKAHEAD = 2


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
    core: Flag
    undercounted: Flag  # its count is only a lower bound


class Cells:
    def __init__(self, reach: float, dimensions: int, on_globe: bool) -> None:
        self.rows = table(Cell)
        self.point_rows = table(Point)
        self.dense_points = LinkedLists()  # by dense cell, its points from the newest to the oldest
        self.joined: FlatTable[int] = column(np.int64)  # by point, the batch in which it joined a dense cell
        self.batch = 0
        self.near_dense_cells = Stack()
        self._kernel = DistanceKernel(reach, dimensions)
        self.positions = Positions(self._kernel)
        self.bins = Bins(self.positions, dimensions)
        self.search = BinSearch(self.bins, self.positions)
        self._tiles = Tiles(self._kernel, self.positions, on_globe and reach >= frames.SMALLEST_REACH)
        self._trees = RTrees(self._kernel)
        self._pool = Pool()
        self._dense_cell_count = 0
        self._near_bins: FlatTable[int] = np.zeros(4**dimensions, np.int32)
        self._emptied = Stack()

    def begin(self, point_limit: int) -> None:
        self.batch += 1
        self.bins.reserve_points(point_limit)
        self.positions.reserve(point_limit)
        if point_limit > len(self.point_rows):
            self.point_rows = grown(self.point_rows, point_limit)
            self.joined = grown(self.joined, point_limit)

    def locate(self, point: int, space: int, positions: Floats, row: int) -> None:
        """Gives an arrival its position and its cell. It is not among that cell's points until `enter`."""
        self._place_probe(positions, row)
        tile = self._tiles.locate(space) or self._tiles.open()
        cell = self._tiles.cells[tile, self._tiles.place] or self._open(tile)
        self.point_rows[point].cell = cell
        self.positions.store_probe(point)

    def prefetch_ahead(self, points: Stack, index: int) -> None:
        """Prefetches what a loop over `points`, now at `index`, will need next."""
        if index + 3 * LOOKAHEAD < points.size:
            primitives.prefetch(self.point_rows[points.items[index + 3 * LOOKAHEAD]].cell)
            self.positions.prefetch(points.items[index + 2 * LOOKAHEAD])
            primitives.prefetch(self.bins.addresses[points.items[index + 2 * LOOKAHEAD]])
            primitives.prefetch(self.rows[self.point_rows[points.items[index + 2 * LOOKAHEAD]].cell].tile)
            point = points.items[index + LOOKAHEAD]
            self.bins.prefetch(self._bin_of(self.point_rows[point].cell), point)
            self._tiles.prefetch(self.rows[self.point_rows[point].cell].tile)

    def enter(self, point: int) -> None:
        """Adds a located point to its cell. That may move others in its bin, so it comes before a search."""
        cell = self.point_rows[point].cell
        self.rows[cell].size += 1
        self._store(point, cell)

    def leave(self, point: int) -> None:
        cell = self.point_rows[point].cell
        self._unstore(point, cell)
        self.rows[cell].size -= 1
        if not self.rows[cell].size:
            self._emptied.push(cell)

    def set_vertex(self, point: int, vertex: int) -> None:
        """Makes a point core, or non-core if `vertex` is 0."""
        self.point_rows[point].core = vertex != 0
        if address := self.bins.addresses[point]:
            self.bins.set_vertex(address, vertex)

    def list_core_points(self, cell: int, points: Stack) -> None:
        self.search.list_points(self._bin_of(cell), self.rows[cell].vertex, points)
        point = self.dense_points.first(cell)
        while point:
            points.push(point)
            point = self.dense_points.after(point)

    def list_non_core_points_of_bin(self, cell: int, points: Stack) -> None:
        self.search.list_points(self._bin_of(cell), 0, points)

    def toggle_dense(self, cell: int, points: Stack) -> None:
        """Switches a cell between sparse and dense. Its `points` must be core, and lose their counts."""
        self.rows[cell].dense ^= 1
        self._tiles.toggle_dense(self.rows[cell].tile, self.rows[cell].place)
        self._dense_cell_count += 1 if self.rows[cell].dense else -1
        for index in range(points.size):
            point = points.items[index]
            self._unstore(point, cell)
            self._store(point, cell)
            self.set_vertex(point, self.rows[cell].vertex)
            self.point_rows[point].undercounted = True

    def free_empty(self) -> None:
        """Frees the cells that the batch left empty."""
        while self._emptied.size:
            cell = self._emptied.pop()
            if not self.rows[cell].size:
                self._tiles.set_cell(self.rows[cell].tile, self.rows[cell].place, 0)
                self._pool.give(cell)

    def search_around(self, point: int) -> None:
        """Has `search` find the point's neighbours in sparse cells, and lists `near_dense_cells`."""
        self.positions.set_probe(point)
        self._search(self.rows[self.point_rows[point].cell].tile)

    def search_around_position(self, space: int, positions: Floats, row: int) -> None:
        self._place_probe(positions, row)
        tile = self._tiles.locate(space)
        self.positions.store_probe(0)
        if not tile:
            self._tiles.find_neighbours(0)
        self._search(tile)

    def count_in_dense_cells(self, enough: int) -> int:
        """Counts the points of `near_dense_cells` within reach of the probe. It may stop at `enough`."""
        self.positions.set_exact_probe()
        count = 0
        for index in range(self.near_dense_cells.size):
            if count < enough:
                self._trees.search(self.near_dense_cells.items[index], enough - count)
                count += self._trees.found.size
        return count

    def core_near(self, cell: int) -> int:
        """A core point of the cell within reach of the probe, or 0."""
        if not self.rows[cell].dense:
            return self.search.core_near(self._bin_of(cell), self.rows[cell].vertex)
        self.positions.set_exact_probe()
        self._trees.search(cell, 1)
        return self._trees.nearest

    def _place_probe(self, positions: Floats, row: int) -> None:
        for axis in range(self._kernel.axes):
            self._kernel.probe[axis] = positions[row, axis] * self._kernel.scale

    def _bin_of(self, cell: int) -> int:
        return self.rows[cell].tile << self._kernel.axes | self.rows[cell].place >> self._kernel.axes

    def _search(self, tile: int) -> None:
        self.search.run(self._near_bins, self._tiles.list_bins(tile, self._near_bins))
        self.near_dense_cells.clear()
        if self._dense_cell_count:
            self._tiles.list_dense_cells(self.near_dense_cells)

    def _open(self, tile: int) -> int:
        cell = self._pool.take()
        if cell >= len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, cell)
        self.bins.reserve_bins(tile + 1 << self._kernel.axes)
        self.rows[cell].tile = tile
        self.rows[cell].place = self._tiles.place
        self.rows[cell].colour = self._tiles.colour
        self._tiles.set_cell(tile, self._tiles.place, cell)
        return cell

    def _store(self, point: int, cell: int) -> None:
        if self.rows[cell].dense:
            self.positions.set_probe(point)
            self.positions.set_exact_probe()
            self._trees.insert(cell, point, 0)
            self.dense_points.add(cell, point)
            self.joined[point] = self.batch
        else:
            self.bins.add(self._bin_of(cell), point)

    def _unstore(self, point: int, cell: int) -> None:
        if self.bins.addresses[point]:
            self.bins.remove(self._bin_of(cell), point)
        else:
            self._trees.remove(cell, point)
            self.dense_points.remove(cell, point)
