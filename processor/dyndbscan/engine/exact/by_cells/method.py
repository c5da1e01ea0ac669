"""Runs a batch of the exact method over cells.

A cell with many points is dense, and all its points are core. Every other point has a count of its
neighbours, which each arrival and departure nearby adjusts. Counting stops early in dense cells, so a count
can be a lower bound. It is recomputed only if it falls below `min_samples`.
"""

import cython

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.definition import Definition
from dyndbscan.engine.exact.by_cells.cell_graph import CellGraph
from dyndbscan.engine.exact.by_cells.cells import Cells
from dyndbscan.engine.labelling.anchors import Anchors
from dyndbscan.engine.labelling.neighbourhood import Neighbourhood


class ByCells(Neighbourhood):
    def __init__(
        self,
        definition: Definition,
        dimensions: int,
        points: Points,
        connectivity: Connectivity,
        anchors: Anchors,
    ) -> None:
        super().__init__(points, connectivity, anchors)
        self._min_samples = definition.min_samples
        # A cell becomes dense at this size, and counting stops at it. The margin above min_samples keeps
        # cells from switching back and forth, and counts from being recomputed often.
        self._dense_size = definition.min_samples + max(24, definition.min_samples // 2)
        self._cells = Cells(definition.reach, dimensions, definition.metric == "haversine")
        self._graph = CellGraph(self._cells, dimensions, connectivity)
        self._to_review = Stack()  # points whose count crossed min_samples
        self._drained = Stack()  # dense cells that fell below min_samples
        self._members = Stack()
        self._non_core_neighbours = Stack()

    def update(self, positions: Floats) -> None:
        self._cells.begin(self._points.pool.limit)
        if primitives.is_long_job(self._points.arrived.size + self._points.departed.size):
            with cython.nogil:
                self._update(positions)
        else:
            self._update(positions)
        self._connectivity.commit_with(self._graph)

    def list_around_point(self, point: int, vertices: Stack) -> None:
        self._cells.search_around(point)
        self._list_found(vertices)

    def list_around_position(self, space: int, positions: Floats, row: int, vertices: Stack) -> None:
        self._cells.search_around_position(space, positions, row)
        self._list_found(vertices)

    def _list_found(self, vertices: Stack) -> None:
        for index in range(self._cells.search.list_core_hits()):
            vertices.push(self._cells.bins.vertices[self._cells.search.core_hits[index]])
        for index in range(self._cells.near_dense_cells.size):
            if self._cells.core_near(self._cells.near_dense_cells.items[index]):
                vertices.push(self._cells.rows[self._cells.near_dense_cells.items[index]].vertex)

    def _update(self, positions: Floats) -> None:
        for index in range(self._points.departed.size):
            self._cells.prefetch_ahead(self._points.departed, index)
            self._remove(self._points.departed.items[index])
        for index in range(self._points.arrived.size):
            point = self._points.arrived.items[index]
            self._cells.locate(point, self._points.rows[point].space, positions, index)
        for index in range(self._points.arrived.size):
            self._cells.prefetch_ahead(self._points.arrived, index)
            self._insert(self._points.arrived.items[index])
        while self._drained.size:
            self._make_sparse(self._drained.pop())
        while self._to_review.size:
            point = self._to_review.pop()
            if self._has_wrong_role(point):
                self._review(point)
        self._graph.repair()
        self._cells.free_empty()

    def _remove(self, point: int) -> None:
        cell = self._cells.point_rows[point].cell
        if self._cells.rows[cell].dense and self._cells.rows[cell].size == self._min_samples:
            self._drained.push(cell)
        self._cells.leave(point)
        self._cells.search_around(point)
        self._cells.search.add_to_counts(-1, self._min_samples - 1, self._to_review)
        if self._cells.point_rows[point].core:
            self._demote(point)

    def _insert(self, point: int) -> None:
        self._cells.enter(point)
        self._cells.search_around(point)
        self._cells.search.add_to_counts(1, self._min_samples, self._to_review)
        if self._cells.bins.addresses[point]:
            self._assess_in_sparse_cell(point)
        else:
            self._promote(point)

    def _assess_in_sparse_cell(self, point: int) -> None:
        cell = self._cells.point_rows[point].cell
        if self._count(point) >= self._min_samples:
            self._promote(point)
        else:
            self._anchors.make_non_core(point)
        if self._cells.rows[cell].size >= self._dense_size:
            self._make_dense(cell)

    def _count(self, point: int) -> int:
        """Stores and returns a point's count. The last search must have been around it."""
        count = self._cells.search.count_hits()
        beside_dense_cells = self._cells.near_dense_cells.size != 0
        if beside_dense_cells:
            count += self._cells.count_in_dense_cells(self._dense_size - count)
        self._cells.point_rows[point].undercounted = beside_dense_cells and count >= self._dense_size
        self._cells.bins.counts[self._cells.bins.addresses[point]] = count
        return count

    def _make_dense(self, cell: int) -> None:
        self._members.clear()
        self._cells.list_non_core_points_of_bin(cell, self._members)
        while self._members.size:
            point = self._members.pop()
            if self._cells.point_rows[point].cell == cell:
                self._cells.search_around(point)
                self._promote(point)
        self._graph.complete(self._cells.rows[cell].vertex)
        self._cells.list_core_points(cell, self._members)
        self._cells.toggle_dense(cell, self._members)

    def _make_sparse(self, cell: int) -> None:
        if self._cells.rows[cell].size < self._min_samples:
            self._members.clear()
            self._cells.list_core_points(cell, self._members)
            self._cells.toggle_dense(cell, self._members)
            self._cells.list_core_points(cell, self._to_review)

    def _has_wrong_role(self, point: int) -> bool:
        address = self._cells.bins.addresses[point]
        has_enough = self._cells.bins.counts[address] >= self._min_samples
        return address != 0 and has_enough != self._cells.point_rows[point].core

    def _review(self, point: int) -> None:
        row = self._cells.point_rows[point]
        self._cells.search_around(point)
        if not row.core:
            self._promote(point)
        elif not row.undercounted or self._count(point) < self._min_samples:
            self._demote(point)
            self._anchors.make_non_core(point)

    def _promote(self, point: int) -> None:
        """Makes a point core. As for `_demote`, the last search must have been around this point."""
        self._anchors.make_core(point, self._graph.connect(point, self._points.rows[point].space))
        self._mark_neighbours_pending(0)

    def _demote(self, point: int) -> None:
        self._graph.disconnect(point)
        self._mark_neighbours_pending(self._cells.rows[self._cells.point_rows[point].cell].vertex)

    def _mark_neighbours_pending(self, vertex: int) -> None:
        """Marks the non-core neighbours that are anchored at a vertex or, if it is 0, the noise."""
        self._non_core_neighbours.clear()
        self._cells.search.list_non_core_hits(self._non_core_neighbours)
        for index in range(self._non_core_neighbours.size):
            if self._anchors.rows[self._non_core_neighbours.items[index]].vertex == vertex:
                self._anchors.mark_pending(self._non_core_neighbours.items[index])
