"""Writes the JSON of `output.MembershipKey` and `output.MembershipMessage` straight from columns.

The bytes are the same as msgspec's, which is slower because it needs an object for each message.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, strlen

import msgspec

from dyndbscan.engine import outcome

cdef int64_t UNSEEN = outcome.UNSEEN
# More than a message needs for its names, its punctuation and three numbers of 20 characters.
cdef Py_ssize_t FIXED_BYTES = 160
cdef Py_ssize_t BYTES_PER_CHARACTER = 6  # The longest escape, as in \u001f.


def encode_keys(list spaces not None, list ids not None):
    cdef _Buffer buffer = _Buffer()
    cdef Py_ssize_t row
    if len(spaces) != len(ids):
        raise ValueError("the columns must be equally long")
    return [buffer.close(buffer.open(spaces[row], ids[row], 0)) for row in range(len(ids))]


def encode_values(
    list spaces not None,
    list ids not None,
    const int64_t[:] labels not None,
    const int64_t[:] previous not None,
    int64_t version,
    list fields,
):
    """`fields` has a JSON object for each row, or is None."""
    cdef _Buffer buffer = _Buffer()
    cdef Py_ssize_t row, count = len(ids)
    cdef bytes included
    cdef char* at
    if not count == len(spaces) == len(labels) == len(previous) == (count if fields is None else len(fields)):
        raise ValueError("the columns must be equally long")
    values = []
    for row in range(count):
        included = b"" if fields is None else fields[row]
        at = buffer.open(spaces[row], ids[row], len(included))
        at = _integer(_literal(at, b',"cluster":'), labels[row])
        at = _literal(at, b',"previous":')
        at = _literal(at, b"null") if previous[row] == UNSEEN else _integer(at, previous[row])
        at = _integer(_literal(at, b',"version":'), version)
        if fields is not None:
            at = _copy(_literal(at, b',"fields":'), included, len(included))
        values.append(buffer.close(at))
    return values


@cython.final
cdef class _Buffer:
    """Holds one message at a time. `open`, like each function below, returns where the next byte goes."""

    cdef bytearray _bytes

    def __init__(self):
        self._bytes = bytearray()

    cdef char* open(self, str space, str point_id, Py_ssize_t field_bytes) except NULL:
        """Makes room for the whole message, and writes what keys and values both begin with."""
        cdef Py_ssize_t most = FIXED_BYTES + BYTES_PER_CHARACTER * (len(space) + len(point_id)) + field_bytes
        if most > len(self._bytes):
            self._bytes = bytearray(2 * most)
        cdef char* at = _string(_literal(self._bytes, b'{"space":'), space)
        return _string(_literal(at, b',"id":'), point_id)

    cdef bytes close(self, char* at):
        cdef char* start = self._bytes
        return start[: _literal(at, b"}") - start]


cdef char* _string(char* at, str text) except NULL:
    cdef Py_ssize_t size, index
    cdef const unsigned char* utf8 = <const unsigned char*>PyUnicode_AsUTF8AndSize(text, &size)
    cdef bytes escaped
    for index in range(size):
        if utf8[index] < c" " or utf8[index] == c'"' or utf8[index] == c"\\":
            escaped = msgspec.json.encode(text)
            return _copy(at, escaped, len(escaped))
    return _literal(_copy(_literal(at, b'"'), <const char*>utf8, size), b'"')


cdef inline char* _integer(char* at, int64_t number) noexcept:
    if number < 0:
        return _digits(_literal(at, b"-"), -<uint64_t>number)
    return _digits(at, number)


cdef char* _digits(char* at, uint64_t number) noexcept:
    if number >= 10:
        at = _digits(at, number // 10)
    at[0] = c"0" + number % 10
    return at + 1


cdef inline char* _literal(char* at, const char* text) noexcept:
    return _copy(at, text, strlen(text))


cdef inline char* _copy(char* at, const char* text, Py_ssize_t size) noexcept:
    memcpy(at, text, size)
    return at + size
