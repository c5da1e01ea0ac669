cimport cython

from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.containers.primitives cimport Pool, Stack

cdef double VACANT


cdef struct BlockRow:
    int cell
    int following
    int taken
    int core


cdef struct HitRow:
    int block
    int lanes


@cython.final
cdef class Blocks:
    cdef BlockRow[::1] rows
    cdef int[:, ::1] points, counts
    cdef HitRow[::1] hits
    cdef Py_ssize_t hit_count
    cdef double[:, :, ::1] _coordinates
    cdef DistanceKernel _kernel
    cdef Pool _pool

    cdef int open(self, int cell) except 0 nogil
    cdef int close(self, int block) except -1 nogil
    cdef int add(self, int cell, int point, int count) except 0 nogil
    cdef int remove(self, int address) except -1 nogil
    cdef void toggle_core(self, int address) noexcept nogil
    cdef int list_points(self, int cell, Stack points) except -1 nogil
    cdef int list_lanes(self, int block, int lanes, Stack points) except -1 nogil
    @cython.locals(count=Py_ssize_t)
    cdef int scan(self, Stack cells) except -1 nogil
    cdef int add_to_counts(self, int change, int mark, Stack marked) except -1 nogil
    cdef int count_hits(self) noexcept nogil
    cdef int list_non_core_hits(self, Stack points) except -1 nogil
    cdef int core_near(self, int cell) noexcept nogil
