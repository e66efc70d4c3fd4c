"""The Python entry point."""

from __future__ import annotations

from typing import Any

from . import threads
from .errors import InputError, NotConverged
from .options import Options
from .parallel import runtime
from .results.spectrum import Spectrum


def eigenpairs(graph: Any, k: int = 10, laplacian: str = "combinatorial", comm: Any = None, **options: Any) -> Spectrum:
    """The `k` smallest positive eigenvalues of a graph's Laplacian, with their eigenvectors. Collective over `comm`.

    `graph` is a path or a list of paths, a SciPy sparse matrix, a NetworkX graph, a PETSc `Mat`, or this rank's share
    of an edge list. `comm` is an mpi4py or PETSc communicator: by default the PETSc matrix's, or else all ranks.
    `options` are the command line's, as in `tol=1e-10` or `largest_component=True`.

    Raises `InputError`, `NotConverged` (which holds the partial result), `StackError` or `SolverError`, on all ranks.
    """
    chosen = Options.of(k=k, laplacian=laplacian, **options)
    runtime.start()
    from . import pipeline

    with threads.capped():
        spectrum = pipeline.run(graph, chosen, _communicator(graph, comm))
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
