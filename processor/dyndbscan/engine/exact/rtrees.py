"""R-trees that find the items within reach of the distance kernel's probe."""

import math

import cython
import numpy as np

from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, column, grown
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.rtree_nodes import RTreeNodes

FULL = 16
THIN = 3
INFINITE = math.inf


class RTrees:
    """A tree for each owner. An item is in one tree at a time."""

    def __init__(self, kernel: DistanceKernel) -> None:
        self.found = Stack()
        self.nearest = 0  # of the items found
        self.visits = 0  # nodes that searches have looked at
        self.nodes = RTreeNodes(kernel.axes)
        self._kernel = kernel
        self._roots: FlatTable[int] = column(np.int32)
        self._pending = Stack()

    def root(self, owner: int) -> int:
        return self._roots[owner] if owner < len(self._roots) else 0

    def search(self, owner: int, enough: int) -> None:
        """Fills `found`, and may stop once it holds `enough`."""
        self.found.clear()
        self.nearest = 0
        least = INFINITE
        self._pending.clear()
        if root := self.root(owner):
            self._pending.push(root)
        while self._pending.size and self.found.size < enough:
            node = self._pending.pop()
            self.visits += 1
            row = self.nodes.rows[node]
            if row.lows != row.highs:
                if lanes := self._kernel.near_boxes(
                    self.nodes.planes, row.lows, row.highs, self._kernel.limit
                ):
                    self._descend(node, lanes)
                continue
            lanes = self._kernel.near_in_plane(self.nodes.planes, row.lows)
            while lanes:
                lane = bits.lowest_bit(lanes)
                lanes &= lanes - 1
                self.found.push(self.nodes.entries[node, lane])
                if self._kernel.squares[lane] < least:
                    least = self._kernel.squares[lane]
                    self.nearest = self.nodes.entries[node, lane]

    def insert(self, owner: int, item: int, beside: int) -> None:
        """Puts the item where the probe is, in the leaf of `beside` unless that is 0.

        In many dimensions, a near item is a much better guide than the boxes are.
        """
        node = self.nodes.item_places[beside].node if beside else self._best_leaf(owner)
        self.nodes.add_item(node, item, self._kernel.probe)
        while self.nodes.rows[node].size == FULL:
            sibling = self.nodes.split(node)
            if self.nodes.node_places[node].node:
                self.nodes.fit(node)
            else:
                self._roots[owner] = self.nodes.open(False)
                self.nodes.add_child(self._roots[owner], node)
            node = self.nodes.node_places[node].node
            self.nodes.add_child(node, sibling)

    def remove(self, owner: int, item: int) -> None:
        node = self.nodes.item_places[item].node
        self.nodes.drop(node, self.nodes.item_places[item].lane)
        while parent := self.nodes.node_places[node].node:
            if self.nodes.rows[node].size <= THIN:
                self._merge_into_sibling(node)
            if not self.nodes.rows[node].size:
                self.nodes.drop(parent, self.nodes.node_places[node].lane)
                self.nodes.close(node)
            elif not self.nodes.fit(node):
                break
            node = parent
        self._shorten(owner)

    def set_probe(self, item: int) -> None:
        """Puts the probe where the item is."""
        place = self.nodes.item_places[item]
        plane = self.nodes.rows[place.node].lows
        for axis in range(self._kernel.axes):
            self._kernel.probe[axis] = self.nodes.planes[plane, axis, place.lane]

    def is_at_probe(self, item: int) -> bool:
        place = self.nodes.item_places[item]
        plane = self.nodes.rows[place.node].lows
        axis = 0
        while (
            axis < self._kernel.axes
            and self._kernel.probe[axis] == self.nodes.planes[plane, axis, place.lane]
        ):
            axis += 1
        return axis == self._kernel.axes

    def _descend(self, node: int, lanes: int) -> None:
        """Pushes the nearest child last, so that a search that stops early visits it first."""
        best = bits.lowest_bit(lanes)
        while lanes := lanes & (lanes - 1):
            lane = bits.lowest_bit(lanes)
            nearer = self._kernel.squares[lane] < self._kernel.squares[best]
            self._pending.push(self.nodes.entries[node, best if nearer else lane])
            best = lane if nearer else best
        self._pending.push(self.nodes.entries[node, best])

    def _best_leaf(self, owner: int) -> int:
        if owner >= len(self._roots):
            with cython.gil:
                self._roots = grown(self._roots, owner)
        if not self._roots[owner]:
            self._roots[owner] = self.nodes.open(True)
        node = self._roots[owner]
        while not self.nodes.is_leaf(node):
            node = self.nodes.entries[node, self._best_lane(node)]
        return node

    def _best_lane(self, node: int) -> int:
        """Returns the box nearest the probe or, if several contain it, the one whose centre is nearest."""
        row = self.nodes.rows[node]
        holding = self._kernel.near_boxes(self.nodes.planes, row.lows, row.highs, 0)
        best, least = 0, INFINITE
        if not holding:
            self._kernel.near_boxes(self.nodes.planes, row.lows, row.highs, INFINITE)
            for lane in range(row.size):
                if self._kernel.squares[lane] < least:
                    best, least = lane, self._kernel.squares[lane]
        while holding:
            lane = bits.lowest_bit(holding)
            holding &= holding - 1
            square = 0.0
            for axis in range(self._kernel.axes):
                gap = self.nodes.middle(node, axis, lane) - self._kernel.probe[axis]
                square += gap * gap
            if square < least:
                best, least = lane, square
        return best

    def _merge_into_sibling(self, node: int) -> None:
        """Moves the entries of an underfull node to the nearest sibling that has room, if there is one."""
        place = self.nodes.node_places[node]
        target, least = 0, INFINITE
        for lane in range(self.nodes.rows[place.node].size):
            sibling = self.nodes.entries[place.node, lane]
            if sibling != node and self.nodes.rows[sibling].size + self.nodes.rows[node].size < FULL:
                square = 0.0
                for axis in range(self._kernel.axes):
                    gap = self.nodes.middle(place.node, axis, lane) - self.nodes.middle(
                        place.node, axis, place.lane
                    )
                    square += gap * gap
                if square < least:
                    target, least = sibling, square
        if target:
            while self.nodes.rows[node].size:
                self.nodes.move(node, self.nodes.rows[node].size - 1, target)
            self.nodes.fit(target)

    def _shorten(self, owner: int) -> None:
        root = self._roots[owner]
        while self.nodes.rows[root].size == 1 and not self.nodes.is_leaf(root):
            self.nodes.close(root)
            root = self.nodes.entries[root, 0]
            self.nodes.node_places[root].node = 0
        if not self.nodes.rows[root].size:
            self.nodes.close(root)
            root = 0
        self._roots[owner] = root
