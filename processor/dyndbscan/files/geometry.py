"""Points as GIS programs write them: WKT, WKB in hexadecimal, and the names of coordinate systems."""

import re
from typing import NamedTuple

from dyndbscan.errors import ExplainedError
from dyndbscan.serde.input.debezium.postgis import GEOGRAPHIC_SRIDS
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.values import read_number
from dyndbscan.serde.input.wkb import NotAPointError, empty_point, read_wkb
from dyndbscan.text import quoted

WGS84 = 4326
UNKNOWN_PROJECTION = 999_999

_GEOMETRY = re.compile(
    r"""\s*(?:SRID=(?P<srid>\d{1,9});\s*)?(?:
    (?P<kind>(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(?P<axes>ZM|Z|M|)\s*(?P<body>\(.*\)|EMPTY)
    |(?:\\x|0x)?(?P<hex>(?:010[1-7]|01[EDB][9A-F1-6]|00[02468ACE]000)[0-9A-F]{36,}))\s*""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
# EPSG gives these codes to national systems in degrees.
_OTHER_GEOGRAPHIC_SRIDS = range(4120, 4327)


class Position(NamedTuple):
    srid: int
    """The EPSG code of its coordinate system, or 0."""
    axes: list[float]
    """x, y and perhaps z."""


def is_geometry(text: str) -> bool:
    return _GEOMETRY.fullmatch(text) is not None


def read_position(text: str) -> Position | None:
    """None if the text is no geometry. Raises RefusedError if it is one, but not a single point."""
    if not (found := _GEOMETRY.fullmatch(text)):
        return None
    srid = int(found["srid"] or 0)
    if found["hex"]:
        try:
            embedded_srid, axes = read_wkb(bytes.fromhex(found["hex"]), strict=False)
        except NotAPointError:
            raise _not_a_point() from None
        except ValueError:
            raise RefusedError("bad_point", f"{quoted(text)} is not WKB; check --point-field") from None
        return Position(srid if embedded_srid is None else embedded_srid, axes)
    if found["body"].upper() == "EMPTY":
        raise empty_point()
    if not found["kind"].upper().endswith("POINT") or "," in found["body"]:
        raise _not_a_point()
    numbers = found["body"].strip("() \t\n").split()
    if not 2 <= len(numbers) <= 4:
        raise RefusedError("bad_point", f"{quoted(text)} is not WKT; write POINT (x y)")
    return Position(srid, list(map(read_number, numbers[: 2 if found["axes"].upper() == "M" else 3])))


def in_degrees(srid: int) -> bool:
    return srid in GEOGRAPHIC_SRIDS or srid in _OTHER_GEOGRAPHIC_SRIDS


def srid_of(name: str) -> int:
    """The code in a name such as EPSG:3857, urn:ogc:def:crs:EPSG::3857 or OGC:CRS84."""
    if re.search(r"CRS:?(84|83|27)|WGS ?84$", name, re.IGNORECASE):
        return WGS84
    code = re.search(r"(?<!\d)\d{4,6}$", name.strip())
    return int(code[0]) if code else UNKNOWN_PROJECTION


def projected_error(srid: int) -> ExplainedError:
    name = "a projection" if srid == UNKNOWN_PROJECTION else f"the projection EPSG:{srid}"
    return ExplainedError(
        f"its coordinates are in {name}, not in degrees; use --metric euclidean with --eps in the "
        "projection's unit, or convert the file to EPSG:4326"
    )


def _not_a_point() -> RefusedError:
    return RefusedError(
        "bad_point", "the geometry is not a single point; export its centroid, or a row a point"
    )
