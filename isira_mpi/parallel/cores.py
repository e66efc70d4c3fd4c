"""How many cores this process may use."""

from __future__ import annotations

import os
import resource
import sys

from . import control_groups, settings

ROW_WORK = 24  # the passes over vectors make a row cost about as much as this many nonzeros
# On P threads a solve takes about work / P + P · THREAD_WORK, since the interpreter runs one at a time.
THREAD_WORK = 600_000  # a rough fit to the sizes at which a second thread began to gain
ADDRESSES_PER_THREAD = 2**31  # under ulimit -v; a thread's stack, heap and BLAS buffer then take a tenth at most


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, control_groups.cores())))  # ranks wait for each other, so a fraction is of no use


def usable_threads() -> int:
    """Unless the user names a number. A rank of a job, or a worker of joblib's, has others beside it."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    asked_count, joblib = int(asked) if asked.isdecimal() else 0, sys.modules.get("joblib.parallel")
    if settings.has_launcher() or (not asked_count and joblib and joblib.get_active_backend()[0].nesting_level):
        return 1
    caps = {resource.getrlimit(limit)[0] for limit in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    fitting = [cap // ADDRESSES_PER_THREAD for cap in caps - {resource.RLIM_INFINITY}]
    return max(1, min(usable_cores(), asked_count or sys.maxsize, *fitting))


def threads_for(vertices: float, entries: float, most: int | None = None) -> int:
    """As many as gain on a graph of this size. By default they are at most the usable ones."""
    gaining = int(((entries + ROW_WORK * vertices) / THREAD_WORK) ** 0.5)
    return 1 if gaining < 2 else max(1, min(gaining, usable_threads() if most is None else most))
