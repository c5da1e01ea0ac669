"""Points as Debezium writes PostGIS's: an object whose `wkb` is base64 of extended well-known binary."""

import base64
from typing import Any

from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.wkb import NotAPointError, read_wkb
from dyndbscan.text import quoted

GEOGRAPHIC_SRIDS = frozenset(
    (4167, 4171, 4258, 4267, 4269, 4277, 4283, 4326, 4490, 4612, 4617, 4674, 4979, 6318, 6668, 7844)
)
"""WGS 84 and the common national systems in degrees. PostGIS stores the longitude as x in all of them."""


def read_geometry(value: dict[str, Any], geographic: bool, dimensions: int | None) -> list[float]:
    """`[lat, lon]` for a point in degrees, and otherwise x, y and perhaps z."""
    embedded_srid, position = _parse(value["wkb"])
    srid = embedded_srid or value.get("srid")
    if type(srid) is int and srid in GEOGRAPHIC_SRIDS:
        return [position[1], position[0]]
    if not geographic:
        return position[:2] if dimensions == 2 else position
    if srid:
        problem = (
            f"has SRID {quoted(srid)}, which is not known to be in degrees; store it as "
            "ST_Transform(point, 4326), or use --metric euclidean if it is projected"
        )
    elif "x" in value:
        problem = "does not say which is its latitude; name that first, as in --point-field place.y,place.x"
    else:
        problem = "has no SRID to say that it is in degrees; give the column one with UpdateGeometrySRID"
    raise RefusedError("bad_point", f"the point {problem}")


def _parse(encoded: Any) -> tuple[int | None, list[float]]:
    try:
        return read_wkb(base64.b64decode(encoded, validate=True), strict=True)
    except NotAPointError:
        problem = "is not a point; keep its ST_Centroid in a column, and name that"
    except (ValueError, TypeError):
        problem = f"{quoted(encoded)} is not base64 of EWKB; check --point-field"
    raise RefusedError("bad_point", f"the geometry {problem}")
