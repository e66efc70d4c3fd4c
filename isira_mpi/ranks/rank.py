"""The life of a process that is a rank and nothing else: whatever goes wrong, the job ends and one rank says why."""

from __future__ import annotations

import ctypes
import faulthandler
import importlib
import os
import signal
import time
import traceback
import warnings
from collections.abc import Callable
from typing import Any

from .. import blas
from ..errors import MEMORY_ADVICE, IsiraError, SolverError, StackError
from ..parallel import runtime, settings, stack

Refuse = Callable[[Exception, bool], int]  # given an error and whether this rank is to report it, the exit status


def run_as_rank(work: Callable[[Any], int], refuse: Refuse) -> int:
    blas.cap_for_process()
    keep_from_statuses(signal.SIGQUIT, signal.SIGILL)
    warnings.filterwarnings("ignore", "suspicious MPI execution")  # mpi4py's; `world` says what to do
    try:
        comm = runtime.world()
    except StackError as error:
        if not settings.is_first_rank():
            time.sleep(2)  # if rank 0 has failed too, it speaks and the launcher ends us
        status = refuse(error, True)
        if "MPI_LOCALNRANKS" in os.environ:
            # MPICH's launcher waits for ever for a rank that exits before it joins, but not for one that dies.
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTERM)
        return status
    try:
        _on_all(comm, lambda: importlib.import_module("isira_mpi.pipeline"))
        return work(comm)
    except IsiraError as error:
        if os.environ.get("ISIRA_TRACEBACK"):
            traceback.print_exception(error)
        return refuse(error, comm.rank == 0)
    except Exception as error:  # outside a communicator, so the others will never hear of it
        if os.environ.get("ISIRA_TRACEBACK"):
            traceback.print_exception(error)
        status = refuse(SolverError(f"rank {comm.rank} failed with {type(error).__name__}: {error}"), True)
        if comm.size > 1:
            comm.Abort(status)
        return status


def keep_from_statuses(*deadly: int) -> None:
    """MPICH's launcher exits with a signal's bare number, and 2 to 4 are statuses of ours. So there the rank aborts."""
    if "MPI_LOCALNRANKS" in os.environ:
        libc = ctypes.CDLL(None)
        for number in deadly:
            libc.signal(number, libc.abort)
        faulthandler.enable()  # which first names the signal that a fault raised


def _on_all(comm: Any, step: Callable[[], object]) -> None:
    """Raise on all ranks if the step failed on any."""
    cause = None
    try:
        step()
    except Exception as error:
        cause = str(error if isinstance(error, IsiraError) else stack.explain(error, "the libraries"))
        if isinstance(error, MemoryError) or "failed to map" in cause:
            cause = f"not enough memory to load the libraries. {MEMORY_ADVICE}"
    causes = comm.allgather(cause)
    if failed := [rank for rank, each in enumerate(causes) if each]:
        raise StackError(
            causes[0] if len(failed) == comm.size else f"rank {failed[0]} could not start: {causes[failed[0]]}"
        )
