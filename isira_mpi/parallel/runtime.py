"""Starts MPI and PETSc without touching the host program, and checks that they can do the job."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from ..errors import StackError
from . import settings, stack


def check_launcher() -> None:
    """Refuse to be one of several processes that each believe they are alone."""
    from mpi4py import MPI

    size, _ = settings.announced_job() or (1, 0)
    if size > 1 and MPI.COMM_WORLD.size == 1:
        raise StackError(
            f"{size} processes were started, but each believes it is alone: the launcher belongs to another MPI "
            f"than mpi4py's ({MPI.get_vendor()[0]}). Use that MPI's mpiexec, or isira-mpi -n {size}"
        )


def start_mpi() -> Any:
    """The world's communicator. Collective the first time, unless the host program has done it."""
    try:
        stack.find()
        import mpi4py

        is_ours = "mpi4py.MPI" not in sys.modules
        if is_ours and mpi4py.rc.thread_level == "multiple":
            mpi4py.rc.thread_level = "serialized"  # full thread support slows or rules out some networks
        with _alone() if is_ours and _has_no_launcher() else nullcontext():
            from mpi4py import MPI
    except Exception as error:
        raise stack.explain(error) from error
    return MPI.COMM_WORLD


def _has_no_launcher() -> bool:
    is_shell = "SLURM_PTY_PORT" in os.environ
    return settings.announced_job() is None and (
        is_shell or not any(name.startswith(("PMI", "PALS_", "ALPS_")) for name in os.environ)
    )


@contextmanager
def _alone() -> Iterator[None]:
    """A lone process needs no network and no daemon, and must not take a Slurm shell's variables for a job."""
    before = dict(os.environ)
    for name in before:
        if name.startswith("SLURM_") or settings.JOB_VARIABLE.match(name):
            del os.environ[name]
    os.environ.update(settings.with_defaults(os.environ, one_host=True), OMPI_MCA_ess_singleton_isolated="1")
    try:
        yield
    finally:
        for name in set(os.environ) - set(before):
            del os.environ[name]
        os.environ.update(before)


def load_petsc() -> None:
    """Load the library without starting it, which would wait for all ranks."""
    try:
        import petsc4py.lib

        petsc4py.lib.ImportPETSc()
    except Exception as error:
        raise stack.explain(error) from error


def start(petsc_arguments: Sequence[str] = ()) -> None:
    """Load MPI and PETSc. Collective the first time, unless the host program has done it."""
    world = start_mpi()
    load_petsc()
    import petsc4py.lib

    if not petsc4py.lib.ImportPETSc().Sys.isInitialized():
        petsc4py.init(["isira_mpi", "-no_signal_handler", *petsc_arguments])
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
        raise StackError(
            "this PETSc was built without MPI, or with another MPI than mpi4py. "
            "Rebuild it with that MPI's mpicc on PATH, or run ISIRA_STACK=pypi launch/run"
        )


def check_index_width(count: int, what: str, bits: int | None = None) -> None:
    """Against PETSc's indices, or against `bits` for what one rank holds."""
    import numpy as np
    from petsc4py import PETSc

    limits = np.iinfo(PETSc.IntType)
    if bits and count >= 2 ** (bits - 1):
        raise StackError(f"{count:,} {what} are beyond {bits}-bit indices. Use more ranks")
    if not bits and count > limits.max:
        raise StackError(
            f"{count:,} {what} are beyond this PETSc's {limits.bits}-bit indices. "
            "Use a PETSc configured with --with-64-bit-indices"
        )
