"""What decoding a message costs, in each common form. `python -m benchmarks.files --decoding` runs it."""

import gzip
import json
import statistics
import time
import timeit
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from confluent_kafka import Message

from benchmarks.report import heading, row
from benchmarks.streams import EPS
from dyndbscan.engine.definition import define
from dyndbscan.serde.input.decoder import Decoder
from dyndbscan.settings.fields import FieldSettings

MUST, AIM = 4, 2.5
MESSAGES_A_CALL = 2500
_ROUNDS = 9
_RECORDING = Path(__file__).parents[1] / "tests/neighbours/debezium/recording.json.gz"
_COLUMNS = FieldSettings(point_field=("lat", "lon"))

Row = tuple[str, float, float, datetime]
KeyAndValue = tuple[bytes | None, bytes | None]


class Form(NamedTuple):
    name: str
    records: list[KeyAndValue]
    fields: FieldSettings = FieldSettings()


def _written(name: str, rows: Sequence[Row], shape: Callable[[Row], object]) -> Form:
    return Form(name, [(None, json.dumps(shape(each)).encode()) for each in rows])


def _plain_forms(rows: Sequence[Row]) -> Iterator[Form]:
    yield _written("id and point", rows, lambda at: {"id": at[0], "point": at[1:3]})
    yield _written(
        "every field, ISO time",
        rows,
        lambda at: {"op": "add", "id": at[0], "point": at[1:3], "space": "berlin", "ts": at[3].isoformat()},
    )
    yield _written("numbers as strings", rows, lambda at: {"id": at[0], "point": [str(at[1]), str(at[2])]})


def _wrapped_forms(rows: Sequence[Row]) -> Iterator[Form]:
    yield _written(
        "GeoJSON Feature",
        rows,
        lambda at: {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [at[2], at[1]]},
            "properties": {"id": at[0], "name": "Unter den Linden"},
        },
    )
    yield _written(
        "Debezium, envelope alone",
        rows,
        lambda at: {"op": "c", "before": None, "after": {"id": at[0], "point": at[1:3]}},
    )
    for connector, label in (("envelope_schemaless", "Debezium"), ("envelope", "Debezium with schema")):
        recorded = partial(_recorded, rows, f"{connector}.region_partial")
        yield Form(f"{label}: insert", recorded("c"), _COLUMNS)
        yield Form(f"{label}: update", recorded("u"), _COLUMNS)
        yield Form(f"{label}: update with old row", recorded("u", old_row=True), _COLUMNS)
        yield Form(f"{label}: delete, tombstone", _with_tombstones(recorded("d")), _COLUMNS)
    yield Form("Flattened", _recorded(rows, "flattened_schemaless.region_partial"), _COLUMNS)
    yield Form("Flattened with schema", _recorded(rows, "flattened.region_partial"), _COLUMNS)
    postgis = _recorded(rows, "envelope.space_in_key", "c")
    yield Form("Debezium with schema: PostGIS insert", postgis, FieldSettings(point_field=("loc",)))
    yield Form(
        "Debezium with schema: NUMERIC insert", _recorded(rows, "envelope.tenant_whole", "c"), _COLUMNS
    )
    deletions = _with_tombstones(_recorded(rows, "envelope_schemaless.tenant_whole", "d"))
    by_tenant = FieldSettings(point_field=("lat", "lon"), space_field="tenant")
    yield Form("Debezium: delete, tombstone, space not in key", deletions, by_tenant)


def _recorded(
    rows: Sequence[Row], topic: str, op: str | None = None, old_row: bool = False
) -> list[KeyAndValue]:
    """A record that Debezium wrote, repeated with other ids, and other coordinates if they are floats."""
    pairs = ((json.loads(key), json.loads(value)) for *_, key, value in _topics()[topic] if value)
    key, value = next(pair for pair in pairs if _payload(pair[1]).get("op") == op)
    payload, records = _payload(value), []
    columns = payload["before" if op == "d" else "after"] if op else payload
    for number, (_, x, y, _) in enumerate(rows, 1):
        if old_row:
            payload["before"] = columns | {"id": number}
        _payload(key)["id"] = columns["id"] = number
        if op != "d" and isinstance(columns.get("lat"), float):
            columns.update(lat=x, lon=y)
        records.append((msgspec.json.encode(key), msgspec.json.encode(value)))
    return records


@cache
def _topics() -> Any:
    return json.loads(gzip.decompress(_RECORDING.read_bytes()))["topics"]


def _payload(document: Any) -> Any:
    return document.get("payload", document)


def _with_tombstones(deletions: list[KeyAndValue]) -> list[KeyAndValue]:
    return [(key, each) for key, value in deletions[: len(deletions) // 2] for each in (value, None)]


def _timers(form: Form) -> list[Callable[[], object]]:
    """Decoding, skipping the same bytes with msgspec, and `json.loads`. The last two leave out the keys."""
    decoder, now = Decoder(form.fields, define(EPS), 2), time.time_ns() // 1000
    messages = [Message(key=key, value=value, timestamp=(1, now // 1000)) for key, value in form.records]
    assert len(decoder.decode(messages, now).events) == len(messages), form.name
    values = [value for _, value in form.records if value]
    skip = msgspec.json.Decoder(msgspec.Raw).decode
    return [
        partial(decoder.decode, messages, now),
        lambda: deque(map(skip, values), 0),
        lambda: list(map(json.loads, values)),
    ]


def _microseconds(work: Callable[[], object]) -> float:
    """The better of two runs, since the first finds the cache full of other messages."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=2)) / MESSAGES_A_CALL * 1e6


def decoding(rows: Sequence[Row]) -> None:
    """Each form takes turns with the first, to which the ratios refer."""
    plain = list(_plain_forms(rows))
    baseline = _timers(plain[0])[0]
    times = ("Decoded and checked, µs", "Skipped by msgspec, µs", "`json.loads` alone, µs")
    heading("Message", "Bytes", *times, "Ratio to the first", "Must", "Aim")
    for form in (*plain, *_wrapped_forms(rows)):
        timers = [baseline, *_timers(form)]
        rounds = [list(map(_microseconds, timers)) for _ in range(_ROUNDS)]
        _, *medians = map(statistics.median, zip(*rounds, strict=True))
        ratio = statistics.median(ours / first for first, ours, *_ in rounds)
        size = statistics.fmean(len(value) for _, value in form.records if value)
        targets = ("", "") if form in plain else (f"≤ {MUST}", f"≤ {AIM}")
        row(form.name, f"{size:,.0f}", *(f"{each:.2f}" for each in medians), f"{ratio:.1f}", *targets)
