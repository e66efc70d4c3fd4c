"""How much more memory a rank may take."""

from __future__ import annotations

import ctypes
import os
import re
import resource
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import scipy.linalg

from ..errors import MEMORY_ADVICE, SolverError
from .team import Team

BYTES_PER_EDGE, BYTES_PER_VERTEX, BYTES_PER_VERTEX_AND_COLUMN = 70, 700, 32  # fitted to the runs of docs/cluster.md
LARGE_HEAP_BYTES = 500e6  # below this, taking pages anew costs more than they are worth
LIBRARY_BYTES = 150e6  # for the BLAS buffer, or for the kernels' loader
# The limit, and the statistic of what cannot be reclaimed, in versions 2 and 1 of Linux's control groups.
CONTROL_GROUPS = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))


def peak_bytes() -> int:
    """Linux's `ru_maxrss` would include the program that started this one."""
    fallback = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return 1024 * _figure("/proc/self/status", "VmHWM") or fallback


def return_freed_memory() -> None:
    """SuperLU_DIST, which PETSc may load, tells glibc to keep all that is freed.

    For a large heap that wastes too much.
    """
    if 1024 * _figure("/proc/self/status", "RssAnon") > LARGE_HEAP_BYTES and hasattr(
        libc := ctypes.CDLL(None), "malloc_trim"
    ):
        libc.malloc_trim(0)


def available_bytes(team: Team) -> int:
    """The least that any rank has left, if the ranks of a host share its memory evenly. Collective."""
    hosts = team.allgather(os.uname().nodename)
    left = [_left_on_host() // hosts.count(hosts[team.rank])]
    for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            left.append(cap - 1024 * _figure("/proc/self/status", used))
    return max(0, min(team.allgather(min(left))))


def _left_on_host() -> int:
    free = 1024 * (_figure("/proc/meminfo", "MemAvailable") + _figure("/proc/meminfo", "SwapFree"))
    left = [free or os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for controller, limit, used in CONTROL_GROUPS:
        with suppress(OSError):
            for own in re.findall(rf"(?m)^\d+:{controller}:/(.*)", Path("/proc/self/cgroup").read_text()):
                for group in (Path(own), *Path(own).parents):
                    folder = Path("/sys/fs/cgroup", controller, group)
                    if cap := _figure(folder / limit, ""):
                        left.append(cap - _figure(folder / "memory.stat", used))
    return min(left)


def _figure(path: str | Path, name: str) -> int:
    """The number after `name` in one of the kernel's tables, or 0 if there is none."""
    with suppress(OSError):
        with open(path, "rb", buffering=0) as file:
            found = re.search(rf"\n{name}:?\s*(\d+)".encode(), b"\n" + file.read())
        return int(found[1]) if found else 0
    return 0


def require(team: Team, least: float, usual: float, what: str) -> None:
    """Refuse work that cannot fit.

    The figures are what all ranks together will need beyond what they hold. Collective.
    """
    left = available_bytes(team)
    if least / team.size + LIBRARY_BYTES > left:
        needed = usual / team.size + LIBRARY_BYTES
        raise SolverError(
            f"not enough memory: {what} needs about {needed / 1e9:.2f} GB more on each rank, and a rank has "
            f"{left / 1e9:.2f} GB left. {MEMORY_ADVICE}"
        )


def start_blas(team: Team) -> None:
    """OpenBLAS tries for ever if it cannot map its buffer, so it does that now, while there is room. Collective."""
    if team.size > 1 or not _fill_blas_buffers.cache_info().currsize:
        require(team, 0, 0, "starting")
    _fill_blas_buffers()


@cache
def _fill_blas_buffers() -> None:
    scipy.linalg.eigh(np.ones((160, 160)) @ np.ones((160, 160)), subset_by_index=(0, 0))


def usual_bytes(vertices: int, edges: int, pairs: int) -> int:
    """The rule of docs/cluster.md."""
    return (
        BYTES_PER_EDGE * edges + (BYTES_PER_VERTEX + BYTES_PER_VERTEX_AND_COLUMN * _columns(vertices, pairs)) * vertices
    )


def require_room(team: Team, vertices: int, edges: int, pairs: int) -> None:
    """For a solve, given how many edges are listed.

    The least is the vectors that no method does without. Collective.
    """
    least = 8 * (_columns(vertices, pairs) + 32) * vertices
    require(
        team, least, usual_bytes(vertices, edges, pairs), f"a graph of {vertices:,} vertices and {edges:,} listed edges"
    )


def _columns(vertices: int, pairs: int) -> int:
    return min(pairs, vertices) + 6
