"""Runs many range queries as float32 matrix products, for the spaces in which a tree prunes too little.

The products are only a filter. The distance kernel checks every candidate in float64, as the tree would.
"""

import cython
import numpy as np

from dyndbscan.engine.arrays import Int32s, Int64s
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, Int32, Int64, as_array, column, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.by_sites.matrix import SketchMatrix
from dyndbscan.engine.exact.by_sites.projection import Projection
from dyndbscan.engine.exact.distance import DistanceKernel


class Query:
    first_word: Int64  # of its bits in `_candidates`
    first_column: Int64  # of its space in `_columns`
    own_column: Int64  # where its own site goes, if it is an arrival
    words: Int32


class ProductSearch:
    """Each space has a matrix. Insertions and removals reach the matrices together, on `flush`."""

    def __init__(self, kernel: DistanceKernel) -> None:
        self.vectors: FlatTable[float] = column(np.float64, kernel.axes)  # by site, its position
        self.matrices: dict[int, SketchMatrix] = {}
        self._kernel = kernel
        self._places: FlatTable[int] = column(np.int32)  # by site, its place in its matrix
        self._queries = table(Query)
        self._positions: FlatTable[float] = column(np.float64, kernel.axes)  # by query
        self._candidates: FlatTable[int] = column(np.uint64)  # a bit for each query and column
        self._columns: FlatTable[int] = column(np.int32)  # the site in each column, or 0
        # These hold pairs of a space and a query or site.
        self._asked = Stack()
        self._inserted = Stack()
        self._removed = Stack()

    def store(self, site: int) -> None:
        """Gives a site the probe's position."""
        if site >= len(self._places):
            with cython.gil:
                self._places = grown(self._places, site)
                self.vectors = grown(self.vectors, site)
        self._kernel.save_probe(self.vectors, site)

    def build(self, space: int, projection: Projection, sites: Int32s) -> None:
        """Gives a space a new matrix, of sites that are stored already."""
        self.matrices[space] = matrix = SketchMatrix(projection)
        as_array(self._places)[sites] = matrix.add(sites, as_array(self.vectors))

    def insert(self, space: int, site: int, query: int) -> None:
        """Adds a site at the probe, which is at an arrival's query. Later queries of the run find it too."""
        self.store(site)
        self._columns[self._queries[query].own_column] = site
        self._inserted.push(space)
        self._inserted.push(site)

    def remove(self, space: int, site: int) -> None:
        self._removed.push(space)
        self._removed.push(site)

    def flush(self) -> None:
        """Call this before a run, and before the number of a removed site is used again."""
        if self._inserted.size or self._removed.size:
            with cython.gil:
                self._update_matrices()

    def add_query(self, space: int, query: int) -> None:
        """Adds a query for the sites within reach of the probe."""
        if query >= len(self._queries):
            with cython.gil:
                self._queries = grown(self._queries, query)
                self._positions = grown(self._positions, query)
        self._kernel.save_probe(self._positions, query)
        self._asked.push(space)
        self._asked.push(query)

    def run(self, arrivals: bool) -> None:
        if self._asked.size:
            with cython.gil:
                self._find_candidates(arrivals)

    def answer(self, query: int, found: Stack) -> int:
        """Fills `found` with the sites within reach, and returns how many candidates that took."""
        row = self._queries[query]
        found.clear()
        for word in range(row.words):
            marked = self._candidates[row.first_word + word]
            while marked:
                if site := self._columns[row.first_column + 64 * word + bits.lowest_bit(marked)]:
                    found.push(site)
                marked &= marked - 1
        candidates = found.size
        found.clear()  # The candidates stay in its memory, and those that pass move to the front.
        for index in range(candidates):
            site, following = found.items[index], found.items[min(index + 1, candidates - 1)]
            if self._kernel.are_near(self._positions, query, self.vectors, site, following):
                found.push(site)
        return candidates

    def release(self) -> None:
        """Frees the results of the last run, which are large."""
        if len(self._candidates):
            with cython.gil:
                self._candidates = np.empty(0, np.uint64)
                self._columns = np.empty(0, np.int32)

    def _update_matrices(self) -> None:
        places = as_array(self._places)
        for space, sites in _by_space(self._inserted):
            places[sites] = self.matrices[space].add(sites, as_array(self.vectors))
        for space, sites in _by_space(self._removed):
            self.matrices[space].remove(places[sites])

    def _find_candidates(self, arrivals: bool) -> None:
        rows = as_array(self._queries)
        all_marked, all_sites = [], []
        first_word = first_column = 0
        for space, queries in _by_space(self._asked):
            matrix = self.matrices[space]
            marked, sites = matrix.candidates(as_array(self._positions)[queries], arrivals)
            order: Int64s = np.arange(len(queries))
            rows["words"][queries] = marked.shape[1]
            rows["first_word"][queries] = first_word + order * marked.shape[1]
            rows["first_column"][queries] = first_column
            rows["own_column"][queries] = first_column + matrix.first_query_column + order
            all_marked.append(marked.ravel())
            all_sites.append(sites)
            first_word += marked.size
            first_column += len(sites)
        self._candidates = np.concatenate(all_marked)
        self._columns = np.concatenate(all_sites)


def _by_space(pairs: Stack) -> list[tuple[int, Int32s]]:
    """Empties a stack of pairs, and groups their second halves by space."""
    groups: dict[int, list[int]] = {}
    for index in range(0, pairs.size, 2):
        groups.setdefault(pairs.items[index], []).append(pairs.items[index + 1])
    pairs.clear()
    return [(space, np.array(items, np.int32)) for space, items in groups.items()]
