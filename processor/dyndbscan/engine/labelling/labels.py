"""Each point's label, the choice of a cluster for border points, and the log of what changed."""

from collections.abc import Callable

import cython
import numpy as np

from dyndbscan.engine import outcome
from dyndbscan.engine.arrays import Floats, Int32s, Int64s
from dyndbscan.engine.connectivity.components import Components
from dyndbscan.engine.containers import primitives, results
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, as_array, column, grown
from dyndbscan.engine.labelling.anchors import Anchors
from dyndbscan.engine.labelling.neighbourhood import Neighbourhood

NOISE = outcome.NOISE
UNSEEN = outcome.UNSEEN


class Labels:
    def __init__(self, anchors: Anchors, components: Components, neighbourhood: Neighbourhood) -> None:
        self.of_point: FlatTable[int] = column(np.int64)
        self.of_component: FlatTable[int] = column(np.int64)
        self.noise_count = 0
        self.changed = Stack()  # the points whose label has changed, until the caller clears it
        self._anchors = anchors
        self._components = components
        self._neighbourhood = neighbourhood
        self._previous: FlatTable[int] = column(np.int64)
        self._around = Stack()

    def admit(self, points: Points) -> None:
        """Marks the batch's new points as unseen, and takes its removed points out of the noise count."""
        if points.pool.limit > len(self.of_point):
            self.of_point = grown(self.of_point, points.pool.limit)
        for index in range(points.created.size):
            self.of_point[points.created.items[index]] = UNSEEN
        for index in range(points.removed.size):
            self.noise_count -= self.of_point[points.removed.items[index]] == NOISE

    def adopt(self, slots: Int32s, labels: Int64s) -> None:
        as_array(self.of_point)[slots] = labels
        self.noise_count += int(np.count_nonzero(np.equal(labels, NOISE)))

    def relabel(self, vertex: int) -> None:
        """Gives the points attached to a vertex, which all share one label, the label of its component."""
        label = self._of_vertex(vertex)
        point = self._anchors.points_at.first(vertex)
        while point and self.of_point[point] != label:
            following = self._anchors.points_at.after(point)
            if self._anchors.rows[point].core:
                self._assign(point, label)
            else:
                self._anchors.mark_pending(point)  # It may still border its old cluster at another vertex.
            point = following

    def label_pending(self) -> None:
        if primitives.is_long_job(self._anchors.pending.size * self._neighbourhood.search_cost):
            with cython.nogil:
                self._label_pending()
        else:
            self._label_pending()

    def current(self) -> Int64s:
        """The labels of the `changed` points."""
        return results.take(self.of_point, self.changed)

    def previous(self) -> Int64s:
        """The labels that the `changed` points had."""
        return results.first(self._previous, self.changed.size)

    def predict(self, space: int, positions: Floats, labels: FlatTable[int]) -> None:
        """Writes the lowest label that each position borders into `labels`, which starts as noise."""
        for row in range(len(labels)):
            self._around.clear()
            self._neighbourhood.list_around_position(space, positions, row, self._around)
            for index in range(self._around.size):
                label = self._of_vertex(self._around.items[index])
                if labels[row] == NOISE or label < labels[row]:
                    labels[row] = label

    def prefer(self, point: int, wanted: Callable[[int], bool]) -> None:
        """Between batches, moves a border point to a wanted cluster that it borders. It logs no change."""
        self._around.clear()
        self._neighbourhood.list_around_point(point, self._around)
        for index in range(self._around.size):
            vertex = self._around.items[index]
            if wanted(self._of_vertex(vertex)):
                self._anchors.mark_pending(point)
                self._anchors.pending.clear()
                self._anchors.attach(point, vertex)
                self.of_point[point] = self._of_vertex(vertex)
                return

    def bordered(self, space: int, positions: Floats) -> tuple[list[int], list[int]]:
        """Returns rows and labels: a pair for every cluster that each position borders."""
        rows, labels = [], []
        for row in range(len(positions)):
            self._around.clear()
            self._neighbourhood.list_around_position(space, positions, row, self._around)
            for label in {self._of_vertex(self._around.items[index]) for index in range(self._around.size)}:
                rows.append(row)
                labels.append(label)
        return rows, labels

    def _label_pending(self) -> None:
        for index in range(self._anchors.pending.size):
            self._anchors.prefetch_ahead(self._anchors.pending, index)
            point = self._anchors.pending.items[index]
            vertex = (
                self._anchors.rows[point].vertex if self._anchors.rows[point].core else self._choose(point)
            )
            self._anchors.attach(point, vertex)
            self._assign(point, self._of_vertex(vertex) if vertex else NOISE)
        self._anchors.pending.clear()

    def _of_vertex(self, vertex: int) -> int:
        return self.of_component[self._components.members[vertex].component]

    def _choose(self, point: int) -> int:
        """Picks a non-core point's anchor: a vertex that keeps its label, else its old vertex, else any."""
        self._around.clear()
        self._neighbourhood.list_around_point(point, self._around)
        choice = 0
        for index in range(self._around.size):
            vertex = self._around.items[index]
            if self._of_vertex(vertex) == self.of_point[point]:
                return vertex
            if not choice or vertex == self._anchors.rows[point].vertex:
                choice = vertex
        return choice

    def _assign(self, point: int, label: int) -> None:
        previous = self.of_point[point]
        if label != previous:
            if self.changed.size == len(self._previous):
                self._grow_previous()
            self._previous[self.changed.size] = previous
            self.changed.push(point)
            self.of_point[point] = label
            self.noise_count += (label == NOISE) - (previous == NOISE)

    def _grow_previous(self) -> None:
        self._previous = grown(self._previous, self.changed.size)
