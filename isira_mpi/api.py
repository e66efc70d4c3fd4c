"""The Python entry point."""

from __future__ import annotations

import inspect
import numbers
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from .errors import InputError, IsiraError, NotConverged, warn
from .interrupts import Interrupts
from .options import Options
from .parallel import runtime, settings
from .parallel.alone import Alone
from .reference import python_help
from .results.spectrum import Spectrum
from .spelling import for_python

MOST_PATHS = 100  # that are looked at; a longer list is one of edges, or of parts with like names


def eigenpairs(
    graph: Any,
    k: int = 10,
    laplacian: str | None = None,
    comm: Any = None,
    *,
    ranks: int | None = None,
    **options: Any,
) -> Spectrum:
    """The `k` smallest positive eigenvalues of a graph's Laplacian, with their eigenvectors.

    `graph` is a path or a list of paths, a matrix, a NetworkX or igraph graph, a dictionary of neighbours, a mesh,
    a PETSc `Mat`, or this rank's share of the edges.

    A program that runs alone solves on threads. With `ranks` the call starts that many processes of its own, and the
    result comes back whole. Otherwise it is collective over `comm`, an mpi4py or PETSc communicator: by default the
    PETSc matrix's, or else all ranks.

    Raises `InputError`, `NotConverged` (which holds the partial result), `StackError` or `SolverError`, on all ranks.
    After Ctrl-C the `KeyboardInterrupt` holds the pairs that had converged, as `partial`. Each notice of the report is
    also an `IsiraWarning`.
    """
    settings = partial(Options.of, k=k, laplacian=laplacian, **options)
    spectrum = _call(graph, settings, comm, ranks, 1 if ranks else None, _paths_among(graph, *options.values()))
    warn_of(spectrum)
    if not spectrum.converged:
        raise _stopped_short(spectrum)
    return spectrum


eigenpairs.__doc__ = inspect.cleandoc(eigenpairs.__doc__ or "") + "\n" + python_help()


def solve_alone(matrix: Any, options: Options, most_threads: int | None = None) -> Spectrum:
    """For the stand-ins of other libraries' functions: in this process whatever started it, and with no warnings.

    A result that is as accurate as rounding allows is no error.
    """
    spectrum = _call(matrix, lambda: options, None, 1, most_threads, [])
    if not spectrum.converged and spectrum.report["stop_reason"] != "rounding":
        raise _stopped_short(spectrum)
    return spectrum


def warn_of(spectrum: Spectrum) -> None:
    for notice in spectrum.report["notices"]:
        if not notice.startswith("partial"):
            warn(notice)


def _stopped_short(spectrum: Spectrum) -> NotConverged:
    return NotConverged(next(text for text in spectrum.report["notices"] if text.startswith("partial")), spectrum)


def _call(
    graph: Any, options: Callable[[], Options], comm: Any, ranks: int | None, most_threads: int | None, paths: list[str]
) -> Spectrum:
    """`most_threads` replaces the usable ones, and like them gives way to a small graph and to PETSc."""
    spelled = partial(for_python, paths=paths)
    with Interrupts() as interrupts:
        try:
            spectrum = _solve(graph, options(), comm, ranks, most_threads, interrupts)
        except IsiraError as error:
            error.args = tuple(spelled(str(text)) for text in error.args)
            raise
        spectrum.report["notices"] = list(map(spelled, spectrum.report["notices"]))
        interrupts.keep(spectrum)
    return spectrum


def _paths_among(*given: Any) -> list[str]:
    """Those that could hold a flag."""
    items = (item for each in given for item in (each[:MOST_PATHS] if isinstance(each, list | tuple) else [each]))
    return [str(item) for item in items if isinstance(item, str | os.PathLike) and "-" in str(item)]


def _solve(
    graph: Any, options: Options, comm: Any, ranks: int | None, most_threads: int | None, interrupts: Interrupts
) -> Spectrum:
    if ranks is not None and (not isinstance(ranks, numbers.Integral) or ranks < 1 or comm is not None):
        raise InputError(f"ranks= must be a whole number of at least 1, and excludes comm=; got {ranks!r}")
    if ranks is not None and ranks > 1:
        if (settings.announced_job() or (1, 0))[0] > 1:
            raise InputError("this program already runs on several ranks, so leave out `ranks`")
        from .ranks.delegate import solve_on_ranks

        return solve_on_ranks(graph, options, int(ranks), interrupts)
    from . import pipeline
    from .gallery import Generated
    from .inputs.objects import paths_or_description
    from .ranks.threads import run_alone

    raw = Alone() if ranks else _communicator(graph, comm)
    if raw.size == 1 and comm is None and not hasattr(graph, "getComm"):
        source = graph if isinstance(graph, Generated) else paths_or_description(graph, options.reading)
        return run_alone(source, options, most_threads, signalled=interrupts)
    return pipeline.run(graph, options, raw, signalled=interrupts)


def _communicator(graph: Any, comm: Any) -> Any:
    petsc = sys.modules.get("petsc4py.PETSc")
    if comm is None and petsc and isinstance(graph, petsc.Mat):
        comm = graph.getComm()
    if comm is None:
        return runtime.world()
    comm = comm.tompi4py() if petsc and isinstance(comm, petsc.Comm) else comm
    mpi = sys.modules.get("mpi4py.MPI")
    if not mpi or not isinstance(comm, mpi.Comm) or comm == mpi.COMM_NULL or comm.Is_inter():
        raise InputError("`comm` must be an mpi4py or PETSc communicator that this rank belongs to")
    return comm
