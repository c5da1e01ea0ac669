cimport cython
from libc cimport math



cdef struct FrameRow:
    double x
    double y
    double z
    double up
    double floor
    int tiles


@cython.final
cdef class Frames:
    cdef FrameRow[::1] _rows
    cdef double _height

    cdef int turn(self, int space, double[::1] position, double[::1] turned) except -1 nogil
    cdef void count_tile(self, int space, int change) noexcept nogil
    @cython.locals(radius=double, length=double, sign=double)
    cdef void _align(self, int space, double x, double y, double z) noexcept nogil
