"""Parses values and keys into structs. A parser returns None for anything that fits none of its forms."""

from typing import Any, TypedDict

import msgspec
from msgspec import UNSET

from dyndbscan.serde.input.fast_path.form import Form
from dyndbscan.serde.input.fast_path.known_forms import NO_FORM, key_form, reads_payload, value_forms
from dyndbscan.serde.input.fast_path.schemas import SchemaStripper
from dyndbscan.serde.input.wrappers import ChangeEvent, Record, unwrap
from dyndbscan.serde.limits import LARGEST_MESSAGE
from dyndbscan.settings.fields import FieldSettings


class ValueParser:
    def __init__(self, fields: FieldSettings, dimensions: int) -> None:
        paths = [fields.id_field, fields.space_field, fields.time_field, fields.op_field, *fields.extra_paths]
        # Only a coordinate in a field of its own is read as a decimal.
        if len(fields.point_field) == 1:
            paths += fields.point_field
        self.schemas = SchemaStripper(paths, not reads_payload(fields))
        self._forms = list(value_forms(fields, dimensions))
        self.form: Form = next(reversed(self._forms), NO_FORM)
        """The form that fitted last. It is tried first, since a topic seldom mixes them."""
        names = {name: Any for path in fields.extra_paths for name in (path, path.partition(".")[0])}
        self._extras = msgspec.json.Decoder(TypedDict("Extras", names, total=False))  # type: ignore[operator]

    def parse(self, data: bytes) -> object:
        parsed = self.form.parse(data) if self._forms else None
        if parsed is not None:
            return parsed
        for form in self._forms:
            # On bytes, `find` is several times faster than `in`.
            if form is not self.form and data.find(form.clue) >= 0:
                parsed = form.parse(data)
                if parsed is not None:
                    self.form = form
                    break
        return parsed

    def parse_extras(self, data: bytes) -> Record:
        """Parses the last value again, since the extra fields may overlap the others and have any type."""
        record = unwrap(msgspec.json.decode(data)) if self.form.clue else self._extras.decode(data)
        return (record.after or {}) if isinstance(record, ChangeEvent) else record


class KeyParser:
    def __init__(self, fields: FieldSettings) -> None:
        self.schemas = SchemaStripper((fields.id_field, fields.space_field), enabled=True)
        self.form = key_form(fields)
        self._space_is_named = fields.space_field != "space"

    def parse(self, key: bytes, row_has_space: bool) -> object:
        """None unless the key is a JSON object with the id, and with the space if the table has spaces."""
        # A subclass of bytes marks a key that names a schema in a registry.
        if type(key) is not bytes or len(key) > LARGEST_MESSAGE:
            return None
        text: bytes = key
        data = self.schemas.strip(text) if text.startswith(b"{") else None
        parsed = None if data is None else self.form.parse(data)
        if parsed is None or not (row_has_space or self._space_is_named):
            return parsed
        space = self.form.row.space.find(parsed)
        return None if space is None or space is UNSET else parsed
