"""Conjugate gradients on A − σ, with the lowest vectors deflated, for a batch of right-hand sides at once.

This is the paper's trimmed system in the limit of a large δ, where deflating a vector becomes projecting it out.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..kernels.shapes import DOUBLE
from ..parallel.block import Block, Factors, Precision, Product
from ..preconditioners.preconditioner import Preconditioner
from .monitor import Monitor
from .space import Active

# Of 1 to 8 inner steps, about five to this tolerance were fastest on the benchmark's networks and meshes.
CG_TOLERANCE, CG_STEPS = 0.03, 5
MOST_CG_STEPS = 200  # only bounds the time between two checks for a stop
PLAIN_STEPS = 2  # the first outer steps only apply the preconditioner, since σ is not yet worth solving for


class Conjugate:
    """Each column has its own σ and step lengths. `work` is two matching blocks, with the right-hand sides first.

    All methods are collective.
    """

    def __init__(
        self,
        preconditioner: Preconditioner,
        basis: Block,
        work: list[Block],
        sigmas: Factors,
        lowering: Array | None = None,
    ) -> None:
        self.problem, self._preconditioner, self._basis = preconditioner.problem, preconditioner, basis
        self._terms = Product(own=-sigmas, lowering=lowering)
        self._null = self.problem.null.only(basis.precision)
        self.residual, self.direction = work
        self.running, self.steps = np.ones(len(self.residual), bool), 0
        self._energies = self.lengths = self.norms = np.ones(len(self.residual))

    def project_residual(self) -> None:
        overlaps, _ = self._overlaps(self.residual)
        self.residual.assign_deflated(self.residual, self._basis, self._null, overlaps, 1.0, None)

    def step(self, *, is_last: bool = False) -> Array:
        """Find the next `direction` and `lengths` and, unless this is the last step, the residuals and their `norms`.

        Returns the directions' curvatures, which are NaN where the preconditioner broke down.
        """
        with self._preconditioner.applied(self.residual) as smoothed:
            overlaps, energies = self._overlaps(smoothed)
            sound = self.running & (energies > 0) & np.isfinite(energies)
            energies = np.where(sound, energies, 1)
            carry = sound * energies / self._energies if self.steps else None
            self.direction.assign_deflated(smoothed, self._basis, self._null, overlaps, 1.0, carry)
        with self.problem.blocks.spare(self.direction, self.direction.precision) as (product,):
            curvatures = self.problem.comm.sums(self.problem.multiply(self.direction, product, self._terms)[1])
            self.running &= sound & (curvatures > 0)
            self._energies, self.lengths = energies, self.running * energies / np.where(self.running, curvatures, 1)
            if not is_last:
                overlaps, _ = self._overlaps(product)
                squares = self.residual.assign_deflated(product, self._basis, self._null, overlaps, -self.lengths, 1.0)
                self.norms = np.sqrt(self.problem.comm.sums(squares))
        self.steps += 1
        return np.where(sound, curvatures, np.nan)

    def _overlaps(self, block: Block) -> tuple[Array, Array]:
        """With what is deflated, and with the residuals."""
        if self.problem.null.dimension > 1:
            block.map_in_place(self.problem.null.remove_from)
        return block.overlaps(self._basis, self._null, self.residual)


class ConjugateSolve:
    """The inner solve by a few steps, with the Ritz vectors projected out. All methods are collective."""

    is_short = True
    petsc_names: dict[str, str] | None = None

    def __init__(self, monitor: Monitor, preconditioner: Preconditioner, tolerance: float | None) -> None:
        self._monitor, self._space, self.preconditioner = monitor, monitor.space, preconditioner
        self._is_patient = preconditioner.name == "jacobi" or tolerance is not None
        self._tolerance, self._earlier_values = tolerance or CG_TOLERANCE, np.empty(0)

    def correct(self, active: Active, precision: Precision) -> None:
        space, sigmas = self._space, self._sigmas()[self._space.locked :]
        # The spare columns only come along, and no column need go beyond convergence.
        goals = np.full(len(active.values), np.inf)
        goals[: len(active.reductions)] = np.maximum(np.exp(-active.reductions), self._tolerance)
        with space.problem.blocks.in_precision(space.columns(len(space.values)), precision) as basis:
            for batch in active.residuals.batches():
                residuals = active.residuals[batch]
                with space.problem.blocks.spare(residuals, precision, 3) as (*work, solution):
                    work[0].assign(residuals, active.inverse_norms[batch])
                    solver = Conjugate(self.preconditioner, basis, work, sigmas[batch])
                    self._solve(solver, solution, goals[batch], residuals)

    def _solve(self, solver: Conjugate, solution: Block, goals: Array, target: Block) -> None:
        # Rounding leaves each residual a trace of the Ritz vectors, which the inverse magnifies by the reciprocal of
        # their values. On a nearly disconnected graph that would rule every step. Float32 is not used on those.
        if self._space.locked or solution.precision == DOUBLE:
            solver.project_residual()
        if self._monitor.steps <= PLAIN_STEPS and not self._is_patient:
            self.preconditioner.apply(solver.residual, target)
            return
        solver.step()
        # A first direction of negative curvature is as good a correction as any.
        solution.assign(solver.direction, np.where(solver.running, solver.lengths, 1))
        most = MOST_CG_STEPS if self._is_patient else CG_STEPS
        while solver.steps < most and (solver.running & (solver.norms > goals)).any():
            solver.step(is_last=solver.steps + 1 == most)
            solution.assign(solver.direction, solver.lengths, 1.0)
        target.assign(solution)

    def _sigmas(self) -> Array:
        """Each value, less its last fall: what it may still fall. That mostly keeps the system definite."""
        values = self._space.values
        earlier = np.append(self._earlier_values, np.full(len(values), np.inf))[: len(values)]
        self._earlier_values = values.copy()
        return np.maximum(np.minimum(values - np.abs(earlier - values), 0.95 * values[-1]), 0)
