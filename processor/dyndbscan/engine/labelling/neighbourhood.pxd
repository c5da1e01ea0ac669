from dyndbscan.engine.labelling.anchors cimport Anchors
from dyndbscan.engine.connectivity.graph cimport Connectivity
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.containers.points cimport Points


cdef class Neighbourhood:
    cdef int search_cost
    cdef Points _points
    cdef Connectivity _connectivity
    cdef Anchors _anchors

    cpdef void update(self, const double[:, ::1] positions)
    cdef int list_around_point(self, int point, Stack vertices) except -1 nogil
    cdef void list_around_position(self, int space, const double[:, ::1] positions, Py_ssize_t row, Stack vertices)
