"""How much more memory a rank may take."""

from __future__ import annotations

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy.linalg

from ..errors import MEMORY_ADVICE, SolverError
from . import control_groups, runtime
from .communicator import Communicator
from .control_groups import figure

# Counted from the arrays of a solve by the polynomial, which takes the least. docs/cluster.md has measured peaks.
ORDERING_BYTES_PER_EDGE, SOLVING_BYTES_PER_EDGE = 60, 32
BYTES_PER_VERTEX, BYTES_PER_VERTEX_AND_LANE, BYTES_PER_VERTEX_AND_PAIR = 100, 24, 28
LARGE_HEAP_BYTES = 1e9  # of all ranks; below this, taking pages anew costs more than they are worth
LIBRARY_BYTES = 150e6  # for the BLAS buffer, or for the kernels' loader


def peak_bytes() -> int:
    """Linux's `ru_maxrss` would include the program that started this one."""
    fallback = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return 1024 * figure("/proc/self/status", "VmHWM") or fallback


def return_freed_memory() -> None:
    """SuperLU_DIST, which PETSc may load, tells glibc to keep all that is freed.

    For a large heap that wastes too much.
    """
    heaps = 1024 * figure("/proc/self/status", "RssAnon") * max(runtime.world_size(), 2)
    if heaps > LARGE_HEAP_BYTES and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


def available_bytes(comm: Communicator) -> int:
    """The least that any rank has left, if the ranks of a host share its memory evenly. Collective."""
    hosts = comm.allgather(os.uname().nodename)
    left = min(
        [_left_on_host() // hosts.count(hosts[comm.rank]), *(each // comm.threads for each in _left_under_limits())]
    )
    return max(0, min(comm.allgather(left)))


def _left_under_limits() -> Iterator[int]:
    for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            yield cap - 1024 * figure("/proc/self/status", used)


def _left_on_host() -> int:
    free = 1024 * (figure("/proc/meminfo", "MemAvailable") + figure("/proc/meminfo", "SwapFree"))
    return int(min(free or os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), control_groups.bytes_left()))


def require(comm: Communicator, more: float, what: str, reserve: float = LIBRARY_BYTES) -> None:
    """Refuse work for which all ranks together need more than they have left beside their reserves. Collective."""
    left, needed = available_bytes(comm), max(more, 0) / comm.size + reserve / comm.threads
    if needed > left:
        is_capped = comm.count(min(_left_under_limits(), default=np.inf) < needed * comm.threads)
        who, cure = ("thread", "fewer threads") if comm.threads > 1 else ("rank", "more ranks")
        raise SolverError(
            f"not enough memory: {what} needs about {needed / 1e6:,.0f} MB more on each {who}, and a {who} has "
            f"{left / 1e6:,.0f} MB left. {f'Raise ulimit -v or -d, or use {cure}' if is_capped else MEMORY_ADVICE}"
        )


def start_blas(comm: Communicator) -> None:
    """OpenBLAS tries for ever if it cannot map its buffer, so it does that now, while there is room. Collective."""
    if comm.size > 1 or not _fill_blas_buffers.cache_info().currsize:
        require(comm, 0, "starting")
    _fill_blas_buffers()


@cache
def _fill_blas_buffers() -> None:
    scipy.linalg.eigh(np.ones((160, 160)) @ np.ones((160, 160)), subset_by_index=(0, 0))


def require_room(comm: Communicator, vertices: int, edges: int, pairs: int, batch: int, held: int) -> None:
    """For a solve in batches of so many columns. This rank has `held` bytes that it will give back. Collective."""
    per_vertex = BYTES_PER_VERTEX + BYTES_PER_VERTEX_AND_LANE * batch + BYTES_PER_VERTEX_AND_PAIR * min(pairs, vertices)
    peak = max(ORDERING_BYTES_PER_EDGE * edges, SOLVING_BYTES_PER_EDGE * edges + per_vertex * vertices)
    require(comm, peak - comm.sum(held), f"a graph of at least {vertices:,} vertices and {edges:,} edges")
