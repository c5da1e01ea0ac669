"""Copies the fields of a parsed struct into a row of a batch."""

from typing import Any

import numpy as np
from msgspec import UNSET

from dyndbscan.serde.events import DEFAULT_SPACE
from dyndbscan.serde.input.builder import BatchBuilder
from dyndbscan.serde.input.debezium.connect import Scales
from dyndbscan.serde.input.fast_path.coordinates import as_float, from_decimal, position_of
from dyndbscan.serde.input.fast_path.form import RowFields
from dyndbscan.serde.input.general import PENDING_ID
from dyndbscan.serde.input.values import UNAVAILABLE, UNAVAILABLE_BYTES

# In a column of integer arrays, Debezium's placeholder is its own bytes.
_PLACEHOLDER_POINT = tuple(UNAVAILABLE.encode())


class RowWriter:
    """A method that returns False, or raises, leaves its row to be overwritten."""

    def __init__(self, builder: BatchBuilder, geographic: bool) -> None:
        self._spaces, self._ids, self._stamps = builder.spaces, builder.ids, builder.stamps
        self._deleting, self._coordinates = builder.deleting.view(np.uint8), builder.coordinates
        self._geographic = geographic
        self._space_names: dict[object, str] = {}
        self._dimensions: int = builder.coordinates.shape[1]

    def add(self, row: int, parsed: object, fields: RowFields, scales: Scales | None) -> bool:
        return self._put_point(row, parsed, fields, scales) and self._put_all_but_point(row, parsed, fields)

    def delete(self, row: int, parsed: object, fields: RowFields) -> bool:
        if fields.id is None or not self._put_all_but_point(row, parsed, fields):
            return False
        self._deleting[row] = True
        return True

    def _put_all_but_point(self, row: int, parsed: object, fields: RowFields) -> bool:
        stamp = UNSET if fields.time is None else fields.time.find(parsed)
        if stamp is not UNSET:
            self._stamps[row] = stamp
        name = PENDING_ID if fields.id is None else _name(fields.id.find(parsed))
        space = self._space(fields.space.find(parsed))
        self._spaces[row], self._ids[row] = space, name
        return len(name) > 0 and len(space) > 0

    def _space(self, value: object) -> str:
        """Rows share one string for each space, which makes it quick to group them."""
        if value is None or value is UNSET:
            return DEFAULT_SPACE
        name = self._space_names.get(value)
        if name is None:
            name = self._space_names[value] = _name(value)
        return name

    def _put_point(self, row: int, parsed: object, fields: RowFields, scales: Scales | None) -> bool:
        if len(fields.point) == 1:
            field = fields.point[0]
            return self._put_whole_point(row, field.find(parsed))
        for axis in range(len(fields.point)):
            field = fields.point[axis]
            number = field.find(parsed)
            if number is None or number is UNSET:
                return False
            if scales and type(number) is not float and (path := field.path_in(parsed)) in scales:
                self._coordinates[row, axis] = from_decimal(number, scales[path])
            else:
                self._coordinates[row, axis] = as_float(number)
        return len(fields.point) == self._dimensions

    def _put_whole_point(self, row: int, point: Any) -> bool:
        if point is None or point is UNSET:
            return False
        numbers = point if type(point) is tuple else position_of(point, self._geographic, self._dimensions)
        if len(numbers) != self._dimensions:
            return False
        for axis in range(self._dimensions):
            self._coordinates[row, axis] = as_float(numbers[axis])
        return len(numbers) != len(_PLACEHOLDER_POINT) or numbers != _PLACEHOLDER_POINT


def _name(value: object) -> str:
    """An id or a space as text, which is empty if the value is missing or Debezium's placeholder."""
    if type(value) is str:
        text: str = value
        return "" if text in (UNAVAILABLE, UNAVAILABLE_BYTES) else text
    return "" if value is None or value is UNSET else f"{value}"
