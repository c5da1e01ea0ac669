from dyndbscan.runtime import allocator


def test_the_heap_is_trimmed_once_after_a_backlog_and_never_during_it(monkeypatch):
    trimmed_at = []
    monkeypatch.setattr(allocator, "_malloc_trim", lambda _: trimmed_at.append(step))
    trimmer = allocator.HeapTrimmer()
    for step, size in enumerate([0, 1000, 0, 10**7, 10**7, 0, 0, 1000, 0]):  # noqa: B007
        trimmer.after_step(size)
    assert trimmed_at == [5]
