"""The paper's inner solve: a PETSc KSP on the trimmed system's MatShell.

A batch of residuals is one Vec, and the MatShell then has one copy of the system for each of them. So a block takes
any of PETSc's Krylov methods, and each step passes over the matrix once.
"""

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
INNER_TOLERANCE, BATCH_TOLERANCE = 0.2, 0.1  # on two networks, half and twice these were slower
DEFLATION_FACTOR = 100  # δ/θ: far enough, where the paper's 2·max(diag L) would drown tiny eigenvalues in rounding


class TrimmedSolver:
    """For one vector, or for batches of so many `columns`. Collective."""

    def __init__(
        self,
        system: TrimmedSystem,
        tolerance: float,
        max_steps: int,
        *,
        indefinite: bool,
        columns: int = 1,
        prefix: str = "",
    ) -> None:
        self.system, comm, layout = system, system.comm, system.problem.layout
        shape = (-1,) if columns == 1 else (-1, columns)
        self._solution = np.empty(layout.count * columns)
        matrix = shell_matrix(layout, lambda x, y: system.multiply(x.reshape(shape), y.reshape(shape)), columns)
        self._bridge = Bridge(matrix, comm)
        self.ksp = solver = comm.own(PETSc.KSP().create(comm_of(comm)))
        solver.setOptionsPrefix(comm.petsc_prefix + prefix or None)
        solver.setOperators(matrix)
        use_shell_preconditioner(
            solver, lambda x, y: system.precondition(x.reshape(shape), y.reshape(shape)), self._view
        )
        # -pc_* options are meant for the multigrid cycle inside the shell.
        solver.getPC().setOptionsPrefix("isira_woodbury_")
        solver.setType("minres" if indefinite else "cg")
        if not indefinite and not user_options(comm, prefix + "ksp_type"):
            # This norm needs no application of the preconditioner after the last step.
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=tolerance, atol=0, divtol=1e300, max_it=max_steps)
        solver.setFromOptions()

    def solve(self, residuals: Array) -> tuple[Array, bool]:
        """ẑ for these residuals, which are trimmed in place, and whether the solve was free of breakdown.

        The paper's last step, removing the null space from ẑ, falls to the orthonormalization that follows.
        """
        self._bridge(self.ksp.solve, self.system.trim(residuals).reshape(-1), self._solution)
        reason = self.ksp.getConvergedReason()
        return self._solution.reshape(residuals.shape), reason > 0 or reason == OUT_OF_STEPS

    def _view(self, viewer: PETSc.Viewer) -> None:
        preconditioner = self.system.preconditioner
        viewer.printfASCII(f"  Woodbury's formula for {self.system.deflated} pairs, on {preconditioner.description}\n")
        if preconditioner.petsc_pc:
            preconditioner.petsc_pc.view(viewer)


class KrylovSolve:
    """The KSP works in float64, and its preconditioner perhaps in float32. All methods are collective."""

    is_short = True

    def __init__(
        self, space: SearchSpace, preconditioner: Preconditioner, options: SolverOptions, *, in_batches: bool
    ) -> None:
        self.space, self.problem, self.preconditioner, self._options = space, space.problem, preconditioner, options
        self._columns = self.problem.blocks.batch if in_batches else 1
        self._locked, self._caution, self._paper_sigma = 0, 1.0, 0.0
        max_steps = 1000 if preconditioner.name == "jacobi" else 100
        tolerance = options.inner_tol or (BATCH_TOLERANCE if in_batches else INNER_TOLERANCE)
        self._system, self._revision = TrimmedSystem(preconditioner), space.revision
        self._solver = TrimmedSolver(
            self._system, tolerance, max_steps, indefinite=options.sigma == "paper", columns=self._columns
        )
        doing_work = preconditioner.petsc_pc or self._solver.ksp.getPC()
        self.petsc_names: dict[str, str] | None = {"type": self._solver.ksp.getType(), "pc": doing_work.getType()}

    def correct(self, active: Active, precision: Precision) -> None:
        space, system = self.space, self._system
        self.preconditioner.aim_at_start()
        if self._revision != space.revision:
            self._revision = space.revision
            system.forget_deflated()
        for column in range(system.deflated, space.locked):
            system.deflate(space.columns(space.locked).column(column))
        thetas = space.values[space.locked :]
        if space.locked != self._locked:
            self._locked, self._caution, self._paper_sigma = space.locked, 1.0, float(thetas[0])
        system.update(self._sigma(thetas, active.norms[0]), self._delta(thetas[0]), precision)
        if self._columns == 1:
            columns = active.residuals.as_array()
            for column in columns.T:
                column[:] = self._solved(column.copy())
            active.residuals.fill(columns)
            return
        for batch in active.residuals.batches():
            residuals = active.residuals[batch]
            residuals.assign(residuals, active.inverse_norms[batch])
            residuals.assign(residuals.mapped(self._solved))

    def _solved(self, residuals: Array) -> Array:
        comm, (corrections, sound) = self.space.comm, self._solver.solve(residuals)
        self._caution *= 1 if sound else 4
        if not 0 < comm.sum(float(np.vdot(corrections, corrections))) < np.inf:
            self._system.precondition(residuals, corrections)
        return corrections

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
