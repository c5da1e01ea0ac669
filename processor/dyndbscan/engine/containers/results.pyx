"""Builds what a batch returns. results.pyi describes it."""

import numpy as np

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport PyObject_GenericSetAttr

cdef object empty = np.empty, INT64 = np.dtype(np.int64)


cdef first(const int64_t[::1] column, Py_ssize_t count):
    array = empty(count, INT64)
    cdef int64_t* items = items_of(array)
    for index in range(count):
        items[index] = column[index]
    return array


cdef take(const int64_t[::1] column, Stack rows):
    array = empty(rows.size, INT64)
    cdef int64_t* items = items_of(array)
    for index in range(rows.size):
        items[index] = column[rows.items[index]]
    return array


cdef frozen(type kind, tuple values):
    cdef tuple fields = kind.__slots__
    record = kind.__new__(kind)
    for index in range(len(fields)):
        PyObject_GenericSetAttr(record, fields[index], values[index])
    return record


cdef int64_t* items_of(array) except? NULL:
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_WRITABLE)
    cdef int64_t* items = <int64_t*>buffer.buf
    PyBuffer_Release(&buffer)
    return items
