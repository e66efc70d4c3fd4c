"""The pseudo-inverse L⁺ in the forms that the baselines use. All are collective."""

from __future__ import annotations

import numpy as np

from ..arrays import Action, Array
from ..errors import SolverError
from ..graph.problem import Problem
from ..preconditioners.direct import cholesky_solver
from ..preconditioners.preconditioner import Preconditioner
from ..solver.krylov import TrimmedSolver
from ..solver.trimmed import TrimmedSystem

PAPER_PERTURBATION = 1e-8  # τ


def _lift(problem: Problem) -> float:
    """A shift that makes the matrix definite, if it may have null vectors that are not known."""
    if not (problem.form.zero_share and problem.graph.may_be_indefinite):
        return 0.0
    return PAPER_PERTURBATION * min(problem.norm_bound, 1) + 2 * problem.form.zero_share * problem.norm_bound


def projected(problem: Problem, solve: Action) -> Action:
    """P·solve·P, where P removes the null space."""

    def apply(source: Array, target: Array) -> None:
        source = source.copy()
        problem.null.remove_from(source)
        solve(source, target)
        problem.null.remove_from(target)

    return apply


def iterative_inverse(preconditioner: Preconditioner) -> Action:
    """Theorem 2.4, with accurate conjugate gradients."""
    system = TrimmedSystem(preconditioner)
    system.update(-_lift(system.problem), 1.0)
    inner = TrimmedSolver(system, 1e-11, 100_000, indefinite=False, prefix="accurate_")

    def solve(source: Array, target: Array) -> None:
        target[:], sound = inner.solve(source)
        if not sound:
            raise SolverError("an accurate solve for SLEPc broke down; try --preconditioner cholesky")

    return projected(preconditioner.problem, solve)


def perturbed_inverse(problem: Problem) -> Action:
    """`eigs`: the factor of L + τI. The projection drops the eigenvalues τ, however many components there are."""
    shift = max(PAPER_PERTURBATION, 1e-14 * problem.norm_bound, _lift(problem))
    return _factorized(problem, np.full(problem.layout.count, shift))


def deflated_inverse(problem: Problem) -> Action:
    """`ndeigs`: the factor of L + eeᵀ, with the rank-two correction [e 1][−e 1]ᵀ for each component.

    Since (L + eeᵀ)⁻¹e = 1, the Woodbury formula for that correction comes down to the projection on both sides.
    """
    bump = _lift(problem) * ~problem.null.is_singular
    bump[problem.trimmed] = np.maximum(problem.diagonal[problem.trimmed], 1)
    return _factorized(problem, bump)


def _factorized(problem: Problem, addition: Array) -> Action:
    matrix = problem.comm.own(problem.matrix.duplicate(copy=True))
    diagonal = problem.comm.own(matrix.createVecRight())
    diagonal.setArray(problem.diagonal + addition)
    matrix.setDiagonal(diagonal)
    return projected(problem, cholesky_solver(problem.layout, matrix))
