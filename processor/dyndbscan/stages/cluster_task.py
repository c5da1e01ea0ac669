"""The task of one state partition: applies routed events, and returns the changelog and output records."""

from dataclasses import dataclass
from functools import partial

from confluent_kafka import Message

from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.batch import OffsetAndEpoch, Records, Source, TaskBatch
from dyndbscan.kafka.log_reader import offset_of
from dyndbscan.runtime.queries import QueryQueue
from dyndbscan.runtime.stage import wall_clock
from dyndbscan.serde.events import Events
from dyndbscan.serde.framing import UnreadableRecord
from dyndbscan.serde.routed import unpack
from dyndbscan.stages.cluster_metrics import ClusterMetrics
from dyndbscan.stages.cluster_output import output_records, refusal_records
from dyndbscan.stages.cluster_summaries import TaskSummaries
from dyndbscan.stages.route import origin_of
from dyndbscan.stages.trimming import Trimmer
from dyndbscan.state.changelog.writer import ChangelogWriter, Entry
from dyndbscan.state.partition import Applied, Partition
from dyndbscan.topology.declarations import Topic, Topology
from dyndbscan.topology.remedies import remedy_for


@dataclass(frozen=True, slots=True)
class TaskContext:
    """What all of a worker's cluster tasks share. Only the loop's thread may use `metrics` and `queries`."""

    topology: Topology
    metrics: ClusterMetrics
    queries: QueryQueue


@dataclass(frozen=True, slots=True)
class _Update:
    """A change of the partition with its changelog entry. `applied` is None for a bare snapshot chunk."""

    applied: Applied | None
    entry: Entry


class ClusterTask:
    def __init__(
        self,
        context: TaskContext,
        source: Source,
        position: OffsetAndEpoch,
        partition: Partition,
        changelog: ChangelogWriter,
        trimmer: Trimmer,
        reclustered: Applied | None,
        summaries: TaskSummaries | None = None,
    ) -> None:
        """`reclustered` holds the labels that new settings changed in the restore, for the first batch."""
        self.partition = partition
        self.position = position
        self.events_per_offset = 1.0
        self.summaries = summaries
        self._context = context
        self._source = source
        self._changelog = changelog
        self._trimmer = trimmer
        self._reclustered = reclustered
        self._messages: list[Message] = []
        # A first commit tells peers where the partition is served, and restores a group's lost offset.
        self._first_batch = True

    @property
    def published(self) -> bool:
        """False while the partition has labels that readers have not been sent."""
        return self._reclustered is None

    @property
    def input_bytes(self) -> int:
        """The size of the messages for the next batch."""
        return sum(map(len, self._messages))

    def has_work(self, now: int) -> bool:
        if self._messages or self._first_batch:
            return True
        return self._due_without_input(now) or self._changelog.snapshot_due(now)

    def add(self, messages: list[Message], now: int) -> None:
        self._messages += messages

    def finish_batch(self, position: OffsetAndEpoch, now: int) -> TaskBatch:
        """It may run on any thread, beside other tasks, so whatever they share is left to `_on_commit`."""
        messages, updates = self._messages, []
        summaries: list[Records] = []
        if self._reclustered:
            entry = self._changelog.write(self._reclustered, self.position.offset, now)
            updates.append(_Update(self._reclustered, entry))
            if self.summaries:
                summaries.append(self.summaries.after_restore(self._reclustered, now))
        applied = self._apply(messages, position.offset, now)
        updates.append(_Update(applied, self._changelog.write(applied, position.offset, now)))
        if self.summaries and applied:
            summaries.append(self.summaries.after_batch(applied, self.position.offset, now, self.input_bytes))
        self.position, self._messages, self._reclustered, self._first_batch = position, [], None, False
        records = [records for update in updates for records in self._records(update)] + summaries
        if applied and applied.refused:
            records.append(
                refusal_records(self._context.topology, self._source, offset_of(messages[0]), applied)
            )
        input_times = [origin.time for origin in map(origin_of, messages) if origin and origin.time > 0]
        on_commit = partial(self._on_commit, updates, input_times)
        sequence = updates[-1].entry.checkpoint.sequence
        unfinished = self.summaries.publisher.oldest_offset if self.summaries else None
        return TaskBatch(self._source, position, sequence, records, on_commit, unfinished)

    def maintain(self, now: int) -> None:
        """Call it only while everything is committed, since deleting records is not transactional."""
        self._context.metrics.set_gauges(
            self._source.partition, self.partition, self._changelog.snapshot_age(now)
        )
        if self.summaries:
            self.summaries.set_gauge()
        self._trimmer.trim(self.position.offset, now)

    def _due_without_input(self, now: int) -> bool:
        return self.partition.expiry_due(now) or (self.summaries is not None and self.summaries.is_due())

    def _apply(self, messages: list[Message], next_offset: int, now: int) -> Applied | None:
        if messages:
            events = self._unpack(messages)
            self.events_per_offset = len(events) / (next_offset - self.position.offset)
            return self.partition.apply(events, now)
        return self.partition.expire(now) if self._due_without_input(now) else None

    def _unpack(self, messages: list[Message]) -> Events:
        try:
            return unpack([message.value() for message in messages])
        except UnreadableRecord as defect:
            raise ExplainedError(
                f"{self._source} cannot be used between offsets {offset_of(messages[0])} and "
                f"{offset_of(messages[-1])}: {defect}. {remedy_for(defect.reason)}"
            ) from None

    def _records(self, update: _Update) -> list[Records]:
        topology, number, entry = self._context.topology, self._source.partition, update.entry
        on_delivery = self._trimmer.on_snapshot_delivered if entry.starts_snapshot else None
        records = [
            Records(topology[Topic.STATE], number, entry.records[:1], on_delivery=on_delivery),
            Records(topology[Topic.STATE], number, entry.records[1:]),
        ]
        if applied := update.applied:
            records += output_records(topology, number, applied.outcome, applied.version, applied.fields)
        return records

    def _on_commit(self, updates: list[_Update], input_times: list[int]) -> None:
        metrics, number, now = self._context.metrics, self._source.partition, wall_clock()
        metrics.observe_latency(input_times, now)
        for update in updates:
            metrics.count_commit(number, update.applied, update.entry, now)
            if update.applied:
                self._context.queries.committed(update.applied, now)
            if update.entry.ends_snapshot:
                self._trimmer.on_snapshot_committed()
