"""Runs a batch of the exact method over sites.

A site is a distinct position, and its copies are the points there. Every site has a count of its neighbouring
points. A batch searches once around each site whose number of copies changes, and again around each site that
becomes core or may hold border points.
"""

import cython
import numpy as np

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable, column, grown
from dyndbscan.engine.definition import Definition
from dyndbscan.engine.exact.by_sites.certificate import SparseCertificate
from dyndbscan.engine.exact.by_sites.sites import Sites
from dyndbscan.engine.labelling.anchors import Anchors
from dyndbscan.engine.labelling.neighbourhood import Neighbourhood

EVERY_TURN = -1  # One search can take milliseconds, so each may release the GIL.


class BySites(Neighbourhood):
    def __init__(
        self,
        definition: Definition,
        dimensions: int,
        points: Points,
        connectivity: Connectivity,
        anchors: Anchors,
    ) -> None:
        super().__init__(points, connectivity, anchors)
        self._min_samples = definition.min_samples
        self.search_cost = dimensions
        self._sites = Sites(definition.reach, dimensions)
        self._certificate = SparseCertificate(self._sites, connectivity)
        self._site_of: FlatTable[int] = column(np.int32)  # by point, its site
        self._points_at = LinkedLists()  # by site
        self._queue = Stack()  # the sites that the current step will search around, each once
        self._to_review = Stack()  # sites whose count crossed min_samples, or that were left empty
        self._bordering = Stack()  # the sites that have `borders`
        self._borders = Stack()  # runs of vertices, each between two zeros

    def update(self, positions: Floats) -> None:
        points = self._points
        if points.pool.limit > len(self._site_of):
            self._site_of = grown(self._site_of, points.pool.limit)
        if primitives.is_long_job((points.arrived.size + points.departed.size) * self.search_cost):
            with cython.nogil:
                self._update(positions)
        else:
            self._update(positions)

    def list_around_point(self, point: int, vertices: Stack) -> None:
        site = self._site_of[point]
        if index := self._sites.rows[site].borders:
            while self._borders.items[index]:
                vertices.push(self._borders.items[index])
                index += 1
        elif self._sites.rows[site].may_border:
            self._sites.search_around(site)
            self._sites.rows[site].may_border = self._list_found(vertices)

    def list_around_position(self, space: int, positions: Floats, row: int, vertices: Stack) -> None:
        primitives.let_threads_run(EVERY_TURN)
        self._sites.search_around_next_position(space, positions, row)
        self._list_found(vertices)

    def _update(self, positions: Floats) -> None:
        for index in range(self._points.departed.size):
            point = self._points.departed.items[index]
            self._points_at.remove(self._site_of[point], point)
            self._note_change(self._site_of[point], -1)
        for index in range(self._points.arrived.size):
            self._insert(self._points.arrived.items[index], positions, index)
        self._count_changes()
        self._review()
        self._certificate.repair()
        self._list_borders()
        self._sites.index.finish_batch()

    def _list_found(self, vertices: Stack) -> bool:
        before = vertices.size
        for index in range(self._sites.near.size):
            if vertex := self._sites.rows[self._sites.near.items[index]].vertex:
                vertices.push(vertex)
        return vertices.size > before

    def _list_borders(self) -> None:
        """Precomputes most results of `list_around_point`, because searching in groups is faster."""
        while self._bordering.size:
            self._sites.rows[self._bordering.pop()].borders = 0
        for index in range(self._anchors.pending.size):
            site = self._site_of[self._anchors.pending.items[index]]
            if self._sites.rows[site].may_border and not self._sites.rows[site].vertex:
                self._enqueue(site)
        self._borders.clear()
        self._borders.push(0)
        for index in range(self._queue.size):
            site = self._search_queued(index)
            self._bordering.push(site)
            self._sites.rows[site].borders = self._borders.size
            self._sites.rows[site].may_border = self._list_found(self._borders)
            self._borders.push(0)
        self._queue.clear()

    def _enqueue(self, site: int) -> None:
        if not self._sites.rows[site].queued:
            self._sites.rows[site].queued = True
            self._queue.push(site)

    def _search_queued(self, index: int) -> int:
        self._sites.search_around_next(self._queue, index)
        self._sites.rows[self._queue.items[index]].queued = False
        return self._queue.items[index]

    def _note_change(self, site: int, change: int) -> None:
        self._sites.rows[site].change += change
        self._enqueue(site)

    def _insert(self, point: int, positions: Floats, index: int) -> None:
        site = self._sites.find_next(self._points, positions, index)
        if site:
            self._note_change(site, 1)
        else:
            site = self._sites.open(self._points.rows[point].space, index)
            self._count_first_copy(site)
        self._site_of[point] = site
        self._points_at.add(site, point)
        if vertex := self._sites.rows[site].vertex:
            self._anchors.make_core(point, vertex)
        else:
            self._anchors.make_non_core(point)

    def _count_first_copy(self, site: int) -> None:
        self._add_to_counts(1)
        count, cores = 1, 0
        for index in range(self._sites.near.size):
            count += self._sites.rows[self._sites.near.items[index]].copies
            cores |= self._sites.rows[self._sites.near.items[index]].vertex
        self._sites.rows[site].copies = 1
        self._sites.rows[site].count = count
        self._sites.rows[site].may_border = cores != 0
        if count >= self._min_samples:  # `_review` undoes this if departures lower the count again.
            self._promote(site)

    def _count_changes(self) -> None:
        """A site needs no search if it has no neighbours, or its copies did not change."""
        kept = 0
        for index in range(self._queue.size):
            site = self._queue.items[index]
            row = self._sites.rows[site]
            if row.change and row.count != row.copies:
                self._queue.items[kept] = site
                kept += 1
            else:
                self._sites.rows[site].queued = False
                self._sites.near.clear()
                self._sites.near.push(site)
                self._count_change(site)
        self._queue.size = kept
        for index in range(kept):
            self._count_change(self._search_queued(index))
        self._queue.clear()

    def _count_change(self, site: int) -> None:
        self._add_to_counts(self._sites.rows[site].change)
        self._sites.rows[site].copies += self._sites.rows[site].change
        self._sites.rows[site].change = 0
        if not self._sites.rows[site].copies:
            self._sites.close(site)
            self._to_review.push(site)

    def _add_to_counts(self, change: int) -> None:
        for index in range(self._sites.near.size):
            site = self._sites.near.items[index]
            before = self._sites.rows[site].count
            self._sites.rows[site].count = before + change
            if (before >= self._min_samples) != (before + change >= self._min_samples):
                self._to_review.push(site)

    def _review(self) -> None:
        for index in range(self._to_review.size):
            site = self._to_review.items[index]
            if self._is_dense(site) and not self._sites.rows[site].vertex:
                self._enqueue(site)
        for index in range(self._queue.size):
            self._promote(self._search_queued(index))
        self._queue.clear()
        while self._to_review.size:
            site = self._to_review.pop()
            if self._sites.rows[site].vertex and not self._is_dense(site):
                self._demote(site)

    def _is_dense(self, site: int) -> bool:
        return self._sites.rows[site].copies != 0 and self._sites.rows[site].count >= self._min_samples

    def _promote(self, site: int) -> None:
        """Makes a site core. The last search must have been around this site."""
        vertex = self._certificate.connect(site)
        point = self._points_at.first(site)
        while point:
            self._anchors.make_core(point, vertex)
            point = self._points_at.after(point)
        for index in range(self._sites.near.size):
            other = self._sites.near.items[index]
            # If may_border is set, the site's points are already border points or pending.
            if not self._sites.rows[other].vertex and not self._sites.rows[other].may_border:
                self._sites.rows[other].may_border = True
                point = self._points_at.first(other)
                while point:
                    self._anchors.mark_pending(point)
                    point = self._points_at.after(point)

    def _demote(self, site: int) -> None:
        self._anchors.mark_all_pending(self._sites.rows[site].vertex)
        self._certificate.disconnect(site)
        self._sites.rows[site].may_border = True
        point = self._points_at.first(site)
        while point:
            self._anchors.make_non_core(point)
            point = self._points_at.after(point)
