"""Kafka Connect repeats a schema at the start of each message. Here it is parsed once, and then compared."""

from collections.abc import Sequence
from typing import Any

from dyndbscan.serde.input.debezium.connect import (
    DECIMAL,
    Scales,
    column_defaults,
    decimal_scales,
    is_wrapper,
)
from dyndbscan.serde.input.documents import nests_too_deep, read_json
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.wrappers import DELETED_FLAG, Record
from dyndbscan.serde.limits import DEEPEST_NESTING

_BEFORE_SCHEMA, _BEFORE_PAYLOAD = b'{"schema":', b'"payload":'
_REMEMBERED = 16
_LONGEST = 2**18
_MESSAGES_PER_NEW_SCHEMA = 100


class Schema:
    def __init__(self, prefix: bytes, defaults: Record | None, scales: Scales, is_readable: bool) -> None:
        self.prefix = prefix
        """All that comes before the payload."""
        self.defaults = defaults
        self.scales = scales
        self.is_readable = is_readable
        """False if a field that is read as it is written may hold a decimal in base64."""


class SchemaStripper:
    def __init__(self, paths: Sequence[str], enabled: bool) -> None:
        """`paths` are the fields that are read as they are written, without regard to `scales`."""
        # The rows of a change event count only if they are read whole.
        inner = (path.removeprefix("before.").removeprefix("after.") for path in paths)
        steps = {step for path in inner for step in path.split(".")}
        self._names = {*paths, *steps, "geometry", "type", "op", DELETED_FLAG}
        self._enabled = enabled
        self._known: list[Schema] = []
        self._new_allowed = 0
        self.schema: Schema | None = None
        """The schema of the last message, if it had one."""

    def start_batch(self, count: int) -> None:
        # Without a limit, a stream of ever new schemas would be parsed twice. A flattened table has two.
        self._new_allowed = 2 + count // _MESSAGES_PER_NEW_SCHEMA if self._enabled else 0

    def strip(self, data: bytes) -> bytes | None:
        """The payload, or all the data if it has no known schema. None if it is not safe to read."""
        self.schema = self._schema_of(data) if data.startswith(_BEFORE_SCHEMA) else None
        deepest = DEEPEST_NESTING
        if self.schema is not None:
            if not (self.schema.is_readable and data.endswith(b"}")):
                return None
            data, deepest = data[len(self.schema.prefix) : len(data) - 1], deepest - 1
        # Each level takes two bytes.
        return None if len(data) > 2 * deepest and nests_too_deep(data, deepest) else data

    def defaults(self) -> Record | None:
        """Each column's default, if the last message had a schema."""
        return None if self.schema is None else self.schema.defaults

    def scales(self) -> Scales | None:
        """Where the last message has decimals, if it had a schema."""
        return None if self.schema is None else self.schema.scales

    def _schema_of(self, data: bytes) -> Schema | None:
        for schema in self._known:
            if data.startswith(schema.prefix):
                return schema
        if not self._new_allowed:
            return None
        self._new_allowed -= 1
        new = _read_schema(data, self._names)
        if new is not None:
            self._known = [new, *self._known[: _REMEMBERED - 1]]
        return new


def _read_schema(data: bytes, names: set[str]) -> Schema | None:
    end = data.find(_BEFORE_PAYLOAD, 0, _LONGEST)
    if end < 0:
        return None
    prefix = data[: end + len(_BEFORE_PAYLOAD)]
    try:
        wrapper: Any = read_json(prefix + b"null}")
    except RefusedError:
        return None
    if not is_wrapper(wrapper):
        return None
    scales = decimal_scales(wrapper)
    # The general decoder finds decimals by their type's name, and so misses one that is written with escapes.
    is_escaped = bool(scales) and DECIMAL.encode() not in prefix
    is_readable = not is_escaped and names.isdisjoint(name for path in scales for name in path)
    return Schema(prefix, column_defaults(wrapper), scales, is_readable)
