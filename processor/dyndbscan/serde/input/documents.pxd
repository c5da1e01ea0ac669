cimport cython

cpdef bint nests_too_deep(data, Py_ssize_t deepest) except -1

@cython.locals(count=int, byte=cython.uchar)
cdef int _opening_brackets(bytes data) except -1
