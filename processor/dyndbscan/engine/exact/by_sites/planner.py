"""Chooses between the R-tree and a matrix product for a space, and how many axes the product should use.

The choice changes no result. It counts work instead of reading a clock, so it does not depend on the load.
Costs are rough nanoseconds on one core with AVX2, and only their ratios matter.
"""

import math
from typing import NamedTuple

import numpy as np

from dyndbscan.engine.arrays import Bools, Floats
from dyndbscan.engine.exact.by_sites.projection import Projection, principal_axes

SMALLEST_MATRIX = 128  # sites; a matrix is given up at half of this
_SMALLEST_PROJECTED = 1024
_AXIS_COUNTS = (8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 160, 192, 256, 320)
_TRIAL_SITES = 512
_SITES_PER_LEAF = 11
_RUN_OVERHEAD = 150_000  # NumPy's, for each space in a run, however few its queries
_FAST_ENOUGH = 10_000  # A tree this fast stays, since a matrix would be far slower for single events.
_CLEAR_GAIN = 1.5  # A smaller one would not repay the move, or might be an error of the estimate.
_WORK_PER_PLAN = 30  # times the cost of planning
_EXCESS_DECAY = 0.9  # at each plan, so that one bad measurement does not rule the tree out for good


class Load(NamedTuple):
    """A space's number of sites, and what it has done since its last plan."""

    size: int
    queries: int
    runs: int
    """Each answered some of the queries together."""
    tree_updates: int
    work: float

    @property
    def mean_work(self) -> float:
        """Of a query, or of an update if there were more, since deleting a lone point takes no query."""
        return self.work / max(self.queries, self.tree_updates, 1)


class Plan(NamedTuple):
    budget: float
    """The work after which to plan again."""
    projection: Projection | None = None
    """None for the tree, which needs none of the fields below."""
    run_cost: float = 0.0
    query_cost: float = 0.0
    """What each query adds to a run, before its candidates are checked."""
    tree_cost: float = math.inf
    """Of a query. Once the products have cost `patience` more than that, it is time to plan again."""
    patience: float = 0.0
    tree_excess: float = 0.0
    """How far the tree's measured cost exceeded its estimate, times the square root of the size then."""


class Planner:
    def __init__(self, dimensions: int, limit: float) -> None:
        self.visit_cost = 20 + 1.5 * dimensions  # of a node of the tree
        self.update_cost = 80.0 * dimensions  # of an insertion or removal in the tree
        self.check_cost = 10 + 0.35 * dimensions  # of a candidate, in float64
        self._dimensions = dimensions
        self._limit = limit

    def sample_size(self, load: Load, in_matrix: bool) -> int:
        """How many sites `plan` needs. It is 0 if the tree wins whatever they are."""
        if in_matrix:
            hopeless = 2 * load.size < SMALLEST_MATRIX
        else:
            least = self._mean_product_cost(load, min(_AXIS_COUNTS[0], self._dimensions))
            hopeless = load.size < SMALLEST_MATRIX or load.mean_work <= max(_FAST_ENOUGH, _CLEAR_GAIN * least)
        return 0 if hopeless else self._full_sample(load.size)

    @np.errstate(under="ignore")
    def plan(self, load: Load, sample: Floats, in_matrix: bool, tree_excess: float) -> Plan:
        """`sample` must be in random order."""
        patience = self._planning_cost(load.size)
        budget = _WORK_PER_PLAN * patience
        if not len(sample):
            return Plan(budget)
        # The axes are tried on other sites than they were fitted to, as far as there are enough.
        trial, fitted = sample[:_TRIAL_SITES], sample[min(_TRIAL_SITES, len(sample) // 4) :]
        centre = np.median(trial, axis=0)
        axes = principal_axes(fitted, centre, self._most_axes(load.size))
        cost, projection = self._cheapest(load, trial, centre, axes)
        least = self._least_tree_cost(load.size, (trial - centre) @ axes[:, :4])
        if in_matrix:
            # A tree's boxes shrink as it grows, so its old excess counts for less and less.
            tree_cost = _CLEAR_GAIN * least * max(1, tree_excess / math.sqrt(load.size))
            tree_excess *= _EXCESS_DECAY
        else:
            tree_cost = load.mean_work / _CLEAR_GAIN
            tree_excess = load.mean_work / least * math.sqrt(load.size)
        if tree_cost < cost:
            return Plan(budget)
        run_cost, query_cost = self._product_costs(load.size, projection.width)
        return Plan(budget, projection, run_cost, query_cost, _CLEAR_GAIN * tree_cost, patience, tree_excess)

    def _cheapest(self, load: Load, trial: Floats, centre: Floats, axes: Floats) -> tuple[float, Projection]:
        """The projection whose products and candidates together cost least, with that cost a query."""
        fewer = [axes[:, :count].copy() for count in _AXIS_COUNTS if count <= axes.shape[1]]
        projections = [Projection(centre, some, self._limit) for some in (*fewer, None)]
        least, best = math.inf, projections[-1]
        for projection in projections:
            cost = self._mean_product_cost(load, projection.width)
            if cost < least:
                sketches = projection.sketches(trial)
                passed = _share_of_pairs(projection.as_queries(sketches) @ sketches.T >= 0)
                cost += passed * load.size * self.check_cost
            if cost < least:
                least, best = cost, projection
        return least, best

    def _mean_product_cost(self, load: Load, width: int) -> float:
        run_cost, query_cost = self._product_costs(load.size, width)
        return run_cost * (load.runs or 1) / (load.queries or 1) + query_cost

    def _product_costs(self, size: int, width: int) -> tuple[float, float]:
        """The cost of a run, and of each query in it."""
        reading_the_matrix = size * (1 + 0.28 * width)
        copying = 6 * self._dimensions
        projecting = 0.09 * self._dimensions * width if width < self._dimensions else 0
        multiplying = size * (0.55 + 0.022 * width)
        return _RUN_OVERHEAD + reading_the_matrix, copying + projecting + multiplying

    def _least_tree_cost(self, size: int, leading: Floats) -> float:
        """A hopeful estimate: a tree reads the sites that the few widest axes cannot tell from the query."""
        squares = sum((axis - axis[:, np.newaxis]) ** 2 for axis in leading.T)
        leaves = _share_of_pairs(np.less_equal(squares, self._limit)) * size / _SITES_PER_LEAF
        return (math.log2(size) + leaves) * self.visit_cost

    def _planning_cost(self, size: int) -> float:
        trials = 5e6
        fitting = 0.25 * self._full_sample(size) * self._dimensions * self._most_axes(size)
        sketching_all = size * self._dimensions * (4 + 0.025 * self._most_axes(size))
        return trials + fitting + sketching_all

    def _most_axes(self, size: int) -> int:
        """More than half of the dimensions would save little. A small space needs them only for estimates."""
        wanted = min(self._dimensions // 2, _AXIS_COUNTS[-1]) if size >= _SMALLEST_PROJECTED else 0
        return max(4, wanted)

    @staticmethod
    def _full_sample(size: int) -> int:
        return min(size, 2560 + size // 32)


def _share_of_pairs(near: Bools) -> float:
    """Leaves out the diagonal, which pairs each site with itself."""
    return (int(np.count_nonzero(near)) - len(near)) / max(1, near.size - len(near))
