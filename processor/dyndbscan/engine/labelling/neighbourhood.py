"""The interface that the grid and exact methods implement."""

from dyndbscan.engine.arrays import Floats
from dyndbscan.engine.connectivity.graph import Connectivity
from dyndbscan.engine.containers.points import Points
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.labelling.anchors import Anchors


class Neighbourhood:
    """Decides which points are core, and keeps a graph whose components are their clusters.

    Positions are coordinates as the metric embeds them. Every vertex stands for at least one core point.
    """

    def __init__(self, points: Points, connectivity: Connectivity, anchors: Anchors) -> None:
        self.search_cost = 1
        """Roughly what `list_around_point` may cost, as a multiple of the grid's."""
        self._points = points
        self._connectivity = connectivity
        self._anchors = anchors

    def update(self, positions: Floats) -> None:
        """Removes the departed points and inserts the arrived ones, which have a row of `positions` each.

        `positions` may be a slice of a buffer that the next batch overwrites.

        It updates the graph, which the caller then commits, and reports to the anchors:
        * every arrival, and every other point whose role or vertex changes (`make_core`, `make_non_core`);
        * every border point that may have lost its vertex, and noise that may have one now (`mark_pending`).
        """
        raise NotImplementedError

    def list_around_point(self, point: int, vertices: Stack) -> None:
        """Pushes the vertices of the core points that a non-core point borders."""
        raise NotImplementedError

    def list_around_position(self, space: int, positions: Floats, row: int, vertices: Stack) -> None:
        """Pushes the vertices of the core points that a point at `positions[row]` would border.

        Call it for every row in order, so that a method can search ahead.
        """
        raise NotImplementedError
