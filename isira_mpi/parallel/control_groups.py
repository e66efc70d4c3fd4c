"""The limits that Linux's control groups, of version 1 or 2, put on this process: a container's or a Slurm job's."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def bytes_left() -> float:
    """What can be reclaimed counts as free. Files in a tmpfs cannot be."""
    versions = (
        ("", "memory.max", ("anon", "shmem")),
        ("memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
    )
    left = (
        cap - sum(figure(folder / "memory.stat", each) for each in used)
        for controller, limit, used in versions
        for folder in _folders(controller)
        if (cap := figure(folder / limit))
    )
    return min(left, default=math.inf)


def cores() -> float:
    """The quota of processor time."""
    quotas = [(figure(folder / "cpu.max"), figure(folder / "cpu.max", r"\S+ ")) for folder in _folders("")]
    quotas += [(figure(each / "cpu.cfs_quota_us"), figure(each / "cpu.cfs_period_us")) for each in _folders("cpu")]
    return min((quota / period for quota, period in quotas if quota and period), default=math.inf)


def figure(path: str | Path, name: str = "") -> int:
    """The number after `name` at the start of a line in one of the kernel's tables, or 0 if there is none."""
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        if found := re.search(rf"\n{name}:?\s*(\d+)".encode(), b"\n" + file.read()):
            return int(found[1])
    return 0


def _folders(controller: str) -> Iterator[Path]:
    """Of our group and all above it. Version 2 has no controller's name."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (ROOT / controller / each for each in (own, *own.parents))
