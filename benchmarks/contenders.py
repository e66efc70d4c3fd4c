"""The solvers that are compared. Each prepares its input untimed, and returns the function that is timed.

That function gives this rank's rows of the eigenvectors in the graph's order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from isira_mpi import eigenpairs
from isira_mpi.arrays import Array, Csr

TOL = 1e-8
SHIFT = 1e-9  # makes the matrix definite, for factors and for multigrid
Timed = Callable[[], Array]


@dataclass
class Task:
    """A connected graph's edges, each listed once, and what is wanted of it."""

    edges: dict[str, Array]
    laplacian: str
    k: int

    def matrix_and_null_vector(self) -> tuple[Csr, Array]:
        sources, targets, weights = (self.edges[name] for name in ("sources", "targets", "weights"))
        size = int(targets.max()) + 1
        upper = Csr((weights, (sources, targets)), shape=(size, size))
        matrix = scipy.sparse.csgraph.laplacian(upper + upper.T).tocsr()
        if self.laplacian == "combinatorial":
            return matrix, np.full(size, size**-0.5)
        roots = np.sqrt(matrix.diagonal())
        scaling = scipy.sparse.diags(1 / roots)
        return (scaling @ matrix @ scaling).tocsr().sorted_indices(), roots / np.sqrt(np.square(roots).sum())


def _ours(task: Task, eps_type: str | None = None, **options: Any) -> Timed:
    from mpi4py import MPI
    from petsc4py import PETSc

    import isira_mpi.pipeline  # noqa: F401  (imports are not timed for any solver)

    if eps_type:
        PETSc.Options("isira_")["eps_type"] = eps_type
    names = ("sources", "targets") if (task.edges["weights"] == 1).all() else ("sources", "targets", "weights")
    share = tuple(np.array_split(task.edges[name], MPI.COMM_WORLD.size)[MPI.COMM_WORLD.rank].copy() for name in names)
    task.edges.clear()
    return lambda: eigenpairs(share, task.k, task.laplacian, **options).eigenvectors


def _call(task: Task) -> Timed:
    sources, targets, weights = (task.edges.pop(name) for name in ("sources", "targets", "weights"))
    adjacency = Csr((weights, (sources, targets)), shape=(int(targets.max()) + 1,) * 2)
    adjacency += adjacency.T
    eigenpairs(scipy.sparse.eye(12_000, k=1), 1)  # loads the code
    return lambda: eigenpairs(adjacency, task.k, task.laplacian).eigenvectors


def _slepc(options: str, task: Task) -> Timed:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    whole, null = task.matrix_and_null_vector()
    deflated = PETSc.Vec().createMPI(len(null))
    mine = slice(*deflated.getOwnershipRange())
    deflated.setArray(null[mine])
    rows = (whole + SHIFT * scipy.sparse.identity(len(null), format="csr"))[mine]
    matrix = PETSc.Mat().createAIJ(whole.shape, csr=(rows.indptr, rows.indices, rows.data))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    options = options.format(basis=max(32, 2 * task.k + 12))
    PETSc.Options().insertString(f"-eps_hermitian -eps_nev {task.k} -eps_max_it 1000000 {options}")

    def solve() -> Array:
        solver = SLEPc.EPS().create()
        solver.setOperators(matrix)
        solver.setDeflationSpace(deflated)
        solver.setFromOptions()
        solver.solve()
        vector, vectors = matrix.createVecRight(), []
        for index in range(task.k):
            solver.getEigenvector(index, vector)
            vectors.append(vector.getArray().copy())
        return np.array(vectors).T

    return solve


def _primme(task: Task) -> Timed:
    import primme

    matrix, null = task.matrix_and_null_vector()

    def solve() -> Array:
        norm, jacobi = 2 * matrix.diagonal().max(), scipy.sparse.diags(1 / matrix.diagonal()).tocsr()
        settings = {"OPinv": jacobi, "lock": null[:, None], "aNorm": norm, "method": "PRIMME_DEFAULT_MIN_TIME"}
        return primme.eigsh(matrix, task.k, which="SA", tol=TOL / norm, **settings)[1]

    return solve


def _without_null(values: Array, vectors: Array, k: int) -> Array:
    return vectors[:, np.argsort(values)[1 : k + 1]]


def _eigsh(task: Task) -> Timed:
    matrix, _ = task.matrix_and_null_vector()

    def solve() -> Array:
        shifted = (matrix + 1e-8 * scipy.sparse.identity(matrix.shape[0])).tocsc()
        factor = scipy.sparse.linalg.splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, factor.solve, dtype=float)
        values, vectors = scipy.sparse.linalg.eigsh(matrix, task.k + 1, sigma=-1e-8, OPinv=inverse, tol=1e-10)
        return _without_null(values, vectors, task.k)

    return solve


def _flipped_eigsh(task: Task) -> Timed:
    """On 2I − L, or on the like for the combinatorial Laplacian."""
    matrix, _ = task.matrix_and_null_vector()
    top = 2 * matrix.diagonal().max()
    flipped = (top * scipy.sparse.identity(matrix.shape[0]) - matrix).tocsr()

    def solve() -> Array:
        values, vectors = scipy.sparse.linalg.eigsh(flipped, task.k + 1, which="LA", tol=TOL / top, ncv=2 * task.k + 20)
        return _without_null(-values, vectors, task.k)

    return solve


def _lobpcg(task: Task) -> Timed:
    import pyamg

    matrix, null = task.matrix_and_null_vector()

    def solve() -> Array:
        # As scikit-learn's spectral embedding does it, with iterations enough to converge.
        cycle = pyamg.smoothed_aggregation_solver((matrix + 1e-5 * scipy.sparse.identity(matrix.shape[0])).tocsr())
        start = np.random.default_rng(0).standard_normal((matrix.shape[0], task.k + 2))
        start[:, 0] = null
        values, vectors = scipy.sparse.linalg.lobpcg(
            matrix, start, M=cycle.aspreconditioner(), tol=TOL, largest=False, maxiter=2000
        )
        return _without_null(values, vectors, task.k)

    return solve


@dataclass(frozen=True)
class Contender:
    title: str
    prepare: Callable[[Task], Timed]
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
    "call": Contender("isira_mpi, a plain call", _call, False, is_peer=False),
    "ksp": Contender("isira_mpi, --block-size 1", partial(_ours, block_size=1), True, is_peer=False),
    "ksp-block": Contender("isira_mpi, --inner ksp", partial(_ours, inner="ksp"), True, is_peer=False),
    "plain": Contender("SLEPc Krylov-Schur, plain", partial(_slepc, f"{SMALLEST} -eps_ncv {{basis}}"), True),
    "cholmod": Contender("SLEPc Krylov-Schur, CHOLMOD", partial(_slepc, f"{INVERT} cholmod"), False),
    "flipped": Contender("SciPy eigsh on 2I - L", _flipped_eigsh, False),
    "primme": Contender("PRIMME, Jacobi", _primme, False),
    "mumps": Contender("SLEPc Krylov-Schur, MUMPS", partial(_slepc, f"{INVERT} mumps -st_mat_mumps_icntl_7 6"), True),
    "slepc-amg": Contender("SLEPc LOBPCG, BoomerAMG", partial(_slepc, f"-eps_type lobpcg {SMALLEST} {BOOMER}"), True),
    "pyamg": Contender("SciPy LOBPCG, PyAMG", _lobpcg, False),
    "eigsh": Contender("SciPy eigsh, SuperLU", _eigsh, False),
    "slepc-ours": Contender(
        "SLEPc GD, our preconditioner", partial(_ours, method="slepc", eps_type="gd"), True, is_peer=False
    ),
}
USUAL = "isira,call,ksp,plain,cholmod,flipped,eigsh"
CONTENDERS |= {
    name: Contender(f"isira_mpi, {name}", partial(_ours, preconditioner=name), True, is_peer=False)
    for name in ("chebyshev", "elimination", "cholesky")
}
CONTENDERS["earlier"] = Contender("isira_mpi, the checkout of --earlier", _ours, True, is_peer=False)
