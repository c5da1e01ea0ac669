cimport cython
from libc.stdint cimport uint32_t

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.containers.primitives cimport HashIndex, Pool, Stack
from dyndbscan.engine.containers.spaces cimport Spaces
from dyndbscan.engine.containers.strings cimport Strings

cdef int LOOKAHEAD


cdef struct PointRow:
    int space
    int last_event


@cython.final
cdef class Points:
    cdef readonly PointRow[::1] rows
    cdef readonly Spaces spaces
    cdef readonly Pool pool
    cdef readonly int count
    cdef readonly Stack departed, arrived, arrived_by, removed, created
    cdef Strings _ids
    cdef list _staged_ids
    cdef HashIndex _index
    cdef Stack _transient

    cpdef find(self, list spaces, list ids)
    @cython.locals(space=int)
    cpdef int stage(self, list spaces, list ids, bytes deleting) except -1
    cpdef void finish(self)
    cpdef list ids_of(self, const int[::1] slots)
    cdef list ids_in(self, Stack slots)
    cpdef list spaces_of(self, const int[::1] slots)
    cdef _id_of(self, int slot)
    cdef uint32_t _tag(self, int space, point_id) except? 0
    cdef int _find(self, int space, point_id) except -1
    cdef bint _is_deleted(self, int slot, bytes deleting) noexcept
    cdef int _create(self, int space, point_id) except 0
    cdef void _split_by_last_event(self, Stack slots, bytes deleting, Stack deleted)
    cdef void _free(self, Stack slots)
