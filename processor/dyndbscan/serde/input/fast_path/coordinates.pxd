cimport cython

cdef object UNSET, a2b_base64, _from_bytes, _unpack_usual_wkb
cdef Py_ssize_t LONGEST_BASE64, _USUAL_WKB_LENGTH, _LONGEST_WKB_POINT

cpdef double as_float(value) except? -1
cpdef double from_decimal(encoded, scale) except? -1

@cython.locals(position=tuple)
cpdef tuple position_of(geometry, bint geographic, Py_ssize_t dimensions)

cdef tuple _postgis_position(str wkb, srid, bint geographic, Py_ssize_t dimensions)
