"""Follows a deployment's output topics."""

import time
from collections.abc import Callable
from contextlib import suppress

from confluent_kafka import KafkaError, Message, TopicPartition

from dyndbscan.errors import ExplainedError
from dyndbscan.kafka.admin import Admin, TopicInfo, sources_of, still_exists
from dyndbscan.kafka.batch import Source
from dyndbscan.kafka.clients import UnavailableError, make_consumer, refuse_if_forbidden
from dyndbscan.logs import get_logger
from dyndbscan.serde.output import ClusterMessage, MembershipMessage, OutputMessage
from dyndbscan.serde.summaries import SummaryMessage
from dyndbscan.settings.kafka import KafkaSettings
from dyndbscan.subscriber.messages import (
    DeadLetterNotice,
    decode_cluster_event,
    decode_dead_letter,
    decode_membership,
    decode_summary,
)
from dyndbscan.topology.declarations import Topic, Topology

log = get_logger(__name__)

_SECONDS_BETWEEN_WARNINGS = 30.0
_SECONDS_BETWEEN_CHECKS = 3.0
_REQUIRED = (Topic.MEMBERSHIPS, Topic.CLUSTERS)
# These may not exist, or the user may lack the permission, so they are followed only where that works.
_OPTIONAL = (Topic.DEAD_LETTERS, Topic.SUMMARIES)
_ORDER: dict[type, int] = {MembershipMessage: 0, ClusterMessage: 1, SummaryMessage: 2}


class Subscription:
    """It joins no group and commits nothing, so it leaves no trace."""

    def __init__(
        self, settings: KafkaSettings, on_dead_letter: Callable[[DeadLetterNotice], None] = lambda _: None
    ) -> None:
        self._admin = Admin(settings)
        self._topology = Topology(settings)
        self._on_dead_letter = on_dead_letter
        self._optional = {self._topology[topic] for topic in _OPTIONAL}
        self._followed: dict[str, TopicInfo] = {}
        self._next_warning = self._next_check = 0.0
        self._consumer = make_consumer(
            settings,
            {"fetch.wait.max.ms": 50},
            {"group.id": f"{settings.name}.watch"},
        )

    def close(self) -> None:
        self._consumer.close()

    def begin(self, from_beginning: bool) -> bool:
        """Returns False, and begins nothing, while the processor has not created its topics."""
        topics = self._admin.describe(self._topology[topic] for topic in _REQUIRED)
        if len(topics) < len(_REQUIRED):
            return False
        self._follow(topics, from_beginning)
        self._follow_optional_topics(from_beginning)
        self._next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS
        return True

    def read(self, seconds: float) -> list[OutputMessage]:
        """What arrives within `seconds`, by version. One topic may be ahead of another between reads."""
        if time.monotonic() >= self._next_check:
            self._check_topics()
        messages: list[OutputMessage | None] = []
        for message in self._consumer.consume(10_000, seconds):
            if (error := message.error()) is None:
                messages.append(self._decode(message))
            # The consumer looks for its group's coordinator, although it never joins.
            elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:
                self._report(error, Source(message.topic() or "", message.partition() or 0))
        return sorted(filter(None, messages), key=lambda item: (item.version, _ORDER[type(item)]))

    def _follow(self, topics: dict[str, TopicInfo], from_beginning: bool) -> None:
        sources = sources_of(topics)
        offsets = self._admin.starts(sources) if from_beginning else self._admin.ends(sources)
        self._consumer.incremental_assign([TopicPartition(*at, offset) for at, offset in offsets.items()])
        self._followed |= topics

    def _follow_optional_topics(self, from_beginning: bool) -> None:
        for name in self._optional - self._followed.keys():
            with suppress(ExplainedError):
                if found := self._admin.describe([name]):
                    self._follow(found, from_beginning)

    def _unfollow(self, name: str) -> None:
        if topic := self._followed.pop(name, None):
            self._consumer.incremental_unassign([TopicPartition(*at) for at in sources_of({name: topic})])

    def _check_topics(self) -> None:
        """The consumer itself only falls silent when a topic is deleted."""
        try:
            found = self._admin.describe(self._followed)
        except UnavailableError as failure:
            log.warning("trouble reaching Kafka", error=failure)
        else:
            for name, topic in list(self._followed.items()):
                if still_exists(name, topic.id, found):
                    continue
                if name not in self._optional:
                    raise ExplainedError(f"Topic {name} has been deleted. Start again once it is back.")
                self._unfollow(name)
            self._follow_optional_topics(from_beginning=True)
        self._next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS

    def _report(self, error: KafkaError, source: Source) -> None:
        """Raises unless the client can recover without missing a message."""
        if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED and source.topic in self._optional:
            log.warning("this user may not read a topic, so it is left out", topic=source.topic)
            self._optional.remove(source.topic)
            self._unfollow(source.topic)
        if source.topic and source.topic not in self._followed:
            return
        refuse_if_forbidden(error, f"read {source.topic}")
        if error.code() == KafkaError._AUTO_OFFSET_RESET:
            raise ExplainedError(
                f"Messages of {source} are gone before they could be shown ({error.str()}). "
                "Start again, with --from-beginning to see what is left."
            )
        if error.fatal():
            raise ExplainedError(f"Could not read {source}: {error.str()}. Start again.")
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            log.warning("could not read", topic=source.topic, error=error.str())

    def _decode(self, message: Message) -> OutputMessage | None:
        try:
            if message.topic() == self._topology[Topic.DEAD_LETTERS]:
                self._on_dead_letter(decode_dead_letter(dict(message.headers() or ())))
                return None
            if message.topic() == self._topology[Topic.SUMMARIES]:
                return decode_summary(message.value())
            if message.topic() == self._topology[Topic.CLUSTERS]:
                return decode_cluster_event(message.value() or b"")
            return decode_membership(message.key() or b"", message.value(), dict(message.headers() or ()))
        except (ValueError, KeyError, TypeError) as error:
            raise ExplainedError(
                f"{message.topic()} holds a message that is not ours, at offset {message.offset()} "
                f"of partition {message.partition()} ({error}); check --name"
            ) from None
