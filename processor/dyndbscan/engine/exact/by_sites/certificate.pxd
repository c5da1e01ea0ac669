cimport cython
from libc.stdint cimport int64_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.connectivity.components cimport Components
from dyndbscan.engine.connectivity.graph cimport Connectivity
from dyndbscan.engine.exact.by_sites.sites cimport Sites
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.containers.linked_lists cimport LinkedLists

cdef int EXTRA_EDGES


cdef struct VertexRow:
    int64_t serial
    int64_t searched
    int64_t piece_searched
    int site
    int parent
    int heaviest


@cython.final
cdef class SparseCertificate:
    cdef Sites _sites
    cdef Connectivity _connectivity
    cdef Components _components
    cdef VertexRow[::1] _vertices
    cdef int[::1] _ends
    cdef LinkedLists _incident
    cdef int64_t _last_serial, _repairs, _searches
    cdef Stack _to_search, _cores, _non_roots, _cut_ends, _groups

    cdef int connect(self, int site) except 0 nogil
    cdef int disconnect(self, int site) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int _reconnect(self) except -1 nogil
    cdef int _search_piece(self, Py_ssize_t index) except -1 nogil
    cdef void _find_heaviest_pieces(self) noexcept nogil
    cdef int _weight(self, int vertex) noexcept nogil
    cdef bint _is_cut_off(self, Py_ssize_t index) noexcept nogil
    cdef int _search_soon(self, int vertex) except -1 nogil
    cdef int _search_queued(self) except -1 nogil
    cdef int _list_cores(self) except -1 nogil
    @cython.locals(sign=int64_t, serial=int64_t, latest=int64_t, best=Py_ssize_t)
    cdef Py_ssize_t _pick(self, Py_ssize_t extra) noexcept nogil
    cdef int _join_cores(self, int vertex) except -1 nogil
    cdef int _link(self, int vertex, int other) except -1 nogil
    cdef int _group(self, int vertex) noexcept nogil
    cdef void _clear_union_find(self) noexcept nogil
