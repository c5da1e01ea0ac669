"""A graph that changes in batches and keeps its connected components current."""

import cython
import numpy as np

from dyndbscan.engine.connectivity.components import Components
from dyndbscan.engine.connectivity.forest import Forest
from dyndbscan.engine.connectivity.omitted_edges import OmittedEdges
from dyndbscan.engine.connectivity.renumbering import Piece, renumber
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, column, grown

LOOKAHEAD = 8

# The states of vertices and edges. NEW and REMOVED ones are waiting for the commit.
ABSENT = 0
NEW = 1
PRESENT = 2
REMOVED = 3
REMOVED_CUT_END = 4  # a removed vertex that is the only record of a tree that was cut off


class Connectivity:
    """Queues changes, and applies them on `commit` in the cheapest order.

    New edges within a component go in before the removals, so that a moving cluster is not split and rebuilt.
    Edges between components go in last, so that a merge that the same batch undoes costs nothing.
    """

    def __init__(self, forest: Forest) -> None:
        self.components = Components()
        self.forest = forest
        self._vertex_states: FlatTable[int] = column(np.uint8)
        self._edge_states: FlatTable[int] = column(np.uint8)
        self._new_vertices = Stack()
        self._new_spaces = Stack()
        self._new_edges = Stack()
        self._removed_vertices = Stack()
        self._removed_edges = Stack()
        self._waiting = LinkedLists()  # by vertex, the ends of those new edges that join two new vertices
        self._frontier = Stack()
        self._merging_edges = Stack()  # new edges between two components
        self._cut_ends = Stack()  # a vertex in every tree that a cut left behind

    def add_vertex(self, space: int) -> int:
        vertex = self.forest.new_vertex()
        if vertex >= len(self._vertex_states):
            self._grow_vertex_states(vertex)
        self._vertex_states[vertex] = NEW
        self.components.reserve(vertex)
        self._new_vertices.push(vertex)
        self._new_spaces.push(space)
        return vertex

    def remove_vertex(self, vertex: int) -> None:
        """The caller must remove the vertex's edges and weight in the same batch."""
        self._vertex_states[vertex] = REMOVED
        self._removed_vertices.push(vertex)

    def add_edge(self, tail: int, head: int) -> int:
        edge = self._new_edge(tail, head, NEW)
        self._new_edges.push(edge)
        return edge

    def attach(self, vertex: int, parent: int) -> int:
        """Adds the first edge of a new vertex, which joins its parent's component before the commit."""
        edge = self._new_edge(vertex, parent, PRESENT)
        self.forest.link(edge)
        self._vertex_states[vertex] = PRESENT
        self.components.enter(vertex, self.components.members[parent].component)
        return edge

    def restore_edge(self, tail: int, head: int) -> int:
        """Adds an edge that was omitted, before the commit or during it."""
        edge = self._new_edge(tail, head, PRESENT)
        self.forest.add_non_tree_edge(edge)
        return edge

    def is_non_tree_edge(self, edge: int) -> bool:
        return self._edge_states[edge] == PRESENT and not self.forest.edges[edge].arc

    def remove_edge(self, edge: int) -> None:
        self._edge_states[edge] = ABSENT if self._edge_states[edge] == NEW else REMOVED
        self._removed_edges.push(edge)

    def commit(self) -> None:
        if primitives.is_long_job(self._new_edges.size + self._removed_edges.size):
            with cython.nogil:
                self._commit()
        else:
            self._commit()

    def commit_with(self, omitted_edges: OmittedEdges) -> None:
        """Commits a graph with incomplete vertices. It keeps no reference, which would make a cycle."""
        self.forest.omitted_edges, before = omitted_edges, self.forest.omitted_edges
        self.commit()
        self.forest.omitted_edges = before

    def _new_edge(self, tail: int, head: int, state: int) -> int:
        edge = self.forest.new_edge(tail, head)
        if edge >= len(self._edge_states):
            self._grow_edge_states(edge)
        self._edge_states[edge] = state
        return edge

    def _commit(self) -> None:
        self._insert_edges()
        self._remove_edges()
        if self._cut_ends.size or self._merging_edges.size:
            self._renumber()
        while self._merging_edges.size:
            edge = self._merging_edges.pop()
            if self._tree_of_tail(edge) == self._tree_of_head(edge):
                self.forest.add_non_tree_edge(edge)
            else:
                self.forest.link(edge)
        while self._removed_vertices.size:
            vertex = self._removed_vertices.pop()
            if self.components.members[vertex].component:
                self.components.leave(vertex)
            self.forest.free_vertex(vertex)

    def _insert_edges(self) -> None:
        """Works outwards from the existing vertices, so that each new vertex enters the forest as a leaf."""
        for index in range(self._new_edges.size):
            self._prefetch_ahead(index)
            edge = self._new_edges.items[index]
            if self._edge_states[edge] == NEW:
                self._edge_states[edge] = PRESENT
                self._insert(index)
        self._expand_frontier()
        for index in range(self._new_vertices.size):
            vertex = self._new_vertices.items[index]
            if self._vertex_states[vertex] == NEW:
                self._reach(vertex, self.components.new_component(self._new_spaces.items[index]))
                self._expand_frontier()
        self._new_edges.clear()
        self._new_vertices.clear()
        self._new_spaces.clear()

    def _prefetch_ahead(self, index: int) -> None:
        self.forest.prefetch_ahead(self._new_edges, index)
        if index + LOOKAHEAD < self._new_edges.size:
            edge = self._new_edges.items[index + LOOKAHEAD]
            primitives.prefetch(self.components.members[self.forest.edges[edge].tail].component)
            primitives.prefetch(self.components.members[self.forest.edges[edge].head].component)

    def _insert(self, index: int) -> None:
        edge = self._new_edges.items[index]
        tail, head = self.forest.edges[edge].tail, self.forest.edges[edge].head
        at_tail, at_head = self.components.members[tail].component, self.components.members[head].component
        if not at_tail and not at_head:
            self._waiting.add(tail, 2 * index + 2)  # no item may be 0
            self._waiting.add(head, 2 * index + 3)
        elif not at_tail or not at_head:
            self.forest.link(edge)
            self._reach(head if at_tail else tail, at_tail | at_head)
        elif at_tail == at_head:
            self.forest.add_non_tree_edge(edge)
        else:
            self._merging_edges.push(edge)

    def _reach(self, vertex: int, component: int) -> None:
        self._vertex_states[vertex] = PRESENT
        self.components.enter(vertex, component)
        self._frontier.push(vertex)

    def _expand_frontier(self) -> None:
        # Breadth-first order builds shallow trees, where most cuts leave one side small and cheap to search.
        done = 0
        while done < self._frontier.size:
            while end := self._waiting.first(self._frontier.items[done]):
                index = (end >> 1) - 1
                edge = self._new_edges.items[index]
                self._waiting.remove(self.forest.edges[edge].tail, 2 * index + 2)
                self._waiting.remove(self.forest.edges[edge].head, 2 * index + 3)
                self._insert(index)
            done += 1
        self._frontier.clear()

    def _remove_edges(self) -> None:
        # Non-tree edges go first, so that no removed edge is picked as a replacement. The edges of removed
        # leaves go next, since they split nothing. The rest go in reverse order, which takes a chain apart
        # leaf by leaf if its free end was queued last.
        for index in range(self._removed_edges.size):
            self.forest.prefetch_ahead(self._removed_edges, index)
            edge = self._removed_edges.items[index]
            if self._edge_states[edge] == REMOVED and not self.forest.edges[edge].arc:
                self._edge_states[edge] = ABSENT
                self.forest.remove_non_tree_edge(edge)
        for index in range(self._removed_edges.size):
            edge = self._removed_edges.items[index]
            if self._edge_states[edge] == REMOVED and self._ends_at_removed_leaf(edge):
                self._cut(edge)
        while self._removed_edges.size:
            edge = self._removed_edges.pop()
            if self._edge_states[edge] == REMOVED:
                self._cut(edge)
            self.forest.free_edge(edge)

    def _ends_at_removed_leaf(self, edge: int) -> bool:
        tail, head = self.forest.edges[edge].tail, self.forest.edges[edge].head
        return self._is_removed_leaf(tail) or self._is_removed_leaf(head)

    def _is_removed_leaf(self, vertex: int) -> bool:
        return self._vertex_states[vertex] == REMOVED and self.forest.vertices[vertex].tree_edges == 1

    def _cut(self, edge: int) -> None:
        self._edge_states[edge] = ABSENT
        splits_nothing = self._ends_at_removed_leaf(edge)
        if not self.forest.cut(edge) and not splits_nothing:
            self._note_cut_end(self.forest.edges[edge].tail)
            self._note_cut_end(self.forest.edges[edge].head)

    def _note_cut_end(self, vertex: int) -> None:
        if self._vertex_states[vertex] == PRESENT:
            self._cut_ends.push(vertex)
        else:
            self._vertex_states[vertex] = REMOVED_CUT_END  # Cutting its last edge will record a live vertex.

    def _tree_of_tail(self, edge: int) -> int:
        return self.forest.tree(self.forest.edges[edge].tail)

    def _tree_of_head(self, edge: int) -> int:
        return self.forest.tree(self.forest.edges[edge].head)

    def _renumber(self) -> None:
        merging_edges = []
        for index in range(self._merging_edges.size):
            edge = self._merging_edges.items[index]
            merging_edges.append((self._tree_of_tail(edge), self._tree_of_head(edge)))
            self._cut_ends.push(self.forest.edges[edge].tail)
            self._cut_ends.push(self.forest.edges[edge].head)
        pieces: dict[int, Piece] = {}
        while self._cut_ends.size:
            vertex = self._cut_ends.pop()
            tree = self.forest.tree(vertex)
            if tree not in pieces:
                pieces[tree] = Piece(self.components.members[vertex].component, self.forest.tree_size(tree))
        for component, trees in renumber(pieces, merging_edges):
            self._move_trees(trees, component)

    def _move_trees(self, trees: list[int], component: int) -> None:
        for tree in trees:
            self.forest.list_vertices(tree, self._frontier)
        if not component:
            origin = self.components.members[self._frontier.items[0]].component
            component = self.components.new_component(self.components.rows[origin].space)
        while self._frontier.size:
            self.components.move_vertex(self._frontier.pop(), component)

    def _grow_vertex_states(self, row: int) -> None:
        self._vertex_states = grown(self._vertex_states, row)

    def _grow_edge_states(self, row: int) -> None:
        self._edge_states = grown(self._edge_states, row)
