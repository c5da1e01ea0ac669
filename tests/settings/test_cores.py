import os

import pytest

from dyndbscan.settings.cores import usable_cores


def version_1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "50000\n"}


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "300000 100000\n"}, 3),
        ({"cpu.max": "290000 100000\n"}, 2),
        ({"cpu.max": "10000 100000\n"}, 1),
        ({"cpu.max": "6400000 100000\n"}, 8),
        ({"cpu.max": ""}, 8),
        ({"slice/unit/cpu.max": "400000 100000\n"}, 4),
        ({"slice/unit/cpu.max": "400000 100000\n", "slice/cpu.max": "200000 100000\n"}, 2),
        ({"slice/other/cpu.max": "100000 100000\n"}, 8),
        (version_1("cpu", -1), 8),
        (version_1("cpu", 150_000), 3),
        (version_1("cpu", -1) | version_1("cpu/batch/job", 100_000), 2),
        (version_1("cpu/batch", 100_000), 2),
        (version_1("cpu/pinned", 100_000), 8),
    ],
)
def test_the_lowest_of_the_affinity_and_the_quotas_counts(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    files = {f"sys/fs/cgroup/{path}": text for path, text in files.items()}
    files["proc/self/cgroup"] = "3:cpuset:/pinned\n2:cpu,cpuacct:/batch/job\n0::/slice/unit\n"
    for path, text in files.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)

    assert usable_cores(tmp_path) == cores


def test_without_affinity_or_control_groups_every_core_counts(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert usable_cores(tmp_path) == os.cpu_count()
