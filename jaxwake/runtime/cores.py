"""How many cores this process may keep busy."""

import contextlib
import math
import os
from functools import cache
from pathlib import Path

from jaxwake.core.errors import InputError

VARIABLE = "JAXWAKE_THREADS"
_MOST = 1024


def visible() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable() -> int:
    """The number that the user asked for, or else the visible cores within the quota."""
    if asked := os.environ.get(VARIABLE, "").strip():
        if not (asked.isdecimal() and 1 <= int(asked) <= _MOST):
            raise InputError(
                f"the number of threads must be from 1 to {_MOST:,}, not {asked!r} ({VARIABLE})."
            )
        return int(asked)
    return min(visible(), quota() or _MOST)


@cache
def quota(groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> int | None:
    """The lowest limit on cores of this process's control groups and their parents, in version 1 or 2."""
    found = []
    with contextlib.suppress(OSError, ValueError):
        for _, controllers, group in (line.split(":", 2) for line in groups.read_text().splitlines()):
            if not controllers or "cpu" in controllers.split(","):
                own = Path(group.lstrip("/"))  # a container may see its own group as the root
                found += [_cores_in(root / controllers / folder) for folder in (own, *own.parents)]
    return min(filter(None, found), default=None)


def _cores_in(folder: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # no such file, or "max"
            granted, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            return math.ceil(granted / period) if granted > 0 else None
    return None
