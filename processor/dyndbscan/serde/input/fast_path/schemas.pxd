cimport cython

from dyndbscan.serde.input.documents cimport nests_too_deep

cdef bytes _BEFORE_SCHEMA
cdef Py_ssize_t DEEPEST_NESTING


@cython.final
cdef class Schema:
    cdef bytes prefix
    cdef dict defaults, scales
    cdef bint is_readable


@cython.final
cdef class SchemaStripper:
    cdef set _names
    cdef bint _enabled
    cdef list _known
    cdef Py_ssize_t _new_allowed
    cdef Schema schema

    cdef void start_batch(self, Py_ssize_t count)
    cdef bytes strip(self, bytes data)
    cdef dict defaults(self)
    cdef dict scales(self)

    @cython.locals(schema=Schema)
    cdef Schema _schema_of(self, bytes data)
