"""The sketches of one space's sites, which blocked float32 products compare with many queries at once."""

import numpy as np

from dyndbscan.engine.arrays import Float32s, Floats, Int32s, UInt64s
from dyndbscan.engine.exact.by_sites.projection import Projection

_BLOCK = 2**20  # products at a time, which stay in the CPU's cache
_SKETCHED_AT_ONCE = 1024


class SketchMatrix:
    """Each site has a place. A vacant place has site 0 and a stale sketch, until a new site takes it."""

    def __init__(self, projection: Projection) -> None:
        self._projection = projection
        self._sketches = np.empty((0, projection.width), np.float32)
        self._sites = np.empty(0, np.int32)
        self._used = 0
        self._vacant: list[int] = []

    @np.errstate(under="ignore")
    def add(self, sites: Int32s, vectors: Floats) -> Int32s:
        """Returns the sites' places. `vectors` is indexed by site."""
        places = self._take_places(len(sites))
        self._sites[places] = sites
        for start in range(0, len(sites), _SKETCHED_AT_ONCE):
            some = slice(start, start + _SKETCHED_AT_ONCE)
            self._sketches[places[some]] = self._projection.sketches(vectors[sites[some]])
        return places

    def remove(self, places: Int32s) -> None:
        self._sites[places] = 0
        self._vacant += places.tolist()

    @np.errstate(under="ignore")
    def candidates(self, queries: Floats, among_queries: bool) -> tuple[UInt64s, Int32s]:
        """Returns a bit for each query and column, set if they may be within reach, and each column's site.

        With `among_queries`, the queries are columns too, with site 0. They start at `first_query_column`.
        """
        sketches = self._projection.sketches(queries)
        rows = self._projection.as_queries(sketches)
        words = _words(self._used) + among_queries * _words(len(queries))
        bits = np.zeros((len(queries), words), "<u8")
        _mark(rows, self._sketches[: self._used], bits)
        if among_queries:
            _mark(rows, sketches, bits[:, _words(self._used) :])
        sites = np.zeros(64 * words, np.int32)
        sites[: self._used] = self._sites[: self._used]
        return bits, sites

    @property
    def first_query_column(self) -> int:
        return 64 * _words(self._used)

    def _take_places(self, count: int) -> Int32s:
        places = [self._vacant.pop() for _ in range(min(count, len(self._vacant)))]
        used = self._used + count - len(places)
        places += range(self._used, used)
        if used > len(self._sites):
            # The spare rows take no memory until they are written.
            sketches = np.empty((2 * used, self._projection.width), np.float32)
            sketches[: self._used] = self._sketches[: self._used]
            self._sketches, self._sites = sketches, np.resize(self._sites, 2 * used)
        self._used = used
        return np.array(places, np.int32)


def _words(bits: int) -> int:
    return -(-bits // 64)


def _mark(queries: Float32s, sketches: Float32s, bits: UInt64s) -> None:
    step = 64 * _words(_BLOCK // len(queries))
    octets = bits.view(np.uint8)
    # One buffer serves every block. A new one each time could mean a page fault for each of its pages.
    buffer = np.empty(len(queries) * min(step, len(sketches)), np.float32)
    for start in range(0, len(sketches), step):
        block = sketches[start : start + step]
        products = buffer[: len(queries) * len(block)].reshape(len(queries), len(block))
        packed = np.packbits(np.matmul(queries, block.T, out=products) >= 0, axis=1, bitorder="little")
        octets[:, start // 8 : start // 8 + packed.shape[1]] = packed
