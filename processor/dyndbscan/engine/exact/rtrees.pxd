cimport cython

from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.rtree_nodes cimport RTreeNodes
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.containers.primitives cimport Stack

cdef int FULL, THIN
cdef double INFINITE


@cython.final
cdef class RTrees:
    cdef readonly Stack found
    cdef readonly int nearest
    cdef public Py_ssize_t visits
    cdef DistanceKernel _kernel
    cdef RTreeNodes nodes
    cdef int[::1] _roots
    cdef Stack _pending

    cdef int root(self, int owner) noexcept nogil
    cpdef int search(self, int owner, Py_ssize_t enough) except -1 nogil
    cpdef int insert(self, int owner, int item, int beside) except -1 nogil
    cpdef int remove(self, int owner, int item) except -1 nogil
    cdef void set_probe(self, int item) noexcept nogil
    cdef bint is_at_probe(self, int item) noexcept nogil
    @cython.locals(nearer=bint)
    cdef int _descend(self, int node, int lanes) except -1 nogil
    @cython.locals(node=int)
    cdef int _best_leaf(self, int owner) except 0 nogil
    cdef int _best_lane(self, int node) noexcept nogil
    cdef void _merge_into_sibling(self, int node) noexcept nogil
    @cython.locals(root=int)
    cdef int _shorten(self, int owner) except -1 nogil
