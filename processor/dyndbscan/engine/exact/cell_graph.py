"""The cell graph of Gan and Tao (2017): a vertex for each cell with a core point.

Two cells share an edge while a core point of one is a neighbour of a core point of the other. The edge stores
one such pair, its witnesses. Another pair is searched for only when a witness leaves or stops being core.
"""

import cython
import numpy as np

from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.cells import Cells


class End:
    """Edge e has the ends 2e and 2e + 1."""

    cell: Int32
    witness: Int32


class CellGraph:
    def __init__(self, cells: Cells, dimensions: int, connectivity: Connectivity) -> None:
        self._cells = cells
        self._connectivity = connectivity
        self._ends = table(End)
        self._created_in: FlatTable[int] = column(np.int64)  # by edge, the batch that made it
        self._linked: FlatTable[int] = column(
            np.uint8, 5**dimensions
        )  # by vertex and the other cell's colour
        self._witnessed_ends = LinkedLists()  # by point, the ends that it witnesses
        self._unwitnessed = Stack()  # the edges that lost a witness
        self._idle_cells = Stack()
        self._candidates = Stack()

    def connect(self, point: int, space: int) -> int:
        """Adds a new core point and returns its vertex. The last search must have been around this point."""
        cell = self._cells.point_rows[point].cell
        vertex = self._cells.rows[cell].vertex or self._open(cell, space)
        self._cells.rows[cell].cores += 1
        for index in range(self._cells.blocks.hit_count):
            hit = self._cells.blocks.hits[index]
            other = self._cells.blocks.rows[hit.block].cell
            lanes = hit.lanes & self._cells.blocks.rows[hit.block].core
            if not self._linked[vertex, self._cells.rows[other].colour] and lanes:
                self._link(point, self._cells.blocks.points[hit.block, bits.lowest_bit(lanes)])
        for index in range(self._cells.near_dense_cells.size):
            other = self._cells.near_dense_cells.items[index]
            if not self._linked[vertex, self._cells.rows[other].colour] and (
                partner := self._cells.core_near(other)
            ):
                self._link(point, partner)
        return vertex

    def disconnect(self, point: int) -> None:
        cell = self._cells.point_rows[point].cell
        self._cells.rows[cell].cores -= 1
        if not self._cells.rows[cell].cores:
            self._idle_cells.push(cell)
        while end := self._witnessed_ends.first(point):
            self._set_witness(end, 0)
            if self._ends[end ^ 1].witness:
                self._unwitnessed.push(end >> 1)

    def repair(self) -> None:
        """Finds new witnesses, and removes the edges and vertices that have none."""
        while self._unwitnessed.size:
            edge = self._unwitnessed.pop()
            if not self._find_witnesses(2 * edge, 2 * edge + 1):
                self._unlink(edge)
        while self._idle_cells.size:
            cell = self._idle_cells.pop()
            vertex = self._cells.rows[cell].vertex
            if vertex and not self._cells.rows[cell].cores:
                self._linked[vertex, self._cells.rows[cell].colour] = False
                self._cells.rows[cell].vertex = 0
                self._connectivity.remove_vertex(vertex)

    def _open(self, cell: int, space: int) -> int:
        vertex = self._connectivity.add_vertex(space)
        if vertex >= len(self._linked):
            with cython.gil:
                self._linked = grown(self._linked, vertex)
        self._linked[vertex, self._cells.rows[cell].colour] = True  # a cell needs no edge to itself
        self._cells.rows[cell].vertex = vertex
        return vertex

    def _link(self, point: int, partner: int) -> None:
        cell, other = self._cells.point_rows[point].cell, self._cells.point_rows[partner].cell
        edge = self._connectivity.add_edge(self._cells.rows[cell].vertex, self._cells.rows[other].vertex)
        if edge >= len(self._created_in):
            with cython.gil:
                self._created_in = grown(self._created_in, edge)
        if 2 * edge + 1 >= len(self._ends):
            with cython.gil:
                self._ends = grown(self._ends, 2 * edge + 1)
        self._created_in[edge] = self._cells.batch
        self._ends[2 * edge].cell = cell
        self._ends[2 * edge + 1].cell = other
        self._set_witness(2 * edge, point)
        self._set_witness(2 * edge + 1, partner)
        self._set_linked(edge, True)

    def _unlink(self, edge: int) -> None:
        self._set_witness(2 * edge, 0)
        self._set_witness(2 * edge + 1, 0)
        self._set_linked(edge, False)
        self._connectivity.remove_edge(edge)

    def _set_linked(self, edge: int, linked: bool) -> None:
        one = self._cells.rows[self._ends[2 * edge].cell]
        other = self._cells.rows[self._ends[2 * edge + 1].cell]
        self._linked[one.vertex, other.colour] = self._linked[other.vertex, one.colour] = linked

    def _set_witness(self, end: int, witness: int) -> None:
        if self._ends[end].witness:
            self._witnessed_ends.remove(self._ends[end].witness, end)
        self._ends[end].witness = witness
        if witness:
            self._witnessed_ends.add(witness, end)

    def _try_witness(self, end: int, point: int) -> bool:
        """Makes a core point the witness of its cell's end, if it has a partner at the other."""
        self._cells.set_probe(point)
        partner = self._cells.core_near(self._ends[end ^ 1].cell)
        if partner:
            if self._ends[end].witness != point:
                self._set_witness(end, point)
            self._set_witness(end ^ 1, partner)
        return partner != 0

    def _find_witnesses(self, end: int, other_end: int) -> bool:
        one, other = self._cells.rows[self._ends[end].cell], self._cells.rows[self._ends[other_end].cell]
        if not one.cores or not other.cores:
            return False
        kept = end if self._ends[end].witness else other_end
        if self._ends[kept].witness and self._try_witness(kept, self._ends[kept].witness):
            return True
        if one.dense and other.dense:
            return self._search_dense_cells(end, other_end)
        return self._search_from(other_end if one.dense else end)

    def _search_from(self, end: int) -> bool:
        self._candidates.clear()
        self._cells.blocks.list_points(self._ends[end].cell, self._candidates)
        while self._candidates.size:
            point = self._candidates.pop()
            if self._cells.point_rows[point].core and self._try_witness(end, point):
                return True
        return False

    def _search_dense_cells(self, end: int, other_end: int) -> bool:
        """Tries the newest points first, since they tend to stay longest.

        It stops at points older than the edge: had two of those been neighbours, the edge would be older too.
        """
        point, other = (
            self._cells.dense_points.first(self._ends[end].cell),
            self._cells.dense_points.first(self._ends[other_end].cell),
        )
        while max(self._cells.joined[point], self._cells.joined[other]) >= self._created_in[end >> 1]:
            if self._cells.joined[point] < self._cells.joined[other]:
                point, other, end = other, point, end ^ 1
            if self._try_witness(end, point):
                return True
            point = self._cells.dense_points.after(point)
        return False
