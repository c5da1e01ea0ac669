"""Hands records to a producer, inside a transaction or outside one."""

from collections import deque
from collections.abc import Iterable
from itertools import repeat

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from dyndbscan.kafka.batch import Records
from dyndbscan.kafka.clients import UnavailableError, error_of, make_producer, refuse_if_forbidden
from dyndbscan.settings.kafka import KafkaSettings

_SLICE = 500
_MOST_IN_FLIGHT = 200_000


def send(producer: Producer, records: Records) -> None:
    """Holds back while much is in flight, so no number of records fills the producer's queue."""
    topic, partition, values = records.topic, records.partition, records.values
    keys = records.keys or [None] * len(values)
    for start in range(0, len(values), _SLICE):
        stop = start + _SLICE
        while len(producer) > _MOST_IN_FLIGHT:
            producer.poll(0.01)
        columns: list[object] = [repeat(topic), values[start:stop], keys[start:stop], repeat(partition)]
        if records.headers or records.on_delivery:
            headers = records.headers[start:stop] if records.headers else repeat(None)
            columns += [repeat(records.on_delivery), repeat(records.on_delivery), repeat(0), headers]
        # The loop over the records runs in C, which is faster than a `for`.
        deque(map(producer.produce, *columns), maxlen=0)  # type: ignore[call-overload]


class Writer:
    """Writes in order and without duplicates, but outside any transaction."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._name = settings.name
        self._failures: list[KafkaError] = []
        self._producer = make_producer(
            settings,
            {
                "enable.idempotence": True,
                "message.timeout.ms": 60_000,
                "on_delivery": self._report,
                "delivery.report.only.error": True,
            },
        )

    def write(self, batch: Iterable[Records]) -> None:
        """Returns once the brokers have all of it."""
        try:
            for records in batch:
                if not self._failures:
                    send(self._producer, records)
            # Not `flush`, which goes on calling back after a fatal error, and so raises SystemError.
            while len(self._producer):
                self._producer.poll(0.01)
        except KafkaException as failure:
            self._failures.append(error_of(failure))
        for error in self._failures:
            refuse_if_forbidden(error, f"write to the topics of {self._name}")
            raise UnavailableError(
                f"Could not write to the topics of {self._name}: {error.str()}. Check the brokers."
            )

    def _report(self, error: KafkaError | None, _: Message) -> None:
        if error:
            self._failures.append(error)
