"""Turns what a Python program passes as ids and points into strings and arrays, or says why it cannot."""

import reprlib
from collections.abc import Iterable, Sequence
from functools import cache
from numbers import Integral
from typing import Any, SupportsIndex, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike

from dyndbscan.engine.arrays import Floats

Ids: TypeAlias = Iterable[str | SupportsIndex | float | UUID]

_KINDS_OF_ID = "an id must be a string or an integer, or else a UUID or a whole float"
_FLOAT = np.dtype(np.float64)
_CAST_ERRORS = (TypeError, ValueError, OverflowError)


def as_ids(ids: Ids) -> list[str]:
    given = list(ids) if type(ids) is list or type(ids) is tuple else _as_list(ids)
    if _are_strings(given):
        return given
    return [str(value) if type(value) is int else as_id(value) for value in given]


def as_id(value: object) -> str:
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, UUID):
        return str(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float | np.floating):
        return _from_floats(np.array([value]))[0]
    raise ValueError(f"{_KINDS_OF_ID}, not {value!r}")


def as_points(
    points: ArrayLike, ids: Sequence[str], dimensions: int | None, scale: tuple[float, ...]
) -> Floats:
    """`ids` only name a bad row. `dimensions` is how many coordinates a point must have, if that is known."""
    if isinstance(points, tuple) and not points:
        return _no_points(dimensions)
    if hasattr(points, "nnz"):
        raise ValueError(f"points must be dense, not a sparse {type(points).__name__}; pass points.toarray()")
    try:
        given = _as_floats(points)
    except _CAST_ERRORS as error:
        cause = _first_bad_row(points, ids, dimensions) or error
        raise ValueError(f"points must be rows of real numbers, all equally long: {cause}") from None
    shape = given.shape
    if shape and not shape[0]:
        return _no_points(dimensions)
    if len(shape) != 2 or not shape[1]:
        raise ValueError(f"points must have a row for each point, as in [[x, y]], not the shape {shape}")
    if dimensions and shape[1] != dimensions:
        reason = ", one for each factor of scale" if scale else ""
        raise ValueError(
            f"these points have {shape[1]} coordinates, but this model's have {dimensions}{reason}"
        )
    return given


def column_names(points: object) -> tuple[str, ...]:
    """The names of a data frame's columns, or none."""
    if not hasattr(points, "columns"):
        return ()
    return tuple([name for name in points.columns if isinstance(name, str)])


def _as_list(ids: Ids) -> list[Any]:
    shape = getattr(ids, "shape", None)
    if isinstance(ids, str | bytes) or not isinstance(ids, Iterable) or shape == ():
        raise ValueError(f"ids must be a sequence; for one id, write [{ids!r}]")
    if shape is not None and len(shape) > 1:
        # Iterating over a DataFrame would give the names of its columns.
        if tuple(shape[1:]) != (1,):
            raise ValueError(f'ids must be one column, as in frame["id"], not the shape {shape}')
        ids = np.asarray(ids).ravel()
    if getattr(getattr(ids, "dtype", None), "kind", None) == "f":
        return _from_floats(ids.filled(np.nan) if isinstance(ids, np.ma.MaskedArray) else np.asarray(ids))
    return list(ids.tolist() if hasattr(ids, "tolist") else ids)


def _are_strings(values: list[Any]) -> bool:
    for value in values:  # noqa: SIM110, since a generator is slow to start
        if type(value) is not str:
            return False
    return True


@cache
def _no_points(dimensions: int | None) -> Floats:
    return np.empty((0, dimensions or 0))


def _from_floats(ids: Floats) -> list[str]:
    """pandas turns integers into floats when a column has a gap, or a row mixes them."""
    for at in np.flatnonzero(~np.isfinite(ids) | (ids != np.floor(ids))):
        raise ValueError(f"{_KINDS_OF_ID}, not {ids[at]}")
    for at in np.flatnonzero(np.abs(ids) >= 2.0 ** (np.finfo(ids.dtype).nmant + 1)):
        raise ValueError(
            f"the id {ids[at]} is too large for a {ids.dtype} to hold exactly; read ids as text or integers"
        )
    return [str(int(value)) for value in ids.tolist()]


def _as_floats(points: Any) -> Floats:
    given = np.asarray(points, None, "C")
    if given.dtype is _FLOAT and (given is points or type(points) is list):
        return given
    if given.dtype == object and given.ndim:
        given = np.asarray(_rows(given))
    if given.dtype.kind in "cmMV" or np.ma.is_masked(points):  # A cast would lose something silently.
        raise TypeError(f"got {type(points).__name__} of {given.dtype}")
    return given.astype(np.float64, order="C", copy=False)


def _rows(cells: Any) -> Any:
    """Unpacks a Series of lists, or a data frame whose one column holds lists."""
    if cells.shape[1:] == (1,) and any(isinstance(cell, list | tuple | np.ndarray) for cell in cells[:, 0]):
        cells = cells[:, 0]
    return cells.tolist() if cells.ndim == 1 else cells


def _first_bad_row(points: Any, ids: Sequence[str], length: int | None) -> str | None:
    rows = points if isinstance(points, list | tuple) else np.asanyarray(points)
    if isinstance(rows, np.ndarray):
        rows = _rows(rows) if rows.ndim else []
    for at, row in enumerate(rows):
        name = f"point {ids[at]!r}" if at < len(ids) else f"row {at}"
        if hasattr(row, "nnz"):
            return f"{name} is sparse; make it dense with toarray()"
        try:
            coordinates = _as_floats(row)
        except _CAST_ERRORS:
            coordinates = None
        if coordinates is None or coordinates.ndim != 1:
            return f"{name} is {reprlib.repr(row.tolist() if isinstance(row, np.ndarray) else row)}"
        if len(coordinates) != (length := length or len(coordinates)):
            return f"{name} has {len(coordinates)} coordinates, not {length}"
    return None
