cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact.by_cells.bin_search cimport BinSearch
from dyndbscan.engine.exact.by_cells.bins cimport Bins
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.exact.by_cells.tiles cimport Tiles
from dyndbscan.engine.exact.by_cells.positions cimport Positions
from dyndbscan.engine.exact.rtrees cimport RTrees
from dyndbscan.engine.containers.primitives cimport Pool, Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists

cdef int LOOKAHEAD


cdef struct CellRow:
    int size
    int tile
    int vertex
    int cores
    unsigned char place
    unsigned char colour
    unsigned char dense


cdef struct PointRow:
    int cell
    unsigned char core
    unsigned char undercounted


@cython.final
cdef class Cells:
    cdef CellRow[::1] rows
    cdef PointRow[::1] point_rows
    cdef LinkedLists dense_points
    cdef int64_t[::1] joined
    cdef int64_t batch
    cdef Stack near_dense_cells
    cdef Positions positions
    cdef Bins bins
    cdef BinSearch search
    cdef DistanceKernel _kernel
    cdef Tiles _tiles
    cdef RTrees _trees
    cdef Pool _pool
    cdef int _dense_cell_count
    cdef int[::1] _near_bins
    cdef Stack _emptied

    cdef void begin(self, int point_limit)
    cdef int locate(self, int point, int space, const double[:, ::1] positions, Py_ssize_t row) except -1 nogil
    cdef void prefetch_ahead(self, Stack points, Py_ssize_t index) noexcept nogil
    cdef int enter(self, int point) except -1 nogil
    cdef int leave(self, int point) except -1 nogil
    cdef void set_vertex(self, int point, int vertex) noexcept nogil
    cdef int list_core_points(self, int cell, Stack points) except -1 nogil
    cdef int list_non_core_points_of_bin(self, int cell, Stack points) except -1 nogil
    cdef int toggle_dense(self, int cell, Stack points) except -1 nogil
    cdef int free_empty(self) except -1 nogil
    cdef int search_around(self, int point) except -1 nogil
    cdef int search_around_position(self, int space, const double[:, ::1] positions, Py_ssize_t row) except -1 nogil
    cdef int count_in_dense_cells(self, Py_ssize_t enough) except -1 nogil
    cdef int core_near(self, int cell) except -1 nogil
    cdef inline void _place_probe(self, const double[:, ::1] positions, Py_ssize_t row) noexcept nogil
    cdef int _bin_of(self, int cell) noexcept nogil
    cdef int _search(self, int tile) except -1 nogil
    cdef int _open(self, int tile) except 0 nogil
    cdef int _store(self, int point, int cell) except -1 nogil
    cdef int _unstore(self, int point, int cell) except -1 nogil
