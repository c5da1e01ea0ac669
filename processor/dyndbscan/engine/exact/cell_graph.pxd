cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.connectivity.graph cimport Connectivity
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.cells cimport Cells
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists


cdef struct EndRow:
    int cell
    int witness


@cython.final
cdef class CellGraph:
    cdef Cells _cells
    cdef Connectivity _connectivity
    cdef EndRow[::1] _ends
    cdef int64_t[::1] _created_in
    cdef unsigned char[:, ::1] _linked
    cdef LinkedLists _witnessed_ends
    cdef Stack _unwitnessed, _idle_cells, _candidates

    cdef int connect(self, int point, int space) except 0 nogil
    cdef int disconnect(self, int point) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int _open(self, int cell, int space) except 0 nogil
    cdef int _link(self, int point, int partner) except -1 nogil
    cdef int _unlink(self, int edge) except -1 nogil
    cdef void _set_linked(self, int edge, bint linked) noexcept nogil
    cdef int _set_witness(self, int end, int witness) except -1 nogil
    cdef bint _try_witness(self, int end, int point) except -1 nogil
    cdef bint _find_witnesses(self, int end, int other_end) except -1 nogil
    cdef bint _search_from(self, int end) except -1 nogil
    cdef bint _search_dense_cells(self, int end, int other_end) except -1 nogil
