cimport cython

from dyndbscan.serde.input.fast_path.coordinates cimport as_float, from_decimal, position_of
from dyndbscan.serde.input.fast_path.form cimport Field, RowFields

cdef object UNSET
cdef str DEFAULT_SPACE, PENDING_ID, UNAVAILABLE, UNAVAILABLE_BYTES
cdef tuple _PLACEHOLDER_POINT


@cython.final
cdef class RowWriter:
    cdef list _spaces, _ids, _stamps
    cdef unsigned char[::1] _deleting
    cdef double[:, ::1] _coordinates
    cdef dict _space_names
    cdef bint _geographic
    cdef Py_ssize_t _dimensions

    cdef bint add(self, Py_ssize_t row, parsed, RowFields fields, dict scales) except -1
    cdef bint delete(self, Py_ssize_t row, parsed, RowFields fields) except -1
    cdef bint _put_all_but_point(self, Py_ssize_t row, parsed, RowFields fields) except -1
    cdef str _space(self, value)

    @cython.locals(field=Field, axis=Py_ssize_t)
    cdef bint _put_point(self, Py_ssize_t row, parsed, RowFields fields, dict scales) except -1

    @cython.locals(numbers=tuple, axis=Py_ssize_t)
    cdef bint _put_whole_point(self, Py_ssize_t row, point) except -1


@cython.locals(text=str)
cdef str _name(value)
