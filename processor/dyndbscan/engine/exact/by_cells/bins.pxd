cimport cython
from libc.stdint cimport uint16_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact.by_cells.positions cimport Positions


cdef struct BinRow:
    int start
    int size
    unsigned char order


cdef struct BlockRow:
    unsigned char taken
    unsigned char core


@cython.final
cdef class Bins:
    cdef BinRow[::1] rows
    cdef BlockRow[::1] blocks
    cdef uint16_t[:, :, ::1] coordinates
    cdef int[::1] points, counts, vertices, addresses
    cdef Py_ssize_t limit
    cdef Positions _positions
    cdef int _axes
    cdef int[::1] _free

    cdef void reserve_points(self, int limit)
    cdef int reserve_bins(self, Py_ssize_t limit) except -1 nogil
    cdef int add(self, int bin, int point) except -1 nogil
    cdef int remove(self, int bin, int point) except -1 nogil
    cdef void set_vertex(self, int address, int vertex) noexcept nogil
    cdef void prefetch(self, int bin, int point) noexcept nogil
    cdef void _enter(self, int address, int point, int count, int vertex) noexcept nogil
    cdef void _move(self, int origin, int target) noexcept nogil
    cdef int _resize(self, int bin, int order) except -1 nogil
    cdef int _allocate(self, int order) except 0 nogil
    cdef void _release(self, int start, int order) noexcept nogil
    cdef int _grow(self) except -1 with gil
