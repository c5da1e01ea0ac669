"""Kafka Connect's JSON: the `schema` and `payload` wrapper, and decimals written as base64."""

import base64
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias

DECIMAL = "org.apache.kafka.connect.data.Decimal"

Scales: TypeAlias = dict[tuple[str, ...], int | None]
"""The scale of the decimal at each path. None if it is invalid, or if the field only contains decimals."""

# PostgreSQL's limit on a declared scale. Both limits bound the length of the text that is made.
LARGEST_SCALE = 1000
LONGEST_BASE64 = 1000


def is_wrapper(document: object) -> bool:
    return (
        isinstance(document, dict)
        and len(document) == 2
        and "payload" in document
        and isinstance(document.get("schema", ""), dict | None)
    )


def is_null(document: Any) -> bool:
    """Whether this is a null that the JSON converter wrote as text, in place of a tombstone."""
    return document is None or (is_wrapper(document) and document["payload"] is None)


def with_decimals(document: Any) -> Any:
    """Replaces a wrapper's base64 decimals with text such as "52.52", as Avro's decimals are read."""
    if not is_wrapper(document):
        return document
    return {**document, "payload": _decoded(document["payload"], document["schema"])}


def variable_scale_decimal(value: object) -> object:
    """The text of Debezium's `{scale, value}`. Any other value is returned as it is."""
    if isinstance(value, dict) and value.keys() == {"scale", "value"}:
        return _decimal(value["value"], _read_scale(value["scale"])) or value
    return value


def column_defaults(document: Any) -> dict[str, Any] | None:
    """The default of each column of a row or of an envelope's rows. None if there is no schema."""
    fields = _fields(document["schema"]) if is_wrapper(document) else {}
    columns = _fields(fields.get("before")) or fields
    return {name: _decoded(field.get("default"), field) for name, field in columns.items()} or None


def decimal_scales(wrapper: dict[str, Any]) -> Scales:
    """Each field of the payload, at any depth, whose value `with_decimals` may change."""
    found: Scales = {}
    waiting: list[tuple[tuple[str, ...], object]] = [((), wrapper["schema"])]
    while waiting:
        path, parent = waiting.pop()
        for name, schema in _fields(parent).items():
            if DECIMAL in repr(schema):
                found[*path, name] = _scale_of(schema)
                waiting.append(((*path, name), schema))
    return found


def _fields(schema: object) -> dict[str, dict[str, Any]]:
    fields = schema.get("fields") if isinstance(schema, dict) else None
    if not isinstance(fields, list):
        return {}
    return {
        each["field"]: each for each in fields if isinstance(each, dict) and type(each.get("field")) is str
    }


def _decoded(value: object, schema: object) -> object:
    if not isinstance(schema, dict):
        return value
    if isinstance(value, dict):
        fields = _fields(schema)
        return {name: _decoded(inner, fields.get(name)) for name, inner in value.items()}
    if isinstance(value, list):
        return [_decoded(item, schema.get("items")) for item in value]
    return _decimal(value, _scale_of(schema)) or value


def _scale_of(schema: dict[str, Any]) -> int | None:
    if schema.get("name") == DECIMAL and isinstance(parameters := schema.get("parameters"), dict):
        return _read_scale(parameters.get("scale"))
    return None


def _read_scale(scale: Any) -> int | None:
    if type(scale) in (int, str):
        with suppress(ValueError):
            return int(scale) if abs(int(scale)) <= LARGEST_SCALE else None
    return None


def _decimal(encoded: object, scale: int | None) -> str | None:
    """`encoded` holds the unscaled integer in big-endian two's complement."""
    if isinstance(encoded, str) and 0 < len(encoded) <= LONGEST_BASE64 and scale is not None:
        with suppress(ValueError):
            unscaled = int.from_bytes(base64.b64decode(encoded, validate=True), signed=True)
            return format(Decimal(f"{unscaled}e{-scale}"), "f")
    return None
