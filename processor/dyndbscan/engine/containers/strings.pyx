"""A column of strings. strings.pyi describes it.

A row takes 16 bytes. As in Arrow's string views, it holds a short string itself, and points to a long one.
Characters are stored as Python stores them, so equal strings have equal bytes and nothing is encoded.
"""

import numpy as np

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_FromKindAndData, PyUnicode_KIND
from libc.string cimport memcmp, memcpy

from dyndbscan.engine.containers.tables import column, grown

cdef enum:
    LONGEST_SHORT = 15
    LONG = 255  # in place of a short string's length


@cython.no_gc
cdef class Strings:
    def __init__(self):
        self._cells = column(np.int64, 2)

    def __dealloc__(self):
        cdef int row = 0
        while self._long_count:
            self.clear(row)
            row += 1

    cdef int put(self, int row, str text) except -1:
        if row >= self._cells.shape[0]:
            self._cells = grown(self._cells, row)
        cdef Cell* cell = self._cell(row)
        cdef Py_ssize_t length = len(text), width = PyUnicode_KIND(text)
        if width == 1 and length <= LONGEST_SHORT:
            cell.short_.length = length
            memcpy(cell.short_.characters, PyUnicode_DATA(text), length)
            return 0
        cdef char* characters = <char*>PyMem_Malloc(length * width) if length >> 32 == 0 else NULL
        if not characters:
            raise MemoryError(f"no room for an id of {length:,} characters")
        memcpy(characters, PyUnicode_DATA(text), length * width)
        cell.long_ = Long(LONG, width, length, characters)
        self._long_count += 1

    cdef str get(self, int row):
        cdef Cell* cell = self._cell(row)
        if cell.long_.marker == LONG:
            return PyUnicode_FromKindAndData(cell.long_.width, cell.long_.characters, cell.long_.length)
        return PyUnicode_FromKindAndData(1, cell.short_.characters, cell.short_.length)

    cdef bint equals(self, int row, str text) noexcept:
        cdef Cell* cell = self._cell(row)
        cdef Py_ssize_t length = len(text), width = PyUnicode_KIND(text)
        if cell.long_.marker == LONG:
            if width != cell.long_.width or length != cell.long_.length:
                return False
            return not memcmp(cell.long_.characters, PyUnicode_DATA(text), length * width)
        if width != 1 or length != cell.short_.length:
            return False
        return not memcmp(cell.short_.characters, PyUnicode_DATA(text), length)

    cdef void clear(self, int row) noexcept:
        cdef Cell* cell = self._cell(row)
        if cell.long_.marker == LONG:
            PyMem_Free(cell.long_.characters)
            self._long_count -= 1
        cell.short_.length = 0

    cdef Cell* _cell(self, int row) noexcept:
        return <Cell*>&self._cells[row, 0]
