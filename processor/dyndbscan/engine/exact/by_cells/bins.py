"""Stores the points of sparse cells, each with its count of neighbours.

A cell often has too few points to fill a block of eight SIMD lanes, so the cells of a bin share an array of
blocks. Its capacity is a power of two. A point's address is 8 * block + lane.
"""

import cython
import numpy as np

from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.tables import Flag, FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact.by_cells.positions import Positions


class Bin:
    start: Int32  # an address, or 0 for an empty bin
    size: Int32
    order: Flag  # it has room for 8 << order points


class Block:
    taken: Flag  # a bit mask of lanes, like `core`
    core: Flag


class Bins:
    def __init__(self, positions: Positions, axes: int) -> None:
        self.rows = table(Bin)
        self.blocks = table(Block)
        self.coordinates: FlatTable[int] = column(np.uint16, axes, 8)  # by block, in fixed point
        self.points: FlatTable[int] = column(np.int32)  # by address, like the next two
        self.counts: FlatTable[int] = column(np.int32)  # a point counts itself
        self.vertices: FlatTable[int] = column(np.int32)  # 0 unless the point is core
        self.addresses: FlatTable[int] = column(np.int32)  # by point; 0 if it is in no bin
        self.limit = 8  # of the addresses
        self._positions = positions
        self._axes = axes
        self._free: FlatTable[int] = np.zeros(32, np.int32)  # by order, a list of arrays linked in `points`

    def reserve_points(self, limit: int) -> None:
        if limit > len(self.addresses):
            self.addresses = grown(self.addresses, limit)

    def reserve_bins(self, limit: int) -> None:
        if limit > len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, limit)

    def add(self, bin: int, point: int) -> None:
        row = self.rows[bin]
        if not row.start:
            self.rows[bin].start = self._allocate(0)
        elif row.size == 8 << row.order:
            self._resize(bin, row.order + 1)
        address = self.rows[bin].start + row.size
        self.rows[bin].size += 1
        self._enter(address, point, 0, 0)
        for axis in range(self._axes):
            self.coordinates[address >> 3, axis, address & 7] = self._positions.fixed[point, axis]

    def remove(self, bin: int, point: int) -> None:
        self.rows[bin].size -= 1
        row = self.rows[bin]
        self._move(row.start + row.size, self.addresses[point])
        self.addresses[point] = 0
        if row.order and row.size <= 2 << row.order:
            self._resize(bin, row.order - 1)
        elif not row.size:
            self._release(row.start, 0)
            self.rows[bin].start = 0

    def set_vertex(self, address: int, vertex: int) -> None:
        block, lane = address >> 3, address & 7
        self.vertices[address] = vertex
        self.blocks[block].core = self.blocks[block].core & ~(1 << lane) | (vertex != 0) << lane

    def prefetch(self, bin: int, point: int) -> None:
        primitives.prefetch(self.rows[bin].start)
        primitives.prefetch(self.points[self.addresses[point]])

    def _enter(self, address: int, point: int, count: int, vertex: int) -> None:
        self.blocks[address >> 3].taken |= 1 << (address & 7)
        self.addresses[point] = address
        self.points[address] = point
        self.counts[address] = count
        self.set_vertex(address, vertex)

    def _move(self, origin: int, target: int) -> None:
        self._enter(target, self.points[origin], self.counts[origin], self.vertices[origin])
        for axis in range(self._axes):
            self.coordinates[target >> 3, axis, target & 7] = self.coordinates[origin >> 3, axis, origin & 7]
        self.blocks[origin >> 3].taken ^= 1 << (origin & 7)

    def _resize(self, bin: int, order: int) -> None:
        row = self.rows[bin]
        start = self._allocate(order)
        for index in range(row.size):
            self._move(row.start + index, start + index)
        self._release(row.start, row.order)
        self.rows[bin].start = start
        self.rows[bin].order = order

    def _allocate(self, order: int) -> int:
        if start := self._free[order]:
            self._free[order] = self.points[start]
            return start
        start = self.limit
        self.limit += 8 << order
        if self.limit > len(self.points):
            self._grow()
        return start

    def _release(self, start: int, order: int) -> None:
        self.points[start] = self._free[order]
        self._free[order] = start

    def _grow(self) -> None:
        if self.limit > 2**30:
            raise MemoryError(
                "too many points for one clustering; spread them over more spaces and partitions"
            )
        self.points = grown(self.points, self.limit + 7)
        self.counts = grown(self.counts, self.limit + 7)
        self.vertices = grown(self.vertices, self.limit + 7)
        if len(self.points) > 8 * len(self.blocks):
            self.blocks = grown(self.blocks, len(self.points) // 8)
            self.coordinates = grown(self.coordinates, len(self.points) // 8)
