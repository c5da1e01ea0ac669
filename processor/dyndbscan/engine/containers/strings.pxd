cimport cython
from libc.stdint cimport int64_t


cdef struct Short:
    unsigned char length
    char characters[15]


cdef struct Long:
    unsigned char marker
    unsigned char width
    unsigned int length
    char* characters


cdef union Cell:
    Short short_
    Long long_


@cython.final
cdef class Strings:
    cdef int64_t[:, ::1] _cells
    cdef Py_ssize_t _long_count

    cdef int put(self, int row, str text) except -1
    cdef str get(self, int row)
    cdef bint equals(self, int row, str text) noexcept
    cdef void clear(self, int row) noexcept
    cdef Cell* _cell(self, int row) noexcept
