"""The cores and memory that this process may use, container limits included."""

import functools
import math
import os
import sys

_ALWAYS_FITS = 1 << 26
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


def _own_groups() -> list[str]:
    """The process's control group and its ancestors: any of them may set a limit."""
    entries = [entry[4:] for entry in _words("/proc/self/cgroup") if entry.startswith("0::/")]
    names = entries[0].split("/") if entries else []
    return ["/".join([_CGROUP, *names[:depth]]) for depth in range(len(names) + 1)]


@functools.cache
def _core_quota() -> float:
    limits = [_words(f"{group}/cpu.max") for group in _own_groups()]
    limits.append(
        _words(f"{_CGROUP}/cpu/cpu.cfs_quota_us") + _words(f"{_CGROUP}/cpu/cpu.cfs_period_us")
    )
    quotas = (int(words[0]) / int(words[1]) for words in limits if words and words[0].isdigit())
    return min(quotas, default=math.inf)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _core_quota())))


def _field(words: list[str], name: str) -> int:
    return int(words[words.index(name) + 1]) if name in words else 0


def free_memory() -> float:
    """In bytes. Infinite where the system does not say; Windows refuses what it cannot back."""
    if sys.platform == "win32":
        return math.inf
    available = 1024 * _field(_words("/proc/meminfo"), "MemAvailable:")
    free = available or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [(group, "memory.max", "anon") for group in _own_groups()]
    limits.append((f"{_CGROUP}/memory", "memory.limit_in_bytes", "total_rss"))
    for group, limit_file, used_field in limits:
        limit = _words(f"{group}/{limit_file}")
        if limit and limit[0].isdigit():
            free = min(free, int(limit[0]) - _field(_words(f"{group}/memory.stat"), used_field))
    return free


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise TooLargeError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, "
            f"but {free / 1e9:,.1f} GB is free; {remedy}"
        )
