"""Starts MPI and PETSc without touching the host program, and checks that they can do the job."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import StackError

# The size of the job and this process's rank, as Open MPI, MPICH and Slurm announce them.
LAUNCHER_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def announced_job() -> tuple[int, int]:
    """The (size, rank) that the launcher put in the environment."""
    for size, rank in LAUNCHER_VARIABLES:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def check_launcher() -> None:
    """Refuse to be one of several processes that each believe they are alone."""
    from mpi4py import MPI

    size, _ = announced_job()
    if size > 1 and MPI.COMM_WORLD.size == 1:
        raise StackError(
            f"{size} processes were started, but each believes it is alone: the launcher belongs to another MPI "
            f"than mpi4py's ({MPI.get_vendor()[0]}). Use that MPI's mpiexec, or launch/run"
        )


def start(petsc_arguments: Sequence[str] = ()) -> None:
    """Load MPI and PETSc. Collective the first time, unless the host program has done it."""
    try:
        import petsc4py
        from mpi4py import MPI

        ours = "petsc4py.PETSc" not in sys.modules
        if ours:
            petsc4py.init(["isira_mpi", "-no_signal_handler", *petsc_arguments])
        from petsc4py import PETSc
    except (ImportError, RuntimeError) as error:
        raise StackError(
            f"cannot load MPI and PETSc ({error}). Install mpi4py and petsc4py, or use launch/run, which does"
        ) from error
    check_petsc(PETSc, MPI.COMM_WORLD.size)


def check_petsc(petsc: Any, world_size: int) -> None:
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
    from petsc4py import PETSc

    limits = np.iinfo(PETSc.IntType)
    if bits and count >= 2 ** (bits - 1):
        raise StackError(f"{count:,} {what} are beyond {bits}-bit indices. Use more ranks")
    if not bits and count > limits.max:
        raise StackError(
            f"{count:,} {what} are beyond this PETSc's {limits.bits}-bit indices. "
            "Use a PETSc configured with --with-64-bit-indices"
        )
