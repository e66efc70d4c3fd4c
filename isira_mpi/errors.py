"""The exceptions and the warning. Each is raised on all ranks."""

from __future__ import annotations

import sys
import traceback
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .results.spectrum import Spectrum

MEMORY_ADVICE = "Use more hosts or more memory, a smaller -k, or fewer ranks on each host"


def killed_message(who: str) -> str:
    return (
        f"{who} was killed. The usual cause is that memory ran out (dmesg or the job's accounting will tell). "
        f"{MEMORY_ADVICE}; with --checkpoint the run can resume"
    )


class IsiraWarning(UserWarning):
    """The category of every notice."""


def warn(notice: str) -> None:
    """At the user's own line, even through an estimator."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    homes = (frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames)
    level = next((level for level, home in enumerate(homes, 1) if home not in ("isira_mpi", "sklearn")), 1)
    warnings.warn(notice, IsiraWarning, stacklevel=level)


class IsiraError(Exception):
    """The base of all errors raised by this package."""


class InputError(IsiraError, ValueError):
    """A graph, option, output path or checkpoint that cannot be used."""


class StackError(IsiraError, RuntimeError):
    """The MPI or PETSc installation cannot do the job."""


class Unavailable(InputError, StackError):
    """An option that needs MPI or PETSc, where there is none."""


class SolverError(IsiraError, RuntimeError):
    """An unexpected failure on some rank, such as running out of memory."""


class NotConverged(IsiraError, RuntimeError):
    """The run stopped short. `partial` holds the pairs found until then."""

    def __init__(self, message: str, partial: Spectrum | None = None) -> None:
        super().__init__(message)
        self.partial = partial
