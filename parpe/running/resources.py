"""Refuses a case that cannot fit in memory or on the disk, before anything is allocated."""

import math
import resource
from contextlib import suppress
from pathlib import Path

import psutil

from parpe.errors import InputError
from parpe.io import folder
from parpe.running.plan import Plan


def size_text(size: float) -> str:
    unit, factor = next(
        each for each in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)) if size >= each[1] or each[1] == 1e3
    )
    return f"{size / factor:.3g} {unit}"


def check_memory(per_rank: float, ranks_here: int) -> None:
    shared = min([psutil.virtual_memory().total, *_control_group_limits()])
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    for needed, limit in ((per_rank * ranks_here, shared), (per_rank, own)):
        if 0 < limit < needed:
            raise InputError(
                f"this case needs about {size_text(needed)} of memory here, and {size_text(limit)} is all there is. "
                "Lower domain.nx, domain.ny or domain.modes, or spread it over more machines with --strips"
            )


def _control_group_limits() -> list[int]:
    """The limits that a container or a batch system sets."""
    limits = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for each in (group, *group.parents):
                for name in (f"{each}/memory.max", f"memory/{each}/memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int((Path("/sys/fs/cgroup") / name).read_text()))
    return limits


def check_disk(plan: Plan, out: Path, replacing: bool) -> None:
    time = plan.case.time
    needed = plan.disk(2 + int(min(time.end / (plan.case.output.interval or time.end), time.steps or math.inf) - 1e-9))
    free = folder.free_bytes(out, replacing)
    if needed > free:
        raise InputError(
            f"the results need {size_text(needed)} of disk, and {size_text(free)} is free for {out}. "
            "Raise output.interval, or name another folder with --out"
        )
