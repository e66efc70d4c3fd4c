"""The solvers that are compared. Each prepares its input untimed, and returns the function that is timed.

That function gives the eigenvalues, and this rank's rows of the eigenvectors in the graph's order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from isira_mpi import eigenpairs
from isira_mpi.arrays import Array, Csr

TOL = 1e-8
Timed = Callable[[], tuple[Array, Array]]
Prepare = Callable[[dict[str, Array], int], Timed]


def laplacian_of(edges: dict[str, Array]) -> Csr:
    size = int(max(edges["sources"].max(), edges["targets"].max())) + 1
    upper = Csr((edges["weights"], (edges["sources"], edges["targets"])), shape=(size, size))
    adjacency = upper + upper.T
    return (scipy.sparse.diags(np.asarray(adjacency.sum(axis=1)).ravel()) - adjacency).tocsr()


def _ours(edges: dict[str, Array], k: int, method: str = "isira", eps_type: str | None = None) -> Timed:
    from mpi4py import MPI
    from petsc4py import PETSc

    import isira_mpi.pipeline  # noqa: F401  (imports are not timed for any solver)

    if eps_type:
        PETSc.Options("isira_")["eps_type"] = eps_type
    names = ("sources", "targets") if (edges["weights"] == 1).all() else ("sources", "targets", "weights")
    share = tuple(np.array_split(edges[name], MPI.COMM_WORLD.size)[MPI.COMM_WORLD.rank].copy() for name in names)

    def solve() -> tuple[Array, Array]:
        spectrum = eigenpairs(share, k, method=method)
        return spectrum.eigenvalues, spectrum.eigenvectors

    return solve


def _slepc(options: str, edges: dict[str, Array], k: int) -> Timed:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    whole = laplacian_of(edges) + 1e-9 * scipy.sparse.identity(int(edges["targets"].max()) + 1, format="csr")
    # PETSc's rows of equal count; the shift makes the matrix definite, for factors and for multigrid.
    constant = PETSc.Vec().createMPI(whole.shape[0])
    constant.set(1.0)
    rows = whole[slice(*constant.getOwnershipRange())]
    matrix = PETSc.Mat().createAIJ(whole.shape, csr=(rows.indptr, rows.indices, rows.data))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    PETSc.Options().insertString(f"-eps_hermitian -eps_nev {k} -eps_max_it 1000000 {options}")

    def solve() -> tuple[Array, Array]:
        solver = SLEPc.EPS().create()
        solver.setOperators(matrix)
        solver.setDeflationSpace(constant)
        solver.setFromOptions()
        solver.solve()
        vector, values, vectors = matrix.createVecRight(), [], []
        for index in range(k):
            values.append(solver.getEigenpair(index, vector).real - 1e-9)
            vectors.append(vector.getArray().copy())
        return np.array(values), np.array(vectors).T

    return solve


def _primme(edges: dict[str, Array], k: int) -> Timed:
    import primme

    matrix = laplacian_of(edges)
    constant = np.full((matrix.shape[0], 1), matrix.shape[0] ** -0.5)

    def solve() -> tuple[Array, Array]:
        norm, jacobi = 2 * matrix.diagonal().max(), scipy.sparse.diags(1 / matrix.diagonal()).tocsr()
        settings: dict[str, Any] = {
            "OPinv": jacobi,
            "lock": constant,
            "aNorm": norm,
            "method": "PRIMME_DEFAULT_MIN_TIME",
        }
        values, vectors = primme.eigsh(matrix, k, which="SA", tol=TOL / norm, **settings)
        return values, vectors

    return solve


def _eigsh(edges: dict[str, Array], k: int) -> Timed:
    matrix = laplacian_of(edges)

    def solve() -> tuple[Array, Array]:
        shifted = (matrix + 1e-8 * scipy.sparse.identity(matrix.shape[0])).tocsc()
        factor = scipy.sparse.linalg.splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, factor.solve, dtype=float)
        values, vectors = scipy.sparse.linalg.eigsh(matrix, k + 1, sigma=-1e-8, OPinv=inverse, tol=1e-10)
        order = np.argsort(values)[1:]
        return values[order], vectors[:, order]

    return solve


def _lobpcg(edges: dict[str, Array], k: int) -> Timed:
    import pyamg

    matrix = laplacian_of(edges)

    def solve() -> tuple[Array, Array]:
        # As scikit-learn's spectral embedding does it, with iterations enough to converge.
        cycle = pyamg.smoothed_aggregation_solver((matrix + 1e-5 * scipy.sparse.identity(matrix.shape[0])).tocsr())
        start = np.random.default_rng(0).standard_normal((matrix.shape[0], k + 2))
        start[:, 0] = 1
        values, vectors = scipy.sparse.linalg.lobpcg(
            matrix, start, M=cycle.aspreconditioner(), tol=TOL, largest=False, maxiter=2000
        )
        order = np.argsort(values)[1 : k + 1]
        return values[order], vectors[:, order]

    return solve


@dataclass(frozen=True)
class Contender:
    title: str
    prepare: Prepare
    distributed: bool  # one rank for each core, or else one process with a thread for each
    is_peer: bool = True


INVERT = "-st_type sinvert -eps_target 0 -eps_tol 1e-10 -st_pc_type cholesky -st_pc_factor_mat_solver_type"
SMALLEST = f"-eps_smallest_real -eps_conv_abs -eps_tol {TOL}"
BOOMER = (
    "-st_pc_type hypre -st_pc_hypre_boomeramg_coarsen_type HMIS "
    "-st_pc_hypre_boomeramg_interp_type ext+i -st_pc_hypre_boomeramg_P_max 4"
)
CONTENDERS = {
    "isira": Contender("isira_mpi", _ours, True, is_peer=False),
    "cholmod": Contender("SLEPc Krylov-Schur, CHOLMOD", partial(_slepc, f"{INVERT} cholmod"), False),
    "primme": Contender("PRIMME, Jacobi", _primme, False),
    "mumps": Contender("SLEPc Krylov-Schur, MUMPS", partial(_slepc, f"{INVERT} mumps -st_mat_mumps_icntl_7 6"), True),
    "slepc-amg": Contender("SLEPc LOBPCG, BoomerAMG", partial(_slepc, f"-eps_type lobpcg {SMALLEST} {BOOMER}"), True),
    "pyamg": Contender("SciPy LOBPCG, PyAMG", _lobpcg, False),
    "eigsh": Contender("SciPy eigsh, SuperLU", _eigsh, False),
    "plain": Contender("SLEPc Krylov-Schur, plain", partial(_slepc, f"{SMALLEST} -eps_ncv 64"), True),
    "slepc-ours": Contender(
        "SLEPc GD, our preconditioner", partial(_ours, method="slepc", eps_type="gd"), True, is_peer=False
    ),
}
