"""Which kernels a run uses."""

from __future__ import annotations

from .compiled import Compiled
from .library import load
from .plain import Plain

SMALL_ENTRIES = 20_000  # a guess; below it the twins finish in a moment, and the compiler is not worth waiting for


def choose_kernels(entries: int) -> tuple[Plain, str | None]:
    """For a graph with this many nonzeros, and the notice that is due if the compiled ones cannot be had."""
    if entries < SMALL_ENTRIES:
        return Plain(), None
    try:
        return Compiled(load()), None
    except MemoryError:
        raise
    except Exception as error:  # a Numba that does not fit NumPy, or this code, fails in many ways
        cause = str(error).strip().partition("\n")[0]
        return Plain(), f"the NumPy kernels ran, which are several times slower ({cause}). Run: pip install -U numba"
