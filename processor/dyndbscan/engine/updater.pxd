cimport cython

from dyndbscan.engine cimport screen
from dyndbscan.engine.connectivity.graph cimport Connectivity
from dyndbscan.engine.containers cimport primitives, results
from dyndbscan.engine.containers.points cimport Points
from dyndbscan.engine.labelling.anchors cimport Anchors
from dyndbscan.engine.labelling.cluster_ids cimport ClusterIds
from dyndbscan.engine.labelling.labels cimport Labels
from dyndbscan.engine.labelling.neighbourhood cimport Neighbourhood
from dyndbscan.engine.placement cimport Placement
from dyndbscan.engine.screen cimport Screen


cdef class Updater:
    cdef readonly object definition
    cdef readonly Py_ssize_t dimensions, zero_rows
    cdef public object reassessed
    cdef readonly object _coordinates
    cdef readonly Placement _placement
    cdef readonly Points _points
    cdef readonly Connectivity _connectivity
    cdef readonly Anchors _anchors
    cdef readonly Labels _labels
    cdef readonly ClusterIds _cluster_ids
    cdef Neighbourhood _neighbourhood
    cdef Screen _screen
    cdef double[:, ::1] _by_slot, _few_positions, _no_rows
    cdef bint _mid_batch
    cdef public bint _mid_search
    cdef readonly object _search_lock

    @cython.locals(rows="const double[:, ::1]", ids=list, deleting=bytes)
    cpdef update(self, str space, list deleted, list added, coordinates)
    cpdef void _require_between_batches(self)
    cdef void _require_no_flaws(self, const double[:, ::1] coordinates, bytes ignored, list ids)
    cdef int _stage(self, list spaces, list ids, bytes deleting) except -1
    cdef list _run_layers(self, const double[:, ::1] coordinates, Py_ssize_t first_event, list adopted)
    @cython.locals(positions="double[:, ::1]", slot=int, row=Py_ssize_t, axis=Py_ssize_t)
    cdef double[:, ::1] _place(self, const double[:, ::1] coordinates, Py_ssize_t first_event)
    @cython.locals(space=int)
    cdef list _events(self, matching)
    cdef _outcome(self, list events, int unknown_deletions)
    cdef void _finish(self)
