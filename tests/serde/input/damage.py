"""Seeded damage to good messages."""

import json
from copy import deepcopy

ROW = {"id": 7, "space": "s", "lat": 1.5, "lon": "2.5"}
CHANGE = {"op": "u", "before": ROW | {"space": "t"}, "after": ROW}
GEOMETRY = {"type": "Point", "coordinates": [3, 4]}
NAMES = [
    *("id", "op", "point", "space", "ts", "lat", "type", "coordinates", "a.id", "at.coordinates", "x.op"),
    *("schema", "payload", "before", "after", "geometry", "properties", "__deleted"),
]
VALUES = [
    *(None, True, False, 0, -1, 1.0, 2**63, 2**64 + 1, 10**400, 1e308, float("nan"), float("inf")),
    *("", " ", "d", "u", "t", "DELETE", "true", "false", "Point", "Feature", "1_0", "1e5", "-0", "1.", "1\n"),
    *("\u0661", "9" * 400, "\ud800", "\0", "é" * 300, "x" * 1025, "2020-13-01"),
    *([], {}, [1], [1, 2], ["1", 2], [1, 2, 3], [[1, 2]], ROW, CHANGE, GEOMETRY),
]
GRAFTS = [
    CHANGE,
    {"op": "d", "before": ROW},
    {"type": "Feature", "geometry": GEOMETRY, "properties": {"space": "inner", "op": "d"}},
    {"type": "Point"},
]
SCRAPS = [
    *(
        b"\0",
        b"\xff",
        b"\xed\xa0\x80",
        b"\xef\xbb\xbf",
        b"\n",
        b"\t",
        b"\x0c",
        b'"',
        b"\\",
        b"\\u00",
        b"\\ud800",
    ),
    *(
        b"{",
        b"}",
        b"[",
        b"]",
        b",",
        b":",
        b"-",
        b"0",
        b"e",
        b"e999",
        b".",
        b"9" * 5000,
        b'"id":null,',
        b'"a":{},',
    ),
    b'"deep":' + b"[" * 100 + b"]" * 100 + b",",
]
KEYS = [
    None,
    b"",
    b"k",
    b"s",
    b'"k"',
    b'{"id":1,"space":2}',
    b'{"id":[]}',
    b"{",
    b'"\\ud800"',
    b"\0\0\0\0\1x",
]


def objects_in(document):
    if isinstance(document, dict):
        yield document
        for inner in document.values():
            yield from objects_in(inner)


def with_other_fields(document, chance):
    """A copy in which up to three fields, at any depth, are removed, changed or added."""
    document = json.loads(json.dumps(document))
    for _ in range(chance.choice([0, 1, 1, 2, 3])):
        target, roll = chance.choice(list(objects_in(document))), chance.random()
        if roll < 0.15 and target:
            del target[chance.choice(list(target))]
        elif roll < 0.25:
            target |= deepcopy(chance.choice(GRAFTS))
        else:
            target[chance.choice([*target, *target, *NAMES])] = deepcopy(chance.choice(VALUES))
    return document


def with_other_bytes(data, chance):
    for _ in range(chance.choice([0, 0, 1, 2])):
        at = chance.choice([1, chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)])
        data = data[:at] + chance.choice(SCRAPS) + data[at + chance.choice([0, 0, 1, 5]) :]
    return data


def damaged(document, chance):
    data = with_other_bytes(json.dumps(with_other_fields(document, chance)).encode(), chance)
    return chance.choices([data, b"\0\0\0\0\1" + data, None, chance.randbytes(12)], [20, 2, 1, 1])[0]
