"""The fast path changes no event, refusal or warning, and does take the usual messages."""

import json
import random

import pytest

from dyndbscan.engine.definition import define
from dyndbscan.serde.input import decoder as decoder_module
from dyndbscan.serde.input.decoder import Decoder
from dyndbscan.serde.input.general import GeneralDecoder
from dyndbscan.serde.limits import DEEPEST_NESTING, LARGEST_MESSAGE
from dyndbscan.serde.routed import pack
from dyndbscan.settings.fields import FieldSettings
from tests.serde.input.decoding import NOW, listed, message, refusal_of
from tests.serde.input.wrapped_messages import FRAME, made_up, recorded, recording

COLUMNS = {"point_field": "lat,lon"}
MADE_UP = [
    {},
    COLUMNS,
    COLUMNS | {"space_field": "region"},
    COLUMNS | {"id_field": "other", "time_field": "ts_ms"},
    {"space_field": "source.table", "op_field": "x.op"},
    {"id_field": "after.id", "point_field": "after.lat,before.lon", "space_field": "after.region"},
    {"id_field": "at.id", "point_field": "at.coordinates"},
    {"id_field": "properties.id", "point_field": "geometry.coordinates"},
    {"point_field": "geometry", "space_field": "region"},
    {"space_field": "type"},
    {"auto_id": True},
    {"include_field": ("at", "source.table", "point"), "sum_field": ("amount",)},
    {"include_field": ("payload",)},
    {"id_field": "payload.id", "point_field": "payload.lat,payload.lon"},
]
RECORDED = [
    COLUMNS,
    COLUMNS | {"space_field": "region", "include_field": ("source.lsn",)},
    COLUMNS | {"space_field": "tenant", "time_field": "source.ts_ms"},
    COLUMNS | {"id_field": "vin"},
    {"point_field": "loc", "space_field": "tenant"},
]
CHANGE = {"op": "c", "before": None, "after": {"id": 1, "point": [1, 2]}}


class NoFastPath:
    def __init__(self, *_):
        pass

    def read(self, batch, builder):
        return range(len(batch.values))


@pytest.fixture
def general_reads(monkeypatch):
    """The values that reached the general decoder."""
    values, read = [], GeneralDecoder.read
    monkeypatch.setattr(
        GeneralDecoder, "read", lambda self, value, key: values.append(value) or read(self, value, key)
    )
    return values


def outcome(decoder, messages, caplog):
    caplog.clear()
    decoded = decoder.decode(messages, NOW)
    return {
        "refusals": decoded.refusals,
        "events": repr(listed(decoded.events)),
        "routed records": pack(decoded.events, 1),
        "warnings": [(line.getMessage(), line.fields) for line in caplog.records],
        "unseen fields": vars(decoder.unseen_fields),
    }


@pytest.mark.parametrize(
    ("stream", "fields"),
    [(made_up, fields) for fields in MADE_UP] + [(recorded, fields) for fields in RECORDED],
)
def test_it_agrees_with_the_general_decoder(stream, fields, general_reads, monkeypatch, caplog, request):
    chance, taken = random.Random(f"{stream.__name__} {fields}"), 0
    for _ in range(1500 if request.config.getoption("full_size") else 30):
        metric, expiring = chance.choice(["euclidean", "haversine"]), chance.random() < 0.5
        arguments = FieldSettings(**fields), define(0.5, metric=metric), 2
        fast = Decoder(*arguments, expiring=expiring)
        with monkeypatch.context() as patch:
            patch.setattr(decoder_module, "FastPathDecoder", NoFastPath)
            general = Decoder(*arguments, expiring=expiring)
        for count in (1, 1, 1, 1, 3, 3, 10, 10, 30):
            messages = stream(chance, count)
            expected = outcome(general, messages, caplog)
            general_reads.clear()
            assert outcome(fast, messages, caplog) == expected, [(it.key(), it.value()) for it in messages]
            taken += len(messages) - len(general_reads)
    assert taken > 20, "the fast path was hardly tried"


@pytest.mark.parametrize(
    "connector", ["envelope", "envelope_schemaless", "flattened", "flattened_schemaless"]
)
@pytest.mark.parametrize("frame", [b"", FRAME])
def test_it_takes_a_tables_inserts_updates_deletions_and_tombstones(connector, frame, general_reads):
    records = [it for it in recording().records(connector, "region_partial") if b'"id":0' not in it.key]
    if frame and "flattened" in connector:
        records = [it for it in records if not it.value.endswith((b"null", b"null}"))]
    messages = [message(it.value and frame + it.value, it.key) for it in records]
    decoded = Decoder(FieldSettings(**COLUMNS), define(0.5), 2).decode(messages, NOW)
    assert len(decoded.events) == len(records) > 20
    assert general_reads == []


@pytest.mark.parametrize("point_field", ["point", "geometry", "geometry.coordinates"])
def test_it_takes_features_with_the_id_in_either_place(point_field, general_reads):
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [2, 1]}}
    messages = [
        message(feature | {"id": "a", "properties": None}),
        message(feature | {"properties": {"id": "b"}}),
    ]
    decoded = Decoder(FieldSettings(point_field=point_field), define(0.5), 2).decode(messages, NOW)
    assert listed(decoded.events) == [("default", "a", [1, 2]), ("default", "b", [1, 2])]
    assert general_reads == []


def test_the_limits_count_the_wrapper_too():
    def wrapped(more):
        return b'{"schema":null,"payload":%b,"more":%b}}' % (json.dumps(CHANGE).encode()[:-1], more)

    depth = DEEPEST_NESTING - 1
    assert refusal_of(wrapped(b"[" * depth + b"]" * depth)).reason == "too_deep"
    length = LARGEST_MESSAGE + 1 - len(wrapped(b'""'))
    assert refusal_of(wrapped(b'"%b"' % (b"x" * length))).reason == "too_large"


def test_a_header_decides_what_a_framed_envelope_is():
    sent = message(FRAME + json.dumps(CHANGE).encode(), headers=[("__value_schema_id", FRAME)])
    assert refusal_of(sent).reason == "needs_registry"
