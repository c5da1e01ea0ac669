"""Kafka Connect repeats a schema at the start of each message. Here it is parsed once, and then compared."""

from collections.abc import Sequence
from typing import Any

from dyndbscan.serde.input.debezium.connect import column_defaults, decimal_fields, is_wrapper
from dyndbscan.serde.input.documents import nests_too_deep, read_json
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.wrappers import DELETED_FLAG, Record
from dyndbscan.serde.limits import DEEPEST_NESTING

_BEFORE_SCHEMA, _BEFORE_PAYLOAD = b'{"schema":', b'"payload":'
_REMEMBERED = 16
_LONGEST = 2**18
_MESSAGES_PER_NEW_SCHEMA = 100


class Schema:
    def __init__(self, prefix: bytes, defaults: Record | None, has_decimals: bool) -> None:
        self.prefix = prefix
        """All that comes before the payload."""
        self.defaults = defaults
        self.has_decimals = has_decimals
        """Whether a field that is read may hold a decimal in base64."""


class SchemaStripper:
    def __init__(self, paths: Sequence[str], enabled: bool) -> None:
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
            if self.schema.has_decimals or not data.endswith(b"}"):
                return None
            data, deepest = data[len(self.schema.prefix) : len(data) - 1], deepest - 1
        # Each level takes two bytes.
        return None if len(data) > 2 * deepest and nests_too_deep(data, deepest) else data

    def defaults(self) -> Record | None:
        """Each column's default, if the last message had a schema."""
        return None if self.schema is None else self.schema.defaults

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
    return Schema(prefix, column_defaults(wrapper), not names.isdisjoint(decimal_fields(wrapper)))
