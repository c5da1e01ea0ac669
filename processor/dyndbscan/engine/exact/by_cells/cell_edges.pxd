cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.exact.by_cells.cells cimport Cells
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists


cdef struct EndRow:
    int cell
    int witness


@cython.final
cdef class CellEdges:
    cdef EndRow[::1] ends
    cdef unsigned char[:, ::1] linked
    cdef Stack unwitnessed
    cdef Cells _cells
    cdef int64_t[::1] _created_in
    cdef LinkedLists _witnessed_ends
    cdef Stack _candidates

    cdef int reserve(self, int vertex) except -1 nogil
    cdef int add(self, int edge, int point, int partner) except -1 nogil
    cdef int remove(self, int edge) except -1 nogil
    cdef int remove_witness(self, int point) except -1 nogil
    cdef bint find_witnesses(self, int edge) except -1 nogil
    cdef void _toggle_linked(self, int edge) noexcept nogil
    cdef int _set_witness(self, int end, int witness) except -1 nogil
    cdef bint _try_witness(self, int end, int point) except -1 nogil
    cdef bint _search_from(self, int end) except -1 nogil
    cdef bint _search_dense_cells(self, int end, int other_end) except -1 nogil
