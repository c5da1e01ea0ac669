cimport cython
from libc.stdint cimport uint32_t, uint64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.containers.points cimport Points
from dyndbscan.engine.containers.primitives cimport HashIndex, Pool, Stack
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.by_sites.index cimport SiteIndex
from dyndbscan.engine.exact.distance cimport DistanceKernel

cdef double SPACING


cdef struct SiteRow:
    int count
    int copies
    int change
    int vertex
    int space
    int tag
    int borders
    unsigned char queued
    unsigned char may_border


@cython.final
cdef class Sites:
    cdef SiteRow[::1] rows
    cdef SiteIndex index
    cdef Stack near
    cdef DistanceKernel _kernel
    cdef HashIndex _by_tag
    cdef Pool _pool
    cdef uint32_t _tag

    cdef int search_around(self, int site) except -1 nogil
    cdef int search_around_next(self, Stack sites, Py_ssize_t index) except -1 nogil
    cdef int search_around_next_position(self, int space, const double[:, ::1] positions, Py_ssize_t row) except -1
    cdef int find_next(self, Points points, const double[:, ::1] positions, Py_ssize_t index) except -1 nogil
    cdef int open(self, int space, Py_ssize_t index) except 0 nogil
    cdef int close(self, int site) except -1 nogil
    cdef void _set_probe(self, int space, const double[:, ::1] positions, Py_ssize_t row) noexcept nogil
    @cython.locals(digest=uint64_t)
    cdef int _find(self, int space, const double[:, ::1] positions, Py_ssize_t row) noexcept nogil
