"""PETSc's sparse Cholesky factors, for the baselines and for users who steer them with -direct_* options."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ..arrays import Action, Array
from ..errors import SolverError
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from ..parallel.petsc import Bridge, default_options, local_matrix, matrix_over, rows_of
from .grounded import Grounded

GATHER_LIMIT = 3_000_000  # nonzeros; a matrix up to this size counts as small enough for one rank


def solver_of(system: Grounded) -> Action:
    return cholesky_solver(system.layout, matrix_over(system.layout, system.split()))


def cholesky_solver(layout: Ranges, matrix: PETSc.Mat) -> Action:
    """Factorize a positive definite matrix: on rank 0, or across the ranks if it is large and MUMPS is there."""
    comm = layout.comm
    rows = rows_of(matrix)
    if comm.size > 1 and comm.count(rows.nnz) > GATHER_LIMIT and PETSc.Sys.hasExternalPackage("mumps"):
        return _factorize(comm, matrix, "mumps")

    parts = comm.gather(rows)
    whole_source, whole_target = np.empty((2, layout.total if parts else 0))
    solve = None
    if parts:
        package = "cholmod" if PETSc.Sys.hasExternalPackage("suitesparse") else "petsc"
        solve = _factorize(comm, local_matrix(comm, scipy.sparse.vstack(parts, format="csr")), package)
    if comm.size == 1 and solve:
        return solve
    comm.sync()
    counts = np.diff(layout.bounds).tolist()

    def gathered_solve(source: Array, target: Array) -> None:
        comm.raw.Gatherv(source, [whole_source, counts] if solve else None)
        if solve:
            solve(whole_source, whole_target)
        comm.raw.Scatterv([whole_target, counts] if solve else None, target)

    return gathered_solve


def _factorize(comm: Communicator, matrix: PETSc.Mat, package: str) -> Action:
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    factor = comm.own(PETSc.PC().create(matrix.getComm()))
    prefix = comm.petsc_prefix + "direct_"
    factor.setOptionsPrefix(prefix)
    factor.setOperators(matrix)
    defaults: dict[str, str | int] = {"pc_type": "cholesky", "pc_factor_mat_solver_type": package}
    if package == "petsc":
        defaults |= {"pc_factor_mat_ordering_type": "nd", "pc_factor_zeropivot": 0}
    if package == "mumps":
        defaults["mat_mumps_icntl_7"] = 6  # QAMD: the automatic choice is far slower around hubs
    with default_options(prefix, defaults):
        factor.setFromOptions()
        factor.setUp()
    bridge = Bridge(matrix, comm)
    probe = np.ones((2, matrix.getLocalSize()[0]))
    bridge(factor.apply, *probe)
    if not np.isfinite(probe[1]).all():  # how PETSc reports a failed factorization
        raise SolverError("the Cholesky factorization failed, for lack of memory or precision; try the defaults")
    return lambda source, target: bridge(factor.apply, source, target)
