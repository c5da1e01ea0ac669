cimport cython
from libc.stdint cimport uint16_t

from dyndbscan.engine.exact cimport distance as bits
from dyndbscan.engine.exact.distance cimport DistanceKernel


@cython.final
cdef class Positions:
    cdef uint16_t[:, ::1] fixed
    cdef uint16_t[::1] probe
    cdef uint16_t surely_near, maybe_near
    cdef double[:, ::1] _exact
    cdef DistanceKernel _kernel
    cdef int _probed

    cdef void reserve(self, int point_limit)
    cdef void store_probe(self, int point) noexcept nogil
    cdef void set_probe(self, int point) noexcept nogil
    cdef void set_exact_probe(self) noexcept nogil
    cdef void prefetch(self, int point) noexcept nogil
    cdef bint is_near(self, int point) noexcept nogil
