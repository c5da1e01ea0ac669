cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.connectivity.components cimport Components
from dyndbscan.engine.connectivity.graph cimport Connectivity
from dyndbscan.engine.connectivity.omitted_edges cimport OmittedEdges
from dyndbscan.engine.exact.by_cells.bin_search cimport BinSearch
from dyndbscan.engine.exact.by_cells.bins cimport Bins
from dyndbscan.engine.exact.by_cells.cell_edges cimport CellEdges
from dyndbscan.engine.exact.by_cells.cells cimport Cells
from dyndbscan.engine.containers.primitives cimport Stack


cdef struct VertexRow:
    int cell
    unsigned char colour
    unsigned char incomplete


cdef class CellGraph(OmittedEdges):
    cdef Cells _cells
    cdef Bins _bins
    cdef BinSearch _search
    cdef Connectivity _connectivity
    cdef Components _components
    cdef VertexRow[::1] _vertices
    cdef int64_t[::1] _seen_in
    cdef Py_ssize_t _cores, _credit
    cdef CellEdges _edges
    cdef Stack _idle_cells, _members

    @cython.locals(omitting=bint)
    cdef int connect(self, int point, int space) except 0 nogil
    cdef int disconnect(self, int point) except -1 nogil
    cdef int repair(self) except -1 nogil
    @cython.locals(completing=bint)
    cdef int restore_leaving(self, int vertex, int tree, int64_t search) except -1 nogil
    cdef int complete(self, int vertex) except -1 nogil
    cdef int _search_omitted(self, int vertex, int tree, int64_t search, bint completing) except -1 nogil
    cdef int _restore(self, int vertex, int point, int address) except 0 nogil
    cdef int _open(self, int cell, int space) except 0 nogil
    cdef int _close(self, int cell) except -1 nogil
    cdef int _attach(self, int vertex, int point, Py_ssize_t hits) except -1 nogil
    cdef int _link_to_dense_cells(self, int point, int vertex) except -1 nogil
    cdef bint _try_omitting(self, int edge) noexcept nogil
    cdef inline bint _lacks_edge(self, int vertex, int other) noexcept nogil
    cdef inline void _mark_incomplete(self, int vertex) noexcept nogil
    cdef void _mark_complete(self, int vertex) noexcept nogil
