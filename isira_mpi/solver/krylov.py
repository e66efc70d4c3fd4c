"""The paper's inner solve: a PETSc KSP on the trimmed system's MatShell, for one residual at a time."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from ..arrays import Array
from ..options import SolverOptions
from ..parallel.block import Precision
from ..parallel.engine import user_options
from ..parallel.petsc import Bridge, comm_of, shell_matrix, use_shell_preconditioner
from ..preconditioners.preconditioner import Preconditioner
from .space import Active, SearchSpace
from .trimmed import TrimmedSystem

# A solve that ran out of steps is only looser than asked for, which the outer loop tolerates.
OUT_OF_STEPS = -3
INNER_TOLERANCE = 0.2  # on two networks 0.1 was as fast, and 0.4 slower by a quarter
DEFLATION_FACTOR = 100  # δ/θ: far enough, where the paper's 2·max(diag L) would drown tiny eigenvalues in rounding


class TrimmedSolver:
    """Collective."""

    def __init__(
        self, system: TrimmedSystem, tolerance: float, max_steps: int, *, indefinite: bool, options_prefix: str = ""
    ) -> None:
        self.system, comm = system, system.comm
        self._solution = np.empty(system.problem.layout.count)
        self._bridge = Bridge(system.problem.matrix, comm)
        self._solver = solver = comm.own(PETSc.KSP().create(comm_of(comm)))
        solver.setOptionsPrefix(comm.petsc_prefix + options_prefix or None)
        solver.setOperators(shell_matrix(system.problem.layout, system.multiply))
        use_shell_preconditioner(solver, system.precondition)
        # -pc_* options are meant for the multigrid cycle inside the shell.
        solver.getPC().setOptionsPrefix("isira_woodbury_")
        solver.setType("minres" if indefinite else "cg")
        if not indefinite and not user_options(comm, options_prefix + "ksp_type"):
            # This norm needs no application of the preconditioner after the last step.
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=tolerance, atol=0, divtol=1e300, max_it=max_steps)
        solver.setFromOptions()

    def solve(self, residual: Array) -> tuple[Array, bool]:
        """ẑ for this residual, which is trimmed in place, and whether the solve was free of breakdown.

        The paper's last step, removing the null space from ẑ, falls to the orthonormalization that follows.
        """
        self._bridge(self._solver.solve, self.system.trim(residual), self._solution)
        reason = self._solver.getConvergedReason()
        return self._solution, reason > 0 or reason == OUT_OF_STEPS


class KrylovSolve:
    """Always in float64. All methods are collective."""

    is_short = True

    def __init__(self, space: SearchSpace, preconditioner: Preconditioner, options: SolverOptions) -> None:
        self.space, self.problem, self.preconditioner, self._options = space, space.problem, preconditioner, options
        self._revision: int | None = None
        self._locked, self._caution, self._paper_sigma = 0, 1.0, 0.0

    def correct(self, active: Active, precision: Precision) -> None:
        solver, space = self._current_solver(), self.space
        thetas = space.values[space.locked :]
        if space.locked != self._locked:
            self._locked, self._caution, self._paper_sigma = space.locked, 1.0, float(thetas[0])
        solver.system.update(self._sigma(thetas, active.norms[0]), self._delta(thetas[0]))
        columns = active.residuals.as_array()
        for column in columns.T:
            residual = column.copy()
            correction, sound = solver.solve(residual)
            self._caution *= 1 if sound else 4
            if not space.comm.count(correction.any()) or space.comm.count(not np.isfinite(correction).all()):
                solver.system.precondition(residual, correction)
            column[:] = correction
        active.residuals.fill(columns)

    def _current_solver(self) -> TrimmedSolver:
        space, preconditioner, options = self.space, self.preconditioner, self._options
        preconditioner.aim_at_start()
        if self._revision != space.revision:
            self._revision = space.revision
            max_steps = 1000 if preconditioner.name == "jacobi" else 100
            tolerance, indefinite = options.inner_tol or INNER_TOLERANCE, options.sigma == "paper"
            self._solver = TrimmedSolver(TrimmedSystem(preconditioner), tolerance, max_steps, indefinite=indefinite)
        for column in range(self._solver.system.deflated, space.locked):
            self._solver.system.deflate(space.columns(space.locked).column(column))
        return self._solver

    def _sigma(self, thetas: Array, norm: float) -> float:
        """By default one Ritz gap below θ₁: near enough to separate a cluster, and low enough to stay definite."""
        rule = self._options.sigma
        if not isinstance(rule, str):
            return rule / self.problem.unit
        if rule == "paper":
            return self._paper_sigma
        gap = thetas[1] - thetas[0] if len(thetas) > 1 else np.inf
        return max(
            0.0, float(thetas[0] - self._caution * max(gap, norm, 1e-7 * thetas[0], 100 * self.problem.rounding))
        )

    def _delta(self, theta: float) -> float:
        if self._options.delta is not None:
            return max(self._options.delta / self.problem.unit, 2 * theta)
        return max(DEFLATION_FACTOR * theta, 1e3 * self.problem.rounding)
