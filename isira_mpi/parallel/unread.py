"""Refuses PETSc options that nothing has read. PETSc itself would pass over them in silence."""

from __future__ import annotations

import ctypes
import re

from petsc4py import PETSc

from ..errors import InputError
from .communicator import Communicator
from .engine import STEERING_OPTIONS, user_options
from .petsc import comm_of

# These are read only after a solve or at the exit, and the second kind by what SLEPc's run builds later.
AFTER_A_SOLVE = (
    r"(view(_(pre|values|vectors|mat|pmat|rhs|solution|final_residual))?|converged_reason"
    r"|error_(if_not_converged|absolute|relative|backward))"
)
READ_LATER = rf"options_(left|view)|memory_view|malloc_\w+|objects_dump|log_view\w*|(mat|vec)_view|ksp_{AFTER_A_SOLVE}"
READ_BY_SLEPC = rf"(eps|st_ksp)_{AFTER_A_SOLVE}|(st_(mat|mg|sub|redundant)|accurate)_\w+"


def refuse_unread(comm: Communicator) -> None:
    """Once the preconditioner and the KSP are set up. Collective.

    A command's environment may hold options for other programs. Only those that would steer this run are judged.
    """
    prefix = comm.petsc_prefix
    given = user_options(comm, *([""] if prefix else [*STEERING_OPTIONS, *comm.petsc_names]))
    if comm.has_slepc and comm.count(bool(given)):
        _let_slepc_read(comm)
    later = re.compile(f"{READ_LATER}|{READ_BY_SLEPC}" if comm.has_slepc else READ_LATER)
    unread = {name for name in given if not _was_read(name) and not later.fullmatch(name.removeprefix(prefix))}
    if names := sorted(set.intersection(*comm.allgather(unread))):
        raise InputError(
            f"nothing reads the PETSc option{'s' * (len(names) > 1)} {', '.join(f'-{name}' for name in names)}: "
            "check the spelling, and that this run uses the solver or the preconditioner that it belongs to"
        )


def _let_slepc_read(comm: Communicator) -> None:
    from slepc4py import SLEPc

    solver = comm.own(SLEPc.EPS().create(comm_of(comm)))
    solver.setOptionsPrefix(comm.petsc_prefix or None)
    solver.setFromOptions()


def _was_read(name: str) -> bool:
    """petsc4py 3.18 does not offer this call."""
    was_read = ctypes.c_int(0)
    ctypes.CDLL(PETSc.__file__).PetscOptionsUsed(None, name.encode(), ctypes.byref(was_read))
    return bool(was_read.value)
