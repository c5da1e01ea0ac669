"""Turns a list of input messages into events, and a refusal for each message that gives none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dyndbscan.engine.arrays import Int64s
from dyndbscan.engine.definition import Definition
from dyndbscan.serde.events import Events
from dyndbscan.serde.input.builder import BatchBuilder
from dyndbscan.serde.input.documents import Registry
from dyndbscan.serde.input.extras import join_date_and_time, read_extras
from dyndbscan.serde.input.fast_path.decoder import FastPathDecoder, RawBatch
from dyndbscan.serde.input.general import GeneralDecoder, ParsedEvent
from dyndbscan.serde.input.messages import timestamps_of, values_of
from dyndbscan.serde.input.refusal import Refusal, RefusedError, RegistryUnavailable
from dyndbscan.serde.input.registry.schema_ids import FRAME_LENGTH, Message, is_framed, with_schema_id
from dyndbscan.serde.input.times import ABSENT, UNREADABLE, explain_future, explain_unreadable, read_times
from dyndbscan.serde.input.transform import Transform, TransformedBatch
from dyndbscan.serde.input.unseen_fields import UnseenFields
from dyndbscan.serde.limits import FARTHEST_AHEAD
from dyndbscan.settings.fields import FieldSettings
from dyndbscan.text import quoted


class LocalMessage:
    """A message that did not come from Kafka, with the interface of one that did."""

    __slots__ = ("_key", "_milliseconds", "_value")

    def __init__(self, value: bytes | None, key: bytes | None = None, milliseconds: int = -1) -> None:
        self._value, self._key, self._milliseconds = value, key, milliseconds

    def value(self) -> bytes | None:
        return self._value

    def key(self) -> bytes | None:
        return self._key

    def timestamp(self) -> tuple[int, int]:
        return 0, self._milliseconds

    def headers(self) -> object:
        return None

    def set_headers(self, headers: object) -> None:
        pass

    def topic(self) -> str | None:
        return None

    def partition(self) -> int | None:
        return None

    def offset(self) -> int | None:
        return None


@dataclass(frozen=True, slots=True)
class Decoded:
    events: Events
    refusals: list[Refusal]
    """There is at most one refusal per message."""
    skipped: int = 0
    """The number of messages for which the transform returned no event."""


class BatchParser:
    """Parses values into a BatchBuilder, by the fast path where it can and else by the general decoder.

    JSON files are read with it too. The caller checks the times, and the coordinates against the metric.
    """

    def __init__(
        self,
        fields: FieldSettings,
        dimensions: int,
        registry: Registry | None = None,
        geographic: bool = False,
    ) -> None:
        self._fields = fields
        self._registry = registry
        self._dimensions = dimensions
        self._general = GeneralDecoder(fields, dimensions, registry, geographic)
        self._fast_path = FastPathDecoder(self._general, dimensions)

    def read(
        self,
        values: Sequence[bytes | None],
        key_of: Callable[[int], bytes | None],
        value_of: Callable[[int], bytes | None] | None = None,
    ) -> BatchBuilder:
        """`key_of` and `value_of` are not called for a plain event."""
        value_of = value_of or values.__getitem__
        batch = RawBatch(values, self._json_frame(values), key_of, value_of)
        builder = BatchBuilder.blank(len(values), self._dimensions)
        builder.raw_values = {path: [None] * len(values) for path in self._fields.extra_paths}
        parsed: dict[int, ParsedEvent] = {}
        deletions: dict[int, ParsedEvent] = {}
        for row in self._fast_path.read(batch, builder):
            try:
                found = self._read_one(value_of(row), key_of(row))
            except RefusedError as refused:
                builder.refusals[row] = refused.at(row)
                # The fast path may have written a time, which would count when a file's dates are guessed.
                builder.stamps[row] = None
                continue
            parsed[row] = found[-1]
            if len(found) > 1:
                deletions[row] = found[0]
        builder.put(parsed)
        if deletions:
            builder.put_deletions_before(deletions)
        if paths := self._fields.date_and_time_fields:
            joined = map(join_date_and_time, *(builder.raw_values[path] for path in paths))
            builder.stamps = [
                it if own is None else own for own, it in zip(builder.stamps, joined, strict=True)
            ]
        read_extras(builder, self._fields)
        return builder

    def _read_one(self, value: bytes | None, key: bytes | None) -> list[ParsedEvent]:
        try:
            return self._general.read(value, key)
        except (RefusedError, RegistryUnavailable):
            raise
        except Exception as error:  # Otherwise every restart would meet the same message and fail again.
            raise RefusedError(
                "internal_error",
                f"reading the message raised {type(error).__name__}: {quoted(str(error))}; "
                "this is a bug in dyndbscan, so please report it with the message",
            ) from None

    def _json_frame(self, values: Sequence[bytes | None]) -> bytes:
        """The Schema Registry prefix of the first value, if it has one that marks JSON."""
        frame = next(filter(None, values), b"")[:FRAME_LENGTH]
        return frame if is_framed(frame) and (not self._registry or self._registry.holds_json(frame)) else b""


class Decoder:
    def __init__(
        self,
        fields: FieldSettings,
        definition: Definition,
        dimensions: int,
        *,
        expiring: bool = False,
        registry: Registry | None = None,
        transform: Transform | None = None,
    ) -> None:
        """Set `expiring` if any option goes by the events' times. A bad time is then refused."""
        self._parser = BatchParser(fields, dimensions, registry, definition.metric == "haversine")
        self.transform = transform
        self._has_registry = registry is not None
        self._definition = definition
        self.unseen_fields = UnseenFields(fields)
        self._auto_id = fields.auto_id
        self._unit = fields.time_unit
        self._expiring = expiring

    def decode(self, messages: Sequence[Message], now: int) -> Decoded:
        """`now` is the wall clock, in microseconds. Raises only RegistryUnavailable."""
        if self.transform:
            return self._decode_transformed(TransformedBatch(self.transform, messages), now)
        values = values_of(messages)

        def value_of(row: int) -> bytes | None:
            value = values[row]
            if value and value.startswith(b"{") and not self._has_registry:
                return value
            return with_schema_id(value, messages[row], "value")

        def key_of(row: int) -> bytes | None:
            return self._key(messages[row]) if self._has_registry else messages[row].key()

        builder = self._parser.read(values, key_of, value_of)
        if self._auto_id:
            _give_ids(builder, lambda index: _place_of(messages[index]))
        return Decoded(*self._finish(builder, messages, now))

    def _decode_transformed(self, transformed: TransformedBatch, now: int) -> Decoded:
        messages = transformed.message_of_row
        builder = self._parser.read(
            transformed.values, lambda row: self._key(messages[row]) if transformed.may_use_key(row) else None
        )
        if self._auto_id:
            _give_ids(builder, lambda row: _place_of(messages[row]) + transformed.id_suffix(row))
        events, refusals = self._finish(builder, messages, now)
        return Decoded(events, transformed.by_message(refusals), transformed.skipped)

    def _key(self, message: Message) -> bytes | None:
        return with_schema_id(message.key(), message, "key") if self._has_registry else message.key()

    def _finish(
        self, builder: BatchBuilder, messages: Sequence[Message], now: int
    ) -> tuple[Events, list[Refusal]]:
        self.unseen_fields.observe(builder)
        builder.refuse_invalid_points(self._definition)
        return builder.finish(self._times(builder, messages, now))

    def _times(self, builder: BatchBuilder, messages: Sequence[Message], now: int) -> Int64s:
        times, horizon = read_times(builder.stamps, self._unit), now + FARTHEST_AHEAD
        if not self._expiring:
            # Times are stored, so one far ahead would empty its space on the day that --ttl is added.
            times[(times == UNREADABLE) | (times > horizon)] = ABSENT
        absent = np.flatnonzero(times == ABSENT)
        if len(absent):
            if not len(absent) == len(times) == len(messages):
                messages = [messages[index] for index in builder.sources[absent].tolist()]
            recorded = timestamps_of(messages)
            times[absent] = np.where(recorded < 0, now, np.minimum(recorded, 2**52) * 1000)
        if not self._expiring:
            return np.where(times > horizon, now, times)
        for row in np.flatnonzero(times == UNREADABLE).tolist():
            builder.refuse(row, "bad_time", explain_unreadable(builder.stamps[row]))
        for row in np.flatnonzero(times > horizon).tolist():
            builder.refuse(row, "future_time", explain_future(int(times[row])))
        return times


def _give_ids(builder: BatchBuilder, id_of_source: Callable[[int], str]) -> None:
    rows = zip(builder.ids, builder.deleting.tolist(), builder.sources.tolist(), strict=True)
    builder.ids = [own if deleting else id_of_source(source) for own, deleting, source in rows]


def _place_of(message: Message) -> str:
    return f"{message.topic()}:{message.partition()}:{message.offset()}"
