"""Waits for MPI's requests. MPI's own waits spin, on a core that the rank which they wait for may need."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from typing import Any

# At 5e-4 short solves took a third longer, and at 2e-2 one beside a busy process took half as long again.
SPIN_SECONDS = 2e-3
NAP_SHARE, LONGEST_NAP = 1 / 8, 1e-3
# For the waits inside PETSc. MPICH has no such setting.
YIELDING = {"OMPI_MCA_mpi_yield_when_idle": "1"}


def wait_for(requests: Sequence[Any]) -> None:
    """A short wait offers its core to others. A longer one sleeps for a share of the time that it has taken."""
    if not requests or (are_done := requests[0].Testall)(requests):
        return
    start = time.perf_counter()
    while not are_done(requests):
        if (waited := time.perf_counter() - start) > SPIN_SECONDS:
            time.sleep(min(NAP_SHARE * waited, LONGEST_NAP))
        else:
            os.sched_yield()
