import random

import pytest

from dyndbscan.serde.input.times import read_time, read_times
from tests.serde.input.decoding import NOW, RECORDED_MILLISECONDS, decode, message, refusal_of

MOMENT = 1_700_000_000_500_000
DAY = 86_400 * 10**6


def event(stamp):
    return {"id": "a", "point": [1, 2], "ts": stamp}


def time_of(value, **settings):
    [time] = decode(value, **settings).events.times.tolist()
    return time


@pytest.mark.parametrize(
    "stamp",
    [
        "2023-11-14T22:13:20.5Z",
        "2023-11-14t22:13:20.500z",
        "2023-11-14 22:13:20.500000000",
        "2023-11-15T03:43:20.5+05:30",
        "20231114T221320.5Z",
        1_700_000_000.5,
        1_700_000_000_500,
        1_700_000_000_500_000,
        1_700_000_000_500_000_999,
        "1700000000500",
        "1700000000.5",
    ],
)
def test_a_time_is_iso_8601_or_an_epoch_number_whose_size_tells_its_unit(stamp):
    assert time_of(event(stamp), expiring=True) == MOMENT


@pytest.mark.parametrize(("unit", "time"), [("s", 5 * 10**9), ("ms", 5 * 10**6), ("us", 5000), ("ns", 5)])
def test_a_stated_unit_makes_small_numbers_readable(unit, time):
    assert time_of(event(5000), expiring=True, time_unit=unit) == time


def test_a_number_below_1973_is_unreadable():
    assert time_of(event(10**8), expiring=True) == 10**14
    assert refusal_of(event(10**8 - 1), expiring=True).reason == "bad_time"


def test_the_time_defaults_to_that_of_the_record_and_then_to_the_wall_clock():
    values = event(MOMENT), message(event(None), milliseconds=7), b"bad", message(event(""), milliseconds=-1)
    assert decode(*values, expiring=True).events.times.tolist() == [MOMENT, 7000, NOW]


@pytest.mark.parametrize(
    "stamp", ["yesterday", "2023-13-01", "2023-11-14T10.30", 12, -5, True, [1], 1e300, 10**400]
)
def test_an_unreadable_time_is_refused_only_when_points_expire(stamp):
    assert refusal_of(event(stamp), expiring=True).reason == "bad_time"
    assert time_of(event(stamp)) == RECORDED_MILLISECONDS * 1000


def test_a_time_more_than_a_day_ahead_is_refused_only_when_points_expire():
    assert time_of(event(NOW + DAY), expiring=True) == NOW + DAY
    assert refusal_of(event(NOW + DAY + 1), expiring=True).reason == "future_time"
    assert time_of(event(NOW + DAY + 1)) == RECORDED_MILLISECONDS * 1000


def test_a_record_stamped_far_ahead_is_refused_too():
    ahead = message(event(None), milliseconds=2**62)
    assert refusal_of(ahead, expiring=True).reason == "future_time"


def test_a_record_stamped_far_ahead_gets_the_wall_clock_when_points_do_not_expire():
    assert time_of(message(event(None), milliseconds=2**62)) == NOW


ROW = {"id": 1, "point": [1, 2], "day": "2023-11-14", "at": "22:13:20.5"}
IN_TWO_FIELDS = {"time_field": "day,at", "expiring": True}


@pytest.mark.parametrize(
    "deletion",
    [
        ROW | {"op": "delete"},
        ROW | {"op": "delete", "point": "junk"},
        ROW | {"op": "delete", "id": None},
        ROW | {"__deleted": "true"},
        {"schema": None, "payload": ROW | {"op": "delete"}},
        {"type": "Feature", "geometry": None, "properties": ROW | {"op": "delete"}},
        {"op": "d", "before": ROW, "after": None},
        {"op": "u", "before": ROW | {"space": "old", "day": "2020-01-01"}, "after": ROW},
    ],
)
def test_a_deletion_has_the_time_in_its_two_fields(deletion):
    events = decode(message(deletion, b'{"id":1}'), **IN_TWO_FIELDS).events
    assert events.times[events.deleting].tolist() == [MOMENT]


@pytest.mark.parametrize("filler", [{"day": "", "at": ""}, {"day": 0, "at": 0}])
def test_a_deletion_with_a_partial_row_has_the_time_of_its_record(filler):
    deletion = {"op": "d", "before": {"id": 1, "point": None} | filler, "after": None}
    assert time_of(message(deletion, b'{"id":1}'), **IN_TWO_FIELDS) == RECORDED_MILLISECONDS * 1000


@pytest.mark.parametrize("unit", [None, "s", "ms", "us", "ns"])
def test_a_column_of_times_reads_as_each_does_alone(unit):
    chance = random.Random(0)
    spellings = [
        lambda scale: int(chance.uniform(0.5, 20) * scale),
        lambda scale: chance.uniform(0.5, 20) * scale,
        lambda scale: -chance.uniform(0.5, 20) * scale,
        lambda _: (
            f"20{chance.randrange(100):02}-02-{chance.randrange(1, 30):02}T10:00:00.{chance.randrange(999)}"
        ),
        lambda _: chance.choice(["0001-01-01T00:00+05:00", "2020-01-01T00:00Z", "2020-01-01 00:00-03"]),
        lambda _: chance.choice([None, "", "1700000000", "2020-01-01 ", float("nan"), -(2**63), True]),
    ]
    for _ in range(600):
        some, scale = chance.sample(spellings, chance.choice([1, 1, 2])), 10 ** chance.randrange(21)
        stamps = [chance.choice(some)(scale) for _ in range(4)]
        assert read_times(stamps, unit).tolist() == [read_time(stamp, unit) for stamp in stamps], stamps
