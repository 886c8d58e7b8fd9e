"""The share of the machine that a container, a batch system or `ulimit` leaves to this process."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _CONTROL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> set[int]:
    """Those on which this process may run."""
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def core_quota() -> float:
    """How many cores' worth of time its control group may use."""
    quotas = [math.inf]
    for folder in _group_folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit reads "max", or -1
                time, period = (int(word) for name in names for word in (folder / name).read_text().split())
                quotas.append(time / period if time > 0 else math.inf)
    return min(quotas)


def memory_quota() -> float:
    """Bytes that its control group may use."""
    quotas = [math.inf]
    for folder in _group_folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                quotas.append(int((folder / name).read_text()))
    return min(quotas)


def address_space() -> float:
    """Bytes that it may map, libraries included: `ulimit -v`."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


def _group_folders(controller: str) -> Iterator[Path]:
    """Of its control groups and all above them, in the layouts of both versions."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = _CONTROL_GROUPS / (controller if controllers else ""), Path(path.lstrip("/"))
                yield from (root / each for each in (group, *group.parents))
