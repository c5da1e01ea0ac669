"""The fast path changes no event, refusal or warning, and does take the usual messages."""

import base64
import json
import random

import pytest

from dyndbscan.engine.definition import define
from dyndbscan.serde.input import decoder as decoder_module
from dyndbscan.serde.input.debezium.connect import DECIMAL
from dyndbscan.serde.input.decoder import BatchParser, Decoder
from dyndbscan.serde.input.general import GeneralDecoder
from dyndbscan.serde.limits import DEEPEST_NESTING, LARGEST_MESSAGE
from dyndbscan.serde.routed import pack
from dyndbscan.settings.fields import FieldSettings
from tests.serde.input.decoding import NOW, events_of, listed, message, refusal_of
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
    COLUMNS | {"time_field": "day,clock"},
    COLUMNS | {"include_field": ("lat",)},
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


def with_numeric_columns(lat, lon, scale):
    """`lat` has its scale in the schema, and `lon` beside its value."""
    lat, lon = (base64.b64encode(it.to_bytes(17, signed=True)).decode() for it in (lat, lon))
    columns = [{"field": "lat", "name": DECIMAL, "parameters": {"scale": str(scale)}}]
    change = CHANGE | {"after": {"id": 1, "lat": lat, "lon": {"scale": scale, "value": lon}}}
    return json.dumps(
        {"schema": {"fields": [{"field": "after", "fields": columns}]}, "payload": change}
    ).encode()


@pytest.mark.parametrize("scale", [0, 6, 23, 38, 330])
def test_it_takes_numeric_coordinates_and_rounds_them_as_their_text(scale, general_reads):
    chance = random.Random(scale)
    pairs = [[chance.randint(-(10**digits), 10**digits) for _ in "xy"] for digits in list(range(39)) * 5]
    values = [with_numeric_columns(*pair, scale) for pair in pairs]
    builder = BatchParser(FieldSettings(**COLUMNS), 2).read(values, lambda _: None)
    assert builder.coordinates.tolist() == [[float(f"{it}e-{scale}") for it in pair] for pair in pairs]
    assert general_reads == []


def test_a_decimal_type_named_with_escapes_is_left_to_the_general_decoder():
    value = with_numeric_columns(1, 2, 0).replace(b"Decimal", b"\\u0044ecimal")
    assert refusal_of(value, **COLUMNS).reason == "bad_point"


@pytest.mark.parametrize("flaw", [{"id": ""}, {"point": None}, {"id": None}])
def test_a_refused_row_has_no_time_from_which_to_guess_the_date_order(flaw):
    row = {"id": 1, "point": [1, 2], "ts": "13/01/2024"} | flaw
    values = [json.dumps(it).encode() for it in (row, CHANGE | {"after": row})]
    builder = BatchParser(FieldSettings(), 2).read(values, lambda _: None)
    assert (list(builder.refusals), builder.stamps) == ([0, 1], [None, None])


@pytest.mark.parametrize("point", [[1, 2], ["1e0", "2"], {"type": "Point", "coordinates": [2, 1]}])
def test_a_framed_plain_event_needs_no_registry_despite_a_header(point):
    value = FRAME + json.dumps({"id": "a", "point": point}).encode()
    assert events_of(message(value, headers=[("__value_schema_id", FRAME)])) == [("default", "a", [1, 2])]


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
