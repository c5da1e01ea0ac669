"""Looks up dotted paths, and unwraps Kafka Connect, Debezium and GeoJSON envelopes."""

from typing import Any, TypeAlias

import msgspec

from dyndbscan.serde.input.debezium.connect import is_wrapper
from dyndbscan.serde.input.refusal import RefusedError

Record: TypeAlias = dict[str, Any]

WRAPPER_FIELDS = ("schema", "geometry", "before", "after")
"""A message is no plain event if one of these is an object or null. Each envelope needs one here."""
DELETED_FLAG = "__deleted"
"""How Debezium marks a deletion once it has flattened the event."""

_CHANGE_OPS = ("c", "r", "u", "d", "t", "m")


def look_up(record: Record, path: str) -> object:
    """The value at a dotted path, or None. A field whose own name has the dots counts too."""
    if path in record:
        return record[path]
    if "." not in path:
        return None
    found: object = record
    for step in path.split("."):
        if isinstance(found, dict):
            found = found.get(step)
        elif isinstance(found, list) and step.isdecimal() and int(step) < len(found):
            found = found[int(step)]
        else:
            return None
    return found


class ChangeEvent(msgspec.Struct, frozen=True):
    """A Debezium change event. `before` is None if it is unknown, and `after` is None for a deletion."""

    before: Record | None
    after: Record | None
    envelope: Record


def unwrap(document: Record) -> Record | ChangeEvent:
    """Moves a wrapper's contents to the top level. Paths that include the wrapper keep working."""
    payload = document.get("payload")
    if isinstance(payload, dict) and (is_wrapper(document) or (len(document) == 1 and _is_change(payload))):
        document = {**payload, "payload": payload}
    if _is_change(document):
        return _change(document)
    if document.get("type") == "Feature" and isinstance(document.get("geometry", ""), dict | None):
        properties = document.get("properties")
        inner = properties if isinstance(properties, dict) else {}
        return {**inner, "point": document["geometry"], **document, "type": inner.get("type", "Feature")}
    return document


def _is_change(document: Record) -> bool:
    return document.get("op") in _CHANGE_OPS and (
        isinstance(document.get("after", ""), dict | None) or isinstance(document.get("before"), dict)
    )


def _change(envelope: Record) -> ChangeEvent:
    if envelope["op"] == "t":
        raise RefusedError(
            "unknown_op",
            "a Debezium truncation names no row, so the table's points stay; "
            "send a deletion for each, and in future use DELETE in place of TRUNCATE",
        )
    if envelope["op"] == "m":
        raise RefusedError("unknown_op", "a Debezium message names no row; read only the tables' topics")
    before = _row(envelope, "before")
    if envelope["op"] == "d":
        return ChangeEvent(before or {}, None, envelope)
    return ChangeEvent(before, _row(envelope, "after") or {}, envelope)


def _row(envelope: Record, side: str) -> Record | None:
    row = envelope.get(side)
    if not isinstance(row, dict):
        return None
    # The row goes under both names, so that `after.id` also finds the id of a deleted row.
    view = {**envelope, "before": row, "after": row, **row}
    return {**view, "payload": view} if "payload" in envelope and "payload" not in row else view
