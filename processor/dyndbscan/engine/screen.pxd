cimport cython

from dyndbscan.engine.containers cimport primitives


@cython.final
cdef class Screen:
    cdef double[::1] _lowest, _highest
    cdef bint _refuses_zeros

    cdef bint passes(self, const double[:, ::1] points, bytes ignored) noexcept
    cdef bint _is_in_range(self, const double[:, ::1] points, Py_ssize_t row) noexcept


@cython.locals(axis=Py_ssize_t)
cdef bint is_zero(const double[:, ::1] points, Py_ssize_t row) noexcept
