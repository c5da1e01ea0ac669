cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.containers.primitives cimport HashIndex, Pool, Stack


cdef struct TileRow:
    int64_t occupied
    int64_t x
    int64_t y
    int64_t z
    int space


@cython.final
cdef class Tiles:
    cdef int[:, ::1] cells
    cdef int spot, place, colour
    cdef DistanceKernel _kernel
    cdef double _side
    cdef TileRow[::1] _rows
    cdef int[:, ::1] _around, _directions
    cdef int64_t[:, ::1] _masks
    cdef int64_t[::1] _key
    cdef int _space, _last_direction
    cdef HashIndex _index
    cdef Pool _pool

    @cython.locals(cell=int64_t, quarter=int, below=int)
    cdef int locate(self, int space) noexcept nogil
    cdef int open(self) except 0 nogil
    @cython.locals(x=int, y=int, z=int)
    cdef void find_neighbours(self, int tile) noexcept nogil
    @cython.locals(bit=uint64_t)
    cdef int set_cell(self, int tile, int place, int cell) except -1 nogil
    @cython.locals(places=uint64_t)
    cdef int list_near(self, int tile, int spot, Stack cells) except -1 nogil
    cdef void _update_neighbours(self, int tile, int value) noexcept nogil
    @cython.locals(tag=int64_t)
    cdef uint32_t _tag(self, int space, int64_t x, int64_t y, int64_t z) noexcept nogil
    cdef int _find(self, int64_t x, int64_t y, int64_t z) noexcept nogil
