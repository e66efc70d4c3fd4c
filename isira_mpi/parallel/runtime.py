"""Starts MPI and PETSc without touching the host program, and checks that they can do the job."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

from ..errors import StackError
from . import environment, settings, stack
from .alone import Alone
from .waiting import YIELDING

OTHER_MPI = (
    "this PETSc was built without MPI, or with another MPI than mpi4py. "
    "Rebuild it with that MPI's mpicc on PATH, or run ISIRA_STACK=pypi launch/run"
)


def world() -> Any:
    """The communicator of all ranks. MPI starts only if a launcher may have started others beside this process.

    That is collective the first time, unless the host program has done it.
    """
    size = (settings.announced_job() or (0, 0))[0]
    if "mpi4py.MPI" not in sys.modules and (size == 1 or not settings.has_launcher()):
        return Alone()
    comm = start_mpi()
    if size > 1 and comm.size == 1:
        raise StackError(
            f"{size} processes were started, but each believes it is alone: the launcher belongs to another MPI than "
            f"mpi4py's ({sys.modules['mpi4py.MPI'].get_vendor()[0]}). {settings.launcher_advice(size)}"
        )
    return comm


def world_size() -> int:
    """Of the MPI that is running, if any."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD.size if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else 1


@environment.kept()
def start_mpi() -> Any:
    """The world's communicator. Collective the first time, unless the host program has done it."""
    try:
        stack.find()
        import mpi4py

        is_ours = "mpi4py.MPI" not in sys.modules
        if is_ours and mpi4py.rc.thread_level == "multiple":
            mpi4py.rc.thread_level = "serialized"  # full thread support slows or rules out some networks
        if is_ours:
            yielding = {name: os.environ.get(name, value) for name, value in YIELDING.items()}
            environment.tell_libraries(yielding if settings.has_launcher() else _lone_settings())
        from mpi4py import MPI
    except Exception as error:
        raise stack.explain(error, "MPI") from error
    return MPI.COMM_WORLD


def _lone_settings() -> dict[str, str | None]:
    """A lone process needs no network and no daemon, and must not take Slurm's variables for a job."""
    # It sends no messages either, so it is spared the trial of a single copy.
    wanted = settings.with_defaults({**settings.TWO_COPIES, **os.environ}, one_host=True)
    hidden = [name for name in os.environ if settings.names_hosts(name) or settings.JOB_VARIABLE.match(name)]
    added = {name: value for name, value in wanted.items() if name not in os.environ}
    return {**dict.fromkeys(hidden), **added, "OMPI_MCA_ess_singleton_isolated": "1"}


@environment.kept()
def load_petsc() -> Any:
    """Load the library without starting it, which would wait for all ranks."""
    try:
        stack.find()
        import petsc4py.lib

        return petsc4py.lib.ImportPETSc()
    except Exception as error:
        raise stack.explain(error, "PETSc") from error


@environment.kept()
def start(petsc_arguments: Sequence[str] = ()) -> None:
    """Start MPI and PETSc. Collective the first time, unless the host program has done it."""
    petsc, world = load_petsc(), start_mpi()
    if not petsc.Sys.isInitialized():
        if len(stack.loaded_mpi_libraries()) > 1:
            raise StackError(OTHER_MPI)  # starting it would end the process
        sys.modules["petsc4py"].init(["isira_mpi", "-no_signal_handler", *petsc_arguments])
        # Newer releases list the unread options on stdout at the exit, behind the result. `unread.py` judges them.
        if not (options := petsc.Options()).hasName("options_left"):
            options.setValue("options_left", False)
    from petsc4py import PETSc

    check_petsc(PETSc, world.size)


def check_petsc(petsc: Any, world_size: int) -> None:
    import numpy as np

    if np.dtype(petsc.ScalarType) != np.float64:
        raise StackError(
            f"this PETSc has {np.dtype(petsc.ScalarType).name} scalars, and real double precision is needed. "
            "Point PETSC_DIR at a real build (on Debian: python3-petsc4py-real)"
        )
    if petsc.Sys.getVersion() < (3, 18):
        raise StackError("this PETSc is older than 3.18. Upgrade it, or run ISIRA_STACK=pypi launch/run")
    # MPIUNI is the stub that PETSc uses in place of MPI.
    if petsc.Sys.hasExternalPackage("mpiuni") or petsc.COMM_WORLD.getSize() != world_size:
        raise StackError(OTHER_MPI)


def check_index_width(count: int, what: str, bits: int | None = None) -> None:
    """Against the engine's indices, or against `bits` for what one rank holds."""
    petsc = sys.modules.get("petsc4py.PETSc")
    width = 8 * petsc.IntType().itemsize if petsc else 32
    if bits and count >= 2 ** (bits - 1):
        raise StackError(f"{count:,} {what} are beyond {bits}-bit indices. Use more ranks")
    if not bits and count >= 2 ** (width - 1):
        raise StackError(
            f"{count:,} {what} are beyond {width}-bit indices. Use a PETSc configured with --with-64-bit-indices"
        )
