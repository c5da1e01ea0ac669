"""What the loop needs from a stage and its tasks. Times are microseconds since the epoch."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from confluent_kafka import Message

from dyndbscan.kafka.batch import CommittedOffset, OffsetAndEpoch, Source, TaskBatch
from dyndbscan.kafka.pacing import BatchLimits


class TryAgainError(Exception):
    """A service that `Task.add` needs is unavailable. Nothing has changed; offer the same messages later."""


class Task(Protocol):
    """Processes one source partition."""

    position: OffsetAndEpoch
    """Where the next batch begins."""
    events_per_offset: float
    """Turns a lag in offsets into one in events."""

    def has_work(self, now: int) -> bool:
        """Whether `finish_batch` should be called."""

    def add(self, messages: list[Message], now: int) -> None:
        """Adds the messages to the next batch. It may raise TryAgainError."""

    def finish_batch(self, position: OffsetAndEpoch, now: int) -> TaskBatch:
        """The result must be committed before any further call, or else the task closed."""


StageTask = TypeVar("StageTask", bound=Task)


@dataclass(frozen=True, slots=True)
class RestoreRequest:
    source: Source
    committed: CommittedOffset | None
    """The consumer group's offset."""
    cancelled: threading.Event
    report_progress: Callable[[float], None]
    """Takes the share that has been read, from 0 to 1."""


class Stage(ABC, Generic[StageTask]):
    """Makes a task for each source partition. All but `restore` runs on the loop's thread."""

    batch_limits: BatchLimits

    @abstractmethod
    def restore(self, request: RestoreRequest) -> StageTask:
        """Rebuilds a task from what is stored. It runs on the restore thread."""

    def finish_batches(self, positions: Mapping[StageTask, OffsetAndEpoch], now: int) -> list[TaskBatch]:
        """Returns the part of each task, in order. If it raises, nothing of the batch is committed."""
        return [task.finish_batch(position, now) for task, position in positions.items()]

    def on_restore_progress(self, source: Source, share: float) -> None:
        """Called a few times a second for each task that is not running yet."""

    def on_task_closed(self, source: Source) -> None:
        """The partition has gone to another worker, or is to be restored again."""

    def between_batches(self, tasks: Mapping[Source, StageTask], now: int) -> None:
        """Called at every step in which all that the tasks hold is committed."""

    def on_stop(self, tasks: Mapping[Source, StageTask]) -> None:
        """Called once, when the loop has been stopped."""


def wall_clock() -> int:
    return time.time_ns() // 1000
