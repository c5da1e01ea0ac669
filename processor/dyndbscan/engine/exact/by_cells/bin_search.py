"""Searches bins for the points within reach of the probe, the hits.

Whether a block has a hit is too hard to predict, so most loops here write every item and advance past only
those that they keep.
"""

import numpy as np

from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.by_cells.bins import Bins
from dyndbscan.engine.exact.by_cells.positions import Positions


class Hit:
    block: Int32
    lanes: Int32


class BinSearch:
    def __init__(self, bins: Bins, positions: Positions) -> None:
        self._bins = bins
        self._positions = positions
        self._blocks: FlatTable[int] = column(np.int32)  # those to be read
        self._hits = table(Hit)
        self._hit_count = 0
        self.core_hits: FlatTable[int] = np.zeros(8 * len(self._hits), np.int32)

    def run(self, bins: FlatTable[int], bin_count: int) -> None:
        count = 0
        for index in range(bin_count):
            row = self._bins.rows[bins[index]]
            first, blocks = row.start >> 3, row.size + 7 >> 3
            if count + blocks + 8 > len(self._blocks):
                self._grow(count + blocks + 8)
            bits.prefetch(self._bins.coordinates[first, 0, 0])
            for offset in range(8):  # A fixed length is one SIMD store, and nearly always enough.
                self._blocks[count + offset] = first + offset
            for offset in range(8, blocks):
                self._blocks[count + offset] = first + offset
            count += blocks
        if self._screen(count):
            for index in range(self._hit_count):
                self._hits[index].lanes = self._settle(self._hits[index].block, self._hits[index].lanes)

    def core_near(self, bin: int, vertex: int) -> int:
        """One of the vertex's core points within reach of the probe, or 0. It leaves the hits alone."""
        row = self._bins.rows[bin]
        for block in range(row.start + row.size - 1 >> 3, (row.start >> 3) - 1, -1):
            lanes = bits.lanes_equal_to(self._bins.vertices, block, vertex)
            if lanes := self._settle(block, self._verdicts(block) & (lanes | lanes << 8)):
                return self._bins.points[8 * block + bits.lowest_bit(lanes)]
        return 0

    def list_points(self, bin: int, vertex: int, points: Stack) -> None:
        """Pushes the core points that a vertex stands for or, if it is 0, the bin's other points."""
        row = self._bins.rows[bin]
        for block in range(row.start >> 3, row.start + row.size + 7 >> 3):
            lanes = bits.lanes_equal_to(self._bins.vertices, block, vertex) & self._bins.blocks[block].taken
            self._list_lanes(block, lanes, points)

    def add_to_counts(self, change: int, mark: int, marked: Stack) -> None:
        """Changes the count of every hit, and pushes those that reach `mark`."""
        for index in range(self._hit_count):
            hit = self._hits[index]
            primitives.prefetch(self._bins.vertices[8 * hit.block])
            if lanes := bits.add_to_counts(self._bins.counts, hit.block, hit.lanes, change, mark):
                self._list_lanes(hit.block, lanes, marked)

    def count_hits(self) -> int:
        total = 0
        for index in range(self._hit_count):
            total += bits.count_bits(self._hits[index].lanes)
        return total

    def list_core_hits(self) -> int:
        """Puts the addresses of the hits that are core in `core_hits`, and returns how many there are."""
        count = 0
        for index in range(self._hit_count):
            hit = self._hits[index]
            lanes = hit.lanes & self._bins.blocks[hit.block].core
            for lane in range(8):
                self.core_hits[count] = 8 * hit.block + lane
                count += lanes >> lane & 1
        return count

    def list_non_core_hits(self, points: Stack) -> None:
        for index in range(self._hit_count):
            hit = self._hits[index]
            self._list_lanes(hit.block, hit.lanes & ~self._bins.blocks[hit.block].core, points)

    def _screen(self, blocks: int) -> bool:
        """Fills the hits with verdicts, and returns whether any is in doubt."""
        count = all_verdicts = 0
        for index in range(blocks):
            block = self._blocks[index]
            verdicts = self._verdicts(block)
            self._hits[count].block = block
            self._hits[count].lanes = verdicts
            count += verdicts != 0
            all_verdicts |= verdicts
        self._hit_count = count
        return all_verdicts > 255

    def _verdicts(self, block: int) -> int:
        """The low byte has the lanes that may be within reach, and the high byte those of them in doubt."""
        verdicts = bits.screen(
            self._bins.coordinates,
            block,
            self._positions.probe,
            self._positions.maybe_near,
            self._positions.surely_near,
        )
        return verdicts & self._bins.blocks[block].taken * 0x101

    def _settle(self, block: int, verdicts: int) -> int:
        """Measures the lanes in doubt exactly, and returns all that are within reach."""
        lanes, doubtful = verdicts & 255, verdicts >> 8
        while doubtful:
            lane = bits.lowest_bit(doubtful)
            doubtful &= doubtful - 1
            if not self._positions.is_near(self._bins.points[8 * block + lane]):
                lanes ^= 1 << lane
        return lanes

    def _list_lanes(self, block: int, lanes: int, points: Stack) -> None:
        while lanes:
            points.push(self._bins.points[8 * block + bits.lowest_bit(lanes)])
            lanes &= lanes - 1

    def _grow(self, blocks: int) -> None:
        self._blocks = grown(self._blocks, blocks)
        self._hits = grown(self._hits, blocks)
        self.core_hits = np.zeros(8 * len(self._hits), np.int32)
