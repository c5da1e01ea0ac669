"""How many cores this process can keep busy before the system throttles it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that it may run on, or the whole cores in the quota of a container or service if fewer."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # A group without a quota has `max` in cgroup v2, and -1 in v1.
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:
                    limits.append(max(1, quota // period))
    return min(limits)


def _control_groups(root: Path) -> Iterator[Path]:
    """The process's own groups, and all above them. A container sees its own group at the mount point."""
    version_2, version_1 = root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu"
    yield from (version_2, version_1)
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                mount, own = version_1 if controllers else version_2, Path(path.lstrip("/"))
                yield from (mount / group for group in (own, *own.parents))
