cimport cython

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact.by_cells.cells cimport Cells
from dyndbscan.engine.exact.by_cells.cell_graph cimport CellGraph
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.labelling.neighbourhood cimport Neighbourhood


cdef class ByCells(Neighbourhood):
    cdef int _min_samples
    cdef Py_ssize_t _dense_size
    cdef Cells _cells
    cdef CellGraph _graph
    cdef Stack _to_review, _drained, _members, _non_core_neighbours

    cpdef void update(self, const double[:, ::1] positions)
    cdef int list_around_point(self, int point, Stack vertices) except -1 nogil
    cdef void list_around_position(self, int space, const double[:, ::1] positions, Py_ssize_t row, Stack vertices)
    cdef int _list_found(self, Stack vertices) except -1 nogil
    cdef int _update(self, const double[:, ::1] positions) except -1 nogil
    cdef int _remove(self, int point) except -1 nogil
    cdef int _insert(self, int point) except -1 nogil
    cdef int _assess_in_sparse_cell(self, int point) except -1 nogil
    @cython.locals(beside_dense_cells=bint)
    cdef int _count(self, int point) except -1 nogil
    cdef int _make_dense(self, int cell) except -1 nogil
    cdef int _make_sparse(self, int cell) except -1 nogil
    @cython.locals(has_enough=bint)
    cdef bint _has_wrong_role(self, int point) noexcept nogil
    cdef int _review(self, int point) except -1 nogil
    cdef int _promote(self, int point) except -1 nogil
    cdef int _demote(self, int point) except -1 nogil
    cdef int _mark_neighbours_pending(self, int vertex) except -1 nogil
