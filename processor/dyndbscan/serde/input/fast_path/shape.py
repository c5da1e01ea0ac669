"""Builds a msgspec struct type from the places of its fields."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import msgspec
from msgspec import UNSET

from dyndbscan.serde.input.fast_path.form import Field

ABSENT: Any = Annotated[str, msgspec.Meta(pattern="(?!)")]
"""No value fits this type, so a message that has the field fails to parse."""

Steps: TypeAlias = Sequence[str]
Place: TypeAlias = tuple[str | None, Steps]
"""A top-level field that holds a record, or None for the top level itself; and a path within that record."""


class UnsupportedError(Exception):
    """A struct cannot express a path, as when it is taken or may index a list."""


class Shape:
    """The fields of a JSON object. Their attributes are numbered, since a name need not be an identifier."""

    def __init__(self) -> None:
        self._members: dict[str, Any] = {}
        self._required: set[str] = set()

    def add(self, steps: Steps, kind: object, required: bool = False) -> list[str]:
        """Returns the attributes that lead to the field."""
        name, rest = steps[0], steps[1:]
        if not name.isprintable() or {'"', "\\"} & set(name) or any(map(str.isdecimal, rest)):
            raise UnsupportedError
        member = self._members.setdefault(name, Shape() if rest else kind)
        if not (isinstance(member, Shape) if rest else member == kind):
            raise UnsupportedError
        if required:
            self._required.add(name)
        return [f"f{list(self._members).index(name)}", *(member.add(rest, kind) if rest else ())]

    def field(self, places: Sequence[Place], kind: object) -> Field:
        """A field that is taken from the first of these places whose record has the path's first step."""
        field = None
        for record, steps in reversed(places):
            path = (record, *steps) if record else tuple(steps)
            attributes = self.add(path, kind)
            field = Field(path, attributes.pop(0) if record else None, attributes, field)
        assert field is not None
        return field

    def struct(self) -> Any:
        members = []
        for number, (name, member) in enumerate(self._members.items()):
            kind = member.struct() | None if isinstance(member, Shape) else member
            default = msgspec.NODEFAULT if name in self._required else UNSET
            members.append((f"f{number}", kind, msgspec.field(name=name, default=default)))
        return msgspec.defstruct("Parsed", members, kw_only=True, gc=False)
