"""The cores and memory that this process may use, container limits included."""

import functools
import math
import os
import sys

_ALWAYS_FITS = 1 << 26
_LARGEST_MACHINE = 1 << 44
_CGROUP = "/sys/fs/cgroup"


class TooLargeError(MemoryError, ValueError):
    """A size that is refused before any memory is taken."""


def _words(path: str) -> list[str]:
    """Paths are plain text here, as pathlib is slow to import."""
    try:
        with open(path) as file:
            return file.read().split()
    except OSError:
        return []


def _own_groups(controller: str) -> list[str]:
    """The process's control groups and their ancestors: any of them may set a limit. Version 2
    has one tree, and version 1 a tree for each controller."""
    groups = [_CGROUP, f"{_CGROUP}/{controller}"]
    for entry in _words("/proc/self/cgroup"):
        _, controllers, path = [*entry.split(":", 2), "", ""][:3]
        if not controllers or controller in controllers.split(","):
            names = path.strip("/").split("/")
            for root in {f"{_CGROUP}/{controllers}", f"{_CGROUP}/{controllers and controller}"}:
                groups += ["/".join([root.rstrip("/"), *names[: k + 1]]) for k in range(len(names))]
    return list(dict.fromkeys(group.rstrip("/") for group in groups))


@functools.cache
def _core_quota() -> float:
    quota = math.inf
    for group in _own_groups("cpu"):
        words = _words(f"{group}/cpu.max") or [
            *_words(f"{group}/cpu.cfs_quota_us"),
            *_words(f"{group}/cpu.cfs_period_us"),
        ]
        if len(words) == 2 and words[0].isdigit():
            quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _core_quota())))


def _field(words: list[str], name: str) -> int:
    return int(words[words.index(name) + 1]) if name in words else 0


def free_memory() -> float:
    """In bytes."""
    if sys.platform == "win32":
        import ctypes

        # A MEMORYSTATUSEX, which begins with its size. The fifth number is what can be committed.
        status = (ctypes.c_uint64 * 8)(64)
        is_known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[4] if is_known else _LARGEST_MACHINE
    available = 1024 * _field(_words("/proc/meminfo"), "MemAvailable:")
    free = available or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for group in _own_groups("memory"):
        for limit_file, used in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            limit = _words(f"{group}/{limit_file}")
            if limit and limit[0].isdigit():
                free = min(free, int(limit[0]) - _field(_words(f"{group}/memory.stat"), used))
    return free


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise TooLargeError(
            f"{what} would take {min(size, 10**30) / 1e9:,.1f} GB of memory, "
            f"but {free / 1e9:,.1f} GB is free; {remedy}"
        )
