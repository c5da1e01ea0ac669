"""Kafka Connect's JSON: the `schema` and `payload` wrapper, and decimals written as base64."""

import base64
from contextlib import suppress
from decimal import Decimal
from typing import Any

DECIMAL = "org.apache.kafka.connect.data.Decimal"

# PostgreSQL's limit on a declared scale. Both limits bound the length of the text that is made.
_LARGEST_SCALE = 1000
_LONGEST_BASE64 = 1000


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
        return _decimal(value["value"], value["scale"]) or value
    return value


def column_defaults(document: Any) -> dict[str, Any] | None:
    """The default of each column of a row or of an envelope's rows. None if there is no schema."""
    fields = _fields(document["schema"]) if is_wrapper(document) else {}
    columns = _fields(fields.get("before")) or fields
    return {name: _decoded(field.get("default"), field) for name, field in columns.items()} or None


def decimal_fields(wrapper: dict[str, Any]) -> set[str]:
    """The names of the fields, at any depth, whose values `with_decimals` may change."""
    found, waiting = set(), [("payload", wrapper["schema"])]
    while waiting:
        name, schema = waiting.pop()
        if DECIMAL in repr(schema):
            found.add(name)
            waiting += _fields(schema).items()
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
    if schema.get("name") == DECIMAL and isinstance(parameters := schema.get("parameters"), dict):
        return _decimal(value, parameters.get("scale")) or value
    return value


def _decimal(encoded: object, scale: Any) -> str | None:
    """`encoded` holds the unscaled integer in big-endian two's complement."""
    if isinstance(encoded, str) and 0 < len(encoded) <= _LONGEST_BASE64 and type(scale) in (int, str):
        with suppress(ValueError):
            unscaled = int.from_bytes(base64.b64decode(encoded, validate=True), signed=True)
            if abs(int(scale)) <= _LARGEST_SCALE:
                return format(Decimal(f"{unscaled}e{-int(scale)}"), "f")
    return None
