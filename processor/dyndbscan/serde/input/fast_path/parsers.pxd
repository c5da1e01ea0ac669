cimport cython

from dyndbscan.serde.input.fast_path.form cimport Form
from dyndbscan.serde.input.fast_path.schemas cimport SchemaStripper

cdef object UNSET
cdef Py_ssize_t LARGEST_MESSAGE


@cython.final
cdef class ValueParser:
    cdef SchemaStripper schemas
    cdef Form form
    cdef list _forms
    cdef object _extras

    @cython.locals(form=Form)
    cdef object parse(self, bytes data)

    cdef dict parse_extras(self, bytes data)


@cython.final
cdef class KeyParser:
    cdef SchemaStripper schemas
    cdef Form form
    cdef bint _space_is_named

    @cython.locals(text=bytes)
    cdef object parse(self, key, bint row_has_space)
