"""How many cores this process may use."""

from __future__ import annotations

import os
import sys

from . import control_groups, settings

ENTRIES_PER_THREAD = 400_000  # docs/performance.md has the measurement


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


def threads_for(entries: float, most: int | None = None) -> int:
    """As many as gain on a Laplacian with so many nonzeros. By default they are at most the usable ones."""
    gaining = int(entries / ENTRIES_PER_THREAD)
    return 1 if gaining < 2 else max(1, min(gaining, usable_threads() if most is None else most))
