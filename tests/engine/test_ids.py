"""Ids are stored as characters, and come back as the strings that they were."""

import tracemalloc

from hypothesis import given, settings
from hypothesis import strategies as st

from dyndbscan import DynamicDBSCAN

# One, two and four bytes a character, a NUL and a lone surrogate, around the longest id that fits in a row.
IDS = st.text("a\0é\u0100\ud800😀", max_size=3) | st.text("\0é", min_size=14, max_size=17)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.lists(IDS, max_size=30), st.integers(0, 30)), max_size=6))
def test_any_string_is_found_and_returned_unchanged(batches):
    model, live = DynamicDBSCAN(1), set()
    for added, count in batches:
        deleted = sorted(live)[:count]
        changes = model.update(added, [[0.0]] * len(added), delete=deleted)
        assert sorted(changes.removed) == sorted({*deleted} - {*added})
        assert {*added} - live <= {*changes.ids} <= {*added} | live
        live = live - {*deleted} | {*added}
        assert sorted(model) == sorted(live)
        assert all(name in model for name in live)


def test_long_ids_are_freed_on_deletion_and_with_the_model():
    ids = [str(number) * 100_000 for number in range(10)]
    tracemalloc.start()
    try:
        model = DynamicDBSCAN(1)
        model.add(ids, [[0.0]] * 10)
        full = tracemalloc.get_traced_memory()[0]
        model.delete(ids[:5])
        half = tracemalloc.get_traced_memory()[0]
        del model
        none = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert full - half > 450_000
    assert half - none > 450_000
