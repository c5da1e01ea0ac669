"""The engine's index from space and id to slot, for callers that store points without clustering them."""

import numpy as np

from dyndbscan.engine.arrays import Int32s
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.tables import as_array


class Directory:
    """A point has a slot from when it is entered until it is removed. Freed slots are used again."""

    def __init__(self) -> None:
        self._points = Points()

    @property
    def slot_limit(self) -> int:
        return self._points.pool.limit

    def enter(self, spaces: list[str], ids: list[str]) -> tuple[Int32s, Int32s]:
        """Adds points. Returns each distinct point's slot, and the index of its last occurrence in `ids`."""
        return self._stage(spaces, ids, deleting=False)

    def remove(self, spaces: list[str], ids: list[str]) -> None:
        self._stage(spaces, ids, deleting=True)

    def entries(self) -> tuple[Int32s, list[str], list[str]]:
        """Every point's slot, space and id."""
        slots = np.flatnonzero(as_array(self._points.rows)["space"][: self.slot_limit]).astype(np.int32)
        return slots, self._points.spaces_of(slots), self._points.ids_of(slots)

    def _stage(self, spaces: list[str], ids: list[str], deleting: bool) -> tuple[Int32s, Int32s]:
        if len(spaces) != len(ids):
            raise ValueError("every id needs a space")
        self._points.stage(spaces, ids, bytes([deleting]) * len(ids))
        placed = self._points.arrived.to_array(), self._points.arrived_by.to_array()
        self._points.finish()
        return placed
