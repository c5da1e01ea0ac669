cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.containers cimport primitives, results
from dyndbscan.engine.labelling.anchors cimport Anchors
from dyndbscan.engine.connectivity.components cimport Components
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.labelling.neighbourhood cimport Neighbourhood
from dyndbscan.engine.containers.points cimport Points

cdef int NOISE, UNSEEN


@cython.final
cdef class Labels:
    cdef readonly int64_t[::1] of_point
    cdef int64_t[::1] of_component
    cdef readonly int noise_count
    cdef Anchors _anchors
    cdef Components _components
    cdef Neighbourhood _neighbourhood
    cdef Stack changed, _around
    cdef int64_t[::1] _previous

    cpdef void admit(self, Points points)
    cdef void relabel(self, int vertex)
    cdef void label_pending(self)
    cdef current(self)
    cdef previous(self)
    cpdef void predict(self, int space, const double[:, ::1] positions, int64_t[::1] labels)
    cpdef void prefer(self, int point, wanted)
    cdef int _label_pending(self) except -1 nogil
    cdef int64_t _of_vertex(self, int vertex) noexcept nogil
    cdef int _choose(self, int point) except -1 nogil
    cdef int _assign(self, int point, int64_t label) except -1 nogil
    cdef int _grow_previous(self) except -1 with gil
