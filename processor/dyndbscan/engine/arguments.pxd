cimport cython


cpdef list as_ids(ids)
@cython.locals(shape=tuple)
cpdef as_points(points, ids, dimensions, scale)
cpdef tuple column_names(points)
cdef _as_floats(points)
cdef bint _are_strings(list values)
