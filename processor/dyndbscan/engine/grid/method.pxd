from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.grid.buckets cimport Buckets
from dyndbscan.engine.grid.bucket_graph cimport BucketGraph
from dyndbscan.engine.containers.primitives cimport Pool, Stack
from dyndbscan.engine.labelling.neighbourhood cimport Neighbourhood
from dyndbscan.engine.containers.linked_lists cimport LinkedLists

cdef int LOOKAHEAD


cdef class Grid(Neighbourhood):
    cdef Buckets _buckets
    cdef BucketGraph _graph
    cdef LinkedLists _non_core
    cdef Pool _entry_pool
    cdef int[::1] _first_entries, _entry_owners
    cdef Stack _undecided, _unanchored

    cpdef void update(self, const double[:, ::1] positions)
    cdef int list_around_point(self, int point, Stack vertices) except -1 nogil
    cdef void list_around_position(self, int space, const double[:, ::1] positions, Py_ssize_t row, Stack vertices)
    cdef int _update(self, const double[:, ::1] positions) except -1 nogil
    cdef int _remove(self, Stack departed) except -1 nogil
    cdef int _insert(self, const double[:, ::1] positions) except -1 nogil
    cdef int _review_drained(self) except -1 nogil
    cdef int _review_filled(self) except -1 nogil
    cdef int _decide(self) except -1 nogil
    cdef int _recheck_noise(self) except -1 nogil
    cdef int _make_core(self, int point, int full_bucket) except -1 nogil
    cdef int _make_non_core(self, int point) except -1 nogil
    cdef int _unlist(self, int point) except -1 nogil
    cdef void _prefetch_lists_ahead(self, Stack points, Py_ssize_t index) noexcept nogil
    cdef int _owner_of(self, int entry) noexcept nogil
    cdef int _grow_entry_owners(self, int row) except -1 with gil
