"""A batch as a value: it can be sent again after an abort, without redoing the work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from confluent_kafka import KafkaError, Message

from dyndbscan.events.messages import Column, Headers

_NOTE_PREFIX = "dyndbscan"


class Source(NamedTuple):
    """A partition that is read."""

    topic: str
    partition: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]"


@dataclass(frozen=True, slots=True)
class Records:
    """Records for one partition, in order."""

    topic: str
    partition: int
    values: Column
    keys: Column | None = None
    headers: Sequence[Headers] | None = None
    on_delivery: Callable[[KafkaError | None, Message], None] | None = None


@dataclass(frozen=True, slots=True)
class Work:
    """One source's share of a batch."""

    source: Source
    position: int
    """The offset to read next."""
    sequence: int
    """Counts what has been stored for this source, so that a store which lost its end can be told."""
    records: list[Records]
    on_commit: Callable[[], None]


@dataclass(frozen=True, slots=True)
class Committed:
    """A group's offset, with the note that a worker leaves beside it. One set by hand has no note."""

    position: int
    sequence: int | None = None
    transaction: str | None = None
    url: str = ""
    """Where the worker serves HTTP."""

    @classmethod
    def read(cls, position: int, note: str | None) -> Self:
        match (note or "").split():
            case [prefix, sequence, transaction, *rest] if prefix == _NOTE_PREFIX and sequence.isdecimal():
                return cls(position, int(sequence), transaction, *rest[:1])
        return cls(position)

    @property
    def note(self) -> str:
        return f"{_NOTE_PREFIX} {self.sequence} {self.transaction} {self.url}"
