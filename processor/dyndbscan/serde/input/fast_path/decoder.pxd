cimport cython

from dyndbscan.serde.input.fast_path.form cimport RowFields
from dyndbscan.serde.input.fast_path.parsers cimport KeyParser, ValueParser
from dyndbscan.serde.input.fast_path.row_writer cimport RowWriter

cdef object UNSET
cdef frozenset _DELETING
cdef Py_ssize_t LARGEST_MESSAGE


@cython.final
cdef class _BatchReader:
    cdef object _general, _key_of, _value_of
    cdef ValueParser _values
    cdef KeyParser _keys
    cdef RowWriter _writer
    cdef list _batch
    cdef bytes _frame
    cdef dict _raw_values
    cdef bint _joins_times

    @cython.locals(row=Py_ssize_t)
    cpdef Py_ssize_t read_from(self, Py_ssize_t first) except -1

    @cython.locals(framed=bint, is_plain=bint)
    cdef bint _read(self, Py_ssize_t row, bytes value) except -1

    cdef bint _read_addition(self, Py_ssize_t row, parsed, bytes data) except -1
    cdef bint _read_change(self, Py_ssize_t row, str op, parsed, RowFields old, bytes data) except -1
    cdef bint _read_deletion(self, Py_ssize_t row, parsed, RowFields old) except -1
    cdef bint _read_null(self, Py_ssize_t row) except -1
    cdef bint _read_tombstone(self, Py_ssize_t row, bint has_space) except -1
    cdef object _key_of_deletion(self, Py_ssize_t row, bint has_space)
    cdef int _put_extras(self, Py_ssize_t row, bytes data) except -1
    cdef bint _has_schema_header(self, Py_ssize_t row, bytes value) except -1
