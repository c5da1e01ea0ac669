"""The sites, which are the distinct positions of the points. Equal points share a site."""

import cython

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.primitives import HashIndex, Pool, Stack
from dyndbscan.engine.containers.tables import Flag, Int32, grown, table
from dyndbscan.engine.exact import distance as bits
from dyndbscan.engine.exact.by_sites.index import SiteIndex

# The space's number is an extra coordinate, scaled by this. Points of different spaces are then never
# neighbours, while small spaces can still share a leaf of the tree.
SPACING = 2.0**60


class Site:
    count: Int32  # of neighbouring points, its own included
    copies: Int32  # as its neighbours have counted them
    change: Int32  # in copies, not yet counted
    vertex: Int32  # 0 unless it is core
    space: Int32
    tag: Int32
    borders: Int32  # where BySites._borders lists the vertices around it, or 0
    queued: Flag
    may_border: Flag  # if not, no core site is within reach


class Sites:
    """A search fills `near`. Methods named `next` search ahead, for loops that count up from 0."""

    def __init__(self, reach: float, dimensions: int) -> None:
        self.rows = table(Site)
        self.index = SiteIndex(reach, 1 + dimensions)
        self._kernel = self.index.kernel
        self.near = self.index.found
        self._by_tag = HashIndex()
        self._pool = Pool()
        self._tag = 0

    def search_around(self, site: int) -> None:
        self.index.set_probe(self.rows[site].space, site)
        self.index.search(self.rows[site].space)

    def search_around_next(self, sites: Stack, index: int) -> None:
        """Searches around `sites[index]`. The loop must open no site, and may find those that it closed."""
        if self.index.needs_queries(index):
            for query in range(index, self.index.start_queries(index, sites.size, True)):
                space = self.rows[sites.items[query]].space
                if self.index.takes_query(space, query):
                    self.index.set_probe(space, sites.items[query])
                    self.index.add_query(space, query)
            self.index.run_queries(False)
        self.index.answer(self.rows[sites.items[index]].space, index)

    def search_around_next_position(self, space: int, positions: Floats, row: int) -> None:
        if self.index.needs_queries(row):
            for query in range(row, self.index.start_queries(row, len(positions), False)):
                if self.index.takes_query(space, query):
                    self._set_probe(space, positions, query)
                    self.index.add_query(space, query)
            self.index.run_queries(False)
        self.index.answer(space, row)
        if row == len(positions) - 1:
            self.index.free_results()

    def find_next(self, points: Points, positions: Floats, index: int) -> int:
        """Returns the site at an arrival's position. If there is none, the loop must call `open` next."""
        if self.index.needs_queries(index):
            for query in range(index, self.index.start_queries(index, points.arrived.size, True)):
                space = points.rows[points.arrived.items[query]].space
                self.index.reserve(space)
                if self.index.takes_query(space, query) and not self._find(space, positions, query):
                    self.index.add_query(space, query)
            self.index.run_queries(True)
        return self._find(points.rows[points.arrived.items[index]].space, positions, index)

    def open(self, space: int, index: int) -> int:
        """Creates the site of an arrival, and fills `near` with the other sites within reach."""
        site = self._pool.take()
        if site >= len(self.rows):
            with cython.gil:
                self.rows = grown(self.rows, site)
        self.rows[site].space = space
        self.rows[site].tag = self._tag
        self._by_tag.insert(self._tag, site)
        self.index.answer(space, index)
        self.index.insert(space, site, index)
        return site

    def close(self, site: int) -> None:
        self._by_tag.erase(self.rows[site].tag, site)
        self.index.remove(self.rows[site].space, site)
        self._pool.give(site)

    def _set_probe(self, space: int, positions: Floats, row: int) -> None:
        self._kernel.probe[0] = space * SPACING
        for axis in range(1, self._kernel.axes):
            self._kernel.probe[axis] = positions[row, axis - 1] * self._kernel.scale

    def _find(self, space: int, positions: Floats, row: int) -> int:
        """Puts the probe at a position, and returns the site there, or 0."""
        self._set_probe(space, positions, row)
        digest = space
        for axis in range(1, self._kernel.axes):
            digest = bits.hash_step(digest, self._kernel.probe[axis])
        self._tag = primitives.scramble(digest)
        site = self._by_tag.first(self._tag)
        while site and not self.index.is_at_probe(self.rows[site].space, site):
            site = self._by_tag.next(self._tag)
        return site
