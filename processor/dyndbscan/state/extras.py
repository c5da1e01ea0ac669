"""Holds the included fields and the amounts of the live points, by slot."""

from collections.abc import Collection
from itertools import chain

import msgspec
import numpy as np
from numpy.typing import NDArray

from dyndbscan.engine.arrays import Floats, Int32s
from dyndbscan.serde.extras import NO_FIELDS, Extras

_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])


class ExtrasTable:
    def __init__(self, with_fields: bool = False, summed: Collection[str] = ()) -> None:
        self._fields: NDArray[np.object_] | None = np.empty(0, object) if with_fields else None
        self._amounts: dict[str, Floats] = {path: np.empty(0) for path in summed}
        self._slot_limit = 0
        self._field_bytes = 0

    def __bool__(self) -> bool:
        return self._fields is not None or bool(self._amounts)

    def stored_bytes(self, points: int) -> int:
        """About how much these columns add to a snapshot of that many points."""
        return self._field_bytes + 8 * len(self._amounts) * points

    def add_columns_of(self, extras: Extras) -> None:
        if extras.fields is not None and self._fields is None:
            self._fields = np.full(self._slot_limit, NO_FIELDS, object)
        for path in extras.amounts:
            if path not in self._amounts:
                self._amounts[path] = np.zeros(self._slot_limit)

    def reserve(self, slot_limit: int) -> None:
        """Makes room for the slots below this limit."""
        if slot_limit <= self._slot_limit:
            return
        slot_limit = max(slot_limit, self._slot_limit * 3 // 2)
        if self._fields is not None:
            added = np.full(slot_limit - self._slot_limit, NO_FIELDS, object)
            self._fields = np.concatenate((self._fields, added))
        self._amounts = {path: np.pad(it, (0, slot_limit - len(it))) for path, it in self._amounts.items()}
        self._slot_limit = slot_limit

    def put(self, slots: Int32s, extras: Extras) -> None:
        """`extras` has a row for each slot. A column that it lacks is reset, and one that it adds ignored."""
        if self._fields is not None:
            fields = extras.fields or [NO_FIELDS] * len(slots)
            self._field_bytes += sum(map(len, fields)) - sum(map(len, self._fields[slots]))
            self._fields[slots] = np.array(fields, object)
        for path, column in self._amounts.items():
            column[slots] = extras.amounts.get(path, 0.0)

    def fields(self, slots: Int32s) -> list[bytes] | None:
        """Each point's included fields as a JSON object, or None if no field is included."""
        return None if self._fields is None else self._fields[slots].tolist()

    def amounts(self, slots: Int32s) -> dict[str, Floats]:
        return {path: column[slots] for path, column in self._amounts.items()}

    def read(self, slots: Int32s) -> Extras:
        return Extras(self.fields(slots), self.amounts(slots))


def only_included(extras: Extras, included: Collection[str]) -> Extras:
    """Drops the fields that --include-field no longer names, so that they stop being published."""
    if extras.fields is None or not included:
        return extras
    wanted = set(included)
    if wanted.issuperset(chain.from_iterable(map(_FIELDS.decode, extras.fields))):
        return extras

    def filtered(fields: bytes) -> bytes:
        values = _FIELDS.decode(fields)
        if values.keys() <= wanted:
            return fields
        return msgspec.json.encode({path: value for path, value in values.items() if path in wanted})

    return Extras(list(map(filtered, extras.fields)), extras.amounts)
