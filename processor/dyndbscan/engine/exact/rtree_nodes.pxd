cimport cython

from dyndbscan.engine.containers.primitives cimport Pool

cdef int FANOUT, FEWEST
cdef double FAR


cdef struct NodeRow:
    int size
    int lows
    int highs


cdef struct PlaceRow:
    int node
    int lane


@cython.final
cdef class RTreeNodes:
    cdef NodeRow[::1] rows
    cdef int[:, ::1] entries
    cdef double[:, :, ::1] planes
    cdef PlaceRow[::1] item_places, node_places
    cdef int _axes
    cdef Pool _node_pool, _plane_pool
    cdef double[::1] _keys

    cdef int open(self, bint leaf) except 0 nogil
    cdef int close(self, int node) except -1 nogil
    cdef bint is_leaf(self, int node) noexcept nogil
    @cython.locals(stretched=bint)
    cdef int add_item(self, int leaf, int item, double[::1] position) except -1 nogil
    cdef void add_child(self, int parent, int child) noexcept nogil
    cdef void drop(self, int node, int lane) noexcept nogil
    cdef void move(self, int node, int lane, int target) noexcept nogil
    @cython.locals(changed=bint, low=double, high=double)
    cdef bint fit(self, int node) noexcept nogil
    cdef int split(self, int node) except 0 nogil
    cdef double middle(self, int node, int axis, int lane) noexcept nogil
    cdef int _widest_axis(self, int node) noexcept nogil
    cdef int _best_cut(self) noexcept nogil
    cdef int _new_plane(self) except 0 nogil
    cdef int _append(self, int node, int entry) noexcept nogil
    cdef void _enter(self, int node, int lane, int entry) noexcept nogil
    cdef void _vacate(self, int node, int lane) noexcept nogil
    cdef void _copy_box(self, int node, int lane, int target, int target_lane) noexcept nogil
