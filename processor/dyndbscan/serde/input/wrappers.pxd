cpdef object look_up(record, path)
cdef bint _is_change(document) except -1
