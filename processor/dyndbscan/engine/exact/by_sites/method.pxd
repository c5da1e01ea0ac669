cimport cython

from dyndbscan.engine.containers cimport primitives
from dyndbscan.engine.exact.by_sites.sites cimport Sites
from dyndbscan.engine.exact.by_sites.certificate cimport SparseCertificate
from dyndbscan.engine.containers.primitives cimport Stack
from dyndbscan.engine.labelling.neighbourhood cimport Neighbourhood
from dyndbscan.engine.containers.linked_lists cimport LinkedLists

cdef int EVERY_TURN


cdef class BySites(Neighbourhood):
    cdef int _min_samples
    cdef Sites _sites
    cdef SparseCertificate _certificate
    cdef int[::1] _site_of
    cdef LinkedLists _points_at
    cdef Stack _queue, _to_review, _bordering, _borders

    cpdef void update(self, const double[:, ::1] positions)
    @cython.locals(index=int)
    cdef int list_around_point(self, int point, Stack vertices) except -1 nogil
    cdef void list_around_position(self, int space, const double[:, ::1] positions, Py_ssize_t row, Stack vertices)
    cdef int _update(self, const double[:, ::1] positions) except -1 nogil
    cdef bint _list_found(self, Stack vertices) except -1 nogil
    cdef int _list_borders(self) except -1 nogil
    cdef int _enqueue(self, int site) except -1 nogil
    cdef int _search_queued(self, Py_ssize_t index) except 0 nogil
    cdef int _note_change(self, int site, int change) except -1 nogil
    cdef int _insert(self, int point, const double[:, ::1] positions, Py_ssize_t index) except -1 nogil
    cdef int _count_first_copy(self, int site) except -1 nogil
    @cython.locals(kept=Py_ssize_t)
    cdef int _count_changes(self) except -1 nogil
    cdef int _count_change(self, int site) except -1 nogil
    cdef int _add_to_counts(self, int change) except -1 nogil
    cdef int _review(self) except -1 nogil
    cdef bint _is_dense(self, int site) noexcept nogil
    cdef int _promote(self, int site) except -1 nogil
    cdef int _demote(self, int site) except -1 nogil
