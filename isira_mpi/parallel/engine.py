"""Which engine ranks have: PETSc wherever it is usable, and else the built-in one, which needs NumPy and SciPy alone.

The loop, the kernels and the guard are the same on both. PETSc adds its Mat, its options, GAMG, the KSP and SLEPc.
The modules that import it are loaded only for a communicator that `has_petsc`.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from ..arrays import Array
from ..errors import MEMORY_ADVICE, InputError, StackError, Unavailable
from . import runtime, settings, stack
from .communicator import Communicator
from .layout import Ranges
from .rows import Rows

VARIABLE = "ISIRA_ENGINE"
CYCLE_OPTIONS, FACTOR_OPTIONS = ("pc_", "mg_"), ("direct_",)
STEERING_OPTIONS = ("ksp_", *CYCLE_OPTIONS, *FACTOR_OPTIONS)  # any of them asks for the KSP


def needed_by(option: str | None, arguments: Sequence[str]) -> str | None:
    """The first thing that cannot do without PETSc: this option, one of PETSc's arguments, or the environment."""
    chosen = os.environ.get(VARIABLE) or None
    if chosen not in (None, "builtin", "petsc"):
        raise InputError(f"{VARIABLE} must be petsc or builtin; got {chosen!r}")
    return option or next(iter(arguments), None) or (f"{VARIABLE}=petsc" if chosen == "petsc" else None)


def is_steered(prefix: str) -> bool:
    """Whether the user may have given PETSc options for this run."""
    return "PETSC_OPTIONS" in os.environ or bool(_options_beginning(prefix))


def _options_beginning(*stems: str) -> list[str]:
    """In PETSc's database, which has none until PETSc has started."""
    petsc = sys.modules.get("petsc4py.PETSc")
    given = petsc.Options().getAll() if petsc and petsc.Sys.isInitialized() else {}
    return [option for option in given if option.startswith(stems)]


def start_early(comm: Communicator, option: str | None, arguments: Sequence[str] = ()) -> None:
    """Before the graph is read, if its size cannot spare us PETSc. Collective.

    That start is collective over all ranks of the program, so none of several may put it off.
    """
    need, chosen = needed_by(option, arguments), os.environ.get(VARIABLE)
    comm.petsc_names = [word[1:] for word in arguments if word[:1] == "-" and word[1:2].isalpha()]
    if need or runtime.world_size() > 1 or "petsc4py.PETSc" in sys.modules or "PETSC_OPTIONS" in os.environ:
        start(comm, arguments)
    elif (settings.announced_job() or (1, 0))[0] > 1:
        comm.has_petsc = False  # this rank works by itself, and the others may never start MPI
    if need and not comm.has_petsc:
        cause = comm.petsc_fault or (f"{VARIABLE} is builtin" if chosen else f"it is not installed. {stack.cure()}")
        raise Unavailable(f"{need} needs PETSc, but {cause}")


def start(comm: Communicator, arguments: Sequence[str] = ()) -> None:
    """Take PETSc if every rank can. Collective."""
    if comm.has_petsc is None:
        comm.has_petsc = (
            not comm.count(os.environ.get(VARIABLE) == "builtin")
            and _succeeds_everywhere(comm, runtime.load_petsc)
            and _succeeds_everywhere(comm, lambda: runtime.start(arguments))
        )


def _succeeds_everywhere(comm: Communicator, step: Callable[[], object]) -> bool:
    cause = None
    try:
        step()
    except StackError as error:
        if isinstance(error.__cause__, MemoryError) or "failed to map" in str(error):
            raise StackError(f"not enough memory to load the libraries. {MEMORY_ADVICE}") from error
        cause = "" if stack.is_absent("petsc4py") else str(error)
    causes = comm.allgather(cause)
    failed = [rank for rank, each in enumerate(causes) if each is not None]
    if len(failed) == comm.size:
        comm.petsc_fault = causes[0]
    elif failed:
        comm.petsc_fault = f"rank {failed[0]} cannot use it: {causes[failed[0]] or 'it is not installed there'}"
    return not failed


def name(comm: Communicator) -> str:
    return "petsc" if comm.has_petsc else "builtin"


def notices(comm: Communicator) -> list[str]:
    """A PETSc that is simply absent is not worth one."""
    notice = f"the built-in engine, which is as accurate, ran in place of PETSc, and {VARIABLE}=builtin silences this"
    return [f"{notice}: {comm.petsc_fault}"] if comm.petsc_fault else []


def user_options(comm: Communicator, *stems: str) -> list[str]:
    """The options in PETSc's database that begin with one of these, and are meant for this run."""
    return _options_beginning(*(comm.petsc_prefix + stem for stem in stems)) if comm.has_petsc else []


def refuse_unread(comm: Communicator) -> None:
    """The user's PETSc options that nothing has read by now. Collective."""
    if comm.has_petsc:
        from . import unread

        unread.refuse_unread(comm)


class Operator:
    """A square matrix for single vectors, whose product uses none of the kernels. All methods are collective."""

    def __init__(self, layout: Ranges, rows: Rows) -> None:
        self._rows = rows
        self.matrix: Any = None  # PETSc's, over the same arrays
        if layout.comm.has_petsc:
            from .petsc import Bridge, matrix_over

            self.matrix = matrix_over(layout, rows)
            self._bridge = Bridge(self.matrix, layout.comm)

    def __call__(self, source: Array, target: Array) -> None:
        rows = self._rows
        if self.matrix is not None:
            self._bridge(self.matrix.mult, source, target)
        else:
            target[:] = rows.diag @ source + rows.offdiag @ rows.halo.extend(source)[len(source) :]
