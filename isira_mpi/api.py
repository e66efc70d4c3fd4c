"""The Python entry point."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any

from . import threads
from .errors import InputError, NotConverged
from .options import Options
from .parallel import runtime, settings
from .results.spectrum import Spectrum


def eigenpairs(
    graph: Any,
    k: int = 10,
    laplacian: str = "combinatorial",
    comm: Any = None,
    *,
    ranks: int | None = None,
    **options: Any,
) -> Spectrum:
    """The `k` smallest positive eigenvalues of a graph's Laplacian, with their eigenvectors.

    `graph` is a path or a list of paths, a matrix, a NetworkX or igraph graph, a dictionary of neighbours, a PETSc
    `Mat`, or this rank's share of the edges. `options` are the command line's, as in `tol=1e-10`.

    With `ranks` the call starts that many processes of its own, and the result comes back whole. Without, it is
    collective over `comm`, an mpi4py or PETSc communicator: by default the PETSc matrix's, or else all ranks.

    Raises `InputError`, `NotConverged` (which holds the partial result), `StackError` or `SolverError`, on all ranks.
    """
    chosen = Options.of(k=k, laplacian=laplacian, **options)
    if ranks is not None and (not isinstance(ranks, numbers.Integral) or ranks < 1 or comm is not None):
        raise InputError(f"`ranks` must be a whole number of at least 1, and excludes `comm`; got {ranks!r}")
    if ranks is not None and ranks > 1:
        if (settings.announced_job() or (1, 0))[0] > 1:
            raise InputError("this program already runs on several ranks, so leave out `ranks` or `n_jobs`")
        from .ranks.delegate import solve_on_ranks

        spectrum = solve_on_ranks(graph, chosen, int(ranks))
    else:
        runtime.start()
        from mpi4py import MPI

        from . import pipeline

        with threads.capped():
            spectrum = pipeline.run(graph, chosen, MPI.COMM_SELF if ranks else _communicator(graph, comm))
        if ranks or spectrum.report["ranks"] == 1:
            spectrum = replace(spectrum, _comm=None)  # which lets it be pickled
    if not spectrum.converged:
        raise NotConverged(next(text for text in spectrum.report["notices"] if text.startswith("partial")), spectrum)
    return spectrum


def _communicator(graph: Any, comm: Any) -> Any:
    from mpi4py import MPI
    from petsc4py import PETSc

    if comm is None and isinstance(graph, PETSc.Mat):
        comm = graph.getComm()
    if comm is None:
        runtime.check_launcher()
        return MPI.COMM_WORLD
    comm = comm.tompi4py() if isinstance(comm, PETSc.Comm) else comm
    if not isinstance(comm, MPI.Comm) or comm == MPI.COMM_NULL or comm.Is_inter():
        raise InputError("`comm` must be an mpi4py or PETSc communicator that this rank belongs to")
    return comm
