"""Flat, growable tables for the compiled modules.

Rows refer to each other by number. Row 0 is never handed out, so 0 means "none" and a zeroed row is empty.
Whenever a table is assigned, Cython checks its layout against the struct in the .pxd file.
"""

import math
import mmap
from contextlib import suppress
from typing import Any, Protocol, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Flag: TypeAlias = int
Float64: TypeAlias = float
Int32: TypeAlias = int
Int64: TypeAlias = int

_FIELD_TYPES = {"Flag": np.uint8, "Float64": np.float64, "Int32": np.int32, "Int64": np.int64}
_FIRST_SIZE = 16
_FEW_ROWS = 2**15
_MAPPED_FROM = 2**16
_HUGE_PAGE = 2**21
_HUGE_PAGES_FROM = 2**23
_MOST_RESERVED = 2**28

Row = TypeVar("Row")
Growable = TypeVar("Growable")


class FlatTable(Protocol[Row]):
    def __getitem__(self, row: int | tuple[int, ...], /) -> Row: ...
    def __setitem__(self, row: int | tuple[int, ...], value: Row, /) -> None: ...
    def __len__(self) -> int: ...


def table(layout: type[Row]) -> FlatTable[Row]:
    """Creates a table with the fields that `layout` declares. Cython keeps the annotations as strings."""
    fields = [(name, _FIELD_TYPES[kind]) for name, kind in layout.__annotations__.items()]
    return cast(FlatTable[Row], np.zeros(_FIRST_SIZE, np.dtype(fields, align=True)))


def column(dtype: DTypeLike, *width: int) -> FlatTable[Any]:
    return cast(FlatTable[Any], np.zeros((_FIRST_SIZE, *width), dtype))


def as_array(rows: Any) -> NDArray[Any]:
    """The NumPy array behind a table, which compiled code holds as a memory view."""
    array: NDArray[Any] = rows if isinstance(rows, np.ndarray) else rows.base
    return array


def grown(rows: Growable, row: int) -> Growable:
    """Returns the table with room for `row`. The added rows take no memory until they are written.

    The new length depends on the old one, so tables that are always grown together stay equally long.
    """
    old = as_array(rows)
    factor = 8 if len(old) < _FEW_ROWS else 2
    shape = max(factor * len(old), row + 1), *old.shape[1:]
    if old.base is not None and old.base.size >= math.prod(shape):
        return cast(Growable, _start_of(old.base, shape))
    new = zeros(shape, old.dtype, old.nbytes)
    if old.dtype.names:
        new.view(np.uint8)[: old.nbytes] = old.view(np.uint8)  # NumPy would copy field by field.
    else:
        new[: len(old)] = old
    return cast(Growable, new)


def zeros(shape: tuple[int, ...], dtype: np.dtype[Any], bytes_needed: int) -> NDArray[Any]:
    """Allocates a zeroed array.

    A large one gets its own memory mapping, which aligns it to cache lines and returns its memory to the
    system when it is freed. The mapping reserves extra address space, so the array can grow without a copy.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < _MAPPED_FROM or dtype.hasobject:
        return np.zeros(shape, dtype)
    # A table's last huge page is half empty on average, which is too much for a small one that is not full.
    huge = size >= _HUGE_PAGES_FROM or bytes_needed == size >= _HUGE_PAGE
    reserved = size + min(15 * size, _MOST_RESERVED if huge else _HUGE_PAGES_FROM - 1 - size)
    pages = mmap.mmap(-1, reserved - reserved % dtype.itemsize, flags=mmap.MAP_PRIVATE)
    if huge:
        with suppress(AttributeError, OSError):  # only Linux has huge pages, and not always
            pages.madvise(mmap.MADV_HUGEPAGE)
    return _start_of(np.frombuffer(pages, dtype), shape)


def _start_of(reserved: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return reserved[: math.prod(shape)].reshape(shape)
