"""The loose inner solve, which turns a block of residuals into corrections. All methods are collective."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels.shapes import DOUBLE, LANES, SINGLE, panels_for
from ..parallel.memory import return_freed_memory
from ..preconditioners.chebyshev import MAX_DEGREE, Polynomial
from ..preconditioners.choice import Choice
from .conjugate import Conjugate
from .monitor import Monitor, StoppedShort
from .space import Active, SearchSpace

SINGLE_STALL = 3  # outer steps without progress
SINGLE_SPREAD = 1e-5  # the lowest value over the highest; below it the inverse magnifies float32's noise too much
CG_TOLERANCE, CG_STEPS, MOST_CG_STEPS = 0.03, 5, 200
PLAIN_STEPS = 2  # the first outer steps only apply the preconditioner, since the shifts are not yet worth solving for
GUARD_SHARE = 1.35  # of a whole solve, over its outer loop


class InnerSolve:
    """In float32 for as long as that is enough."""

    def __init__(self, space: SearchSpace, choice: Choice, monitor: Monitor, tolerance: float | None) -> None:
        self.space, self.choice, self.monitor, self.tolerance = space, choice, monitor, tolerance
        self.laplacian, self.kernels = space.laplacian, space.kernels
        self.dtype: np.dtype[Any] = SINGLE if self.laplacian.fits_single else DOUBLE
        self._earlier_values = np.empty(0)

    @property
    def is_short(self) -> bool:
        """Whether a solve takes so few steps that the outer loop gains from its earlier directions."""
        return self.choice.polynomial is None

    @property
    def lowest_value(self) -> float:
        return 0.0 if self.laplacian.null.dimension else float(self.space.values.min())

    def start(self, count: int) -> Array:
        """Random directions in the space's `room`, smoothed by the preconditioner."""
        new = self.space.room(panels_for(count))
        if polynomial := self.choice.polynomial:
            polynomial.aim_at_start()
        for index, panel in enumerate(new):
            used = LANES * index + np.arange(LANES) < count
            noise = self.laplacian.scratch(panel.shape, self.dtype)
            self.space.random.random(out=noise, dtype=noise.dtype)
            noise -= 0.5
            self.laplacian.null.remove_from(noise)
            self.kernels.blend(self.choice.current.apply(noise, int(used.sum())), panel, used)
        return new

    def prepare(self, active: Active, wanted: int) -> None:
        """Leave out the pairs that were just locked, and review the precision and the preconditioner."""
        active.used.ravel()[: active.columns.start % LANES + self.space.locked - active.columns.start] = False
        self._check_precision(active)
        if self.monitor.steps == 1:
            return_freed_memory()
        if polynomial := self.choice.polynomial:
            self._check_forecast(polynomial, active, wanted)

    def correct(self, active: Active, wanted: int) -> None:
        self.prepare(active, wanted)
        if polynomial := self.choice.polynomial:
            self._by_polynomial(polynomial, active, wanted)
        else:
            self._by_conjugate_gradients(active, wanted)

    def _check_precision(self, active: Active) -> None:
        if self.dtype == SINGLE:
            highest, blurred = active.values.max(), self.laplacian.single_rounding(active.vectors[-1])
            too_spread = self.choice.polynomial is None and self.space.values.min() < SINGLE_SPREAD * highest
            if self.monitor.idle_steps >= SINGLE_STALL or too_spread or highest < 10 * blurred:
                self.dtype = DOUBLE

    def _reductions(self, active: Active, wanted: int) -> tuple[Array, Array]:
        """The values of the wanted pairs, and the logarithm of the factor by which their residuals must fall."""
        values, norms = (each[active.used][: wanted - self.space.locked] for each in (active.values, active.norms))
        targets = np.maximum(self.monitor.targets(values), self.laplacian.rounding)
        return values, np.log(np.maximum(4 * norms / targets, 2))

    def _cutoff(self, polynomial: Polynomial, values: Array) -> float:
        """The highest Ritz value, unless that is so near the wanted ones that no degree would gain on it."""
        polynomial.allow_for(self.space.highest_value)
        least = values[-1] + polynomial.top * (1 / MAX_DEGREE) ** 2
        return float(min(max(self.space.values[-1], least), (values[-1] + polynomial.top) / 2, 0.999 * polynomial.top))

    def _check_forecast(self, polynomial: Polynomial, active: Active, wanted: int) -> None:
        values, reductions = self._reductions(active, wanted)
        polynomial.allow_for(self.space.highest_value)
        # While the block can still widen, a tight cluster says nothing about the gap beyond it.
        edge = min(max(self.space.values[-1], 1.05 * values[-1], self.laplacian.rounding), 0.999 * polynomial.top)
        rate = max(float(polynomial.rate(min(values[-1], 0.96 * edge), edge)), 1e-9)
        # A solve that has already taken long is expected to take as long again.
        left = max(
            GUARD_SHARE * reductions.max() / rate,
            polynomial.steps / len(active.vectors) / (1 + self.space.locked / LANES) / 2,
        )
        left = self.space.team.on_root(lambda: left)
        if not self.choice.reconsider(edge / polynomial.top, left):
            raise StoppedShort("slow polynomial")

    def _by_polynomial(self, polynomial: Polynomial, active: Active, wanted: int) -> None:
        values, reductions = self._reductions(active, wanted)
        cutoff = self._cutoff(polynomial, values)
        reductions = np.minimum(reductions, np.log(2 / self.tolerance) if self.tolerance else np.inf)
        degrees = np.zeros(active.used.size)
        degrees[np.flatnonzero(active.used)[: len(values)]] = reductions / np.maximum(
            polynomial.rate(values, cutoff), 1e-9
        )
        degrees = degrees.reshape(-1, LANES).max(axis=1)
        for index, (panel, used) in enumerate(zip(active.residuals, active.used, strict=True)):
            degree = polynomial.bounded_degree(1 + (degrees[index] or degrees.max()), cutoff, self.lowest_value)
            polynomial.aim(np.where(used, active.values[index], 0), cutoff, degree)
            side = self.laplacian.scratch(panel.shape, self.dtype)
            self.kernels.blend(panel, side, _inverses(active.norms[index], used))
            self.kernels.blend(self.choice.current.apply(side, int(used.sum())), panel)

    def _by_conjugate_gradients(self, active: Active, wanted: int) -> None:
        space, preconditioner = self.space, self.choice.current
        is_patient = preconditioner.name == "jacobi" or self.tolerance is not None
        shifts, reductions = self._shifts(active), self._reductions(active, wanted)[1]
        # The spare lanes only come along, and no lane need go beyond convergence.
        goals = np.full(active.used.size, np.inf)
        goals[np.flatnonzero(active.used)[: len(reductions)]] = np.maximum(
            np.exp(-reductions), self.tolerance or CG_TOLERANCE
        )
        solver = Conjugate(space, len(space.values), preconditioner, self.dtype)
        for index, (panel, used) in enumerate(zip(active.residuals, active.used, strict=True)):
            self.kernels.blend(panel, solver.residual, _inverses(active.norms[index], used))
            if space.locked:
                solver.project_residual()
            if self.monitor.steps <= PLAIN_STEPS and not is_patient:
                self.kernels.blend(preconditioner.apply(solver.residual, int(used.sum())), panel, used)
                continue
            solver.begin(shifts[index], used)
            goal = goals[LANES * index : LANES * (index + 1)]
            while True:
                solver.aim()
                # A first direction of negative curvature is as good a correction as any.
                lengths = solver.lengths if solver.steps > 1 else np.where(solver.running, solver.lengths, used)
                self.kernels.blend(solver.direction, solver.solution, lengths, 1.0 if solver.steps > 1 else None)
                if (
                    solver.steps >= (MOST_CG_STEPS if is_patient else CG_STEPS)
                    or not (solver.running & (solver.advance() > goal)).any()
                ):
                    break
            self.kernels.blend(solver.solution, panel)

    def _shifts(self, active: Active) -> Array:
        """Each value, less its last fall: what it may still fall. That mostly keeps the system definite."""
        values = self.space.values
        earlier = np.append(self._earlier_values, np.full(len(values), np.inf))[: len(values)]
        self._earlier_values = values.copy()
        shifts = np.maximum(np.minimum(values - np.abs(earlier - values), 0.95 * values[-1]), 0)
        numbers = active.columns.start // LANES * LANES + np.arange(active.used.size).reshape(-1, LANES)
        return active.used * shifts.take(numbers, mode="clip")


def _inverses(norms: Array, used: Array) -> Array:
    return used / np.where(norms > 1e-300, norms, 1)
