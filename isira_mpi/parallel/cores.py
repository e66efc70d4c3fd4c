"""How many cores this process may use."""

from __future__ import annotations

import os
import sys

from . import control_groups, settings

# A solve's work is its nonzeros and so many for each row. On P threads it takes about work / P + P · THREAD_WORK, since
# the interpreter runs one at a time. docs/performance.md has the measurements.
ROW_WORK, THREAD_WORK = 24, 600_000


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, control_groups.cores())))  # ranks wait for each other, so a fraction is of no use


def usable_threads() -> int:
    """Unless the user names a number. A rank of a job, or a worker of joblib's, has others beside it."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if settings.has_launcher():
        return 1
    if asked.isdecimal() and int(asked):
        return min(int(asked), usable_cores())
    joblib = sys.modules.get("joblib.parallel")
    return 1 if joblib and joblib.get_active_backend()[0].nesting_level else usable_cores()


def threads_for(vertices: float, entries: float, most: int | None = None) -> int:
    """As many as gain on a graph of this size. By default they are at most the usable ones."""
    gaining = int(((entries + ROW_WORK * vertices) / THREAD_WORK) ** 0.5)
    return 1 if gaining < 2 else max(1, min(gaining, usable_threads() if most is None else most))
