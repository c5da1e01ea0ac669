"""Parses a point in well-known binary (WKB), for PostGIS columns and for files."""

import math
import struct

from dyndbscan.serde.input.refusal import RefusedError

_HAS_Z, _HAS_M, _HAS_SRID, _FLAGS = 0x80000000, 0x40000000, 0x20000000, 0xE0000000
_POINT, _MULTIPOINT = 1, 4


class NotAPointError(Exception):
    """The data holds another kind of geometry."""


def read_wkb(data: bytes, *, strict: bool) -> tuple[int | None, list[float]]:
    """The SRID, if there is one, and x, y and perhaps z. Raises ValueError if the data is no WKB.

    If `strict`, the data must be exactly one point as PostGIS writes it. Otherwise it may also be a
    MultiPoint of one, or have an ISO type code, which counts the extra axes in thousands.
    """
    try:
        srid, axes = _parse(data, strict, within=False)
    except struct.error as error:
        raise ValueError(error) from None
    if all(map(math.isnan, axes)):
        raise empty_point()
    return srid, axes


def empty_point() -> RefusedError:
    return RefusedError("no_point", "the point is empty; give the row a position")


def _parse(data: bytes, strict: bool, within: bool) -> tuple[int | None, list[float]]:
    order = "<" if data[:1] == b"\x01" else ">"
    [code], at, srid = struct.unpack_from(f"{order}I", data, 1), 5, None
    if strict and data[0] > 1:
        raise ValueError("it has no byte order")
    if strict and code & ~_FLAGS != _POINT:
        raise NotAPointError
    if code & _HAS_SRID:
        [srid], at = struct.unpack_from(order + ("i" if strict else "I"), data, at), at + 4
    extra_axes, kind = divmod(code & ~_FLAGS, 1000)
    if kind == _MULTIPOINT and not within and struct.unpack_from(f"{order}I", data, at) == (1,):
        inner_srid, axes = _parse(data[at + 4 :], strict, within=True)
        return srid if inner_srid is None else inner_srid, axes
    if kind != _POINT:
        raise NotAPointError
    count = 3 if code & _HAS_Z or extra_axes in (1, 3) else 2
    if strict and len(data) != at + 8 * (count + bool(code & _HAS_M)):
        raise ValueError("it has the wrong length")
    return srid, list(struct.unpack_from(order + "d" * count, data, at))
