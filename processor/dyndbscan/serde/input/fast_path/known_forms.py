"""Where each form of message keeps an event's fields. This restates `wrappers.unwrap` as types.

A form's struct type fits only messages that the general decoder would read in the same way.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import product
from typing import Annotated, Any, Literal, TypeAlias

import msgspec

from dyndbscan.serde.input.fast_path.form import Field, Form, RowFields
from dyndbscan.serde.input.fast_path.shape import ABSENT, Place, Shape, Steps, UnsupportedError
from dyndbscan.serde.input.values import ADDING_OPS, DELETING_OPS
from dyndbscan.serde.input.wrappers import DELETED_FLAG, WRAPPER_FIELDS
from dyndbscan.serde.limits import LONGEST_ID, LONGEST_SPACE
from dyndbscan.settings.fields import FieldSettings


def in_every_case(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(spell(word) for word in words for spell in (str.lower, str.upper, str.title)))


_Integer = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_ID = Annotated[str, msgspec.Meta(max_length=LONGEST_ID)] | _Integer
_SPACE = Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_SPACE)] | _Integer | None
_OP: Any = Literal[in_every_case(ADDING_OPS + DELETING_OPS)] | None
_TIME = _Integer | float | str | None
_Number: TypeAlias = float | str
_NO_WRAPPER = bool | float | str | list[Any]


class _VariableScaleDecimal(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    scale: int
    value: str


_Coordinate: TypeAlias = _Number | _VariableScaleDecimal


class _Geometry(msgspec.Struct, gc=False):
    """A point of GeoJSON or of PostGIS."""

    type: str = ""
    coordinates: tuple[_Number, ...] = ()
    wkb: str | msgspec.UnsetType = msgspec.UNSET
    srid: _Integer | None = None


class _GeoJsonPoint(msgspec.Struct, gc=False):
    type: Literal["Point"]
    coordinates: tuple[_Number, ...]
    wkb: ABSENT = msgspec.UNSET


_PlacesOf: TypeAlias = Callable[[Steps], list[Place]]

NO_FORM = Form(ABSENT, b"", RowFields(None, Field((), None, ["space"], None)))
"""No message fits it."""


# A file gets a new parser for each piece, and a point of many fields makes its types slow to build.
@lru_cache(maxsize=8)
def value_forms(fields: FieldSettings, dimensions: int) -> tuple[Form, ...]:
    """Leaves out any form whose paths a struct cannot express. Plain events come last."""
    forms = []
    for form in (_change, _feature, _plain):
        with suppress(UnsupportedError):
            forms.append(form(fields, dimensions))
    return tuple(forms)


def key_form(fields: FieldSettings) -> Form:
    """A flat key, as in `keys.in_key`."""
    shape = Shape()

    def last_step(path: str, kind: object) -> Field:
        first, *rest = steps = path.split(".")
        if rest:
            shape.add([path], ABSENT)
            shape.add([first], ABSENT)
        return shape.field([(None, steps[-1:])], kind)

    with suppress(UnsupportedError):
        shape.add(["payload"], ABSENT)
        row = RowFields(last_step(fields.id_field, _ID), last_step(fields.space_field, _SPACE))
        shape.add(fields.id_field.split(".")[-1:], _ID, required=True)
        return Form(shape.struct(), b"", row)
    return NO_FORM


def _plain(fields: FieldSettings, dimensions: int) -> Form:
    def places(steps: Steps) -> list[Place]:
        return [(None, steps)]

    shape = Shape()
    row = _row(shape, places, fields, _point_type(fields, dimensions))
    op = _field(shape, places, fields.op_field, _OP)
    levels = [[], ["payload"]] if any(path.startswith("payload.") for path in fields.own_paths) else [[]]
    for level, name in product(levels, WRAPPER_FIELDS):
        shape.add([*level, name], _NO_WRAPPER)
    shape.add([DELETED_FLAG], Literal["false"] | None)
    return Form(shape.struct(), b"", row, op)


def _change(fields: FieldSettings, dimensions: int) -> Form:
    def places(side: str, steps: Steps) -> list[Place]:
        names_row = steps[0] in ("before", "after") and len(steps) > 1
        return [(side, steps), (side, steps[1:]) if names_row else (None, steps)]

    shape = _wrapper(fields)
    op = Field(("op",), None, shape.add(["op"], Literal["c", "r", "u", "d"], required=True), None)
    row = _row(shape, partial(places, "after"), fields, _point_type(fields, dimensions))
    old_row = _row(shape, partial(places, "before"), fields, None)
    return Form(shape.struct(), b'"after"', row, op, old_row)


def _feature(fields: FieldSettings, dimensions: int) -> Form:
    def places(steps: Steps) -> list[Place]:
        return [
            (None, steps),
            (None, ["geometry", *steps[1:]]) if steps[0] == "point" else ("properties", steps),
        ]

    shape = _wrapper(fields)
    shape.add(["type"], Literal["Feature"], required=True)
    shape.add(["geometry"], _GeoJsonPoint, required=True)
    for name in ("before", "after"):
        shape.add([name], _NO_WRAPPER)
    shape.field(places([DELETED_FLAG]), ABSENT)
    if fields.point_field == ("geometry.coordinates",):
        shape.field(places(fields.point_field), ABSENT)
        fields = fields.model_copy(update={"point_field": ("geometry",)})
    row = _row(shape, places, fields, _GeoJsonPoint if len(fields.point_field) == 1 else _Coordinate)
    op = _field(shape, places, fields.op_field, _OP)
    return Form(shape.struct(), b'"Feature"', row, op)


def reads_payload(fields: FieldSettings) -> bool:
    """Whether a path goes through Kafka Connect's wrapper."""
    return any(path.partition(".")[0] == "payload" for path in (*fields.own_paths, *fields.extra_paths))


def _wrapper(fields: FieldSettings) -> Shape:
    if reads_payload(fields):
        raise UnsupportedError
    shape = Shape()
    # A schema that was not stripped ends the parse at once.
    shape.add(["schema"], _NO_WRAPPER)
    return shape


def _point_type(fields: FieldSettings, dimensions: int) -> object:
    if len(fields.point_field) > 1:
        return _Coordinate
    return (
        Annotated[tuple[_Number, ...], msgspec.Meta(min_length=dimensions, max_length=dimensions)] | _Geometry
    )


def _row(shape: Shape, places: _PlacesOf, fields: FieldSettings, point_type: object) -> RowFields:
    """Without a `point_type`, the point is not read."""
    field = partial(_field, shape, places)
    return RowFields(
        None if fields.auto_id else field(fields.id_field, _ID),
        field(fields.space_field, _SPACE),
        field(fields.time_field, _TIME),
        tuple(field(path, point_type) for path in fields.point_field if point_type),
    )


def _field(shape: Shape, places: _PlacesOf, path: str, kind: object) -> Field:
    *parents, name = steps = path.split(".")
    if parents:
        # A field whose own name has the dots would come first.
        shape.field(places([path]), ABSENT)
    if name == "coordinates":
        # Within a GeoJSON Point, they would be in the other order.
        shape.field(places([*parents, "type"]), ABSENT)
    return shape.field(places(steps), kind)
