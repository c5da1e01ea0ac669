cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.containers.primitives cimport Pool, Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists
from dyndbscan.engine.connectivity.euler_tours cimport EulerTours
from dyndbscan.engine.connectivity.omitted_edges cimport OmittedEdges

cdef int HAS_NON_TREE_EDGES, TOP_ARC, INCOMPLETE, TOO_MANY, LOOKAHEAD


cdef struct VertexRow:
    int node
    int tree_edges


cdef struct EdgeRow:
    int tail
    int head
    int level
    int arc


@cython.final
cdef class Forest:
    cdef readonly VertexRow[::1] vertices
    cdef readonly EdgeRow[::1] edges
    cdef OmittedEdges omitted_edges
    cdef int _samples
    cdef int64_t _searches
    cdef EulerTours _tours
    cdef LinkedLists _non_tree_edges
    cdef Pool _vertex_pool, _edge_pool

    cpdef int new_vertex(self) except 0 nogil
    cpdef int free_vertex(self, int vertex) except -1 nogil
    cpdef int new_edge(self, int tail, int head) except 0 nogil
    cpdef int free_edge(self, int edge) except -1 nogil
    cpdef int tree(self, int vertex) noexcept nogil
    cpdef int tree_size(self, int tree) noexcept nogil
    cpdef int list_vertices(self, int tree, Stack vertices) except -1 nogil
    cdef void prefetch_ahead(self, Stack edges, Py_ssize_t index) noexcept nogil
    cpdef int link(self, int edge) except -1 nogil
    cpdef int add_non_tree_edge(self, int edge) except -1 nogil
    cpdef int remove_non_tree_edge(self, int edge) except -1 nogil
    cdef void set_incomplete(self, int vertex, bint incomplete) noexcept nogil
    @cython.locals(tail_is_leaf=bint)
    cpdef bint cut(self, int edge) except -1 nogil
    cdef int _vertex_at(self, int end) noexcept nogil
    cdef int _node(self, int vertex, int level) except 0 nogil
    cdef int _link_at(self, int edge, int level) except 0 nogil
    cdef int _link_above(self, int arc, int level) except 0 nogil
    cdef int _unlink(self, int edge, int leaf) except -1 nogil
    cdef int _in_smaller_tree(self, int node, int other) noexcept nogil
    cdef bint _leaves_tree(self, int end, int level, int tree) except -1 nogil
    cdef int _find_replacement(self, int start, int level) except -1 nogil
    cdef int _sample(self, int start, int level, int tree) except -1 nogil
    cdef int _search_omitted(self, int start, int tree) except -1 nogil
    cdef int _nearest_marked(self, int start, int mark) noexcept nogil
    cdef int _search_and_raise(self, int tree, int level) except -1 nogil
    cdef int _grow_vertices(self, int row) except -1 with gil
    cdef int _grow_edges(self, int row) except -1 with gil
