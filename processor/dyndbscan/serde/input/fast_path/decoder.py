"""Reads each message of a batch that it can, and decides which to leave to the general decoder."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from msgspec import UNSET

from dyndbscan.serde.input.builder import BatchBuilder
from dyndbscan.serde.input.debezium.partial_rows import may_be_filler
from dyndbscan.serde.input.fast_path.form import RowFields
from dyndbscan.serde.input.fast_path.known_forms import in_every_case
from dyndbscan.serde.input.fast_path.parsers import KeyParser, ValueParser
from dyndbscan.serde.input.fast_path.row_writer import RowWriter
from dyndbscan.serde.input.general import GeneralDecoder
from dyndbscan.serde.input.refusal import RegistryUnavailable
from dyndbscan.serde.input.registry.schema_ids import Serialized
from dyndbscan.serde.input.values import DELETING_OPS
from dyndbscan.serde.input.wrappers import look_up
from dyndbscan.serde.limits import LARGEST_MESSAGE

_DELETING = frozenset(in_every_case(DELETING_OPS))


class RawBatch(NamedTuple):
    values: Sequence[bytes | None]
    frame: bytes
    """A Schema Registry prefix that is known to be followed by JSON, or nothing."""
    key_of: Callable[[int], bytes | None]
    value_of: Callable[[int], bytes | None]
    """The value as the general decoder takes it, with any header that names its schema."""


class FastPathDecoder:
    def __init__(self, general: GeneralDecoder, dimensions: int) -> None:
        self.general = general
        self.values, self.keys = ValueParser(general.fields, dimensions), KeyParser(general.fields)

    def read(self, batch: RawBatch, builder: BatchBuilder) -> Iterator[int]:
        """Fills the builder's rows, and yields each that it cannot.

        Give that row to the general decoder before taking the next, since a deletion affects later messages.
        """
        reader = _BatchReader(self, batch, builder)
        row = reader.read_from(0)
        while row < len(batch.values):
            yield row
            row = reader.read_from(row + 1)


class _BatchReader:
    """Each `_read` method returns whether it has filled the row."""

    def __init__(self, decoder: FastPathDecoder, batch: RawBatch, builder: BatchBuilder) -> None:
        self._general, self._values, self._keys = decoder.general, decoder.values, decoder.keys
        self._batch, self._frame = list(batch.values), batch.frame
        self._key_of, self._value_of = batch.key_of, batch.value_of
        self._writer, self._raw_values = RowWriter(builder, decoder.general.geographic), builder.raw_values
        self._joins_times = bool(decoder.general.fields.date_and_time_fields)
        self._values.schemas.start_batch(len(self._batch))
        self._keys.schemas.start_batch(len(self._batch))

    def read_from(self, first: int) -> int:
        """Returns the first row that it cannot fill, or the number of rows."""
        for row in range(first, len(self._batch)):
            try:
                if not self._read(row, self._batch[row]):
                    return row
            except RegistryUnavailable:
                raise
            except Exception:  # The general decoder meets the same fault, and explains it.
                return row
        return len(self._batch)

    def _read(self, row: int, value: bytes | None) -> bool:
        if value is None:
            return self._read_tombstone(row, False)
        if len(value) > LARGEST_MESSAGE:
            return False
        framed = len(self._frame) > 0 and value.startswith(self._frame)
        data = self._values.schemas.strip(value[len(self._frame) :] if framed else value)
        if data is None:
            return False
        if data == b"null":
            return not (framed or self._has_schema_header(row, value)) and self._read_null(row)
        parsed = self._values.parse(data)
        if parsed is None:
            return False
        form = self._values.form
        is_plain = len(form.clue) == 0 and self._values.schemas.schema is None
        if not is_plain and self._has_schema_header(row, value):
            return False
        op: Any = UNSET if form.op is None else form.op.find(parsed)
        if form.old_row is not None:
            return self._read_change(row, op, parsed, form.old_row, data)
        if op is UNSET or op not in _DELETING:
            return self._read_addition(row, parsed, data)
        if not (is_plain and self._writer.delete(row, parsed, form.row)):
            return False
        self._put_extras(row, data)
        return True

    def _read_addition(self, row: int, parsed: object, data: bytes) -> bool:
        if not self._writer.add(row, parsed, self._values.form.row, self._values.schemas.scales()):
            return False
        self._put_extras(row, data)
        return True

    def _read_change(self, row: int, op: str, parsed: object, old: RowFields, data: bytes) -> bool:
        new, has_old_row = self._values.form.row, old.is_in(parsed)
        if op == "d":
            # Whether a date and a time of day count depends on whether the old row is whole.
            return has_old_row and not self._joins_times and self._read_deletion(row, parsed, old)
        has_id = new.id is not None
        if not new.is_in(parsed) or (
            has_id and has_old_row and not new.names_same_point(parsed, old, parsed)
        ):
            return False
        if not self._read_addition(row, parsed, data):
            return False
        if op == "u" and has_id and not has_old_row:
            key = self._key_of(row)
            if key and self._keys.parse(key, new.space.find(parsed) is not UNSET) is None:
                self._general.check_update(data, key)
        return True

    def _read_deletion(self, row: int, parsed: object, old: RowFields) -> bool:
        """If the key confirms the old row's id and space, it does not matter whether the row is whole."""
        space = old.space.find(parsed)
        keyed = self._key_of_deletion(row, space is not UNSET)
        if keyed is None or old.id is None or not old.names_same_point(parsed, self._keys.form.row, keyed):
            return False
        fields, defaults = self._general.fields, self._values.schemas.defaults()
        if may_be_filler(fields.id_field, old.id.find(parsed), defaults):
            return False
        if space is not UNSET and may_be_filler(fields.space_field, space, defaults):
            return False
        return self._writer.delete(row, parsed, old)

    def _read_null(self, row: int) -> bool:
        """Debezium's flattening writes a null for a deletion. Its schema lists the columns."""
        return self._read_tombstone(row, "space" in (self._values.schemas.defaults() or {}))

    def _read_tombstone(self, row: int, has_space: bool) -> bool:
        keyed = self._key_of_deletion(row, has_space)
        return keyed is not None and self._writer.delete(row, keyed, self._keys.form.row)

    def _key_of_deletion(self, row: int, has_space: bool) -> object:
        key = self._key_of(row)
        return None if not key or self._general.remembers(key) else self._keys.parse(key, has_space)

    def _put_extras(self, row: int, data: bytes) -> None:
        if self._raw_values:
            record = self._values.parse_extras(data)
            for path, column in self._raw_values.items():
                column[row] = look_up(record, path)

    def _has_schema_header(self, row: int, value: bytes) -> bool:
        """A header decides how a value is read, unless that starts as a JSON object."""
        if value.startswith(b"{"):
            return False
        sent = self._value_of(row)
        return isinstance(sent, Serialized) and sent.header is not None
