"""Limits on cores and memory, from made-up control groups."""

import os

import pytest

from whatbywhat._support import machine

V1 = {
    "/proc/self/cgroup": "4:memory:/slurm/job/step 2:cpu,cpuacct:/slurm/job/step 0::/",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712",
    "/sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "4000000000",
    "/sys/fs/cgroup/memory/slurm/job/memory.stat": "total_rss 1000000000",
    "/sys/fs/cgroup/cpu,cpuacct/slurm/job/step/cpu.cfs_quota_us": "-1",
    "/sys/fs/cgroup/cpu,cpuacct/slurm/job/step/cpu.cfs_period_us": "100000",
    "/sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "250000",
    "/sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
}
V2 = {
    "/proc/self/cgroup": "0::/slurm/job/step",
    "/sys/fs/cgroup/slurm/job/step/memory.max": "max",
    "/sys/fs/cgroup/slurm/memory.max": "4000000000",
    "/sys/fs/cgroup/slurm/memory.stat": "anon 1000000000",
    "/sys/fs/cgroup/slurm/job/cpu.max": "250000 100000",
}


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux has them")
@pytest.mark.parametrize("files", [V1, V2])
def test_an_ancestors_limits_count(files, monkeypatch):
    files = files | {"/proc/meminfo": "MemAvailable: 500000000 kB"}
    monkeypatch.setattr(machine, "_words", lambda path: files.get(path, "").split())
    monkeypatch.setattr(machine, "_core_quota", machine._core_quota.__wrapped__)  # noqa: SLF001
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert (machine.free_memory(), machine.usable_cores()) == (3e9, 3)
