cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.exact.by_cells.frames cimport Frames
from dyndbscan.engine.exact.by_cells.positions cimport Positions
from dyndbscan.engine.containers.primitives cimport HashIndex, Pool, Stack

cdef uint64_t ODD


cdef struct TileRow:
    int64_t occupied
    int64_t dense
    int64_t x
    int64_t y
    int64_t z
    int space


@cython.final
cdef class Tiles:
    cdef int[:, ::1] cells
    cdef int place, colour
    cdef DistanceKernel _kernel
    cdef Positions _positions
    cdef double _side
    cdef bint _turning
    cdef Frames _frames
    cdef double[::1] _position
    cdef TileRow[::1] _rows
    cdef int[:, ::1] _around, _directions
    cdef int64_t[:, ::1] _near_cells
    cdef int64_t[::1] _near_bins, _key
    cdef int[::1] _spread, _corners
    cdef unsigned char[::1] _occupied_bins
    cdef int _space, _last_direction
    cdef HashIndex _index
    cdef Pool _pool

    @cython.locals(cell=int64_t, below=int)
    cdef int locate(self, int space) except -1 nogil
    cdef int open(self) except 0 nogil
    @cython.locals(x=int, y=int, z=int)
    cdef void find_neighbours(self, int tile) noexcept nogil
    @cython.locals(bit=uint64_t)
    cdef int set_cell(self, int tile, int place, int cell) except -1 nogil
    @cython.locals(bit=uint64_t)
    cdef void toggle_dense(self, int tile, int place) noexcept nogil
    cdef void prefetch(self, int tile) noexcept nogil
    @cython.locals(bits_of_tile=uint64_t, occupied=uint64_t, near=uint64_t, corners=int)
    cdef Py_ssize_t list_bins(self, int tile, int[::1] bins) noexcept nogil
    @cython.locals(places=uint64_t)
    cdef int list_dense_cells(self, Stack cells) except -1 nogil
    cdef int _spot(self) noexcept nogil
    cdef void _update_neighbours(self, int tile, int value) noexcept nogil
    cdef uint32_t _tag(self, int space, int64_t x, int64_t y, int64_t z) noexcept nogil
    cdef int _find(self, int64_t x, int64_t y, int64_t z) noexcept nogil
