"""Valid input events, in columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from dyndbscan.engine.arrays import Bools, Floats, Int64s
from dyndbscan.serde.columns import pick
from dyndbscan.serde.extras import NO_EXTRAS, Extras, join_extras

DEFAULT_SPACE = "default"


@dataclass(frozen=True, slots=True)
class Events:
    """Additions and deletions in the order in which they apply. Every column has one row per event."""

    spaces: list[str]
    ids: list[str]
    deleting: Bools
    coordinates: Floats
    """Zeros for a deletion."""
    times: Int64s
    """Microseconds since the epoch."""
    extras: Extras = NO_EXTRAS

    def __len__(self) -> int:
        return len(self.ids)


def join(parts: Sequence[Events]) -> Events:
    return Events(
        spaces=reduce(iadd, (part.spaces for part in parts), []),
        ids=reduce(iadd, (part.ids for part in parts), []),
        deleting=np.concatenate([part.deleting for part in parts]),
        coordinates=np.concatenate([part.coordinates for part in parts], dtype=np.float64),
        times=np.concatenate([part.times for part in parts], dtype=np.int64),
        extras=join_extras([(part.extras, len(part)) for part in parts]),
    )


def select(events: Events, rows: Int64s) -> Events:
    return Events(
        pick(events.spaces, rows),
        pick(events.ids, rows),
        events.deleting[rows],
        events.coordinates.take(rows, axis=0),
        events.times[rows],
        events.extras.take(rows),
    )
