"""Stores the points of sparse cells in blocks of eight SIMD lanes, each point with its count of neighbours.

A cell has a linked list of blocks, and its number is that of its first block. A point's address is
8 * block + lane.
"""

import math

import cython
import numpy as np

from dyndbscan.engine.containers.primitives import Pool, Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.distance import DistanceKernel

VACANT = math.inf


class Block:
    cell: Int32
    following: Int32
    taken: Int32  # a bit mask of lanes, like `core`
    core: Int32


class Hit:
    block: Int32
    lanes: Int32


class Blocks:
    def __init__(self, kernel: DistanceKernel) -> None:
        self.rows = table(Block)
        self.points: FlatTable[int] = column(np.int32, 8)
        self.counts: FlatTable[int] = column(np.int32, 8)  # a point counts itself
        self.hits = table(Hit)
        self.hit_count = 0
        self._coordinates: FlatTable[float] = column(np.float64, kernel.axes, 8)
        self._kernel = kernel
        self._pool = Pool()

    def open(self, cell: int) -> int:
        """Allocates another block for a cell, or the first block of a new cell if `cell` is 0."""
        block = self._pool.take()
        if block >= len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, block)
                self.points = grown(self.points, block)
                self.counts = grown(self.counts, block)
                self._coordinates = grown(self._coordinates, block)
        self.rows[block].cell = cell or block
        self.rows[block].following = 0
        for lane in range(8):
            self._coordinates[block, 0, lane] = VACANT
        return block

    def close(self, block: int) -> None:
        self._pool.give(block)

    def add(self, cell: int, point: int, count: int) -> int:
        """Stores the point at the probe's position, and returns its address."""
        block = cell
        while self.rows[block].taken == 255:
            following = self.rows[block].following or self.open(cell)
            self.rows[block].following = following
            block = following
        lane = bits.lowest_bit(~self.rows[block].taken)
        self.rows[block].taken |= 1 << lane
        self.points[block, lane] = point
        self.counts[block, lane] = count
        for axis in range(self._kernel.axes):
            self._coordinates[block, axis, lane] = self._kernel.probe[axis]
        return 8 * block + lane

    def remove(self, address: int) -> None:
        block, lane = address >> 3, address & 7
        self.rows[block].taken &= ~(1 << lane)
        self.rows[block].core &= ~(1 << lane)
        self._coordinates[block, 0, lane] = VACANT
        before = self.rows[block].cell
        if not self.rows[block].taken and block != before:
            while self.rows[before].following != block:
                before = self.rows[before].following
            self.rows[before].following = self.rows[block].following
            self.close(block)

    def toggle_core(self, address: int) -> None:
        self.rows[address >> 3].core ^= 1 << (address & 7)

    def list_points(self, cell: int, points: Stack) -> None:
        block = cell
        while block:
            self.list_lanes(block, self.rows[block].taken, points)
            block = self.rows[block].following

    def list_lanes(self, block: int, lanes: int, points: Stack) -> None:
        while lanes:
            points.push(self.points[block, bits.lowest_bit(lanes)])
            lanes &= lanes - 1

    def scan(self, cells: Stack) -> None:
        """Fills `hits` with the points of these cells that are within reach of the probe."""
        count = 0
        for index in range(cells.size):
            block = cells.items[index]
            while block:
                if count == len(self.hits):
                    with cython.gil:
                        self.hits = grown(self.hits, count)
                lanes = self._kernel.near_in_block(self._coordinates, block)
                self.hits[count].block = block
                self.hits[count].lanes = lanes
                count += lanes != 0
                block = self.rows[block].following
        self.hit_count = count

    def add_to_counts(self, change: int, mark: int, marked: Stack) -> None:
        """Changes the count of every hit, and pushes those that reach `mark`."""
        for index in range(self.hit_count):
            hit = self.hits[index]
            if lanes := bits.add_to_counts(self.counts, hit.block, hit.lanes, change, mark):
                self.list_lanes(hit.block, lanes, marked)

    def count_hits(self) -> int:
        total = 0
        for index in range(self.hit_count):
            total += bits.count_bits(self.hits[index].lanes)
        return total

    def list_non_core_hits(self, points: Stack) -> None:
        for index in range(self.hit_count):
            hit = self.hits[index]
            self.list_lanes(hit.block, hit.lanes & ~self.rows[hit.block].core, points)

    def core_near(self, cell: int) -> int:
        """A core point of the cell within reach of the probe, or 0."""
        block = cell
        while block:
            if lanes := self._kernel.near_in_block(self._coordinates, block) & self.rows[block].core:
                return self.points[block, bits.lowest_bit(lanes)]
            block = self.rows[block].following
        return 0
