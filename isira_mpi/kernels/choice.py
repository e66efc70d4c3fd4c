"""Which kernels a run uses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from . import library
from .compiled import Compiled
from .plain import Plain
from .shapes import WIDE

SMALL_ENTRIES = 20_000  # a guess; below it the twins finish in a moment, sooner than the machine code is loaded
# On one rank, for one batch. The twins took at least a minute on so many, which is as long as the compiler takes.
WORTH_COMPILING = 40_000_000
COMMAND = "python -m isira_mpi.kernels"


class Ranks(Protocol):
    size: int
    threads: int

    def wants_to_stop(self) -> bool: ...

    def allgather(self, value: Any) -> list[Any]: ...

    def on_root(self, compute: Callable[[], Any]) -> Any: ...


def choose_kernels(ranks: Ranks, entries: int, pairs: int = 10) -> tuple[Plain, str | None]:
    """For a graph with this many nonzeros, and the notice that is due if the compiled ones cannot be had.

    If they must be compiled, the first rank does that for all, since a full disk could not pass them on. Collective.
    """
    if entries < SMALL_ENTRIES:
        return Plain(), None
    processor, fault = _attempt(library.own_processor)
    code = processor and library.stored(processor)
    lacking = set(filter(None, ranks.allgather(None if code else processor)))
    if lacking and entries * max(pairs / WIDE, 1) < WORTH_COMPILING * ranks.size:
        fault = fault or f"the others are not compiled yet, which takes longer than this solve. Run once: {COMMAND}"
    elif lacking:
        codes, failure = ranks.on_root(lambda: _attempt(lambda: library.built(lacking)))
        if processor and not code and codes:
            library.store(processor, code := codes[processor])
        fault = fault or failure
    if ranks.threads > 1:  # which would otherwise all link it at once
        ranks.on_root(lambda: code and _attempt(lambda: library.linked(code, processor))[1])
    kernels, failure = (
        _attempt(lambda: Compiled(library.linked(code, processor), ranks.wants_to_stop)) if code else (None, None)
    )
    fault = next(filter(None, ranks.allgather(None if kernels else fault or failure)), None)
    return kernels or Plain(), fault and f"the NumPy kernels ran, which are several times slower: {fault}"


def _attempt(step: Callable[[], Any]) -> tuple[Any, str | None]:
    try:
        return step(), None
    except MemoryError:
        raise
    except library.NotCompiled as error:
        return None, f"{error}. To try again, run: {COMMAND}"
    except Exception as error:  # a Numba that does not fit NumPy, or this code, fails in many ways
        return None, f"{library.first_line(error)}. Run: {library.REINSTALL}"
