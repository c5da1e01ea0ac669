cimport cython
from libc.stdint cimport uint64_t

from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.exact.rtrees cimport RTrees
from dyndbscan.engine.containers.primitives cimport Stack

cdef double INFINITE


@cython.final
cdef class GroupSearch:
    cdef DistanceKernel _kernel
    cdef RTrees _trees
    cdef uint64_t _queries
    cdef int[:, ::1] _found
    cdef Py_ssize_t _most_found
    cdef int[::1] _found_counts, _visits, _nearest, _inserted
    cdef double[::1] _least
    cdef Stack _pending
    cdef uint64_t[::1] _pending_queries, _queries_by_lane

    @cython.locals(bit=uint64_t)
    cdef int add_query(self, int query) except -1 nogil
    cdef int run(self, int owner) except -1 nogil
    cdef void note_inserted(self, int query, int item) noexcept nogil
    cdef int answer(self, int query) except -1 nogil
    cdef int _push(self, int node, uint64_t queries) except -1 nogil
    cdef int _descend(self, int node, uint64_t queries) except -1 nogil
    cdef int _read(self, int leaf, uint64_t queries) except -1 nogil
    cdef int _record(self, int query, int item, double square) except -1 nogil
    cdef void _widen(self)
