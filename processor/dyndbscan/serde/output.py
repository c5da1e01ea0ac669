"""Defines the messages of NAME.memberships and NAME.clusters, and encodes a batch's outcome as them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

import msgspec

from dyndbscan.engine.outcome import ClusterEvent, Outcome, Relabelled, Removed
from dyndbscan.kafka.batch import Column, Headers
from dyndbscan.serde.memberships import encode_keys, encode_values
from dyndbscan.serde.summaries import SummaryMessage


@dataclass(frozen=True, slots=True)
class Messages:
    """Kafka records in columns. Each belongs on the partition of its space."""

    spaces: list[str]
    keys: Column
    values: Column
    headers: list[Headers] | None = None

    def __len__(self) -> int:
        return len(self.keys)


class MembershipKey(msgspec.Struct, gc=False):
    space: str
    id: str


class MembershipMessage(msgspec.Struct, gc=False):
    """A point appeared, changed label or left."""

    space: str
    id: str
    cluster: int | None
    """None for a point that left, which the topic holds as a tombstone."""
    previous: int | None
    version: int
    fields: Any = msgspec.UNSET
    """The point's included fields, by path. They are left out if no field is included."""


class ClusterMessage(msgspec.Struct, omit_defaults=True, gc=False):
    """A cluster id began or ended."""

    space: str
    version: int
    event: str
    cluster: int
    from_: int | None = msgspec.field(default=None, name="from")
    into: int | None = None
    size: int | None = None
    centroid: tuple[float, ...] | None = None


OutputMessage = MembershipMessage | ClusterMessage | SummaryMessage

_ENCODER = msgspec.json.Encoder()


@dataclass(frozen=True, slots=True)
class _Encoded:
    """A column that is encoded a slice at a time, which is faster than encoding a large batch at once."""

    count: int
    encode: Callable[[slice], list[bytes]]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice) -> list[bytes]:
        return self.encode(rows)


def memberships(outcome: Outcome, version: int, fields: list[bytes] | None = None) -> Messages:
    """A message for each point that appeared or changed label."""
    points = outcome.relabelled
    values = _Encoded(len(points.ids), partial(_changes, points, version, fields))
    return Messages(points.spaces, _keys(points), values)


def tombstones(outcome: Outcome, version: int) -> Messages:
    """A message for each point that left. Those with one previous label share their list of headers."""
    points = outcome.removed
    previous = points.previous.tolist()
    headers = {label: [("previous", b"%d" % label), ("version", b"%d" % version)] for label in set(previous)}
    keys = _keys(points)
    return Messages(points.spaces, keys, [None] * len(keys), list(map(headers.__getitem__, previous)))


def cluster_events(outcome: Outcome, version: int) -> Messages:
    """A message for each cluster id that began or ended."""
    spaces = [space for space, _ in outcome.events]
    values = [cluster_message(space, event, version) for space, event in outcome.events]
    return Messages(spaces, [space.encode() for space in spaces], values)


def cluster_message(space: str, event: ClusterEvent, version: int) -> bytes:
    return _ENCODER.encode(
        ClusterMessage(
            space, version, event.event, event.cluster, event.from_, event.into, event.size, event.centroid
        )
    )


def change_lines(outcome: Outcome, version: int, fields: list[bytes] | None = None) -> bytes:
    """The membership messages as JSON Lines, where a point that left has the cluster `null`."""
    removed = outcome.removed
    removals = map(
        MembershipMessage,
        removed.spaces,
        removed.ids,
        repeat(None),
        removed.previous.tolist(),
        repeat(version),
    )
    changes = _changes(outcome.relabelled, version, fields, slice(None))
    return b"\n".join([*changes, b""]) + _ENCODER.encode_lines(removals)


def _keys(points: Relabelled | Removed) -> Column:
    return _Encoded(len(points.ids), lambda rows: encode_keys(points.spaces[rows], points.ids[rows]))


def _changes(points: Relabelled, version: int, fields: list[bytes] | None, rows: slice) -> list[bytes]:
    columns = points.spaces[rows], points.ids[rows], points.labels[rows], points.previous[rows]
    return encode_values(*columns, version, None if fields is None else fields[rows])
