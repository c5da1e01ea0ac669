"""Decides how far the old row (`before`) of a Debezium event can be trusted.

Unless a table has REPLICA IDENTITY FULL, PostgreSQL logs only its key. Debezium fills each other column with
null, the column's default or its type's zero, and does not mark the row as partial.
"""

import re

import msgspec

from dyndbscan.serde.input.debezium.connect import variable_scale_decimal
from dyndbscan.serde.input.keys import Key, in_key
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.values import WHOLE_ROWS, read_id, read_point, read_space
from dyndbscan.serde.input.wrappers import Record, look_up
from dyndbscan.settings.fields import FieldSettings
from dyndbscan.text import quoted

# The zeros of the types that are written as text: decimals, UUIDs, timestamps and JSON.
_ZERO_AS_TEXT = re.compile(r"[-0.]*|AA==|1970-01-01T00:00:00(\.0+)?Z|\{\}")
_ROW_PREFIX = re.compile(r"^(payload\.)?(before\.|after\.)?")


class OldRow(msgspec.Struct, frozen=True):
    fields: FieldSettings
    record: Record
    """The record in which the paths of the field settings are looked up."""
    columns: Record
    """The table's own columns, without the envelope's fields."""
    key: Key
    defaults: Record | None
    """Each column's default, if the message includes its schema."""

    def is_whole(self) -> bool:
        """Whether the database logged every column of the row.

        A coordinate that is not a filler value proves this. So does a row with no coordinate column, since
        Debezium never omits a column from a partial row.
        """
        paths = self.fields.point_field
        found = [look_up(self.record, path) for path in paths]
        if all(value is None for value in found) and not any(
            _is_column(path, self.columns) for path in paths
        ):
            space = self.fields.space_field
            return look_up(self.record, space) not in (None, "") or not has_spaces(self.fields, self.record)
        return any(
            not self._may_be_filler(path, value) and self._keyed(path) is None
            for path, value in zip(paths, found, strict=True)
        )

    def is_whole_beside(self, new_columns: Record) -> bool:
        """Whether a comparison with the new row shows that the old row is whole.

        An update logs a partial row only if it changes a column of the replica identity.
        """
        kept = any(new_columns.get(name) == value for name, value in self._beyond_key().items())
        changed = any(value not in (None, new_columns.get(name)) for name, value in self.columns.items())
        return self.columns.keys() == new_columns.keys() and (kept or not changed)

    def proven_identity(self) -> tuple[str, str]:
        """The space and the id in a row that may be partial. Raises RefusedError if either is in doubt."""
        point_id = read_id(self._proven(self.fields.id_field, "id"))
        if has_spaces(self.fields, self.record):
            return read_space(self._proven(self.fields.space_field, "space")), point_id
        return read_space(self._keyed(self.fields.space_field)), point_id

    def _proven(self, path: str, what: str) -> object:
        value, keyed = look_up(self.record, path), self._keyed(path)
        if value is not None and not _is_column(path, self.columns):
            return value
        if keyed is not None and not (self._may_be_filler(path, keyed) and self._key_may_be_filled()):
            return keyed
        # Without the schema, any value may be its column's default. Id columns rarely have a constant
        # default.
        sure = self.defaults is not None or (what == "id" and self.key.columns is None)
        if sure and not self._may_be_filler(path, value):
            return value
        raise RefusedError(
            "partial_row",
            f"the old row may be partial, with {quoted(value)} filled in for the {what} {quoted(path)}; "
            + WHOLE_ROWS,
        )

    def _keyed(self, path: str) -> object:
        if self.key.columns is not None:
            return in_key(self.key.columns, path)
        value, content = look_up(self.record, path), self.key.content
        is_the_id = path == self.fields.id_field and (value is None or str(value) == str(content))
        return content if is_the_id else None

    def _key_may_be_filled(self) -> bool:
        """Under REPLICA IDENTITY USING INDEX, the index's columns are logged in place of the key's."""
        if self.key.columns is None or not self._beyond_key():
            return False
        return self.defaults is not None or all(map(_is_zero, self.key.columns.values()))

    def _beyond_key(self) -> Record:
        """The columns outside the key that do not look filled in."""
        return {
            name: value
            for name, value in self.columns.items()
            if not (
                name.startswith("__") or self._keyed(name) is not None or self._may_be_filler(name, value)
            )
        }

    def _may_be_filler(self, path: str, value: object) -> bool:
        return may_be_filler(path, value, self.defaults)


def may_be_filler(path: str, value: object, defaults: Record | None) -> bool:
    return _is_zero(value) or (defaults is not None and value == in_key(defaults, path))


def has_spaces(fields: FieldSettings, columns: Record) -> bool:
    """Whether a field was named for the space, or the row has one of the default name."""
    return fields.space_field != "space" or "space" in columns


def column_outside_key(fields: FieldSettings, new_row: Record, columns: Record, key: Key) -> str | None:
    """The id or space column whose change an update without its old row would hide, if there is one."""
    if key.columns is None or look_up(new_row, fields.id_field) is None:
        return None
    paths = [fields.id_field] + [fields.space_field] * has_spaces(fields, new_row)
    for path in paths:
        if in_key(key.columns, path) is None and _is_column(path, columns):
            return path
    return None


def _is_column(path: str, columns: Record) -> bool:
    """False for a field of the envelope, and for one that flattening has added, such as `__table`."""
    name = path if path in columns else _ROW_PREFIX.sub("", path).partition(".")[0]
    return name in columns and not name.startswith("__")


def _is_zero(value: object) -> bool:
    value = variable_scale_decimal(value)
    if isinstance(value, dict) and "wkb" in value:
        try:
            return not any(read_point(value))
        except RefusedError:
            return True
    if isinstance(value, list):
        return all(map(_is_zero, value))
    return not value or (isinstance(value, str) and _ZERO_AS_TEXT.fullmatch(value) is not None)
