"""The exact method: neighbours are the points within `eps`, as in scikit-learn.

`by_cells` serves up to three dimensions, and `by_sites` more. Both search `rtrees` (made of `rtree_nodes`),
and measure distances with the SIMD kernel in `distance`.
"""

from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.definition import Definition
from dyndbscan.engine.exact.by_cells.method import ByCells
from dyndbscan.engine.exact.by_sites.method import BySites
from dyndbscan.engine.labelling.anchors import Anchors
from dyndbscan.engine.labelling.neighbourhood import Neighbourhood

_MOST_CELL_DIMENSIONS = 3  # a cell has 124 neighbours there, and over 600 in four


def exact_neighbourhood(
    definition: Definition, dimensions: int, points: Points, connectivity: Connectivity, anchors: Anchors
) -> Neighbourhood:
    fitting = ByCells if dimensions <= _MOST_CELL_DIMENSIONS else BySites
    return fitting(definition, dimensions, points, connectivity, anchors)
