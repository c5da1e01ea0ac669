"""Passes a batch through the engine's packages.

A batch of one event takes the same path as any other, so that path makes few arrays and calls little Python.
"""

import threading

import numpy as np

from dyndbscan.engine import screen
from dyndbscan.engine.arrays import Bools, Floats, Int32s, Int64s
from dyndbscan.engine.connectivity.forest import Forest
from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers import primitives, results
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.tables import as_array, grown
from dyndbscan.engine.definition import Definition
from dyndbscan.engine.exact import exact_neighbourhood
from dyndbscan.engine.geometry import centroids
from dyndbscan.engine.grid.method import Grid
from dyndbscan.engine.labelling.anchors import Anchors
from dyndbscan.engine.labelling.cluster_ids import ClusterIds
from dyndbscan.engine.labelling.labels import Labels
from dyndbscan.engine.labelling.matching import Matching, OldId
from dyndbscan.engine.outcome import NOISE, Changes, ClusterEvent, Outcome, Relabelled, Removed
from dyndbscan.engine.screen import Screen

_NEIGHBOURHOODS = {"grid": Grid, "exact": exact_neighbourhood}
_FEW = 16


class Updater:
    """The half of `Clustering` that changes it. A ValueError leaves everything as it was."""

    def __init__(self, definition: Definition, dimensions: int, next_cluster: int = 0) -> None:
        self.definition = definition
        self.dimensions = dimensions
        self.reassessed: Int32s | None = None
        """Unless it is None, each batch sets it to the points that may have become or ceased to be core."""
        self.zero_rows = 0
        """How many rows of zeros `update` has been given."""
        self._placement = definition.embedding.placement(dimensions)
        if self._placement.inputs != dimensions:
            raise ValueError(f"these settings need {self._placement.inputs} dimensions, not {dimensions}")
        self._screen = Screen(definition, dimensions)
        self._by_slot = self._coordinates = np.zeros((1, dimensions))  # as a memory view, and as an array
        self._few_positions = np.zeros((_FEW, self._placement.outputs))
        self._no_rows = np.zeros((0, dimensions))
        self._points = Points()
        self._connectivity = Connectivity(Forest())
        components = self._connectivity.components
        self._anchors = Anchors(components)
        self._neighbourhood = _NEIGHBOURHOODS[definition.method](
            definition, self._placement.outputs, self._points, self._connectivity, self._anchors
        )
        self._labels = Labels(self._anchors, components, self._neighbourhood)
        self._cluster_ids = ClusterIds(self._anchors, components, self._labels, next_cluster)
        self._mid_batch = self._mid_search = False
        self._search_lock = threading.Lock()

    def apply(self, spaces: list[str], ids: list[str], coordinates: Floats, deleting: Bools) -> Outcome:
        """Applies events in order, as one batch. Ids must be plain `str`, and not of a subclass."""
        if not len(spaces) == len(ids) == len(deleting):
            raise ValueError("the columns of a batch must be equally long")
        flags = np.asarray(deleting, np.bool_).tobytes()
        coordinates = self._checked(coordinates, flags, ids)
        unknown_deletions = self._stage(spaces, ids, flags)
        return self._outcome(self._run_layers(coordinates, 0, []), unknown_deletions)

    def update(self, space: str, deleted: list[str], added: list[str], coordinates: Floats) -> Changes:
        """Applies deletions and then additions, which have a C-ordered row each, as one batch."""
        rows = self._no_rows
        if added:  # Even an empty array takes time to view.
            rows = coordinates
            self._require_no_flaws(rows, b"\0" * len(added), added)
        ids, deleting = deleted + added, b"\1" * len(deleted) + b"\0" * len(added)
        self._stage([space] * len(ids), ids, deleting)
        events = [event for _, event in self._run_layers(rows, len(deleted), [])]
        for row in range(len(rows)):
            self.zero_rows += screen.is_zero(rows, row)
        points, labels = self._points, self._labels
        changed, removed = points.ids_in(labels.changed), points.ids_in(points.removed)
        changes = results.frozen(Changes, (changed, labels.current(), labels.previous(), removed, events))
        self._finish()
        return changes

    def adopt(self, spaces: list[str], ids: list[str], coordinates: Floats, labels: Int64s) -> Outcome:
        """Loads distinct points and their stored labels into an empty clustering.

        The outcome holds only the labels that have to change, so it is empty after a plain restore.
        """
        points = self._points
        if (
            points.count
            or len(labels) != len(ids)
            or labels.max(initial=NOISE) >= self._cluster_ids.next_label
        ):
            raise ValueError(
                "only an empty clustering can adopt labels, one a point and all below its next id"
            )
        if len(spaces) != len(ids):
            raise ValueError("the columns of a batch must be equally long")
        coordinates = self._checked(coordinates, bytes(len(ids)), ids)
        self._stage(spaces, ids, bytes(len(ids)))
        slots = points.arrived.to_array()
        labels = labels[points.arrived_by.to_array()]
        self._labels.adopt(slots, labels)
        clustered = labels >= 0
        numbers = as_array(points.rows)["space"][slots[clustered]]
        adopted = list(set(zip(labels[clustered].tolist(), numbers.tolist(), strict=True)))
        return self._outcome(self._run_layers(coordinates, 0, adopted), 0)

    def _require_between_batches(self) -> None:
        """Call this right before compiled code, since a NumPy call may let another thread start a batch."""
        if self._mid_batch:
            raise RuntimeError(
                "a batch was interrupted, or runs in another thread; this clustering cannot be used"
            )

    def _checked(self, coordinates: Floats, ignored: bytes, ids: list[str]) -> Floats:
        """Returns the coordinates as compiled code needs them. `ids`, if there are any, name a bad row."""
        if coordinates.shape != (len(ignored), self.dimensions):
            raise ValueError(
                f"expected {len(ignored)} points of {self.dimensions} coordinates, not {coordinates.shape}"
            )
        coordinates = np.ascontiguousarray(coordinates, np.float64)
        self._require_no_flaws(coordinates, ignored, ids)
        return coordinates

    def _require_no_flaws(self, coordinates: Floats, ignored: bytes, ids: list[str]) -> None:
        if len(coordinates) != len(ignored) or coordinates.shape[1] != self.dimensions:
            raise ValueError(f"expected {len(ignored)} points of {self.dimensions} coordinates")
        if self._screen.passes(coordinates, ignored):
            return
        points = np.asarray(coordinates)
        flaws = self.definition.flaws(points)
        if refused := [row for row in flaws if not ignored[row]]:
            row = min(refused)
            name = f"point {ids[row]!r}" if ids else f"row {row}"
            raise ValueError(f"{name} at {points[row, :8].tolist()}: {flaws[row].detail}")

    def _stage(self, spaces: list[str], ids: list[str], deleting: bytes) -> int:
        Updater._require_between_batches(self)  # A call on `self` would look for an override.
        if self._mid_search:
            raise RuntimeError("another thread is reading this clustering; use it from one thread at a time")
        self._mid_batch = True
        unknown_deletions = self._points.stage(spaces, ids, deleting)
        limit = self._points.pool.limit
        if limit > len(self._by_slot):
            self._by_slot = self._coordinates = grown(self._coordinates, limit)
        self._anchors.reserve(limit)
        self._labels.admit(self._points)
        return unknown_deletions

    def _run_layers(
        self, coordinates: Floats, first_event: int, adopted: list[OldId]
    ) -> list[tuple[str, ClusterEvent]]:
        """`coordinates` has a row for each staged event from `first_event` on."""
        positions = self._place(coordinates, first_event)
        self._anchors.drop(self._points.departed)
        self._neighbourhood.update(positions)
        self._connectivity.commit()
        if self.reassessed is not None:
            self.reassessed = self._anchors.pending_points()
        matching = self._cluster_ids.resolve(adopted)
        return self._events(matching) if matching else []

    def _place(self, coordinates: Floats, first_event: int) -> Floats:
        """Stores the coordinates of the points that arrived, and returns their positions in that order."""
        arrived, arrived_by = self._points.arrived, self._points.arrived_by
        if arrived.size <= len(self._few_positions):
            positions = self._few_positions[: arrived.size]
        else:
            positions = np.empty((arrived.size, self._placement.outputs))
        for index in range(arrived.size):
            primitives.let_threads_run(index)
            slot, row = arrived.items[index], arrived_by.items[index] - first_event
            for axis in range(self.dimensions):
                self._by_slot[slot, axis] = coordinates[row, axis]
            self._placement.write(coordinates, row, positions, index)
        return positions

    def _events(self, matching: Matching) -> list[tuple[str, ClusterEvent]]:
        events = self._beginnings(matching.begun) if matching.begun else []
        for (label, space), into in matching.ended:
            event = ClusterEvent("dissolved" if into is None else "merged", label, into=into)
            events.append((self._points.spaces.names[space], event))
        return events

    def _beginnings(self, begun: list[tuple[int, int | None]]) -> list[tuple[str, ClusterEvent]]:
        # Every member of a new cluster has just changed label, and the new labels are consecutive.
        groups = self._labels.current() - begun[0][0]
        members = np.flatnonzero(groups >= 0)
        members = members[np.argsort(groups[members], kind="stable")]
        slots, sizes = self._labels.changed.to_array()[members], np.bincount(groups[members])
        spaces = self._points.spaces_of(slots[np.cumsum(sizes) - sizes])
        centres = centroids(self._coordinates.take(slots, axis=0), sizes, self.definition.metric)
        return [
            (
                space,
                ClusterEvent(
                    "created" if parent is None else "split", label, parent, None, size, tuple(centre)
                ),
            )
            for (label, parent), space, size, centre in zip(
                begun, spaces, sizes.tolist(), centres.tolist(), strict=True
            )
        ]

    def _outcome(self, events: list[tuple[str, ClusterEvent]], unknown_deletions: int) -> Outcome:
        points, labels = self._points, self._labels
        slots = labels.changed.to_array()
        relabelled = Relabelled(
            slots, points.spaces_of(slots), points.ids_in(labels.changed), labels.current(), labels.previous()
        )
        slots, previous = points.removed.to_array(), results.take(labels.of_point, points.removed)
        removed = Removed(slots, points.spaces_of(slots), points.ids_in(points.removed), previous)
        placed, placed_by = points.arrived.to_array(), points.arrived_by.to_array()
        self._finish()
        return Outcome(relabelled, removed, events, placed, placed_by, unknown_deletions)

    def _finish(self) -> None:
        self._labels.changed.clear()
        self._points.finish()
        self._mid_batch = False
