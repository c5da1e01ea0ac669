from libc.stdint cimport int64_t

from dyndbscan.engine.containers.primitives cimport Stack


cdef first(const int64_t[::1] column, Py_ssize_t count)
cdef take(const int64_t[::1] column, Stack rows)
cdef frozen(type kind, tuple values)
