"""The loop that each stage runs: read its partitions, build a batch, and commit it as one transaction."""

import threading
import time
from collections.abc import Callable
from typing import Generic

from dyndbscan.kafka.batch import OffsetAndEpoch, Source, TaskBatch
from dyndbscan.kafka.pacing import BatchSizer
from dyndbscan.kafka.transactions import Committer
from dyndbscan.logs import get_logger
from dyndbscan.metrics import Metrics
from dyndbscan.runtime.allocator import HeapTrimmer
from dyndbscan.runtime.consumer import PartitionConsumer
from dyndbscan.runtime.group_membership import AssignmentChange, GroupMembership
from dyndbscan.runtime.restorer import Restorer, RestoreUpdate
from dyndbscan.runtime.stage import Stage, StageTask, TryAgainError, wall_clock
from dyndbscan.runtime.status import LoopStatus
from dyndbscan.runtime.tasks import ManagedTask, TaskState

log = get_logger(__name__)

_IDLE_SECONDS = 0.02
_RETRY_SECONDS = 0.1
_MEASURE_SECONDS = 0.25
_THROTTLED_LATELY_SECONDS = 60.0
# A marker follows every upstream transaction. Passing one is not worth a commit, unless nothing else follows.
_MARKER_DELAY_SECONDS = 0.2


class Loop(Generic[StageTask]):
    """Belongs to the thread that runs it. Other threads may only read `status`."""

    def __init__(
        self,
        name: str,
        stage: Stage[StageTask],
        group: GroupMembership,
        consumer: PartitionConsumer,
        restorer: Restorer[StageTask],
        committer: Committer,
        metrics: Metrics,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.status = LoopStatus(name, group.name, clock())
        self._name = name
        self._stage = stage
        self._group = group
        self._consumer = consumer
        self._restorer = restorer
        self._committer = committer
        self._metrics = metrics
        self._clock = clock
        self._tasks: dict[Source, ManagedTask[StageTask]] = {}
        self._uncommitted: dict[Source, TaskBatch] = {}
        self._sizer = BatchSizer(stage.batch_limits)
        self._trimmer = HeapTrimmer()
        self._messages_read = self._bytes_read = 0
        self._joined = False
        self._blocked_by: str | None = None
        self._lag = 0.0
        self._progressed_at = self._measured_at = clock()

    def run(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                if not self.step():
                    stop.wait(_RETRY_SECONDS)
            self._stage.on_stop(self._running())
        finally:
            # A batch that could not be committed is left to the next owner, who builds it again.
            self._group.leave()
            for managed in self._tasks.values():
                managed.cancelled.set()
            self._restorer.close()
            self._consumer.close()

    def step(self) -> bool:
        """Returns False if it ended with work that has to be tried again."""
        for change in self._group.poll():
            self._apply_assignment(change)
        for update in self._restorer.updates():
            self._apply_restore_update(update)
        self._measure()
        retrying = bool(self._uncommitted)
        if not retrying:
            self._build_batch()
        if self._uncommitted:
            self._publish_status(settled=False)  # A commit may block for long.
        done = self._commit() and self._blocked_by is None
        if done and self._joined:
            self._progressed_at = self._clock()
            self._trimmer.after_step(self._bytes_read)
        self._publish_status(settled=done and not retrying and self._joined and not self._not_running())
        return done

    def _running(self) -> dict[Source, StageTask]:
        return {source: managed.task for source, managed in self._tasks.items() if managed.task is not None}

    def _not_running(self) -> list[ManagedTask[StageTask]]:
        return [managed for managed in self._tasks.values() if managed.state is not TaskState.RUNNING]

    def _apply_assignment(self, change: AssignmentChange) -> None:
        self._joined = change.kind != "lost"
        for source in change.sources:
            if change.kind == "assigned":
                self._create_task(source)
            else:
                self._close_task(source)
        if change.sources:
            log.info(change.kind, stage=self._name, partitions=list(map(str, change.sources)))
            self._metrics.rebalances.labels(self._name).inc()
            self._metrics.assigned_partitions.labels(self._name).set(len(self._tasks))

    def _apply_restore_update(self, update: RestoreUpdate[StageTask]) -> None:
        managed = update.managed
        if managed.state is TaskState.CLOSED:
            return
        if update.failure is not None:
            raise update.failure
        managed.record_progress(update.share, self._clock())
        if update.task is not None:
            managed.run(update.task)
            self._consumer.assign(managed.source, update.task.position)

    def _create_task(self, source: Source) -> None:
        """Replaces any task that the partition has."""
        self._close_task(source)
        self._tasks[source] = ManagedTask(source)
        self._restorer.submit(self._tasks[source])

    def _close_task(self, source: Source) -> None:
        if managed := self._tasks.pop(source, None):
            managed.close()
            self._consumer.unassign(source)
            self._stage.on_task_closed(source)
        if self._uncommitted.pop(source, None) and not self._uncommitted:
            self._committer.abandon_batch()

    def _build_batch(self) -> None:
        tasks = self._running()
        self._stage.between_batches(tasks, wall_clock())
        try:
            self._read(tasks)
            self._blocked_by = None
        except TryAgainError as obstacle:
            self._blocked_by = str(obstacle)
        now = wall_clock()
        positions: dict[StageTask, OffsetAndEpoch] = {}
        for source, task in tasks.items():
            buffer = self._consumer.buffers[source]
            if buffer.messages:  # The task could not take them yet.
                continue
            moved = buffer.next_offset > task.position.offset
            if task.has_work(now) or (moved and self._clock() - buffer.fetched_at > _MARKER_DELAY_SECONDS):
                positions[task] = self._consumer.position(source) if moved else task.position
            elif buffer.out_of_range:
                # The checks of a restore find out what became of the records.
                self._create_task(source)
        self._uncommitted = {part.source: part for part in self._stage.finish_batches(positions, now)}

    def _read(self, tasks: dict[Source, StageTask]) -> None:
        def empty_buffers() -> None:
            for source, buffer in self._consumer.buffers.items():
                if buffer.messages:
                    tasks[source].add(buffer.messages, wall_clock())
                    buffer.messages = []

        empty_buffers()
        now = wall_clock()
        wait = 0 if any(task.has_work(now) for task in tasks.values()) else _IDLE_SECONDS
        self._messages_read = self._bytes_read = 0
        for totals in self._consumer.read_batch(wait, self._sizer.limits):
            self._messages_read, self._bytes_read = totals
            empty_buffers()

    def _commit(self) -> bool:
        if not self._uncommitted:
            return True
        began, batch = self._clock(), list(self._uncommitted.values())
        group_metadata = self._group.metadata()
        if group_metadata is None or self._committer.backing_off:
            return False
        if not self._committer.commit(batch, group_metadata):
            self._group.refresh_metadata()
            self._metrics.transactions.labels(self._name, "aborted").inc()
            if self._committer.too_slow and self._messages_read > 1:
                self._start_again_with_smaller_batches()
            return False
        seconds = self._clock() - began
        self._sizer.committed(self._bytes_read, seconds)
        self._metrics.transactions.labels(self._name, "committed").inc()
        self._metrics.transaction_seconds.labels(self._name).observe(seconds)
        self._uncommitted = {}
        for part in batch:
            part.on_commit()
        return True

    def _start_again_with_smaller_batches(self) -> None:
        """The tasks have already applied the batch, so only a restore lets them take less of it."""
        self._sizer.timed_out(self._bytes_read)
        log.info("trying smaller batches", stage=self._name, bytes=self._sizer.limits.bytes)
        for source in list(self._uncommitted):
            self._create_task(source)

    def _measure(self) -> None:
        if self._clock() - self._measured_at < _MEASURE_SECONDS:
            return
        self._measured_at = self._clock()
        for managed in self._not_running():
            self._stage.on_restore_progress(managed.source, managed.restored_share)
        self._lag = sum(
            max(0, self._consumer.high_watermark(source) - task.position.offset) * task.events_per_offset
            for source, task in self._running().items()
        )

    def _publish_status(self, settled: bool) -> None:
        not_running, buffers = self._not_running(), self._consumer.buffers
        reading = [it for it in not_running if it.state is TaskState.RESTORING and it.restored_share < 1]
        self.status = LoopStatus(
            stage=self._name,
            group=self._group.name,
            progressed_at=self._progressed_at,
            joined=self._joined,
            settled=settled,
            lag=self._lag,
            blocked_by=self._blocked_by,
            throttled=self._committer.throttle.until > self._clock() - _THROTTLED_LATELY_SECONDS,
            restored_shares={managed.source: managed.restored_share for managed in not_running},
            restore_progressed_at={managed.source: managed.progressed_at for managed in reading},
            fetched_at={source: buffer.fetched_at for source, buffer in buffers.items() if not buffer.at_end},
        )
