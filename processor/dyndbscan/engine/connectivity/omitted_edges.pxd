from libc.stdint cimport int64_t


cdef class OmittedEdges:
    cdef int restore_leaving(self, int vertex, int tree, int64_t search) except -1 nogil
