"""Sliding windows, timed the same way for us and for the other libraries.

Rates are updates (additions plus deletions) a second of this process's CPU time.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.streams import BATCH, EPS, MIN_SAMPLES, names
from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.arrays import Floats


def cpu_seconds(work: Callable[..., object], *arguments: Any, **keywords: Any) -> float:
    start = time.process_time()
    work(*arguments, **keywords)
    return time.process_time() - start


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def fill(model: DynamicDBSCAN, points: Floats, batch: int = BATCH) -> float:
    """Adds the points under the ids of `names`, and returns the seconds that took."""
    seconds = 0.0
    for start in range(0, len(points), batch):
        some = points[start : start + batch]
        seconds += cpu_seconds(model.add, names(start, start + len(some)), some)
    return seconds


def slide(model: DynamicDBSCAN, points: Floats, window: int, batch: int = BATCH) -> list[float]:
    """Moves a filled window over the rest of the points, and returns each batch's seconds."""
    return [
        cpu_seconds(
            model.update,
            names(start, start + batch),
            points[start : start + batch],
            delete=names(start - window, start - window + batch),
        )
        for start in range(window, len(points) - batch + 1, batch)
    ]


def our_rate(points: Floats, window: int, eps: float = EPS, **settings: Any) -> float:
    model = DynamicDBSCAN(eps, min_samples=MIN_SAMPLES, **settings)
    fill(model, points[:window])
    seconds = slide(model, points, window)
    return 2 * BATCH * len(seconds) / sum(seconds)


def peer_rate(model: Any, points: Floats, window: int, seconds: float = 10, batch: int = BATCH) -> float:
    """For `incdbscan` and `incdbscan-rs`. Stops after the batch that passes `seconds`; reads no labels."""
    model.insert(points[:window])
    spent, updates = 0.0, 0
    for start in range(window, len(points) - batch + 1, batch):
        spent += cpu_seconds(model.insert, points[start : start + batch])
        spent += cpu_seconds(model.delete, points[start - window : start - window + batch])
        updates += 2 * batch
        if spent > seconds:
            break
    return updates / spent


def incremental_peers(eps: float = EPS) -> dict[str, Any]:
    import incdbscan
    import incdbscan_rs

    return {
        "incdbscan": incdbscan.IncrementalDBSCAN(eps=eps, min_pts=MIN_SAMPLES),
        "incdbscan-rs": incdbscan_rs.IncrementalDBSCAN(eps=eps, min_pts=MIN_SAMPLES),
    }
