"""Holds the sites' positions, and finds the sites near a position: in the R-tree, or in the space's matrix.

Searches are much faster together, so a loop of searches announces its next ones. When `needs_queries`,
it calls `start_queries`, `add_query` for those that `takes_query`, and `run_queries`. It numbers its queries
from 0, and gets each result from `answer`.
"""

import cython
import numpy as np

from dyndbscan.engine.arrays import Floats, Int32s
from dyndbscan.engine.containers.linked_lists import LinkedLists
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import Flag, Float64, Int32, Int64, as_array, grown, table
from dyndbscan.engine.exact.by_sites import planner
from dyndbscan.engine.exact.by_sites.group_search import GroupSearch
from dyndbscan.engine.exact.by_sites.product_search import ProductSearch
from dyndbscan.engine.exact.distance import DistanceKernel
from dyndbscan.engine.exact.rtrees import RTrees

TREE = 1  # All spaces share one tree.
ALL = 2**31 - 1
GROUP = 64  # queries in one search of the tree
RUN = 16 * GROUP  # queries in one run of products


class Space:
    """Its fields are those of the planner's `Load` and `Plan`, and a few for keeping count."""

    work: Float64
    queries: Int64
    runs: Int64
    tree_updates: Int64
    last_run: Int64
    budget: Float64
    run_cost: Float64
    query_cost: Float64
    tree_cost: Float64
    patience: Float64
    tree_excess: Float64
    size: Int32
    planned_size: Int32  # at its last plan, or 0 while it is too small to need one
    in_matrix: Flag
    due: Flag


class SiteIndex:
    def __init__(self, reach: float, axes: int) -> None:
        self.kernel = kernel = DistanceKernel(reach, axes, GROUP)
        self._trees = RTrees(kernel)
        self.found = self._trees.found
        self._group_search = GroupSearch(kernel, self._trees)
        self._products = ProductSearch(kernel)
        self._planner = planner.Planner(kernel.axes, kernel.limit)
        self._visit_cost = self._planner.visit_cost
        self._update_cost = self._planner.update_cost
        self._check_cost = self._planner.check_cost
        self._smallest_matrix = planner.SMALLEST_MATRIX
        self._spaces = table(Space)
        self._sites_of = LinkedLists()  # by space
        self._due = Stack()  # the spaces to plan again
        self._matrices = 0
        self._run = 0
        self._first_query = 0

    def reserve(self, space: int) -> None:
        if space >= len(self._spaces):
            with cython.gil:
                self._spaces = grown(self._spaces, space)

    def insert(self, space: int, site: int, query: int) -> None:
        """Adds a site at the probe. The last answer must have been to this query, which is an arrival."""
        if self._spaces[space].in_matrix:
            self._products.insert(space, site, query % RUN)
        else:
            self._group_search.note_inserted(query % GROUP, site)
            self._trees.insert(TREE, site, self._trees.nearest)
            self._charge_tree_update(space)
        self._sites_of.add(space, site)
        self._spaces[space].size += 1
        if self._spaces[space].size >= max(self._smallest_matrix, 2 * self._spaces[space].planned_size):
            self._mark_due(space)

    def remove(self, space: int, site: int) -> None:
        if self._spaces[space].in_matrix:
            self._products.remove(space, site)
        else:
            self._trees.remove(TREE, site)
            self._charge_tree_update(space)
        self._sites_of.remove(space, site)
        self._spaces[space].size -= 1
        if 2 * self._spaces[space].size < self._spaces[space].planned_size:
            self._mark_due(space)
        elif not self._spaces[space].size:
            self._reset_load(space)  # Another space will get this number.

    def set_probe(self, space: int, site: int) -> None:
        if self._spaces[space].in_matrix:
            self.kernel.load_probe(self._products.vectors, site)
        else:
            self._trees.set_probe(site)

    def is_at_probe(self, space: int, site: int) -> bool:
        if not self._spaces[space].in_matrix:
            return self._trees.is_at_probe(site)
        for axis in range(self.kernel.axes):
            if self.kernel.probe[axis] != self._products.vectors[site, axis]:
                return False
        return True

    def search(self, space: int) -> None:
        """Fills `found` with the sites within reach of the probe. It must not interrupt a loop of queries."""
        self._run += 1
        if self._spaces[space].in_matrix:
            self._products.flush()
            self._products.add_query(space, 0)
            self._products.run(False)
            self.answer(space, 0)
        else:
            before = self._trees.visits
            self._trees.search(TREE, ALL)
            self._charge(space, (self._trees.visits - before) * self._visit_cost)

    def needs_queries(self, query: int) -> bool:
        return not query % GROUP

    def start_queries(self, query: int, count: int, in_batch: bool) -> int:
        """Returns the end of the queries that may be taken now, of a loop's `count`. It moves the probe."""
        self._first_query = query
        if not query % RUN:
            self._run += 1
            if in_batch:  # An interrupted read must leave the index whole.
                self._maintain()
        return min(count, query + (RUN if self._matrices and not query % RUN else GROUP))

    def takes_query(self, space: int, query: int) -> bool:
        if self._spaces[space].in_matrix:
            return not self._first_query % RUN
        return query < self._first_query + GROUP

    def add_query(self, space: int, query: int) -> None:
        """The query is for the sites within reach of the probe."""
        if self._spaces[space].in_matrix:
            self._products.add_query(space, query % RUN)
        else:
            self._group_search.add_query(query % GROUP)

    def run_queries(self, arrivals: bool) -> None:
        """`arrivals` says whether the loop will `insert` sites at its queries."""
        self._group_search.run(TREE)
        self._products.run(arrivals)

    def answer(self, space: int, query: int) -> None:
        """Fills `found`. It has the sites that the loop has inserted, and may have some that it removed."""
        if self._spaces[space].in_matrix:
            candidates = self._products.answer(query % RUN, self.found)
            self._charge(space, self._spaces[space].query_cost + candidates * self._check_cost)
        else:
            self._charge(space, self._group_search.answer(query % GROUP) * self._visit_cost)

    def finish_batch(self) -> None:
        self._maintain()
        self.free_results()

    def free_results(self) -> None:
        self._products.release()

    def _maintain(self) -> None:
        self._products.flush()
        if self._due.size:
            with cython.gil:
                while self._due.size:
                    self._replan(self._due.pop())

    def _charge(self, space: int, work: float) -> None:
        self._spaces[space].work += work
        self._spaces[space].queries += 1
        if self._spaces[space].last_run != self._run:
            self._spaces[space].last_run = self._run
            self._spaces[space].runs += 1
            self._spaces[space].work += self._spaces[space].run_cost
        row = self._spaces[space]
        if row.planned_size and row.work > min(row.budget, row.patience + row.queries * row.tree_cost):
            self._mark_due(space)

    def _charge_tree_update(self, space: int) -> None:
        self._spaces[space].work += self._update_cost
        self._spaces[space].tree_updates += 1

    def _mark_due(self, space: int) -> None:
        if not self._spaces[space].due:
            self._spaces[space].due = True
            self._due.push(space)

    def _reset_load(self, space: int) -> None:
        self._spaces[space].work = 0
        self._spaces[space].queries = self._spaces[space].runs = self._spaces[space].tree_updates = 0

    def _replan(self, space: int) -> None:
        row = self._spaces[space]
        load = planner.Load(row.size, row.queries, row.runs, row.tree_updates, row.work)
        sample = self._sample(space, self._planner.sample_size(load, bool(row.in_matrix)))
        plan = self._planner.plan(load, sample, bool(row.in_matrix), row.tree_excess)
        if plan.projection is not None:
            sites = self._list(space)
            if not row.in_matrix:
                self._move(space, sites, True)
            self._products.build(space, plan.projection, sites)
        elif row.in_matrix:
            self._move(space, self._list(space), False)
            del self._products.matrices[space]
        self._matrices = len(self._products.matrices)
        self._spaces[space].budget = plan.budget
        self._spaces[space].run_cost = plan.run_cost
        self._spaces[space].query_cost = plan.query_cost
        self._spaces[space].tree_cost = plan.tree_cost
        self._spaces[space].patience = plan.patience
        self._spaces[space].tree_excess = plan.tree_excess
        self._spaces[space].planned_size = row.size if 2 * row.size >= self._smallest_matrix else 0
        self._spaces[space].due = False
        self._reset_load(space)

    def _list(self, space: int) -> Int32s:
        sites = Stack()
        site = self._sites_of.first(space)
        while site:
            sites.push(site)
            site = self._sites_of.after(site)
        return sites.to_array()

    def _sample(self, space: int, count: int) -> Floats:
        """The positions of random sites."""
        positions = np.empty((count, self.kernel.axes))
        if count:
            sites = np.random.default_rng(self._run).choice(self._list(space), count, replace=False)
            for index in range(count):
                self.set_probe(space, sites[index])
                self.kernel.save_probe(positions, index)
        return as_array(positions)

    def _move(self, space: int, sites: Int32s, to_matrix: bool) -> None:
        with cython.nogil:
            for index in range(len(sites)):
                self.set_probe(space, sites[index])
                if to_matrix:
                    self._products.store(sites[index])
                    self._trees.remove(TREE, sites[index])
                else:
                    self._trees.insert(TREE, sites[index], 0)
        self._spaces[space].in_matrix = to_matrix
