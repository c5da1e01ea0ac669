"""Decodes one message in any supported format. The fast path must give the same results as this does."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from dyndbscan.logs import get_logger
from dyndbscan.serde.input.debezium.connect import (
    DECIMAL,
    column_defaults,
    is_null,
    is_wrapper,
    with_decimals,
)
from dyndbscan.serde.input.debezium.partial_rows import OldRow, column_outside_key, has_spaces
from dyndbscan.serde.input.documents import Registry, read_document
from dyndbscan.serde.input.keys import Key, in_key, read_key
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.values import WHOLE_ROWS, is_deletion, read_id, read_number, read_point, read_space
from dyndbscan.serde.input.wrappers import DELETED_FLAG, ChangeEvent, Record, look_up, unwrap
from dyndbscan.settings.fields import FieldSettings
from dyndbscan.text import quoted

log = get_logger(__name__)

PENDING_ID = "?"
"""The id of an addition under --auto-id, until the caller gives it its own."""

_KEY_AS_ID = (
    "Messages with one key move one point. If each is a new point, such as a payment, give --auto-id, "
    "or name its id with --id-field. Use a new --name to read the input again."
)
_FIELDS_SHOWN = 8
_DECIMAL = DECIMAL.encode()
# A tombstone directly follows its deletion, so one entry per input partition would be enough.
_DELETIONS_REMEMBERED = 1024
_LONGEST_KEY_REMEMBERED = 16_384


class ParsedEvent(NamedTuple):
    space: str
    id: str
    point: list[float] | None
    """None for a deletion."""
    stamp: object
    """The time, as it was written."""
    record: Record | None = None
    """All the event's fields. A deletion has them for a time that is kept in two."""


@dataclass(frozen=True, slots=True)
class GeneralDecoder:
    fields: FieldSettings
    dimensions: int | None
    registry: Registry | None = None
    geographic: bool = False
    """Whether the metric needs degrees of latitude and longitude."""
    _deletions: dict[bytes, ParsedEvent | str] = field(default_factory=dict, init=False)
    """The outcome of recent Debezium deletions by key: the deleted point, or the reason for the refusal."""
    _warned_of: set[str] = field(default_factory=set, init=False)

    def read(self, value: bytes | None, key: bytes | None) -> list[ParsedEvent]:
        """One event, or two for a point that changes its space or id. Raises RefusedError."""
        if value is None:
            return [self._tombstone(key)]
        document = read_document(value, self.registry)
        if is_null(document) and (key or document):
            return [self._null(document, key)]
        if not isinstance(document, dict):
            raise RefusedError(
                "not_an_object", f"{quoted(document)} is not a JSON object; write one an event"
            )
        has_decimals = "schema" in document and _DECIMAL in value
        record = unwrap(with_decimals(document) if has_decimals else document)
        if isinstance(record, ChangeEvent):
            return self._change(record, key, document)
        if record.get(DELETED_FLAG) in ("true", True):
            columns = record["payload"] if is_wrapper(document) else record
            return [self._deletion(self._old_row(record, columns, key, document), key)]
        return [self._event(record, key, is_deletion(look_up(record, self.fields.op_field)))]

    def remembers(self, key: bytes) -> bool:
        """Whether an earlier deletion with this key bears on the next deletion or tombstone."""
        return key in self._deletions

    def check_update(self, envelope: bytes, key: bytes) -> None:
        """Gives any warning that `read` would for this update, which has no old row."""
        if "old rows" not in self._warned_of:
            change = unwrap(msgspec.json.decode(envelope))
            assert isinstance(change, ChangeEvent)
            self._warn_of_hidden_changes(change.after or {}, change.envelope["after"], key)

    def _event(self, record: Record, key: bytes | None, deleting: bool) -> ParsedEvent:
        stamp = look_up(record, self.fields.time_field)
        if deleting:
            return ParsedEvent(*self._identity(record, key), None, stamp, record)
        if self.fields.auto_id:
            space = read_space(look_up(record, self.fields.space_field))
            return ParsedEvent(space, PENDING_ID, self._point(record), stamp, record)
        event = ParsedEvent(*self._identity(record, key), self._point(record), stamp, record)
        if "key" not in self._warned_of and look_up(record, self.fields.id_field) is None:
            self._warned_of.add("key")
            log.warning("the key serves as the id", missing_field=self.fields.id_field, advice=_KEY_AS_ID)
        return event

    def _change(self, change: ChangeEvent, key: bytes | None, document: Record) -> list[ParsedEvent]:
        old_columns = change.envelope["before"] if change.before else {}
        if change.after is None:
            return [self._deletion(self._old_row(change.before or {}, old_columns, key, document), key)]
        new = self._event(change.after, key, deleting=False)
        if self.fields.auto_id:
            return [new]
        if not change.before:
            if change.envelope["op"] == "u":
                self._warn_of_hidden_changes(change.after, change.envelope["after"], key)
            return [new]
        named = self._identity_if_readable(change.before, key)
        if named == (new.space, new.id):
            return [new]
        old = self._old_row(change.before, old_columns, key, document)
        if not (old.is_whole() or old.is_whole_beside(change.envelope["after"])):
            named = old.proven_identity()
        if named is None or named == (new.space, new.id):
            return [new]
        return [ParsedEvent(*named, None, new.stamp, new.record), new]

    def _warn_of_hidden_changes(self, new_row: Record, columns: Record, key: bytes | None) -> None:
        """Warns once. The update still applies: its new row is right, and a refusal would lose the move."""
        if "old rows" in self._warned_of:
            return
        if column := column_outside_key(self.fields, new_row, columns, self._key_if_readable(key)):
            self._warned_of.add("old rows")
            log.warning(
                "updates come without their old rows",
                column=column,
                advice=f"If that column changes, the old point stays behind; {WHOLE_ROWS}.",
            )

    def _old_row(self, record: Record, columns: Record, key: bytes | None, document: Record) -> OldRow:
        return OldRow(self.fields, record, columns, self._key_if_readable(key), column_defaults(document))

    def _deletion(self, old: OldRow, key: bytes | None) -> ParsedEvent:
        is_whole = old.is_whole()
        try:
            space, point_id = self._identity(old.record, key) if is_whole else old.proven_identity()
        except RefusedError as refused:
            if key and old.key.columns and refused.reason == "partial_row":
                self._remember(key, refused.detail)
            raise
        if key and self._missing_from(old.key, old.record):
            self._remember(key, ParsedEvent(space, point_id, None, None))
        elif key:
            self._deletions.pop(key, None)
        stamp = look_up(old.record, self.fields.time_field)
        # In a partial row, a date and a time of day are filler values, which would be refused.
        return ParsedEvent(space, point_id, None, stamp, old.record if is_whole else None)

    def _remember(self, key: bytes, outcome: ParsedEvent | str) -> None:
        if len(key) > _LONGEST_KEY_REMEMBERED:
            return
        self._deletions.pop(key, None)
        self._deletions[key] = outcome
        if len(self._deletions) > _DELETIONS_REMEMBERED:
            del self._deletions[next(iter(self._deletions))]

    def _tombstone(self, key: bytes | None) -> ParsedEvent:
        """Debezium follows a deletion with a tombstone, which shares that deletion's outcome."""
        earlier = self._deletions.pop(key, None) if key else None
        if isinstance(earlier, str):
            raise RefusedError("partial_row", f"the deletion before this tombstone was refused: {earlier}")
        return earlier or self._deletion_by_key(read_key(key, self.registry), {})

    def _null(self, document: object, key: bytes | None) -> ParsedEvent:
        """Reads the null that Debezium's flattening writes for a deletion. Its schema lists the columns."""
        keyed = read_key(key, self.registry)._replace(of_table=True)
        return self._deletion_by_key(keyed, column_defaults(document) or {})

    def _deletion_by_key(self, key: Key, columns: Record) -> ParsedEvent:
        if key.content is None:
            raise RefusedError("no_id", "a tombstone has no key; put the id of the point to delete there")
        if key.of_table and (missing := self._missing_from(key, columns)):
            raise RefusedError(
                "partial_row",
                f"the deletion has only its key, which lacks {quoted(missing)}; {WHOLE_ROWS}, "
                "and if events are flattened, set delete.tombstone.handling.mode=rewrite",
            )
        has_id = key.columns and in_key(key.columns, self.fields.id_field) is not None
        return ParsedEvent(*self._identity_in_key({}, key.columns if has_id else key.content), None, None)

    def _missing_from(self, key: Key, columns: Record) -> str | None:
        """The id or space field that the key lacks, if any. Only a table's key must include the space."""
        # Unless a field was named for the id, a key of text may be the id itself.
        needs_id = isinstance(key.content, dict) or self.fields.id_field != "id"
        if needs_id and key.columns is not None and in_key(key.columns, self.fields.id_field) is None:
            return self.fields.id_field
        needs_space = key.of_table and has_spaces(self.fields, columns)
        if needs_space and in_key(key.columns or {}, self.fields.space_field) is None:
            return self.fields.space_field
        return None

    def _identity(self, record: Record, key: bytes | None) -> tuple[str, str]:
        point_id = look_up(record, self.fields.id_field)
        if point_id is None:
            return self._identity_in_key(record, read_key(key, self.registry).content)
        return _read_identity(look_up(record, self.fields.space_field), point_id)

    def _identity_in_key(self, record: Record, keyed: object) -> tuple[str, str]:
        space, point_id = look_up(record, self.fields.space_field), None
        if isinstance(keyed, dict):
            space = in_key(keyed, self.fields.space_field) if space in (None, "") else space
            point_id = in_key(keyed, self.fields.id_field)
        elif keyed is not None and str(keyed) != read_space(space):
            point_id = keyed
        if point_id is None:
            missing = (
                _explain_missing(record, self.fields.id_field) if record else "there is no value to read"
            )
            raise RefusedError("no_id", f"{missing}, and no key that gives the id; check --id-field")
        return _read_identity(space, point_id)

    def _identity_if_readable(self, record: Record, key: bytes | None) -> tuple[str, str] | None:
        with suppress(RefusedError):
            return self._identity(record, key)
        return None

    def _key_if_readable(self, key: bytes | None) -> Key:
        """Ignores an unreadable key, since the row may identify its point without it."""
        with suppress(RefusedError):
            return read_key(key, self.registry)
        return Key(None)

    def _point(self, record: Record) -> list[float]:
        paths = self.fields.point_field
        found = [look_up(record, path) for path in paths]
        if None in found:
            missing = _explain_missing(record, paths[found.index(None)])
            raise RefusedError("no_point", f"{missing}; name the coordinates with --point-field")
        if len(paths) > 1:
            point = list(map(read_number, found))
        else:
            point = read_point(_point_value(record, paths[0]), self.geographic, self.dimensions)
        if not point or self.dimensions not in (None, len(point)):
            raise wrong_dimensions(len(point), self.dimensions)
        return point


def wrong_dimensions(found: int, wanted: int | None) -> RefusedError:
    problem = f"the point has {found} coordinate{'s' * (found != 1)}, not {wanted or 'one or more'}"
    return RefusedError("wrong_dimensions", f"{problem}; check --dimensions and --point-field")


def _point_value(record: Record, path: str) -> object:
    """The value at `path`. For GeoJSON coordinates it is the whole Point, which implies their order."""
    parent_path, _, name = path.rpartition(".")
    if name == "coordinates":
        parent = look_up(record, parent_path) if parent_path else record
        if isinstance(parent, dict) and parent.get("type") == "Point":
            return parent
    return look_up(record, path)


def _read_identity(space: object, point_id: object) -> tuple[str, str]:
    return read_space(space), read_id(point_id)


def _explain_missing(record: Record, path: str) -> str:
    names = [quoted(name) for name, value in record.items() if value is not None]
    shown = ", ".join(names[:_FIELDS_SHOWN]) + ", …" * (len(names) > _FIELDS_SHOWN)
    return f"there is no field {quoted(path)} (the event has {shown or 'none'})"
