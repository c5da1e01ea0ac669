cimport cython

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.connectivity.components cimport Components
from dyndbscan.engine.connectivity.forest cimport Forest
from dyndbscan.engine.connectivity.omitted_edges cimport OmittedEdges
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists

cdef int LOOKAHEAD, ABSENT, NEW, PRESENT, REMOVED, REMOVED_CUT_END


@cython.final
cdef class Connectivity:
    cdef readonly Components components
    cdef Forest forest
    cdef unsigned char[::1] _vertex_states, _edge_states
    cdef Stack _new_vertices, _new_spaces, _new_edges, _removed_vertices, _removed_edges
    cdef Stack _frontier, _merging_edges, _cut_ends
    cdef LinkedLists _waiting

    cpdef int add_vertex(self, int space) except 0 nogil
    cpdef int remove_vertex(self, int vertex) except -1 nogil
    cpdef int add_edge(self, int tail, int head) except 0 nogil
    cdef int attach(self, int vertex, int parent) except 0 nogil
    cdef int restore_edge(self, int tail, int head) except 0 nogil
    cdef bint is_non_tree_edge(self, int edge) noexcept nogil
    cpdef int remove_edge(self, int edge) except -1 nogil
    cpdef void commit(self)
    cdef void commit_with(self, OmittedEdges omitted_edges)
    cdef int _new_edge(self, int tail, int head, int state) except 0 nogil
    cdef int _commit(self) except -1 nogil
    cdef int _insert_edges(self) except -1 nogil
    cdef void _prefetch_ahead(self, Py_ssize_t index) noexcept nogil
    cdef int _insert(self, int index) except -1 nogil
    cdef int _reach(self, int vertex, int component) except -1 nogil
    @cython.locals(done=Py_ssize_t)
    cdef int _expand_frontier(self) except -1 nogil
    cdef int _remove_edges(self) except -1 nogil
    cdef bint _ends_at_removed_leaf(self, int edge) noexcept nogil
    cdef bint _is_removed_leaf(self, int vertex) noexcept nogil
    cdef int _cut(self, int edge) except -1 nogil
    cdef int _note_cut_end(self, int vertex) except -1 nogil
    cdef int _tree_of_tail(self, int edge) noexcept nogil
    cdef int _tree_of_head(self, int edge) noexcept nogil
    cdef int _renumber(self) except -1 with gil
    cdef void _move_trees(self, list trees, int component)
    cdef int _grow_vertex_states(self, int row) except -1 with gil
    cdef int _grow_edge_states(self, int row) except -1 with gil
