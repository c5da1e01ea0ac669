cimport cython
from libc.stdint cimport int64_t

cpdef list values_of(messages)

@cython.locals(column=int64_t[::1], row=Py_ssize_t)
cpdef object timestamps_of(messages)
