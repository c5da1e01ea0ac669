"""The clustering of spaces that share a definition and an id counter, and the ways to read it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from dyndbscan.engine.arrays import Bools, Floats, Int32s, Int64s
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import as_array
from dyndbscan.engine.outcome import NOISE, Rows
from dyndbscan.engine.updater import Updater

_GOLDEN = 0.6180339887498949


class Clustering(Updater):
    """Each live point has a slot: a row number from 1 that it keeps until it leaves. Not thread-safe."""

    def __len__(self) -> int:
        return self._points.count

    @property
    def cluster_count(self) -> int:
        return len(self._cluster_ids.component_of)

    @property
    def noise_count(self) -> int:
        return self._labels.noise_count

    @property
    def next_cluster(self) -> int:
        return self._cluster_ids.next_label

    @property
    def slot_limit(self) -> int:
        """An upper bound, exclusive, on the slots in use."""
        return self._points.pool.limit

    def skip_ids_below(self, cluster: int) -> None:
        self._cluster_ids.next_label = max(self.next_cluster, cluster)

    def find(self, spaces: list[str], ids: list[str]) -> Int32s:
        """Returns each point's slot, or 0 for an unknown point."""
        self._require_between_batches()
        if len(spaces) != len(ids):
            raise ValueError("every id needs a space")
        return self._points.find(spaces, ids)

    def slots(self, start: int = 0, stop: int | None = None, space: str | None = None) -> Int32s:
        """The live slots in a range, ascending."""
        self._require_between_batches()
        numbers = as_array(self._points.rows)["space"][: self.slot_limit][start:stop]
        wanted = numbers != 0 if space is None else numbers == self._points.spaces.numbers.get(space, -1)
        return (np.flatnonzero(wanted) + start).astype(np.int32)

    def sample(self, count: int) -> Floats:
        """The coordinates of up to `count` live points, spread over the slots. The cost ignores the size."""
        limit = self.slot_limit
        # Steps of the golden ratio do not fall in with any period in the order of arrival.
        slots = np.arange(limit) if limit <= count else np.unique(np.arange(count) * _GOLDEN % 1 * limit // 1)
        return self.coordinates(self._live(slots.astype(np.int32)))

    def slots_at_origin(self) -> Int32s:
        """The live points whose coordinates are all exactly 0."""
        slots = np.flatnonzero(self._coordinates[: self.slot_limit, 0] == 0).astype(np.int32)
        return self._live(slots[~self.coordinates(slots).any(axis=1)])

    def ids(self, slots: Int32s) -> list[str]:
        if len(slots) and not 0 <= slots.min() <= slots.max() < self.slot_limit:
            raise IndexError("a slot is out of range")
        return self._points.ids_of(slots)

    def spaces(self, slots: Int32s) -> tuple[list[str], Int32s]:
        """The distinct spaces of these points, and for each point the index of its own among them."""
        numbers, codes = np.unique(as_array(self._points.rows)["space"][slots], return_inverse=True)
        return as_array(self._points.spaces.names)[numbers].tolist(), codes.astype(np.int32)

    def space_names(self, slots: Int32s) -> list[str]:
        """The space of each of these live points."""
        return self._points.spaces_of(slots)

    def labels(self, slots: Int32s) -> Int64s:
        return as_array(self._labels.of_point).take(slots)

    def coordinates(self, slots: Int32s) -> Floats:
        return self._coordinates.take(slots, axis=0)

    def coordinate(self, slots: Int32s, axis: int) -> Floats:
        return self._coordinates[:, axis][slots]

    def is_core(self, slots: Int32s) -> Bools:
        return as_array(self._anchors.rows)["core"][slots].astype(np.bool_)

    def read(self, slots: Int32s) -> Rows:
        slots = np.ascontiguousarray(slots, np.int32)
        coordinates = self.coordinates(slots)  # This goes first because it checks the range.
        spaces, ids = self._points.spaces_of(slots), self._points.ids_of(slots)
        return Rows(spaces, ids, coordinates, self.labels(slots), self.is_core(slots))

    def predict(self, space: str, coordinates: Floats) -> Int64s:
        """Returns the cluster that a point at each position would border, or noise."""
        positions, labels = self._positions(coordinates), np.full(len(coordinates), NOISE, np.int64)
        with self._searching():
            if number := self._points.spaces.numbers.get(space):
                self._labels.predict(number, positions, labels)
        return labels

    def core_count(self, space: str, cluster: int) -> int:
        return self._cluster_ids.core_count(self._component(space, cluster))

    def member_slots(self, space: str, cluster: int) -> Int32s:
        """The slots of a cluster's core and border points. The cost is that of the members alone."""
        slots = Stack()
        self._cluster_ids.list_members(self._component(space, cluster), slots)
        return slots.to_array()

    def prefer(self, slot: int, wanted: Callable[[int], bool]) -> None:
        """Moves a border point to a cluster whose id is `wanted`, if it borders one."""
        with self._searching():
            self._labels.prefer(slot, wanted)

    def bordered(self, space: str, coordinates: Floats) -> tuple[Int64s, Int64s]:
        """Returns rows and labels: a pair for every cluster that a point at each position would border."""
        positions = self._positions(coordinates)
        with self._searching():
            number = self._points.spaces.numbers.get(space)
            rows, labels = self._labels.bordered(number, positions) if number else ([], [])
        return np.array(rows, np.int64), np.array(labels, np.int64)

    def space_sizes(self) -> dict[str, int]:
        sizes = as_array(self._points.spaces.sizes).tolist()
        return {name: sizes[number] for name, number in self._points.spaces.numbers.items()}

    @contextmanager
    def _searching(self) -> Iterator[None]:
        """Searches share their buffers and may release the GIL, so they take turns and keep batches out."""
        with self._search_lock:
            self._require_between_batches()
            try:
                self._mid_search = True
                yield
            finally:
                self._mid_search = False

    def _component(self, space: str, cluster: int) -> int:
        self._require_between_batches()
        return self._cluster_ids.component_of[cluster, self._points.spaces.numbers[space]]

    def _positions(self, coordinates: Floats) -> Floats:
        return self._placement.of(self._checked(coordinates, bytes(len(coordinates)), []))

    def _live(self, slots: Int32s) -> Int32s:
        live: Int32s = slots[as_array(self._points.rows)["space"][slots] != 0]
        return live
