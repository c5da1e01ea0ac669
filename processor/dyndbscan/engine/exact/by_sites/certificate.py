"""A sparse certificate: a small subset of the edges between core sites that has the same components as all.

A new vertex gets one edge to each component that it touches, plus `EXTRA_EDGES` for redundancy. So there are
at most `EXTRA_EDGES + 1` edges per vertex. When removals split a component, edges that were left out may
still connect it, so every piece but the heaviest is searched for such edges.
"""

import cython
import numpy as np

from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, Int64, column, grown, table
from dyndbscan.engine.exact.by_sites.sites import Sites

EXTRA_EDGES = 4


class Vertex:
    serial: Int64  # higher for newer vertices
    searched: Int64  # the last repair that searched around it
    piece_searched: Int64  # the last repair that searched a piece which starts with it
    site: Int32  # 0 once it is removed
    parent: Int32  # a union-find over the edges not yet committed; 0 at a root
    heaviest: Int32  # at a root, during a repair: a vertex in the heaviest piece of its group


class SparseCertificate:
    """Within a batch, all sites are connected before any is disconnected."""

    def __init__(self, sites: Sites, connectivity: Connectivity) -> None:
        self._sites = sites
        self._connectivity = connectivity
        self._components = connectivity.components
        self._vertices = table(Vertex)
        self._ends: FlatTable[int] = column(np.int32)  # the vertices of edge e are at 2e and 2e + 1
        self._incident = LinkedLists()  # by vertex, its ends
        self._last_serial = 0
        self._repairs = 0
        self._searches = 0  # in this repair
        self._to_search = Stack()
        self._cores = Stack()
        self._non_roots = Stack()  # the vertices that have a parent
        self._cut_ends = Stack()  # the vertices that lost an edge
        self._groups = Stack()  # the group that each of those was in

    def connect(self, site: int) -> int:
        """Gives a site a vertex and edges. The last search must have been around this site."""
        self._list_cores()
        vertex = self._connectivity.add_vertex(self._sites.rows[site].space)
        if vertex >= len(self._vertices):
            with cython.gil:
                self._vertices = grown(self._vertices, vertex)
        self._last_serial += 1
        self._vertices[vertex].serial = self._last_serial
        self._vertices[vertex].site = site
        self._sites.rows[site].vertex = vertex
        for extra in range(min(EXTRA_EDGES, self._cores.size)):
            index = self._pick(extra)
            self._link(vertex, self._cores.items[index])
            self._cores.items[index] = self._cores.items[self._cores.size - 1]
            self._cores.pop()
        self._join_cores(vertex)
        return vertex

    def disconnect(self, site: int) -> None:
        vertex = self._sites.rows[site].vertex
        group = self._group(vertex)
        while end := self._incident.first(vertex):
            other = self._ends[end ^ 1]
            self._incident.remove(vertex, end)
            self._incident.remove(other, end ^ 1)
            self._connectivity.remove_edge(end >> 1)
            self._cut_ends.push(other)
            self._groups.push(group)
        self._connectivity.remove_vertex(vertex)
        self._sites.rows[site].vertex = self._vertices[vertex].site = 0

    def repair(self) -> None:
        """Ends the batch: commits the graph to see what split, and adds left-out edges that reconnect it."""
        self._clear_union_find()
        if self._cut_ends.size:
            with cython.gil:
                self._connectivity.commit()
            self._reconnect()

    def _reconnect(self) -> None:
        self._repairs += 1
        self._searches = 0
        self._find_heaviest_pieces()
        # A reconnecting edge is most likely near the cut, so the cut ends are searched first.
        for index in range(self._cut_ends.size):
            if self._is_cut_off(index):
                self._search_soon(self._cut_ends.items[index])
        self._search_queued()
        for index in range(self._cut_ends.size):
            if self._is_cut_off(index):
                self._search_piece(index)
        self._search_queued()
        while self._groups.size:
            self._vertices[self._groups.pop()].heaviest = 0
        self._cut_ends.clear()
        self._clear_union_find()

    def _search_piece(self, index: int) -> None:
        piece = self._components.members[self._cut_ends.items[index]].component
        vertex = self._components.vertices_of.first(piece)
        if self._vertices[vertex].piece_searched != self._repairs:
            self._vertices[vertex].piece_searched = self._repairs
            while vertex and self._is_cut_off(index):
                self._search_soon(vertex)
                vertex = self._components.vertices_of.after(vertex)

    def _find_heaviest_pieces(self) -> None:
        for index in range(self._cut_ends.size):
            cut_end, group = self._cut_ends.items[index], self._groups.items[index]
            heaviest = self._vertices[group].heaviest
            if self._vertices[cut_end].site and (
                not heaviest or self._weight(cut_end) > self._weight(heaviest)
            ):
                self._vertices[group].heaviest = cut_end

    def _weight(self, vertex: int) -> int:
        return self._components.rows[self._components.members[vertex].component].weight

    def _is_cut_off(self, index: int) -> bool:
        cut_end, heaviest = self._cut_ends.items[index], self._vertices[self._groups.items[index]].heaviest
        return self._vertices[cut_end].site != 0 and self._group(cut_end) != self._group(heaviest)

    def _search_soon(self, vertex: int) -> None:
        """Searches are faster in groups, but one may make the rest needless. So the groups grow slowly."""
        if self._vertices[vertex].searched != self._repairs:
            self._vertices[vertex].searched = self._repairs
            self._to_search.push(self._vertices[vertex].site)
            if self._to_search.size > self._searches // 8:
                self._search_queued()

    def _search_queued(self) -> None:
        for index in range(self._to_search.size):
            self._sites.search_around_next(self._to_search, index)
            self._list_cores()
            self._join_cores(self._sites.rows[self._to_search.items[index]].vertex)
        self._searches += self._to_search.size
        self._to_search.clear()

    def _list_cores(self) -> None:
        self._cores.clear()
        for index in range(self._sites.near.size):
            if vertex := self._sites.rows[self._sites.near.items[index]].vertex:
                self._cores.push(vertex)

    def _pick(self, extra: int) -> int:
        """Chooses the index in `_cores` for an extra edge, so that false splits are rare.

        The first goes to a random vertex, which keeps paths short. The next go to the newest, which stay
        longest in a sliding window. The last goes to the oldest, which is likely to be across a gap
        that new points have just closed.
        """
        if not extra:
            return primitives.scramble(self._last_serial) % self._cores.size
        sign = -1 if extra == EXTRA_EDGES - 1 else 1
        best, latest = 0, -self._last_serial
        for index in range(self._cores.size):
            serial = sign * self._vertices[self._cores.items[index]].serial
            best = index if serial > latest else best
            latest = max(serial, latest)
        return best

    def _join_cores(self, vertex: int) -> None:
        group = self._group(vertex)
        for index in range(self._cores.size):
            if self._group(self._cores.items[index]) != group:
                self._link(vertex, self._cores.items[index])
                group = self._group(vertex)

    def _link(self, vertex: int, other: int) -> None:
        edge = self._connectivity.add_edge(vertex, other)
        if 2 * edge + 1 >= len(self._ends):
            with cython.gil:
                self._ends = grown(self._ends, 2 * edge + 1)
        self._ends[2 * edge] = vertex
        self._ends[2 * edge + 1] = other
        self._incident.add(vertex, 2 * edge)
        self._incident.add(other, 2 * edge + 1)
        group, other_group = self._group(vertex), self._group(other)
        if group != other_group:
            self._vertices[group].parent = other_group
            self._non_roots.push(group)

    def _group(self, vertex: int) -> int:
        """Returns one representative for all the vertices that committed or new edges connect."""
        if component := self._components.members[vertex].component:
            vertex = self._components.vertices_of.first(component)
        while parent := self._vertices[vertex].parent:
            self._vertices[vertex].parent = self._vertices[parent].parent or parent
            vertex = self._vertices[vertex].parent
        return vertex

    def _clear_union_find(self) -> None:
        while self._non_roots.size:
            self._vertices[self._non_roots.pop()].parent = 0
