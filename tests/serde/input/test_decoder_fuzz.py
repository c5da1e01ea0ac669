"""Seeded damage to good messages ends in events or a named refusal, and the shortcut changes neither."""

import random
from functools import partial

import numpy as np
import pytest

from dyndbscan.serde.input.decoder import BatchParser
from dyndbscan.serde.input.general import GeneralDecoder
from dyndbscan.serde.input.refusal import REASONS, RefusedError
from dyndbscan.serde.input.times import read_time
from dyndbscan.settings.fields import FieldSettings
from tests.serde.input.damage import KEYS, ROW, damaged
from tests.serde.input.decoding import decode, listed, message

SHAPES = {
    "plain": ({}, {"op": "add", "id": "p", "point": [1.5, -2], "space": "s", "ts": 1766300000000, "x": "y"}),
    "flat": ({"point_field": "lat,lon"}, ROW | {"ts": "2020-01-01T00:00:00Z"}),
    "nested": (
        {"id_field": "a.id", "point_field": "a.b.lat,a.b.lon", "op_field": "x.op"},
        {"a": {"id": "p", "b": ROW}, "x": {"op": "ADD"}},
    ),
    "coordinates": ({"point_field": "at.coordinates"}, {"id": "p", "at": {"coordinates": [3, 4]}}),
    "payload": ({"id_field": "payload.id", "point_field": "payload.lat,payload.lon"}, {"payload": ROW}),
}
FLAWS = ("not_finite", "coordinate_too_large")


@pytest.fixture(params=SHAPES)
def batches(request):
    fields, document = SHAPES[request.param]
    chance = random.Random(request.param)
    count = 1000 if request.config.getoption("full_size") else 40
    return fields, [
        [message(damaged(document, chance), chance.choice(KEYS)) for _ in range(50)] for _ in range(count)
    ]


def test_every_message_gives_usable_events_or_a_named_refusal(batches):
    fields, batches = batches
    reasons = set()
    for number, messages in enumerate(batches):
        decoded = decode(*messages, expiring=number % 2 == 1, **fields)
        for refusal in decoded.refusals:
            assert refusal.reason in REASONS + FLAWS
            assert refusal.detail.isprintable()
            reasons.add(refusal.reason)
        assert np.isfinite(decoded.events.coordinates).all()
        assert all(name.encode() for name in decoded.events.ids + decoded.events.spaces)
        if number % 6 < 2:
            alone = [decode(each, expiring=number % 2 == 1, **fields) for each in messages]
            assert all(bool(each.refusals) != bool(len(each.events)) for each in alone)
            assert listed(decoded.events) == [event for each in alone for event in listed(each.events)]
            assert decoded.events.times.tolist() == [time for each in alone for time in each.events.times]
    assert len(reasons) >= 9


def read_with_general_decoder(fields, messages):
    reader, events, refusals = GeneralDecoder(fields, 2), [], {}
    for index, each in enumerate(messages):
        try:
            parsed = reader.read(each.value(), each.key())
        except RefusedError as refused:
            refusals[index] = refused.at(index)
        else:
            events += [(*event[:3], read_time(event.stamp, None)) for event in parsed]
    return events, refusals


def noting(values, rows, row):
    rows.add(row)
    return values[row]


def test_the_fast_path_agrees_with_the_general_decoder(batches):
    fields, batches = FieldSettings(**batches[0]), batches[1]
    reader, taken = BatchParser(fields, 2), 0
    for messages in batches:
        values = [each.value() for each in messages]
        keys, left = [each.key() for each in messages], set()
        builder = reader.read(values, keys.__getitem__, partial(noting, values, left))
        expected, refusals = read_with_general_decoder(fields, messages)
        assert builder.refusals == refusals, [
            values[row] for row in refusals.keys() ^ builder.refusals.keys()
        ]
        events, _ = builder.finish(np.array([read_time(stamp, None) for stamp in builder.stamps]))
        found = [(*event, time) for event, time in zip(listed(events), events.times.tolist(), strict=True)]
        np.testing.assert_equal(found, expected)
        taken += len(values) - len(left)
    assert taken > 5 * len(batches), "the fast path was hardly tried"
