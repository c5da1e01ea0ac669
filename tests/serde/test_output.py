import json

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dyndbscan.engine.outcome import UNSEEN, ClusterEvent, Outcome, Relabelled, Removed
from dyndbscan.serde.output import (
    MembershipKey,
    MembershipMessage,
    change_lines,
    cluster_events,
    memberships,
    tombstones,
)


def outcome(changed=(), left=(), events=()):
    """From (space, id, cluster, previous), (space, id, previous) and (space, event)."""

    def column(rows, index):
        return [row[index] for row in rows]

    def numbers(rows, index):
        return np.array(column(rows, index), np.int64)

    slots = np.empty(0, np.int32)
    return Outcome(
        Relabelled(slots, column(changed, 0), column(changed, 1), numbers(changed, 2), numbers(changed, 3)),
        Removed(slots, column(left, 0), column(left, 1), numbers(left, 2)),
        list(events),
        slots,
        slots,
        0,
    )


def test_a_membership_has_exactly_the_published_bytes():
    messages = memberships(outcome([("berlin", "p1", 12, 7), ("rome", "p2", -1, -2)]), 41)

    assert messages.spaces == ["berlin", "rome"]
    assert messages.keys[:] == [b'{"space":"berlin","id":"p1"}', b'{"space":"rome","id":"p2"}']
    assert messages.values[:] == [
        b'{"space":"berlin","id":"p1","cluster":12,"previous":7,"version":41}',
        b'{"space":"rome","id":"p2","cluster":-1,"previous":null,"version":41}',
    ]


TEXTS = st.text() | st.text('a"\\\x1f \x7fé') | st.sampled_from(["x" * 2000, "\0" * 2000])
NUMBERS = st.integers(-3, 11) | st.integers(-(2**63), 2**63 - 1)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(TEXTS, TEXTS, NUMBERS, NUMBERS)), NUMBERS, st.booleans())
def test_the_compiled_encoder_writes_what_msgspec_does(rows, version, with_fields):
    fields = [{"name": row[1]} if with_fields else msgspec.UNSET for row in rows]
    encoded = list(map(msgspec.json.encode, fields)) if with_fields else None

    messages = memberships(outcome(rows), version, encoded)

    assert messages.keys[:] == [msgspec.json.encode(MembershipKey(*row[:2])) for row in rows]
    assert messages.values[:] == [
        msgspec.json.encode(MembershipMessage(*row, None if previous == UNSEEN else previous, version, its))
        for (*row, previous), its in zip(rows, fields, strict=True)
    ]


def test_any_slice_of_the_messages_can_be_read_and_read_again():
    messages = memberships(outcome([(f"s{row}", f"p{row}", row, row - 2) for row in range(7)]), 41)
    for column in (messages.keys, messages.values):
        assert len(column) == len(set(column[:])) == 7
        assert [*column[:3], *column[3:6], *column[6:9]] == column[:]


def test_a_key_has_only_the_escapes_that_json_requires():
    text = "".join(map(chr, [*range(0x300), 0x2028, 0xFEFF, 0x1F600]))
    expected = json.dumps({"space": text, "id": text}, ensure_ascii=False, separators=(",", ":")).encode()

    assert memberships(outcome([(text, text, 0, 1)]), 1).keys[:] == [expected]
    assert tombstones(outcome(left=[(text, text, 0)]), 1).keys[:] == [expected]


def test_a_point_that_leaves_gets_a_tombstone_with_decimal_headers():
    messages = tombstones(outcome(left=[("s", "a", 2**62 + 1), ("s", "b", -1)]), 41)

    assert messages.values[:] == [None, None]
    assert messages.headers == [
        [("previous", b"4611686018427387905"), ("version", b"41")],
        [("previous", b"-1"), ("version", b"41")],
    ]


def test_each_kind_of_cluster_event_has_exactly_the_published_bytes():
    events = [
        ClusterEvent("created", 12, size=31, centroid=(52.5, 13.4)),
        ClusterEvent("split", 13, from_=0, size=14, centroid=(52.5, 13.5)),
        ClusterEvent("merged", 13, into=0),
        ClusterEvent("dissolved", 0),
    ]

    messages = cluster_events(outcome(events=[("köln", event) for event in events]), 41)

    assert messages.keys[:] == ["köln".encode()] * 4
    assert [value.decode().removeprefix('{"space":"köln","version":41,') for value in messages.values[:]] == [
        '"event":"created","cluster":12,"size":31,"centroid":[52.5,13.4]}',
        '"event":"split","cluster":13,"from":0,"size":14,"centroid":[52.5,13.5]}',
        '"event":"merged","cluster":13,"into":0}',
        '"event":"dissolved","cluster":0}',
    ]


def test_in_json_lines_a_point_that_left_has_no_cluster():
    assert change_lines(outcome([("s", "a\nb", 3, -2)], [("s", "c", 3)]), 2) == (
        b'{"space":"s","id":"a\\nb","cluster":3,"previous":null,"version":2}\n'
        b'{"space":"s","id":"c","cluster":null,"previous":3,"version":2}\n'
    )
    assert change_lines(outcome(), 2) == b""
