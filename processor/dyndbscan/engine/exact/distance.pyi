"""The distance kernel, which compares one position with 8 or 16 points at once using SIMD.

Each of those points is in a lane, and a set of lanes is a bit mask. Python cannot call most of this module.
"""

from dyndbscan.engine.containers.tables import FlatTable

def lowest_bit(bits: int) -> int: ...
def prefetch(field: float) -> None: ...
def count_bits(byte: int) -> int: ...
def remainder(value: float, times: float, step: float) -> float:
    """`value - times * step`, rounded only once."""

def hash_step(digest: int, value: float) -> int:
    """Mixes a number into a hash. 0.0 and -0.0 hash alike."""

def screen(blocks: FlatTable[int], block: int, probe: FlatTable[int], maybe: int, surely: int) -> int:
    """The low byte has the lanes within `maybe`, and the high byte those of them not within `surely`."""

def lanes_equal_to(values: FlatTable[int], block: int, wanted: int) -> int: ...
def add_to_counts(counts: FlatTable[int], block: int, lanes: int, change: int, mark: int) -> int:
    """Adds `change` to the counts of some lanes, and returns those whose count then equals `mark`."""

class DistanceKernel:
    """Finds the points within reach of `probe`, the query position. `limit` is the reach squared.

    Callers multiply coordinates by `scale`, a power of two that brings the reach between 1 and 2. That
    changes no rounding, and keeps squares from overflowing or underflowing.
    """

    probe: FlatTable[float]
    queries: FlatTable[float]
    """The query positions of a group search, by query and axis."""
    squares: FlatTable[float]
    """The squared distances from the last test of a plane or boxes, if that found a lane."""
    axes: int
    scale: float
    limit: float
    def __init__(self, reach: float, axes: int, queries: int = 1) -> None: ...
    def is_near(self, positions: FlatTable[float], row: int) -> bool: ...
    def near_in_plane(self, planes: FlatTable[float], plane: int) -> int:
        """Returns which of 16 lanes are within reach. `planes` is indexed by plane, axis and lane."""

    def near_boxes(self, planes: FlatTable[float], lows: int, highs: int, limit: float) -> int:
        """The same for 16 boxes, whose corners are in two planes."""

    def near_query(self, planes: FlatTable[float], plane: int, query: int) -> int: ...
    def boxes_near_query(self, planes: FlatTable[float], lows: int, highs: int, query: int) -> int: ...
    def are_near(
        self, queries: FlatTable[float], query: int, rows: FlatTable[float], row: int, upcoming: int
    ) -> bool:
        """Compares a query with one row, and prefetches the row `upcoming`."""

    def save_probe(self, rows: FlatTable[float], row: int) -> None: ...
    def load_probe(self, rows: FlatTable[float], row: int) -> None: ...
    def square_between(self, query: int, other: int) -> float:
        """The squared distance, or some number above `limit`."""
