"""The admin requests that we make, retried through temporary failures."""

import time
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    ConfigResource,
    ListOffsetsResultInfo,
    OffsetSpec,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.batch import CommittedOffset, Source
from dyndbscan.kafka.clients import (
    UnavailableError,
    connect,
    discard,
    error_of,
    make_admin,
    refuse_if_forbidden,
)
from dyndbscan.kafka.group_members import Description, describe_group
from dyndbscan.kafka.group_offsets import GroupOffsets
from dyndbscan.kafka.oauth import TokenError, fetch_token
from dyndbscan.logs import get_logger
from dyndbscan.settings.kafka import KafkaSettings

log = get_logger(__name__)

Answer = TypeVar("Answer")

FIND_HANGING = (
    "A transaction is still open. If that outlasts its timeout, find it with `kafka-transactions.sh "
    "find-hanging`, in __consumer_offsets too, and end it with `kafka-transactions.sh abort`."
)
UNKNOWN_TOPIC_ID = "A" * 22
"""Sixteen zero bytes, in base64."""

_REQUEST_SECONDS = 10.0
_PATIENCE_SECONDS = 30.0
_UNSTABLE_READ_SECONDS = 2.0
_RETRY_SECONDS = 0.05
_EARLIEST = OffsetSpec.earliest()  # type: ignore[no-untyped-call]
_LATEST = OffsetSpec.latest()  # type: ignore[no-untyped-call]
_REFUSED_TOPIC = {
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_EXCEPTION,
}


@dataclass(frozen=True, slots=True)
class TopicInfo:
    id: str
    """Differs from that of an earlier topic of the same name."""
    partitions: int
    replicas: int
    """The fewest that any of its partitions has."""


class TopicRefusedError(ExplainedError):
    def __init__(self, doing: str, error: KafkaError) -> None:
        super().__init__(
            f"Kafka refused to {doing}: {error.str()} "
            "Create the topics yourself, as docs/reference/brokers.md lists them."
        )
        self.reason = error.str()
        self.too_few_brokers = error.code() == KafkaError.INVALID_REPLICATION_FACTOR


def may_be_same_topic(one_id: str, other_id: str) -> bool:
    """A cluster on a protocol older than Kafka 2.8's reports every id as zero, until it is upgraded."""
    return one_id == other_id or UNKNOWN_TOPIC_ID in (one_id, other_id)


def still_exists(name: str, topic_id: str, existing: dict[str, TopicInfo]) -> bool:
    """False also if the topic was deleted and another took its name."""
    return name in existing and may_be_same_topic(topic_id, existing[name].id)


def sources_of(topics: dict[str, TopicInfo]) -> list[Source]:
    return [Source(name, number) for name, topic in topics.items() for number in range(topic.partitions)]


@dataclass(frozen=True, slots=True)
class Member:
    worker_id: str | None
    sources: list[Source]


class Admin:
    """Any thread may call it. A call raises `UnavailableError` after half a minute without an answer."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._client = connect(settings)
        self._group_offsets = GroupOffsets(settings)

    def broker_count(self) -> int:
        ask = partial(self._client.describe_cluster, request_timeout=_REQUEST_SECONDS)
        return len(self._retrying("describe the cluster", lambda: ask().result()).nodes)

    def describe(self, topics: Iterable[str]) -> dict[str, TopicInfo]:
        """Those of `topics` that exist."""
        names = list(topics)

        def ask() -> dict[str, TopicInfo]:
            answers = self._client.describe_topics(TopicCollection(names), request_timeout=_REQUEST_SECONDS)
            return {
                name: TopicInfo(str(found.topic_id), len(found.partitions), _fewest_replicas(found))
                for name, answer in answers.items()
                if (found := _result_or_none(KafkaError.UNKNOWN_TOPIC_OR_PART, answer))
            }

        return self._retrying(f"describe {', '.join(names)}", ask)

    def configs(self, topic: str) -> dict[str, str]:
        def ask() -> dict[str, str]:
            resource = ConfigResource(ResourceType.TOPIC, topic)
            answers = self._client.describe_configs([resource], request_timeout=_REQUEST_SECONDS)
            return {name: entry.value for name, entry in answers[resource].result().items()}

        return self._retrying(f"read the configuration of {topic}", ask)

    def create(self, topics: list[NewTopic]) -> None:
        """Creates those that no peer has created first, and waits until all of them can be seen."""
        names = [topic.topic for topic in topics]

        def create_and_wait() -> None:
            for answer in self._client.create_topics(topics, request_timeout=_REQUEST_SECONDS).values():
                _result_or_none(KafkaError.TOPIC_ALREADY_EXISTS, answer)
            if len(self.describe(names)) < len(names):
                raise KafkaException(KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART))

        self._retrying(f"create {', '.join(names)}", create_and_wait)

    def validate_create(self, topics: list[NewTopic]) -> TopicRefusedError | None:
        """What the brokers would have against creating these. Nothing is created."""

        def ask() -> None:
            answers = self._client.create_topics(topics, request_timeout=_REQUEST_SECONDS, validate_only=True)
            for answer in answers.values():
                _result_or_none(KafkaError.TOPIC_ALREADY_EXISTS, answer)

        try:
            self._retrying(f"create {', '.join(topic.topic for topic in topics)}", ask)
        except TopicRefusedError as refusal:
            return refusal
        return None

    def starts(self, sources: Collection[Source]) -> dict[Source, int]:
        return {source: found.offset for source, found in self._offsets(sources, _EARLIEST).items()}

    def ends(self, sources: Collection[Source]) -> dict[Source, int]:
        """The high watermarks. A read_committed consumer would report the last stable offsets instead."""
        return {source: found.offset for source, found in self._offsets(sources, _LATEST).items()}

    def leader_epoch(self, source: Source) -> int | None:
        return self._offsets([source], _LATEST)[source].leader_epoch

    def committed(
        self, group: str, sources: Collection[Source], stable: bool = True
    ) -> dict[Source, CommittedOffset]:
        """The offsets that `group` has. If `stable`, it waits for any transaction that holds one of them."""
        patience = _PATIENCE_SECONDS if stable else _UNSTABLE_READ_SECONDS
        read = self._group_offsets.stable if stable else self._group_offsets.latest
        ask = partial(read, group, sources, min(patience, _REQUEST_SECONDS))
        return self._retrying(f"read the offsets of group {group}", ask, patience)

    def members(self, group: str) -> list[Member]:
        members = self._describe_group(group).members
        return [Member(worker_id, [Source(*at) for at in held]) for worker_id, held in members]

    def assigned(self, group: str) -> set[Source] | None:
        """The partitions that have an owner in the group, or None during a rebalance."""
        stable, members = self._describe_group(group)
        return {Source(*at) for _, held in members for at in held} if stable else None

    def delete_records(self, source: Source, offset: int) -> "Future[Any]":
        """Starts deleting the records below `offset`. A failure is logged, and the next call covers it."""

        def report(answer: "Future[Any]") -> None:
            if failure := answer.exception():
                log.warning("could not delete old records", source=str(source), error=failure)

        answers = self._client.delete_records(
            [TopicPartition(*source, offset)], request_timeout=_REQUEST_SECONDS
        )
        (answer,) = answers.values()
        answer.add_done_callback(report)
        return answer

    def _describe_group(self, group: str) -> Description:
        try:
            token = fetch_token(self._settings)
        except TokenError as failure:
            raise UnavailableError(str(failure)) from None
        ask = partial(describe_group, self._settings.client_config(), token, group, _REQUEST_SECONDS)
        return self._retrying(f"describe group {group}", ask)

    def _offsets(self, sources: Collection[Source], which: OffsetSpec) -> dict[Source, ListOffsetsResultInfo]:
        def ask() -> dict[Source, ListOffsetsResultInfo]:
            answers = self._client.list_offsets(
                {TopicPartition(*source): which for source in sources},
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=_REQUEST_SECONDS,
            )
            return {Source(at.topic, at.partition): answer.result() for at, answer in answers.items()}

        return self._retrying(f"list the offsets of {', '.join(map(str, sources))}", ask)

    def _retrying(
        self, doing: str, call: Callable[[], Answer], patience: float = _PATIENCE_SECONDS
    ) -> Answer:
        deadline = time.monotonic() + patience
        while True:
            client = self._client
            client.poll(0)
            try:
                return call()
            except KafkaException as failure:
                error = error_of(failure)
            refuse_if_forbidden(error, doing)
            if error.code() in _REFUSED_TOPIC:
                raise TopicRefusedError(doing, error)
            if error.code() == KafkaError._TIMED_OUT and client is self._client:
                # After a timeout, a client may keep waiting for a controller or coordinator that has left.
                self._client = make_admin(self._settings)
                discard(client, after=_PATIENCE_SECONDS)
            if time.monotonic() > deadline:
                held_up = error.code() == KafkaError.UNSTABLE_OFFSET_COMMIT
                remedy = FIND_HANGING if held_up else "Check that the brokers are up."
                raise UnavailableError(f"Could not {doing}: {error.str()}. {remedy}")
            time.sleep(_RETRY_SECONDS)


def _fewest_replicas(description: Any) -> int:
    return min((len(partition.replicas) for partition in description.partitions), default=0)


def _result_or_none(expected: int, answer: "Future[Any]") -> Any:
    """The answer, or None if it is the `expected` error."""
    try:
        return answer.result()
    except KafkaException as failure:
        if error_of(failure).code() != expected:
            raise
        return None
