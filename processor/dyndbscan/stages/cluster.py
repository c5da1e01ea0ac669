"""The cluster stage: restores a task for each state partition, and serves queries between batches."""

import time
from collections.abc import Mapping
from contextlib import closing
from functools import partial

from dyndbscan.engine.advice import Advice
from dyndbscan.engine.clustering import Clustering
from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.batch import OffsetAndEpoch, Source, TaskBatch
from dyndbscan.kafka.log_reader import LogReader, offset_of
from dyndbscan.kafka.pacing import BatchLimits
from dyndbscan.logs import get_logger
from dyndbscan.metrics import Metrics
from dyndbscan.runtime.pool import Job, Pool
from dyndbscan.runtime.queries import QueryQueue
from dyndbscan.runtime.stage import RestoreRequest, Stage, wall_clock
from dyndbscan.settings.window import WindowSettings
from dyndbscan.settings.worker import WorkerSettings
from dyndbscan.stages.changelog_reader import ChangelogReader
from dyndbscan.stages.cluster_metrics import ClusterMetrics
from dyndbscan.stages.cluster_summaries import SummaryPacer, TaskSummaries
from dyndbscan.stages.cluster_task import ClusterTask, TaskContext
from dyndbscan.stages.point_count import PointCount
from dyndbscan.stages.positions import require_not_truncated, require_routed, require_unmoved_offset
from dyndbscan.stages.trimming import Trimmer
from dyndbscan.state.changelog.records import StoredPartition
from dyndbscan.state.changelog.writer import ChangelogWriter
from dyndbscan.state.eps_advice import SetupWatch, for_a_worker
from dyndbscan.state.options import PartitionOptions
from dyndbscan.state.partition import Applied, Partition
from dyndbscan.topology.declarations import CLUSTER, Topic
from dyndbscan.topology.deployment import Deployment
from dyndbscan.topology.remedies import MOVE

log = get_logger(__name__)

_MAINTENANCE_MICROSECONDS = 250_000


class ClusterStage(Stage[ClusterTask]):
    batch_limits = BatchLimits(bytes=2 * 2**20, messages_per_read=4)

    def __init__(
        self,
        deployment: Deployment,
        window: WindowSettings,
        options: PartitionOptions,
        settings: WorkerSettings,
        metrics: Metrics,
        queries: QueryQueue,
        pool: Pool,
    ) -> None:
        self._deployment = deployment
        self._group = deployment.topology.group(CLUSTER)
        self._window = window.window(options.clock)
        self._options = options
        self._settings = settings
        self._metrics = metrics
        self._pool = pool
        stored = deployment.stored_settings
        self._point_count = PointCount(
            window.point_cap(stored.definition, stored.dimensions, options.bytes_per_point)
        )
        metrics.max_points.set(self._point_count.cap)
        self._context = TaskContext(deployment.topology, ClusterMetrics(metrics), queries)
        self._summary_pacer = SummaryPacer()
        self._setup_watch = SetupWatch()
        self._maintained_at = 0

    def restore(self, request: RestoreRequest) -> ClusterTask:
        began, source, committed = time.monotonic(), request.source, request.committed
        if source.partition >= self._deployment.stored_settings.partitions:
            raise ExplainedError(f"Partitions have been added to {source.topic}. {MOVE}")
        log.info("restoring", partition=source.partition)
        stored = self._read_changelog(request)
        checkpoint = stored.checkpoint if stored else None
        require_unmoved_offset(self._group, source, committed, checkpoint.position if checkpoint else None)
        offset = checkpoint.position if checkpoint else 0
        require_routed(self._deployment.admin, source, offset)
        if committed:
            require_not_truncated(self._deployment, self._group, source, committed)
        self._point_count.require_room(checkpoint.points if checkpoint else 0)
        request.report_progress(1)
        position = OffsetAndEpoch(offset, committed.leader_epoch if committed else None)
        task = self._make_task(request, position, stored)
        seconds = time.monotonic() - began
        self._metrics.restore_seconds.observe(seconds)
        log.info(
            "restored", partition=source.partition, points=len(task.partition), seconds=round(seconds, 3)
        )
        return task

    def finish_batches(self, positions: Mapping[ClusterTask, OffsetAndEpoch], now: int) -> list[TaskBatch]:
        parts = self._pool.run(
            [Job(partial(task.finish_batch, at, now), task.input_bytes) for task, at in positions.items()]
        )
        for task, part in zip(positions, parts, strict=True):
            self._point_count.update(part.source.partition, len(task.partition))
        return parts

    def on_restore_progress(self, source: Source, share: float) -> None:
        self._metrics.restore_progress.labels(source.partition).set(share)

    def on_task_closed(self, source: Source) -> None:
        self._metrics.forget(source.partition)
        self._point_count.remove(source.partition)

    def between_batches(self, tasks: Mapping[Source, ClusterTask], now: int) -> None:
        queries = self._context.queries
        if queries.waiting:
            queries.serve({at.partition: task.partition for at, task in tasks.items() if task.published})
        if self._options.summary_interval:
            self._summary_pacer.step([task.summaries for task in tasks.values() if task.summaries])
        if abs(now - self._maintained_at) >= _MAINTENANCE_MICROSECONDS:
            self._maintained_at = now
            for task in tasks.values():
                task.maintain(now)
            _warn(self._setup_watch.observe(partial(_clusterings, tasks), now))

    def on_stop(self, tasks: Mapping[Source, ClusterTask]) -> None:
        if self._settings.until_drained:
            _warn(self._setup_watch.conclude(_clusterings(tasks)))

    def _read_changelog(self, request: RestoreRequest) -> StoredPartition | None:
        admin = self._deployment.admin
        source = self._deployment.topology.partition(Topic.STATE, request.source.partition)
        start = admin.starts([source])[source]
        changelog = ChangelogReader(source, start)
        with closing(LogReader(self._deployment.settings, admin, self._group)) as reader:
            for messages, _ in reader.read(source, start, request.cancelled, request.report_progress):
                for message in messages:
                    changelog.add(message.value(), offset_of(message))
        return changelog.finish(request.committed)

    def _make_task(
        self, request: RestoreRequest, position: OffsetAndEpoch, stored: StoredPartition | None
    ) -> ClusterTask:
        source, checkpoint = request.source, stored.checkpoint if stored else None
        settings = self._deployment.settings_at_least(checkpoint.settings if checkpoint else 0)
        reclustered: Applied | None = None
        if stored is None:
            partition = Partition(settings.definition, settings.dimensions, self._window, self._options)
        else:
            partition, applied = Partition.restore(
                settings.definition, stored, self._window, self._options, wall_clock()
            )
            if stored.checkpoint.settings != settings.number or applied.version != stored.checkpoint.version:
                reclustered = applied
        interval = self._settings.snapshot_interval
        changelog = ChangelogWriter(partition, checkpoint, settings.number, interval, wall_clock())
        trimmer = Trimmer(self._deployment, source.partition, interval, stored.keep_from if stored else 0)
        summaries = None
        if self._options.summary_interval:
            draining = self._settings.until_drained
            summaries = TaskSummaries(self._deployment, request, partition, self._metrics, draining)
        return ClusterTask(
            self._context, source, position, partition, changelog, trimmer, reclustered, summaries
        )


def _clusterings(tasks: Mapping[Source, ClusterTask]) -> list[Clustering]:
    return [task.partition.clustering for task in tasks.values()]


def _warn(found: list[Advice]) -> None:
    for message, advice in map(for_a_worker, found):
        log.warning(message, advice=advice)
