cimport cython
from libc.stdint cimport int64_t, uint64_t

from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel


cdef struct QueryRow:
    int64_t first_word
    int64_t first_column
    int64_t own_column
    int words


@cython.final
cdef class ProductSearch:
    cdef double[:, ::1] vectors
    cdef dict matrices
    cdef DistanceKernel _kernel
    cdef int[::1] _places, _columns
    cdef QueryRow[::1] _queries
    cdef double[:, ::1] _positions
    cdef uint64_t[::1] _candidates
    cdef Stack _asked, _inserted, _removed

    cdef int store(self, int site) except -1 nogil
    cdef void build(self, int space, projection, sites)
    cdef int insert(self, int space, int site, int query) except -1 nogil
    cdef int remove(self, int space, int site) except -1 nogil
    cdef int flush(self) except -1 nogil
    cdef int add_query(self, int space, int query) except -1 nogil
    cdef int run(self, bint arrivals) except -1 nogil
    @cython.locals(marked=uint64_t)
    cdef Py_ssize_t answer(self, int query, Stack found) except -1 nogil
    cdef int release(self) except -1 nogil
    cdef void _update_matrices(self)
    cdef void _find_candidates(self, bint arrivals)


@cython.locals(groups=dict)
cdef list _by_space(Stack pairs)
