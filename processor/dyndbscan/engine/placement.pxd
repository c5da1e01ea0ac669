cdef class Placement:
    cdef readonly Py_ssize_t inputs, outputs

    cdef void _write(self, const double* point, double* position) noexcept nogil

    cdef inline void write(
        self, const double[:, ::1] points, Py_ssize_t source, double[:, ::1] positions, Py_ssize_t target
    ) noexcept:
        self._write(&points[source, 0], &positions[target, 0])
