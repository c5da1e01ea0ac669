cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.containers.linked_lists cimport LinkedLists
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.exact.by_sites.group_search cimport GroupSearch
from dyndbscan.engine.exact.by_sites.product_search cimport ProductSearch
from dyndbscan.engine.exact.distance cimport DistanceKernel
from dyndbscan.engine.exact.rtrees cimport RTrees

cdef int TREE, ALL, GROUP, RUN


cdef struct SpaceRow:
    double work
    int64_t queries
    int64_t runs
    int64_t tree_updates
    int64_t last_run
    double budget
    double run_cost
    double query_cost
    double tree_cost
    double patience
    double tree_excess
    int size
    int planned_size
    unsigned char in_matrix
    unsigned char due


@cython.final
cdef class SiteIndex:
    cdef Stack found
    cdef ProductSearch _products
    cdef DistanceKernel kernel
    cdef RTrees _trees
    cdef GroupSearch _group_search
    cdef object _planner
    cdef double _visit_cost, _update_cost, _check_cost
    cdef int _smallest_matrix, _matrices
    cdef SpaceRow[::1] _spaces
    cdef LinkedLists _sites_of
    cdef Stack _due
    cdef int64_t _run
    cdef Py_ssize_t _first_query

    cdef int reserve(self, int space) except -1 nogil
    cdef int insert(self, int space, int site, Py_ssize_t query) except -1 nogil
    cdef int remove(self, int space, int site) except -1 nogil
    cdef void set_probe(self, int space, int site) noexcept nogil
    cdef bint is_at_probe(self, int space, int site) noexcept nogil
    cdef int search(self, int space) except -1 nogil
    cdef bint needs_queries(self, Py_ssize_t query) noexcept nogil
    cdef Py_ssize_t start_queries(self, Py_ssize_t query, Py_ssize_t count, bint in_batch) except -1 nogil
    cdef bint takes_query(self, int space, Py_ssize_t query) noexcept nogil
    cdef int add_query(self, int space, Py_ssize_t query) except -1 nogil
    cdef int run_queries(self, bint arrivals) except -1 nogil
    cdef int answer(self, int space, Py_ssize_t query) except -1 nogil
    cdef int finish_batch(self) except -1 nogil
    cdef int free_results(self) except -1 nogil
    cdef int _maintain(self) except -1 nogil
    cdef int _charge(self, int space, double work) except -1 nogil
    cdef void _charge_tree_update(self, int space) noexcept nogil
    cdef int _mark_due(self, int space) except -1 nogil
    cdef void _reset_load(self, int space) noexcept nogil
    cdef void _replan(self, int space)
    cdef _list(self, int space)
    @cython.locals(positions="double[:, ::1]", sites="int[::1]")
    cdef _sample(self, int space, Py_ssize_t count)
    cdef void _move(self, int space, const int[::1] sites, bint to_matrix)
