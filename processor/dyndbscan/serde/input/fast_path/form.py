"""A form of message: a struct type to parse it into, and where an event's fields are in that struct.

Each message is parsed separately. Joining them would be a little faster, but two halves of an event could
then parse as a whole one.
"""

import sys
from typing import Any

import msgspec
from msgspec import UNSET


class Field:
    """A path of attributes, from the struct or from a record in it, and the field to try if that is unset."""

    def __init__(
        self, path: tuple[str, ...], record: str | None, attributes: list[str], fallback: "Field | None"
    ) -> None:
        self._path = path
        # Python finds an attribute quickly only by an interned name.
        self.record = record and sys.intern(record)
        self._first = sys.intern(attributes[0])
        self._rest = tuple(map(sys.intern, attributes[1:]))
        self._fallback = fallback

    def find(self, parsed: object) -> Any:
        """UNSET if no place has even the path's first step, and None if the path ends early or in a null."""
        found = self._first_step(parsed)
        if found is UNSET:
            return UNSET if self._fallback is None else self._fallback.find(parsed)
        for attribute in self._rest:
            found = None if found is None else getattr(found, attribute)
            if found is UNSET:
                return None
        return found

    def path_in(self, parsed: object) -> tuple[str, ...]:
        """The names in the message that lead to the value that `find` gives."""
        if self._fallback is None or self._first_step(parsed) is not UNSET:
            return self._path
        return self._fallback.path_in(parsed)

    def _first_step(self, parsed: object) -> Any:
        record = parsed if self.record is None else getattr(parsed, self.record)
        return UNSET if record is None or record is UNSET else getattr(record, self._first)


class RowFields:
    """A field that is not to be read is None, or for the point, empty."""

    def __init__(
        self, point_id: Field | None, space: Field, time: Field | None = None, point: tuple[Field, ...] = ()
    ) -> None:
        self.id, self.space, self.time, self.point = point_id, space, time, point

    def is_in(self, parsed: object) -> bool:
        """Whether a change event has this row."""
        record = getattr(parsed, self.space.record or "")
        return record is not None and record is not UNSET

    def names_same_point(self, parsed: object, other: "RowFields", other_parsed: object) -> bool:
        if self.id is None or other.id is None or self.id.find(parsed) != other.id.find(other_parsed):
            return False
        return bool(self.space.find(parsed) == other.space.find(other_parsed))


class Form:
    def __init__(
        self,
        struct: Any,
        clue: bytes,
        row: RowFields,
        op: Field | None = None,
        old_row: RowFields | None = None,
    ) -> None:
        self._decode = msgspec.json.Decoder(struct).decode
        self.clue = clue
        """Text that reveals the wrapper, so that the form is not tried in vain. Empty if there is none."""
        self.row, self.op = row, op
        self.old_row = old_row
        """Only a change event has one."""

    def parse(self, data: bytes) -> object:
        """None if the message does not fit."""
        try:
            return self._decode(data)
        except (msgspec.DecodeError, ValueError):
            return None
