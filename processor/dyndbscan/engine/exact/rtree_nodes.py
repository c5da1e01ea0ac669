"""The nodes of the R-trees. A node has up to 16 entries, one for each SIMD lane.

A plane holds 16 positions, axis by axis. A leaf has one plane for its points, and any other node has two for
the corners of its children's bounding boxes.
"""

import cython
import numpy as np

from dyndbscan.engine.containers.primitives import Pool
from dyndbscan.engine.containers.tables import FlatTable, Int32, column, grown, table

FANOUT = 16
FEWEST = 4
FAR = 2.0**200  # beyond every coordinate, yet its square is finite


class Node:
    size: Int32
    lows: Int32  # the plane with the lower corner of every entry
    highs: Int32  # in a leaf, whose entries are points, the same plane


class Place:
    node: Int32  # 0 for a root
    lane: Int32


class RTreeNodes:
    """A leaf's entries are items, and other nodes' entries are nodes. Unused lanes are out of reach."""

    def __init__(self, axes: int) -> None:
        self.rows = table(Node)
        self.entries: FlatTable[int] = column(np.int32, FANOUT)
        self.planes: FlatTable[float] = np.zeros((2, axes, FANOUT))
        self.item_places = table(Place)
        self.node_places = table(Place)
        self._axes = axes
        self._node_pool = Pool()
        self._plane_pool = Pool()
        self._keys: FlatTable[float] = column(np.float64)

    def open(self, leaf: bool) -> int:
        node = self._node_pool.take()
        if node >= len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, node)
                self.entries = grown(self.entries, node)
                self.node_places = grown(self.node_places, node)
        lows = self._new_plane()
        highs = lows if leaf else self._new_plane()
        self.rows[node].lows = lows
        self.rows[node].highs = highs
        self.node_places[node].node = 0
        for lane in range(FANOUT):
            self._vacate(node, lane)
        return node

    def close(self, node: int) -> None:
        self.rows[node].size = 0
        self._plane_pool.give(self.rows[node].lows)
        if not self.is_leaf(node):
            self._plane_pool.give(self.rows[node].highs)
        self._node_pool.give(node)

    def is_leaf(self, node: int) -> bool:
        return self.rows[node].lows == self.rows[node].highs

    def add_item(self, leaf: int, item: int, position: FlatTable[float]) -> None:
        """Adds an item to a leaf, and enlarges the bounding boxes above it."""
        if item >= len(self.item_places):
            with cython.gil:
                self.item_places = grown(self.item_places, item)
        lane = self._append(leaf, item)
        plane = self.rows[leaf].lows
        for axis in range(self._axes):
            self.planes[plane, axis, lane] = position[axis]
        place = self.node_places[leaf]
        stretched = True
        while place.node and stretched:
            lows, highs = self.rows[place.node].lows, self.rows[place.node].highs
            stretched = False
            for axis in range(self._axes):
                low, high = self.planes[lows, axis, place.lane], self.planes[highs, axis, place.lane]
                stretched |= (position[axis] < low) | (position[axis] > high)
                self.planes[lows, axis, place.lane] = min(low, position[axis])
                self.planes[highs, axis, place.lane] = max(high, position[axis])
            place = self.node_places[place.node]

    def add_child(self, parent: int, child: int) -> None:
        self._append(parent, child)
        self.fit(child)

    def drop(self, node: int, lane: int) -> None:
        """Removes an entry, and moves the last entry into its lane."""
        last = self.rows[node].size - 1
        if lane != last:
            self._enter(node, lane, self.entries[node, last])
            self._copy_box(node, last, node, lane)
        self._vacate(node, last)
        self.rows[node].size = last

    def move(self, node: int, lane: int, target: int) -> None:
        self._copy_box(node, lane, target, self._append(target, self.entries[node, lane]))
        self.drop(node, lane)

    def fit(self, node: int) -> bool:
        """Recomputes the node's bounding box in its parent, and returns whether it changed."""
        row, place = self.rows[node], self.node_places[node]
        parent = self.rows[place.node]
        changed = False
        for axis in range(self._axes):
            low, high = FAR, -FAR
            for lane in range(row.size):
                low = min(low, self.planes[row.lows, axis, lane])
                high = max(high, self.planes[row.highs, axis, lane])
            changed |= low != self.planes[parent.lows, axis, place.lane]
            changed |= high != self.planes[parent.highs, axis, place.lane]
            self.planes[parent.lows, axis, place.lane] = low
            self.planes[parent.highs, axis, place.lane] = high
        return changed

    def split(self, node: int) -> int:
        """Moves part of a full node to a new one, which has no parent yet."""
        axis = self._widest_axis(node)
        for lane in range(FANOUT):
            key = self.middle(node, axis, lane)
            rank = lane
            while rank and self._keys[rank - 1] > key:
                self._keys[rank] = self._keys[rank - 1]
                rank -= 1
            self._keys[rank] = key
        staying = self._best_cut()
        sibling = self.open(self.is_leaf(node))
        for lane in range(FANOUT - 1, -1, -1):
            if self.middle(node, axis, lane) > self._keys[staying - 1]:
                self.move(node, lane, sibling)
        for lane in range(self.rows[node].size - 1, -1, -1):
            if self.rows[node].size > staying and self.middle(node, axis, lane) == self._keys[staying - 1]:
                self.move(node, lane, sibling)
        return sibling

    def middle(self, node: int, axis: int, lane: int) -> float:
        row = self.rows[node]
        return (self.planes[row.lows, axis, lane] + self.planes[row.highs, axis, lane]) / 2

    def _widest_axis(self, node: int) -> int:
        best, widest = 0, 0.0
        for axis in range(self._axes):
            total = squares = 0.0
            for lane in range(1, FANOUT):
                offset = self.middle(node, axis, lane) - self.middle(node, axis, 0)
                total += offset
                squares += offset * offset
            if squares - total * total / FANOUT > widest:
                best, widest = axis, squares - total * total / FANOUT
        return best

    def _best_cut(self) -> int:
        """How many of the sorted keys to keep, so that the two groups differ most (Otsu's rule)."""
        total = below = strongest = 0.0
        for rank in range(FANOUT):
            total += self._keys[rank] - self._keys[0]
        best = FANOUT // 2
        for count in range(1, FANOUT - FEWEST + 1):
            below += self._keys[count - 1] - self._keys[0]
            lead = total * count / FANOUT - below
            strength = lead * lead / (count * (FANOUT - count))
            if count >= FEWEST and strength > strongest:
                best, strongest = count, strength
        return best

    def _new_plane(self) -> int:
        plane = self._plane_pool.take()
        if plane >= len(self.planes):
            with cython.gil:
                self.planes = grown(self.planes, plane)
        return plane

    def _append(self, node: int, entry: int) -> int:
        lane = self.rows[node].size
        self.rows[node].size += 1
        self._enter(node, lane, entry)
        return lane

    def _enter(self, node: int, lane: int, entry: int) -> None:
        self.entries[node, lane] = entry
        if self.is_leaf(node):
            self.item_places[entry].node = node
            self.item_places[entry].lane = lane
        else:
            self.node_places[entry].node = node
            self.node_places[entry].lane = lane

    def _vacate(self, node: int, lane: int) -> None:
        self.planes[self.rows[node].lows, 0, lane] = FAR

    def _copy_box(self, node: int, lane: int, target: int, target_lane: int) -> None:
        origin, goal = self.rows[node], self.rows[target]
        for axis in range(self._axes):
            self.planes[goal.lows, axis, target_lane] = self.planes[origin.lows, axis, lane]
            self.planes[goal.highs, axis, target_lane] = self.planes[origin.highs, axis, lane]
