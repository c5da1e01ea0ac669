cimport cython

cdef object UNSET


@cython.final
cdef class Field:
    cdef object record, _first
    cdef tuple _path, _rest
    cdef Field _fallback

    cdef object find(self, parsed)
    cdef tuple path_in(self, parsed)
    cdef object _first_step(self, parsed)


@cython.final
cdef class RowFields:
    cdef Field id, space, time
    cdef tuple point

    cdef bint is_in(self, parsed) except -1
    cdef bint names_same_point(self, parsed, RowFields other, other_parsed) except -1


@cython.final
cdef class Form:
    cdef object _decode
    cdef bytes clue
    cdef RowFields row, old_row
    cdef Field op

    cdef object parse(self, bytes data)
