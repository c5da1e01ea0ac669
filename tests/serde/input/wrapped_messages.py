"""Seeded streams that mix plain events, GeoJSON and Debezium's forms, some of them damaged."""

import base64
import json
import struct
from functools import cache

from dyndbscan.serde.input.debezium.connect import DECIMAL
from dyndbscan.serde.input.values import UNAVAILABLE, UNAVAILABLE_BYTES
from tests.neighbours.debezium_recording import Recording
from tests.serde.input.damage import KEYS, with_other_bytes, with_other_fields
from tests.serde.input.decoding import message

FRAME = b"\0\0\0\0\1"
_GEOJSON = {"type": "Point", "coordinates": [13.4, 52.5, 30]}
# There are few ids and spaces, so that messages meet in the memory of deletions. Some look filled in.
_IDS, _SPACES = (0, 1, 2, 5, "a", "1", "AQ=="), ("eu", "us", 7, 0, None)
_IN_DECIMAL = {"type": "bytes", "name": DECIMAL, "parameters": {"scale": "2"}}
_COLUMN_SCHEMAS = (
    [],
    [
        {"field": "id", "default": 5},
        {"field": "space", "default": "eu"},
        {"field": "region", "default": "eu"},
    ],
    [{"field": "amount"} | _IN_DECIMAL],
    [{"field": "id"} | _IN_DECIMAL],
    [{"field": "lat"} | _IN_DECIMAL],
    [{"field": "lat"} | _IN_DECIMAL | {"parameters": {"scale": -1}}, {"field": "lon"} | _IN_DECIMAL],
    [{"field": "lat"} | _IN_DECIMAL | {"parameters": {"scale": "x"}}],
    [{"field": "lat", "fields": [{"field": "value"} | _IN_DECIMAL]}],
)
recording = cache(Recording.load)


def _some(chance, **columns):
    return {name: value for name, value in columns.items() if chance.random() < 0.5}


def _postgis(chance):
    order, code = chance.choice([(1, 0x20000001)] * 5 + [(1, 0x20000002), (1, 0x60000001), (0, 0x20000001)])
    x, y = chance.choice([(13.4, 52.5)] * 3 + [(float("nan"), 1), (float("nan"),) * 2])
    wkb = struct.pack("<BIidd", order, code, chance.choice([4326, 4326, 3857, 0]), x, y)
    return {"wkb": base64.b64encode(wkb).decode(), "srid": chance.choice([4326, None])}


def _row(chance):
    decimal = chance.choice(["1234", "+eU=", "AA==", "AQ", ""])
    of_any_scale = {"scale": chance.choice([6, 6, 0, -1, 1001]), "value": decimal} | _some(chance, more=1)
    x, y = chance.choice([0.0, 1.5, -3, "2.5", "1234", decimal, of_any_scale]), chance.choice([0.0, 4.25])
    row = {
        "id": chance.choice(_IDS),
        "lat": x,
        "lon": y,
        "region": chance.choice(_SPACES),
        "other": chance.choice([0, 9]),
    }
    row["point"] = chance.choice([[x, y], [x, y], _postgis(chance), _GEOJSON])
    row["at"] = {"id": chance.choice(_IDS), "coordinates": [x, y]} | _some(chance, type="Point")
    if chance.random() < 0.05:
        row[chance.choice(["id", "region"])] = chance.choice([UNAVAILABLE, UNAVAILABLE_BYTES])
    row |= _some(chance, day="2025-12-01", clock=930)
    return row | _some(
        chance, space=chance.choice(_SPACES), ts=1_766_000_000, amount=chance.choice([2, "AQ=="])
    )


def _change(chance, row):
    op = chance.choice("cruuuddt")
    filled_in = (
        row | {"lat": 0.0, "lon": 0.0, "point": None} | _some(chance, id=0, space="eu", region="eu", other=0)
    )
    if chance.random() < 0.1:
        row = {name: value for name, value in row.items() if name != "lat"}
    before = chance.choice([None, None, row, row, filled_in, _row(chance)])
    if op == "d":
        before = chance.choice([before, row, filled_in])
    source = {"table": chance.choice(["one", "two"]), "schema": "public"}
    envelope = {"before": before, "after": None if op == "d" else row, "source": source, "op": op}
    return envelope | _some(chance, ts_ms=1_766_100_000_000, ts=1_765_000_000, lat="1234")


def _feature(chance, row):
    feature = {"type": "Feature", "geometry": _GEOJSON, "properties": chance.choice([row, row, row, None])}
    return feature | _some(chance, id="outer", space="outer")


def _key(chance, row):
    if chance.random() < 0.15:
        return chance.choice([*KEYS, b"Struct{id=1}", b"1"])
    columns = {
        name: row[name]
        for name in chance.choice([["id"], ["id"], ["id", "region", "space"], ["other"]])
        if name in row
    }
    if chance.random() < 0.1:
        columns = with_other_fields(columns, chance)
    schema = {"name": chance.choice(["shop.Key", "other"]), "fields": chance.choice(_COLUMN_SCHEMAS)}
    return _written(chance.choice([columns, {"schema": schema, "payload": columns}]), chance)


def _with_schema(chance, payload):
    columns = chance.choice(_COLUMN_SCHEMAS)
    if payload and "after" in payload:
        columns = [{"field": side, "fields": columns} for side in ("before", "after")]
    wrapper = {"schema": chance.choice([{"fields": columns}] * 9 + [None]), "payload": payload}
    others = [wrapper | {"more": 1}, {"schema": None, "more": 1} | wrapper, {"payload": payload}]
    return wrapper if chance.random() < 0.85 else chance.choice(others)


def _written(document, chance):
    return json.dumps(document, separators=(",", ":") if chance.random() < 0.95 else None).encode()


def made_up(chance, count):
    messages, key = [], None
    damage, frame = chance.choice([0, 0.1, 0.7]), chance.choice([b""] * 5 + [FRAME])
    for _ in range(count):
        row = _row(chance)
        key = key if chance.random() < 0.2 else _key(chance, row)
        flattened = row | _some(
            chance, __deleted=chance.choice(["false", "true"]), op=chance.choice(["add", "d"])
        )
        forms = [_change(chance, row), _feature(chance, chance.choice([row, flattened])), flattened, None]
        document = chance.choices(forms, [10, 3, 2, 1])[0]
        if document and chance.random() < damage:
            document = with_other_fields(document, chance)
        value = _written(_with_schema(chance, document) if chance.random() < 0.4 else document, chance)
        if chance.random() < damage / 2:
            value = chance.choice([with_other_bytes(value, chance)] * 5 + [value[:-1] + b"]"])
        messages.append(message(frame + value, key))
        if chance.random() < 0.2:
            messages.append(message(None, key))
    return messages


def recorded(chance, count):
    """Runs of what Debezium wrote, from several topics, with some records lost and some damaged."""
    messages = []
    while len(messages) < count:
        records = recording().records(*chance.choice(list(recording().topics)).split("."))
        start = chance.randrange(len(records))
        for record in records[start : start + 15]:
            value = record.value
            if value and chance.random() < 0.1:
                value = with_other_bytes(value, chance)
            if chance.random() < 0.9:
                messages.append(message(value, record.key))
    return messages
