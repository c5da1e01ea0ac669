cimport cython
from libc.stdint cimport uint16_t

from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel

cdef int UNITS


@cython.final
cdef class Positions:
    cdef uint16_t[:, ::1] fixed
    cdef uint16_t[::1] probe
    cdef uint16_t surely_near, maybe_near
    cdef double[:, ::1] _exact
    cdef DistanceKernel _kernel
    cdef int _probed

    cdef void reserve(self, int point_limit)
    @cython.locals(units=int)
    cdef void set_probe_axis(self, int axis, int cell, double fraction) noexcept nogil
    cdef void store_probe(self, int point) noexcept nogil
    cdef void set_probe(self, int point) noexcept nogil
    cdef void set_exact_probe(self) noexcept nogil
    cdef void prefetch(self, int point) noexcept nogil
    cdef bint is_near(self, int point) noexcept nogil
