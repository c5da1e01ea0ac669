cimport cython

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.by_cells.bins cimport Bins
from dyndbscan.engine.exact.by_cells.positions cimport Positions


cdef struct HitRow:
    int block
    int lanes


@cython.final
cdef class BinSearch:
    cdef int[::1] core_hits
    cdef Bins _bins
    cdef Positions _positions
    cdef int[::1] _blocks
    cdef HitRow[::1] _hits
    cdef Py_ssize_t _hit_count

    @cython.locals(count=Py_ssize_t, first=int, blocks=int, offset=int)
    cdef int run(self, int[::1] bins, Py_ssize_t bin_count) except -1 nogil
    @cython.locals(block=int)
    cdef int core_near(self, int bin, int vertex) noexcept nogil
    @cython.locals(block=int)
    cdef int list_points(self, int bin, int vertex, Stack points) except -1 nogil
    cdef int add_to_counts(self, int change, int mark, Stack marked) except -1 nogil
    cdef int count_hits(self) noexcept nogil
    @cython.locals(count=Py_ssize_t, lane=int)
    cdef Py_ssize_t list_core_hits(self) noexcept nogil
    cdef int list_non_core_hits(self, Stack points) except -1 nogil
    @cython.locals(count=Py_ssize_t, all_verdicts=int)
    cdef bint _screen(self, Py_ssize_t blocks) noexcept nogil
    cdef inline int _verdicts(self, int block) noexcept nogil
    cdef inline int _settle(self, int block, int verdicts) noexcept nogil
    cdef inline int _list_lanes(self, int block, int lanes, Stack points) except -1 nogil
    cdef int _grow(self, Py_ssize_t blocks) except -1 with gil
