"""The engine's results. They are copies, so they stay valid after later batches."""

from dataclasses import dataclass
from typing import Literal

from dyndbscan.engine.arrays import Bools, Floats, Int32s, Int64s

NOISE = -1
UNSEEN = -2
"""The previous label of a point that is new."""


@dataclass(frozen=True, slots=True)
class ClusterEvent:
    """A cluster id began (`created`, `split`) or ended (`merged`, `dissolved`).

    `size` and `centroid` are set when an id begins, `from_` for a split and `into` for a merge.
    """

    event: Literal["created", "split", "merged", "dissolved"]
    cluster: int
    from_: int | None = None
    into: int | None = None
    size: int | None = None
    centroid: tuple[float, ...] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Changes:
    """The net effect of one batch."""

    ids: list[str]
    """The points that appeared or changed label."""
    cluster: Int64s
    """Their labels now: a cluster id, or -1 for noise."""
    previous: Int64s
    """Their labels before, or -2 for a new point."""
    removed: list[str]
    """The points that left."""
    events: list[ClusterEvent]
    """The cluster ids that began, then those that ended."""


@dataclass(frozen=True, slots=True)
class Relabelled:
    """The points that appeared or changed label, each once."""

    slots: Int32s
    spaces: list[str]
    ids: list[str]
    labels: Int64s
    previous: Int64s


@dataclass(frozen=True, slots=True)
class Removed:
    """The points that left, each once. A later batch may give their slots to other points."""

    slots: Int32s
    spaces: list[str]
    ids: list[str]
    previous: Int64s


@dataclass(frozen=True, slots=True)
class Outcome:
    """The net effect of one batch."""

    relabelled: Relabelled
    removed: Removed
    events: list[tuple[str, ClusterEvent]]
    """Each with its space. Ids that begin come before ids that end."""
    placed_slots: Int32s
    """The points that were added or moved and are still live, each once."""
    placed_by: Int32s
    """For each of `placed_slots`, the index of the event that put it where it is."""
    unknown_deletions: int


@dataclass(frozen=True, slots=True)
class Rows:
    """The current state of some live points, as columns."""

    spaces: list[str]
    ids: list[str]
    coordinates: Floats
    labels: Int64s
    core: Bools
