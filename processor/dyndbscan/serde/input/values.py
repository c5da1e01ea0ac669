"""Reads an id, a space, an operation or a point from a field's value, in each accepted form."""

import base64
import math
import re

from dyndbscan.serde.events import DEFAULT_SPACE
from dyndbscan.serde.input.debezium.connect import variable_scale_decimal
from dyndbscan.serde.input.debezium.postgis import read_geometry
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.limits import LONGEST_ID, LONGEST_SPACE
from dyndbscan.text import quoted

ADDING_OPS = ("add", "insert", "update", "upsert", "c", "r", "u")
DELETING_OPS = ("delete", "remove", "d")
LATITUDE_NAMES = ("lat", "latitude")
LONGITUDE_NAMES = ("lon", "lng", "long", "longitude")
UNAVAILABLE = "__debezium_unavailable_value"
"""What Debezium writes for a large value that an update left unchanged, and PostgreSQL did not log."""
UNAVAILABLE_BYTES = base64.b64encode(UNAVAILABLE.encode()).decode()
"""The same in a column of bytes."""
WHOLE_ROWS = "have the database log whole rows (in PostgreSQL, ALTER TABLE … REPLICA IDENTITY FULL)"

# In a column of integer arrays, the placeholder is its own bytes.
_PLACEHOLDERS = (UNAVAILABLE, [UNAVAILABLE], list(UNAVAILABLE.encode()), UNAVAILABLE_BYTES)
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_BETWEEN_COORDINATES = re.compile(r"\s*,\s*|\s+")


def is_unicode(text: str) -> bool:
    return text.isascii() or not _SURROGATE.search(text)


def read_id(value: object) -> str:
    if value == "":
        raise RefusedError("bad_id", "the id is empty; give every point an id")
    return _read_name(value, "id", LONGEST_ID)


def read_space(value: object) -> str:
    return DEFAULT_SPACE if value in (None, "") else _read_name(value, "space", LONGEST_SPACE)


def _read_name(value: object, what: str, longest: int) -> str:
    if type(value) is not int:
        value = variable_scale_decimal(value)
        _refuse_placeholder(value, what)
    if type(value) not in (str, int):
        problem = f"is {quoted(value)}; give a string or an integer, or check --{what}-field"
    elif len(name := str(value)) > longest:
        problem = f"has {len(name):,} characters; the limit is {longest:,}"
    elif not is_unicode(name):
        problem = f"{quoted(name)} is not valid Unicode; write UTF-8, or for a file give --encoding"
    else:
        return name
    raise RefusedError(f"bad_{what}", f"the {what} {problem}")


def _refuse_placeholder(value: object, what: str) -> None:
    if value in _PLACEHOLDERS:
        raise RefusedError(
            "partial_row",
            f"the {what} is Debezium's placeholder for a large value that did not change; {WHOLE_ROWS}",
        )


def is_deletion(op: object) -> bool:
    if op is None:
        return False
    spelled = op.strip().lower() if isinstance(op, str) else op
    if spelled in DELETING_OPS:
        return True
    if spelled in ADDING_OPS or spelled == "":
        return False
    raise RefusedError(
        "unknown_op", f"the op {quoted(op)} is unknown; give add or delete, or check --op-field"
    )


def read_number(value: object) -> float:
    try:
        if type(value) in (float, int) or (isinstance(value, str) and "_" not in value):
            return float(value)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf
    except ValueError:
        pass
    if isinstance(decimal := variable_scale_decimal(value), str) and decimal is not value:
        return float(decimal)
    _refuse_placeholder(value, "coordinate")
    if isinstance(value, str) and _BASE64.fullmatch(value):
        raise RefusedError(
            "bad_point",
            f"the coordinate {quoted(value)} is not a number; check --point-field, or if it is a NUMERIC in "
            "base64, set Debezium's decimal.handling.mode=string or the converter's schemas.enable=true",
        )
    raise RefusedError("bad_point", f"the coordinate {quoted(value)} is not a number; check --point-field")


def read_point(value: object, geographic: bool = False, dimensions: int | None = None) -> list[float]:
    """The coordinates in one field: a list, a GeoJSON or PostGIS point, named ones, or text.

    If the metric is `geographic`, a PostGIS point must be in degrees.
    """
    value = variable_scale_decimal(value)
    _refuse_placeholder(value, "point")
    if isinstance(value, dict) and "wkb" in value:
        return read_geometry(value, geographic, dimensions)
    if isinstance(value, dict):
        value = _geographic(value)
    elif isinstance(value, str):
        value = _split(value)
    return list(map(read_number, value)) if isinstance(value, list) else [read_number(value)]


def _split(text: str) -> list[str]:
    bare = text.strip("[]() \t")
    parts = _BETWEEN_COORDINATES.split(bare)
    if 0 < bare.count(",") < len(parts) - 1:
        raise RefusedError(
            "wrong_dimensions",
            f"the point {quoted(text)} has {len(parts)} coordinates if both commas and spaces part them; "
            "use one of the two, and write numbers with a decimal point",
        )
    return parts


def _geographic(value: dict[str, object]) -> list[object]:
    position = value.get("coordinates")
    if value.get("type") == "Point" and isinstance(position, list) and len(position) >= 2:
        return [position[1], position[0]]
    named = [value[name] for name in (*LATITUDE_NAMES, *LONGITUDE_NAMES) if name in value]
    if len(named) == 2 and sum(name in value for name in LATITUDE_NAMES) == 1:
        return named
    raise RefusedError(
        "bad_point",
        f"the point {quoted(value)} is neither a list nor a GeoJSON Point; "
        "name a field for each coordinate, as in --point-field position.x,position.y",
    )
