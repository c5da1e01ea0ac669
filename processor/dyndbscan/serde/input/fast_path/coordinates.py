"""Reads the numbers of a parsed point. Whatever raises here is left to the general decoder."""

import struct
from binascii import a2b_base64
from math import isnan
from typing import Any

from msgspec import UNSET

from dyndbscan.serde.input.debezium.connect import LARGEST_SCALE, LONGEST_BASE64
from dyndbscan.serde.input.debezium.postgis import GEOGRAPHIC_SRIDS, read_geometry

# Nearly every PostGIS point is little-endian, and has an SRID, x and y.
_USUAL_WKB_HEADER = b"\x01\x01\x00\x00\x20"
_unpack_usual_wkb = struct.Struct("<5sidd").unpack
# Lengths in base64. A longer geometry is refused, and need not be parsed twice for that.
_USUAL_WKB_LENGTH, _LONGEST_WKB_POINT = 36, 56
_from_bytes = int.from_bytes


def as_float(value: Any) -> float:
    """A number, its text, or Debezium's `{scale, value}`."""
    if type(value) is float:
        return value
    if type(value) is not str:
        return from_decimal(value.value, value.scale)
    if "_" in value:
        raise ValueError("only Python allows an underscore in a number")
    return float(value)


def from_decimal(encoded: Any, scale: Any) -> float:
    """Python rounds a quotient of integers correctly, so this equals the float of the decimal's text."""
    if not (0 < len(encoded) <= LONGEST_BASE64 and 0 <= scale <= LARGEST_SCALE):
        raise ValueError("the decimal is unusual")
    return float(_from_bytes(a2b_base64(encoded, strict_mode=True), signed=True) / 10**scale)


def position_of(geometry: Any, geographic: bool, dimensions: int) -> tuple[Any, ...]:
    """The coordinates of a GeoJSON or PostGIS point. Empty for any other geometry."""
    if geometry.wkb is not UNSET:
        return _postgis_position(geometry.wkb, geometry.srid, geographic, dimensions)
    position: tuple[Any, ...] = geometry.coordinates
    return (position[1], position[0]) if len(position) >= 2 and geometry.type == "Point" else ()


def _postgis_position(wkb: str, srid: int | None, geographic: bool, dimensions: int) -> tuple[float, ...]:
    if len(wkb) > _LONGEST_WKB_POINT:
        return ()
    if len(wkb) == _USUAL_WKB_LENGTH:
        header, own_srid, x, y = _unpack_usual_wkb(a2b_base64(wkb, strict_mode=True))
        if header == _USUAL_WKB_HEADER and own_srid in GEOGRAPHIC_SRIDS and not isnan(x):
            return y, x
    return tuple(read_geometry({"wkb": wkb, "srid": srid}, geographic, dimensions))
