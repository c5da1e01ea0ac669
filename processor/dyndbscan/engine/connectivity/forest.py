"""A dynamic spanning forest, after Holm, de Lichtenberg and Thorup (2001).

When a tree edge is cut, the non-tree edges are searched for a replacement. Every edge has a level, and each
level has Euler tours of the tree edges at that level or higher. A non-tree edge that fails as a replacement
goes up a level. A tree at level i has at most n / 2**i vertices, so an edge is raised O(log n) times in all.

Omitted edges count as non-tree edges of level 0, and are restored when a search gets to them.
"""

from dyndbscan.engine.connectivity.euler_tours import EulerTours
from dyndbscan.engine.connectivity.omitted_edges import OmittedEdges
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Pool, Stack
from dyndbscan.engine.containers.tables import Int32, grown, table

HAS_NON_TREE_EDGES = 1  # on a vertex's node: non-tree edges of this level end here
TOP_ARC = 2  # on an arc: this level is its edge's highest
INCOMPLETE = 4  # on a vertex's node at level 0: omitted edges may end here
SAMPLES = 64
TOO_MANY = -2  # in place of an edge: the samples ran out
LOOKAHEAD = 4


class Vertex:
    node: Int32  # at level 0
    tree_edges: Int32


class Edge:
    tail: Int32
    head: Int32
    level: Int32
    arc: Int32  # at level 0; 0 for a non-tree edge


class Forest:
    def __init__(self, samples: int = SAMPLES) -> None:
        self.vertices = table(Vertex)
        self.edges = table(Edge)
        self.omitted_edges = OmittedEdges()
        self._samples = samples
        self._searches = 0
        self._tours = EulerTours()
        self._non_tree_edges = LinkedLists()  # by node; the ends of edge e are items 2e and 2e + 1
        self._vertex_pool = Pool()
        self._edge_pool = Pool()

    def new_vertex(self) -> int:
        vertex = self._vertex_pool.take()
        if vertex >= len(self.vertices):
            self._grow_vertices(vertex)
        self.vertices[vertex].node = self._tours.new_vertex(vertex)
        return vertex

    def free_vertex(self, vertex: int) -> None:
        """The vertex must have no edges."""
        node = self.vertices[vertex].node
        while node:
            self._tours.free_vertex(node)
            node = self._tours.nodes[node].above
        self._vertex_pool.give(vertex)

    def new_edge(self, tail: int, head: int) -> int:
        """Allocates an edge. It is not in the graph until `link` or `add_non_tree_edge`."""
        edge = self._edge_pool.take()
        if edge >= len(self.edges):
            self._grow_edges(edge)
        self.edges[edge].tail = tail
        self.edges[edge].head = head
        self.edges[edge].level = self.edges[edge].arc = 0
        return edge

    def free_edge(self, edge: int) -> None:
        self._edge_pool.give(edge)

    def tree(self, vertex: int) -> int:
        """Returns an identifier of the vertex's tree, valid until the next link or cut."""
        return self._tours.root(self.vertices[vertex].node)

    def tree_size(self, tree: int) -> int:
        return self._tours.size(tree)

    def list_vertices(self, tree: int, vertices: Stack) -> None:
        self._tours.list_vertices(tree, vertices)

    def prefetch_ahead(self, edges: Stack, index: int) -> None:
        """Prefetches what a loop over `edges`, now at `index`, will need next."""
        if index + 3 * LOOKAHEAD < edges.size:
            primitives.prefetch(self.edges[edges.items[index + 3 * LOOKAHEAD]].tail)
            for side in range(2):
                primitives.prefetch(
                    self.vertices[self._vertex_at(2 * edges.items[index + 2 * LOOKAHEAD] + side)].node
                )
                node = self.vertices[self._vertex_at(2 * edges.items[index + LOOKAHEAD] + side)].node
                primitives.prefetch(self._tours.nodes[node].parent)
                self._non_tree_edges.prefetch(node)

    def link(self, edge: int) -> None:
        """Inserts an edge whose ends are in different trees."""
        arc = self._link_at(edge, 0)
        self.edges[edge].arc = arc
        for level in range(1, self.edges[edge].level + 1):
            arc = self._link_above(arc, level)
        self._tours.mark(arc, TOP_ARC)
        self.vertices[self.edges[edge].tail].tree_edges += 1
        self.vertices[self.edges[edge].head].tree_edges += 1

    def add_non_tree_edge(self, edge: int) -> None:
        """Inserts an edge whose ends are in the same tree."""
        for end in range(2 * edge, 2 * edge + 2):
            node = self._node(self._vertex_at(end), self.edges[edge].level)
            self._non_tree_edges.add(node, end)
            self._tours.mark(node, HAS_NON_TREE_EDGES)

    def remove_non_tree_edge(self, edge: int) -> None:
        for end in range(2 * edge, 2 * edge + 2):
            node = self._node(self._vertex_at(end), self.edges[edge].level)
            self._non_tree_edges.remove(node, end)
            if not self._non_tree_edges.first(node):
                self._tours.unmark(node, HAS_NON_TREE_EDGES)

    def set_incomplete(self, vertex: int, incomplete: bool) -> None:
        if incomplete:
            self._tours.mark(self.vertices[vertex].node, INCOMPLETE)
        else:
            self._tours.unmark(self.vertices[vertex].node, INCOMPLETE)

    def cut(self, edge: int) -> bool:
        """Removes a tree edge, and returns whether a non-tree edge replaced it."""
        tail, head = self.edges[edge].tail, self.edges[edge].head
        if self.vertices[head].tree_edges == 1:
            tail, head = head, tail
        tail_is_leaf = self.vertices[tail].tree_edges == 1
        self._unlink(edge, tail if tail_is_leaf else 0)
        for level in range(self.edges[edge].level, -1, -1):
            start = self._node(tail, level)
            if not tail_is_leaf:
                start = self._in_smaller_tree(start, self._node(head, level))
            replacement = self._find_replacement(start, level)
            if replacement:
                self.remove_non_tree_edge(replacement)
                self.link(replacement)
                return True
        return False

    def _vertex_at(self, end: int) -> int:
        return self.edges[end >> 1].head if end & 1 else self.edges[end >> 1].tail

    def _node(self, vertex: int, level: int) -> int:
        node = self.vertices[vertex].node
        for _ in range(level):
            if not self._tours.nodes[node].above:
                above = self._tours.new_vertex(vertex)
                self._tours.nodes[node].above = above
            node = self._tours.nodes[node].above
        return node

    def _link_at(self, edge: int, level: int) -> int:
        tail = self._node(self.edges[edge].tail, level)
        head = self._node(self.edges[edge].head, level)
        return self._tours.link(tail, head, edge)

    def _link_above(self, arc: int, level: int) -> int:
        above = self._link_at(self._tours.nodes[arc].owner, level)
        self._tours.nodes[arc].above = above
        return above

    def _unlink(self, edge: int, leaf: int) -> None:
        arc = self.edges[edge].arc
        for level in range(self.edges[edge].level + 1):
            above = self._tours.nodes[arc].above
            if leaf:
                self._tours.prune(arc, self._node(leaf, level))
            else:
                self._tours.cut(arc)
            arc = above
        self.vertices[self.edges[edge].tail].tree_edges -= 1
        self.vertices[self.edges[edge].head].tree_edges -= 1

    def _in_smaller_tree(self, node: int, other: int) -> int:
        size = self.tree_size(self._tours.root(node))
        return node if size <= self.tree_size(self._tours.root(other)) else other

    def _leaves_tree(self, end: int, level: int, tree: int) -> bool:
        return self._tours.root(self._node(self._vertex_at(end ^ 1), level)) != tree

    def _find_replacement(self, start: int, level: int) -> int:
        """Returns a non-tree edge of this level that leads out of the tree of `start`, or 0.

        The first few edges near the cut are tried without raising any level, since one nearly always works.
        """
        tree = self._tours.root(start)
        edge = self._sample(start, level, tree)
        if edge <= 0:
            edge = self._search_omitted(start, tree) or edge
        return self._search_and_raise(tree, level) if edge == TOO_MANY else edge

    def _sample(self, start: int, level: int, tree: int) -> int:
        first = node = self._nearest_marked(start, HAS_NON_TREE_EDGES)
        samples = self._samples
        while node:
            end = self._non_tree_edges.first(node)
            while end:
                if not samples:
                    return TOO_MANY
                if self._leaves_tree(end, level, tree):
                    return end >> 1
                samples -= 1
                end = self._non_tree_edges.after(end)
            node = self._tours.next_marked(node, HAS_NON_TREE_EDGES)
            if node == first:
                break
        return 0

    def _search_omitted(self, start: int, tree: int) -> int:
        self._searches += 1
        node = self._nearest_marked(start, INCOMPLETE)
        first = 0  # of the nodes that stay incomplete
        while node and node != first:
            vertex = self._tours.nodes[node].owner
            if edge := self.omitted_edges.restore_leaving(vertex, tree, self._searches):
                return edge
            if not first and self._tours.nodes[node].marks & INCOMPLETE:
                first = node
            node = self._tours.next_marked(node, INCOMPLETE)
        return 0

    def _nearest_marked(self, start: int, mark: int) -> int:
        return start if self._tours.nodes[start].marks & mark else self._tours.next_marked(start, mark)

    def _search_and_raise(self, tree: int, level: int) -> int:
        arc = self._tours.first_marked(tree, TOP_ARC)
        while arc:
            self._tours.unmark(arc, TOP_ARC)
            self._tours.mark(self._link_above(arc, level + 1), TOP_ARC)
            self.edges[self._tours.nodes[arc].owner].level += 1
            arc = self._tours.next_marked(arc, TOP_ARC)
        node = self._tours.first_marked(tree, HAS_NON_TREE_EDGES)
        while node:
            while end := self._non_tree_edges.first(node):
                if self._leaves_tree(end, level, tree):
                    return end >> 1
                self.remove_non_tree_edge(end >> 1)
                self.edges[end >> 1].level += 1
                self.add_non_tree_edge(end >> 1)
            node = self._tours.next_marked(node, HAS_NON_TREE_EDGES)
        return 0

    def _grow_vertices(self, row: int) -> None:
        self.vertices = grown(self.vertices, row)

    def _grow_edges(self, row: int) -> None:
        self.edges = grown(self.edges, row)
