"""The few containers that must be inlined into their callers. primitives.pyi describes them."""

import numpy as np

from dyndbscan.engine.containers.tables import as_array, column, grown, zeros

cdef int LAST_ROW = 2**30  # a few tables are indexed by twice a row's number
cdef int SMALL_INDEX = 2**14
cdef uint32_t LARGE_INDEX = 2**17
ENTRY = np.dtype([("tag", np.uint32), ("row", np.int32)])


cdef class Stack:
    def __init__(self):
        self.items = column(np.int32)

    def to_array(self):
        return as_array(self.items)[: self.size].copy()

    cdef int _grow(self) except -1 with gil:
        self.items = grown(self.items, self.size)


cdef class Pool:
    def __init__(self, int stride=1):
        self._returned = Stack()
        self._stride = stride
        self.limit = stride

    cdef int _extend(self) except 0 nogil:
        if self.limit >= LAST_ROW - self._stride:
            raise MemoryError("too many points for one clustering; spread them over more spaces and partitions")
        self.limit += self._stride
        return self.limit - self._stride


cdef class HashIndex:
    def __init__(self):
        self._entries = np.zeros(16, ENTRY)
        self._mask = 15

    cdef int insert(self, uint32_t tag, int row) except -1 nogil:
        # A fuller index takes more probes, which matter little once it is too large for the cache.
        if self._size > (self._mask // 4 * 3 if self._mask > LARGE_INDEX else self._mask // 2):
            self._grow()
        self._place(Entry(tag, row))
        self._size += 1

    cdef int _grow(self) except -1 with gil:
        cdef Entry[::1] old = self._entries
        cdef Py_ssize_t at
        size = old.shape[0] * (8 if old.shape[0] < SMALL_INDEX else 2)
        self._entries = zeros((size,), ENTRY, size * sizeof(Entry))
        self._mask = size - 1
        for at in range(old.shape[0]):
            if old[at].row:
                self._place(old[at])

    cdef void _place(self, Entry entry) noexcept nogil:
        cdef uint32_t at = entry.tag & self._mask
        while self._entries[at].row:
            at = (at + 1) & self._mask
        self._entries[at] = entry

    cdef void erase(self, uint32_t tag, int row) noexcept nogil:
        # Backward-shift deletion is used because tombstones would pile up under endless inserts and erases.
        cdef uint32_t gap = tag & self._mask
        while self._entries[gap].row != row:
            gap = (gap + 1) & self._mask
        cdef uint32_t at = (gap + 1) & self._mask
        while self._entries[at].row:
            if (at - self._entries[at].tag) & self._mask >= (at - gap) & self._mask:
                self._entries[gap] = self._entries[at]
                gap = at
            at = (at + 1) & self._mask
        self._entries[gap].row = 0
        self._size -= 1
