"""Runs many range queries in one traversal of an R-tree.

High-dimensional points do not fit in the CPU's caches, so a single search mostly waits for memory. Here a
node is fetched once for all the queries that reach it.
"""

import math

import cython
import numpy as np

from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, as_array, column, grown
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.rtrees import RTrees

INFINITE = math.inf


class GroupSearch:
    """A query is a row of the distance kernel's `queries`, and a set of queries is a bit mask."""

    def __init__(self, kernel: DistanceKernel, trees: RTrees) -> None:
        width = len(kernel.queries)
        self._kernel = kernel
        self._trees = trees
        self._queries = 0
        self._found: FlatTable[int] = np.empty((width, 16), np.int32)  # by query and rank
        self._most_found = 16
        self._found_counts: FlatTable[int] = np.zeros(width, np.int32)
        self._visits: FlatTable[int] = np.zeros(width, np.int32)
        self._nearest: FlatTable[int] = np.zeros(width, np.int32)
        self._least: FlatTable[float] = np.zeros(width)
        self._inserted: FlatTable[int] = np.zeros(width, np.int32)
        self._pending = Stack()
        self._pending_queries: FlatTable[int] = column(np.uint64)  # of each pending node
        self._queries_by_lane: FlatTable[int] = column(np.uint64)

    def add_query(self, query: int) -> None:
        """Adds a query for the items within reach of the probe's current position."""
        bit = 1
        self._queries |= bit << query
        self._kernel.save_probe(self._kernel.queries, query)
        self._found_counts[query] = self._visits[query] = self._nearest[query] = 0
        self._least[query] = INFINITE

    def run(self, owner: int) -> None:
        for query in range(len(self._inserted)):
            self._inserted[query] = 0
        if root := self._trees.root(owner):
            self._push(root, self._queries)
        self._queries = 0
        while self._pending.size:
            node = self._pending.pop()
            if self._trees.nodes.is_leaf(node):
                self._read(node, self._pending_queries[self._pending.size])
            else:
                self._descend(node, self._pending_queries[self._pending.size])

    def note_inserted(self, query: int, item: int) -> None:
        """Records an item inserted at the query's position after `run`, so that later queries find it too."""
        self._inserted[query] = item

    def answer(self, query: int) -> int:
        """Puts the results in the trees' `found` and `nearest`, and returns how many nodes the query read."""
        for earlier in range(query):
            if self._inserted[earlier]:
                square = self._kernel.square_between(query, earlier)
                if square <= self._kernel.limit:
                    self._record(query, self._inserted[earlier], square)
        self._trees.found.clear()
        for rank in range(self._found_counts[query]):
            self._trees.found.push(self._found[query, rank])
        self._trees.nearest = self._nearest[query]
        return self._visits[query]

    def _push(self, node: int, queries: int) -> None:
        if self._pending.size == len(self._pending_queries):
            with cython.gil:
                self._pending_queries = grown(self._pending_queries, self._pending.size)
        self._pending_queries[self._pending.size] = queries
        self._pending.push(node)

    def _descend(self, node: int, queries: int) -> None:
        row = self._trees.nodes.rows[node]
        while queries:
            query = bits.lowest_bit(queries)
            lanes = self._kernel.boxes_near_query(self._trees.nodes.planes, row.lows, row.highs, query)
            while lanes:
                self._queries_by_lane[bits.lowest_bit(lanes)] |= queries & -queries
                lanes &= lanes - 1
            queries &= queries - 1
            self._visits[query] += 1
        for lane in range(row.size):
            if self._queries_by_lane[lane]:
                self._push(self._trees.nodes.entries[node, lane], self._queries_by_lane[lane])
                self._queries_by_lane[lane] = 0

    def _read(self, leaf: int, queries: int) -> None:
        plane = self._trees.nodes.rows[leaf].lows
        while queries:
            query = bits.lowest_bit(queries)
            lanes = self._kernel.near_query(self._trees.nodes.planes, plane, query)
            while lanes:
                lane = bits.lowest_bit(lanes)
                self._record(query, self._trees.nodes.entries[leaf, lane], self._kernel.squares[lane])
                lanes &= lanes - 1
            queries &= queries - 1
            self._visits[query] += 1

    def _record(self, query: int, item: int, square: float) -> None:
        rank = self._found_counts[query]
        if rank == self._most_found:
            with cython.gil:
                self._widen()
        self._found[query, rank] = item
        self._found_counts[query] = rank + 1
        if square < self._least[query]:
            self._least[query] = square
            self._nearest[query] = item

    def _widen(self) -> None:
        # Rows whose length is a power of two would compete for the same cache lines.
        wider = np.empty((len(self._found), 2 * self._most_found + 16), np.int32)
        wider[:, : self._most_found] = as_array(self._found)
        self._found, self._most_found = wider, wider.shape[1]
