"""The cell graph of Gan and Tao (2017): a vertex for each cell with a core point.

Two cells share an edge while a core point of one is a neighbour of a core point of the other. Most edges
come and go without ever mattering, so one between sparse cells of the same component is omitted, and is
searched for if the component is about to split. A dense cell takes long to search, so it keeps all its edges.
"""

import cython
import numpy as np

from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.connectivity.omitted_edges import OmittedEdges
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import Flag, FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact.by_cells.cell_edges import CellEdges
from dyndbscan.engine.exact.by_cells.cells import Cells


class Vertex:
    cell: Int32
    colour: Flag
    incomplete: Flag  # whether an edge here may have been omitted


class CellGraph(OmittedEdges):
    def __init__(self, cells: Cells, dimensions: int, connectivity: Connectivity) -> None:
        self._cells = cells
        self._bins = self._cells.bins
        self._search = self._cells.search
        self._connectivity = connectivity
        self._components = connectivity.components
        self._vertices = table(Vertex)
        self._edges = CellEdges(cells, dimensions)
        self._seen_in: FlatTable[int] = column(np.int64)  # by vertex, the last search that found it inside
        self._cores = 0
        # How many points may yet be searched around in vain. Each new core point pays for one. Without
        # credit, a vertex that is searched in vain gets all its edges, so that it is not searched again.
        self._credit = 0
        self._idle_cells = Stack()
        self._members = Stack()

    def connect(self, point: int, space: int) -> int:
        """Makes a point core and returns its vertex. The last search must have been around this point."""
        cell = self._cells.point_rows[point].cell
        vertex = self._cells.rows[cell].vertex
        hits = self._search.list_core_hits()
        if not vertex:
            vertex = self._open(cell, space)
            self._attach(vertex, point, hits)
        self._cells.rows[cell].cores += 1
        self._cores += 1
        self._credit = min(self._credit + 1, self._cores)
        self._cells.set_vertex(point, vertex)
        component = self._components.members[vertex].component
        omitting = component != 0 and not self._cells.rows[cell].dense
        if omitting:
            self._mark_incomplete(vertex)
        for index in range(hits):
            address = self._search.core_hits[index]
            other = self._bins.vertices[address]
            if omitting and self._components.members[other].component == component:
                self._mark_incomplete(other)
            elif self._lacks_edge(vertex, other):
                self._edges.add(self._connectivity.add_edge(vertex, other), point, self._bins.points[address])
        self._link_to_dense_cells(point, vertex)
        return vertex

    def disconnect(self, point: int) -> None:
        cell = self._cells.point_rows[point].cell
        self._cells.set_vertex(point, 0)
        self._cells.rows[cell].cores -= 1
        self._cores -= 1
        if not self._cells.rows[cell].cores:
            self._idle_cells.push(cell)
        self._edges.remove_witness(point)

    def repair(self) -> None:
        """Finds new witnesses, and removes the edges and vertices that have none."""
        while self._edges.unwitnessed.size:
            edge = self._edges.unwitnessed.pop()
            if self._try_omitting(edge) or not self._edges.find_witnesses(edge):
                self._edges.remove(edge)
                self._connectivity.remove_edge(edge)
        while self._idle_cells.size:
            cell = self._idle_cells.pop()
            if self._cells.rows[cell].vertex and not self._cells.rows[cell].cores:
                self._close(cell)

    def restore_leaving(self, vertex: int, tree: int, search: int) -> int:
        cores = self._cells.rows[self._vertices[vertex].cell].cores
        completing = cores > self._credit
        edge = self._search_omitted(vertex, tree, search, completing)
        if not edge and not completing:
            self._credit -= cores
        return edge

    def complete(self, vertex: int) -> None:
        """Restores all the omitted edges of a vertex, before the commit."""
        # No omitted edge leaves the tree before the commit, so this search never returns early.
        self._search_omitted(vertex, self._connectivity.forest.tree(vertex), 0, True)

    def _search_omitted(self, vertex: int, tree: int, search: int, completing: bool) -> int:
        """Restores and returns the first edge that leaves the tree. With `completing`, the rest too."""
        self._members.clear()
        self._cells.list_core_points(self._vertices[vertex].cell, self._members)
        while self._members.size:
            point = self._members.pop()
            self._cells.search_around(point)
            for index in range(self._search.list_core_hits()):
                address = self._search.core_hits[index]
                other = self._bins.vertices[address]
                if self._lacks_edge(vertex, other):
                    if self._seen_in[other] != search and self._connectivity.forest.tree(other) != tree:
                        return self._restore(vertex, point, address)
                    self._seen_in[other] = search
                    if completing:
                        self._restore(vertex, point, address)
        if completing:
            self._mark_complete(vertex)
        return 0

    def _restore(self, vertex: int, point: int, address: int) -> int:
        edge = self._connectivity.restore_edge(vertex, self._bins.vertices[address])
        self._edges.add(edge, point, self._bins.points[address])
        return edge

    def _open(self, cell: int, space: int) -> int:
        vertex = self._connectivity.add_vertex(space)
        if vertex >= len(self._vertices):
            with cython.gil:
                self._vertices = grown(self._vertices, vertex)
                self._seen_in = grown(self._seen_in, vertex)
        self._vertices[vertex].cell = cell
        self._vertices[vertex].colour = self._cells.rows[cell].colour
        self._cells.rows[cell].vertex = vertex
        self._edges.reserve(vertex)
        return vertex

    def _close(self, cell: int) -> None:
        vertex = self._cells.rows[cell].vertex
        self._cells.rows[cell].vertex = 0
        self._mark_complete(vertex)
        self._connectivity.remove_vertex(vertex)

    def _attach(self, vertex: int, point: int, hits: int) -> None:
        """Joins a new vertex to a neighbour that has a component. The heaviest is likely to last longest."""
        best, most = 0, -1
        for index in range(hits):
            address = self._search.core_hits[index]
            member = self._components.members[self._bins.vertices[address]]
            if member.weight > most and member.component:
                best, most = address, member.weight
        if best:
            edge = self._connectivity.attach(vertex, self._bins.vertices[best])
            self._edges.add(edge, point, self._bins.points[best])

    def _link_to_dense_cells(self, point: int, vertex: int) -> None:
        for index in range(self._cells.near_dense_cells.size):
            cell = self._cells.near_dense_cells.items[index]
            other = self._cells.rows[cell].vertex
            if self._lacks_edge(vertex, other) and (partner := self._cells.core_near(cell)):
                self._edges.add(self._connectivity.add_edge(vertex, other), point, partner)

    def _try_omitting(self, edge: int) -> bool:
        one = self._cells.rows[self._edges.ends[2 * edge].cell]
        other = self._cells.rows[self._edges.ends[2 * edge + 1].cell]
        if one.dense or other.dense or not self._connectivity.is_non_tree_edge(edge):
            return False
        self._mark_incomplete(one.vertex)
        self._mark_incomplete(other.vertex)
        return True

    def _lacks_edge(self, vertex: int, other: int) -> bool:
        """Whether these are two vertices with no stored edge between them."""
        colour = self._vertices[other].colour
        return not (self._edges.linked[vertex, colour >> 3] >> (colour & 7) & 1 | (other == vertex))

    def _mark_incomplete(self, vertex: int) -> None:
        if not self._vertices[vertex].incomplete:
            self._vertices[vertex].incomplete = True
            self._connectivity.forest.set_incomplete(vertex, True)

    def _mark_complete(self, vertex: int) -> None:
        self._vertices[vertex].incomplete = False
        self._connectivity.forest.set_incomplete(vertex, False)
