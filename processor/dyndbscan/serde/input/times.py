"""ISO 8601 times and epoch numbers, as microseconds since the epoch."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import repeat
from operator import floordiv, itemgetter, sub
from typing import Any

import numpy as np

from dyndbscan.engine.arrays import Int64s
from dyndbscan.settings.fields import TimeUnit
from dyndbscan.text import quoted

ABSENT = -(2**63)
UNREADABLE = ABSENT + 1

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# These are 1973 and 5138 in nanoseconds. They differ by a factor of 1,000, so only one unit fits a number.
_EARLIEST_BY_SIZE, _LATEST_BY_SIZE = 10**17, 10**20
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_EARLIEST, _LATEST = (
    (edge.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND for edge in (datetime.min, datetime.max)
)
# Python would read 10.30 as 10:00:00.3.
_FRACTION_TOO_EARLY = re.compile(r"[Tt ]\d\d(?::?\d\d)?[.,]")
_SERIAL_DATE = re.compile(r"\d{5}([.,]\d+)?")
_NUMBER = re.compile(r"[-+]?\d{1,30}(?P<inexact>(\.\d*)?([eE][-+]?\d+)?)")


def read_times(stamps: Sequence[object], unit: TimeUnit | None) -> Int64s:
    """A time for each stamp, or else ABSENT or UNREADABLE."""
    if not stamps or (stamps[0] is None and stamps.count(None) == len(stamps)):
        return np.full(len(stamps), ABSENT)
    kinds = set(map(type, stamps))
    if type(None) in kinds:
        times = np.full(len(stamps), ABSENT)
        rows = [row for row, stamp in enumerate(stamps) if stamp is not None]
        times[rows] = read_times([stamps[row] for row in rows], unit)
        return times
    with suppress(OverflowError, ValueError, TypeError, IndexError):
        return _read_uniform(stamps, kinds, unit)
    return np.array([read_time(stamp, unit) for stamp in stamps], np.int64)


def read_time(stamp: object, unit: TimeUnit | None) -> int:
    if isinstance(stamp, str):
        return _from_text(stamp.strip(), unit)
    if isinstance(stamp, int | float) and not isinstance(stamp, bool):
        return _from_number(stamp, unit)
    return ABSENT if stamp is None else UNREADABLE


def microseconds(moment: datetime) -> int:
    """A time without a zone is in UTC."""
    time = ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MICROSECOND
    return time if _EARLIEST <= time <= _LATEST else UNREADABLE


def spell_time(time: int) -> str:
    return f"{np.datetime64(time, 'us')}Z".replace(".000000Z", "Z")


def explain_unreadable(stamp: object) -> str:
    if _SERIAL_DATE.fullmatch(str(stamp)):
        return (
            f"the time {quoted(stamp)} is too small to tell its unit; give --time-unit, "
            "or if it is a spreadsheet's count of days, format the column as dates"
        )
    return f"the time {quoted(stamp)} is unreadable; give ISO 8601 or an epoch number, or check --time-unit"


def explain_future(time: int) -> str:
    return f"the time {spell_time(time)} is more than a day ahead; check the producer's clock and --time-unit"


def _from_text(text: str, unit: TimeUnit | None) -> int:
    if not text:
        return ABSENT
    if text[4:5] != "-" and (number := _NUMBER.fullmatch(text)):
        time = _from_number(float(text) if number["inexact"] else int(text), unit)
        if time != UNREADABLE or len(text) != len("20201231"):
            return time
    if _FRACTION_TOO_EARLY.search(text):
        return UNREADABLE
    try:
        return microseconds(datetime.fromisoformat(text.upper()))
    except ValueError:
        return UNREADABLE


def _scale(number: float, unit: TimeUnit | None) -> int | None:
    if unit:
        return _NANOSECONDS[unit]
    fitting = (
        scale for scale in _NANOSECONDS.values() if _EARLIEST_BY_SIZE <= number * scale < _LATEST_BY_SIZE
    )
    return next(fitting, None)


def _from_number(number: float, unit: TimeUnit | None) -> int:
    scale = _scale(number, unit)
    if scale is None or not _EARLIEST * 1000 <= number * scale <= _LATEST * 1000:
        return UNREADABLE
    whole = math.floor(number)
    return (whole * scale) // 1000 + round((number - whole) * scale / 1000)


def _read_uniform(stamps: Sequence[Any], kinds: set[type], unit: TimeUnit | None) -> Int64s:
    """Reads stamps in bulk if all are readable and in one format. Otherwise it raises."""
    if kinds == {str} and set(map(itemgetter(4), stamps)) == {"-"}:
        return _from_iso(stamps)
    if not kinds <= {int, float}:
        raise ValueError("not all are numbers")
    numbers = np.fromiter(stamps, np.int64 if kinds == {int} else np.float64, len(stamps))
    ends = numbers.min().item(), numbers.max().item()
    scale = _scale(ends[0], unit)
    if not scale or scale != _scale(ends[1], unit) or UNREADABLE in (_from_number(end, unit) for end in ends):
        raise ValueError("not all are readable in one unit")
    if kinds == {int}:
        return (numbers // 1000 if scale == 1 else numbers * (scale // 1000)).astype(np.int64, copy=False)
    if scale == 1 or max(map(abs, ends)) >= 2**53:
        raise ValueError("too fine for a float")
    whole = np.floor(numbers)
    fraction = np.rint((numbers - whole) * scale / 1000)
    times: Int64s = whole.astype(np.int64) * (scale // 1000) + fraction.astype(np.int64)
    return times


def _from_iso(stamps: Sequence[str]) -> Int64s:
    if _FRACTION_TOO_EARLY.search("".join(stamps)):
        raise ValueError("one may be unreadable")
    moments = list(map(datetime.fromisoformat, stamps))
    epoch = _EPOCH if moments[0].tzinfo else _EPOCH.replace(tzinfo=None)
    elapsed = map(floordiv, map(sub, moments, repeat(epoch)), repeat(_MICROSECOND))
    times = np.fromiter(elapsed, np.int64, len(stamps))
    return np.where((times >= _EARLIEST) & (times <= _LATEST), times, UNREADABLE)
