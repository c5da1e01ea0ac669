"""The edges that the cell graph stores.

Each has a pair of neighbouring core points, one in either cell: its witnesses. Another pair is searched for
only when a witness leaves or stops being core.
"""

import cython
import numpy as np

from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact.by_cells.cells import Cells


class End:
    """Edge e has the ends 2e and 2e + 1."""

    cell: Int32
    witness: Int32


class CellEdges:
    def __init__(self, cells: Cells, dimensions: int) -> None:
        self.ends = table(End)
        # By vertex, a bit for the colour of each cell that it has a stored edge to.
        self.linked: FlatTable[int] = column(np.uint8, 5**dimensions // 8 + 1)
        self.unwitnessed = Stack()  # the edges that lost a witness
        self._cells = cells
        self._created_in: FlatTable[int] = column(np.int64)  # by edge, the batch that made it
        self._witnessed_ends = LinkedLists()  # by point, the ends that it witnesses
        self._candidates = Stack()

    def reserve(self, vertex: int) -> None:
        if vertex >= len(self.linked):
            with cython.gil:
                self.linked = grown(self.linked, vertex)

    def add(self, edge: int, point: int, partner: int) -> None:
        if edge >= len(self._created_in):
            with cython.gil:
                self._created_in = grown(self._created_in, edge)
        if 2 * edge + 1 >= len(self.ends):
            with cython.gil:
                self.ends = grown(self.ends, 2 * edge + 1)
        self._created_in[edge] = self._cells.batch
        self.ends[2 * edge].cell = self._cells.point_rows[point].cell
        self.ends[2 * edge + 1].cell = self._cells.point_rows[partner].cell
        self._set_witness(2 * edge, point)
        self._set_witness(2 * edge + 1, partner)
        self._toggle_linked(edge)

    def remove(self, edge: int) -> None:
        self._set_witness(2 * edge, 0)
        self._set_witness(2 * edge + 1, 0)
        self._toggle_linked(edge)

    def remove_witness(self, point: int) -> None:
        while end := self._witnessed_ends.first(point):
            self._set_witness(end, 0)
            if self.ends[end ^ 1].witness:
                self.unwitnessed.push(end >> 1)

    def find_witnesses(self, edge: int) -> bool:
        end, other_end = 2 * edge, 2 * edge + 1
        one, other = self._cells.rows[self.ends[end].cell], self._cells.rows[self.ends[other_end].cell]
        if not one.cores or not other.cores:
            return False
        kept = end if self.ends[end].witness else other_end
        if self.ends[kept].witness and self._try_witness(kept, self.ends[kept].witness):
            return True
        if one.dense and other.dense:
            return self._search_dense_cells(end, other_end)
        return self._search_from(other_end if one.dense else end)

    def _toggle_linked(self, edge: int) -> None:
        one = self._cells.rows[self.ends[2 * edge].cell]
        other = self._cells.rows[self.ends[2 * edge + 1].cell]
        self.linked[one.vertex, other.colour >> 3] ^= 1 << (other.colour & 7)
        self.linked[other.vertex, one.colour >> 3] ^= 1 << (one.colour & 7)

    def _set_witness(self, end: int, witness: int) -> None:
        if self.ends[end].witness:
            self._witnessed_ends.remove(self.ends[end].witness, end)
        self.ends[end].witness = witness
        if witness:
            self._witnessed_ends.add(witness, end)

    def _try_witness(self, end: int, point: int) -> bool:
        """Makes a core point the witness of its cell's end, if it has a partner at the other."""
        self._cells.positions.set_probe(point)
        partner = self._cells.core_near(self.ends[end ^ 1].cell)
        if partner:
            if self.ends[end].witness != point:
                self._set_witness(end, point)
            self._set_witness(end ^ 1, partner)
        return partner != 0

    def _search_from(self, end: int) -> bool:
        self._candidates.clear()
        self._cells.list_core_points(self.ends[end].cell, self._candidates)
        while self._candidates.size:
            if self._try_witness(end, self._candidates.pop()):
                return True
        return False

    def _search_dense_cells(self, end: int, other_end: int) -> bool:
        """Tries the newest points first, since they tend to stay longest.

        It stops at points older than the edge: had two of those been neighbours, the edge would be older too.
        """
        point = self._cells.dense_points.first(self.ends[end].cell)
        other = self._cells.dense_points.first(self.ends[other_end].cell)
        while max(self._cells.joined[point], self._cells.joined[other]) >= self._created_in[end >> 1]:
            if self._cells.joined[point] < self._cells.joined[other]:
                point, other, end = other, point, end ^ 1
            if self._try_witness(end, point):
                return True
            point = self._cells.dense_points.after(point)
        return False
