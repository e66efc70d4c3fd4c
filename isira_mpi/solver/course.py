"""Picks the inner solve and its precision, and changes them when the steps gain too little."""

from __future__ import annotations

from typing import Any

from ..kernels.shapes import DOUBLE, SINGLE
from ..options import SolverOptions
from ..parallel.block import Block, Precision
from ..parallel.memory import return_freed_memory
from ..preconditioners.chebyshev import Polynomial
from ..preconditioners.choice import Choice
from .conjugate import ConjugateSolve
from .inner import InnerSolve
from .lanczos import MOST_STEPS, add_ritz_vectors
from .monitor import Monitor, StoppedShort
from .polynomial import PolynomialSolve, forecast
from .shape import SPARE_COLUMNS, BlockShape
from .space import Active

SINGLE_STALL = 3  # outer steps without progress; a guess, and float64 too early only costs time
SINGLE_SPREAD = 1e-5  # the lowest value over the highest: the inverse then magnifies float32's 1e-7 to a hundredth
SINGLE_OVER_DOUBLE = 2.0**29  # their rounding errors
LONGEST_LEAP = 400  # pairs; a guess that bounds the memory, and the work between two checkpoints
USUAL_STEPS = 10  # outer steps of a solve with a cycle, on the benchmark's networks and meshes
NARROW_PAIRS = 150  # below this, narrow batches were faster with a factor: they need fewer solves and passes


class Course:
    """In float32 for as long as that is enough. All methods are collective."""

    def __init__(
        self, choice: Choice, monitor: Monitor, wanted: int, options: SolverOptions, *, through_petsc: bool
    ) -> None:
        self.choice, self._monitor, self._options, self._through_petsc = choice, monitor, options, through_petsc
        self._space, self._problem = monitor.space, choice.problem
        self.allows_single = self._problem.fits_single
        self.inner = self._inner_solve()
        self._may_leap = not (through_petsc or options.block_size or options.basis_size or options.restart_size)
        self._wanted, self._leapt_to, self._edge = wanted, 0, 0.0
        self._narrow_for_leaps()

    def leap(self, shape: BlockShape) -> None:
        space, wanted = self._space, self._wanted
        self._narrow_for_leaps()
        self._leapt_to = min(wanted, space.locked + LONGEST_LEAP)
        add_ritz_vectors(self._monitor, self.choice.current, self._leapt_to - space.locked, shape.spare(wanted))

    def start(self, count: int) -> Block:
        """Random directions in the space's `room`, smoothed by the preconditioner."""
        new, preconditioner = self._space.room(count), self.inner.preconditioner
        preconditioner.aim_at_start()
        for batch in new.batches():
            with self._problem.blocks.spare(new[batch], self.precision) as (noise,):
                noise.randomize(self._draw_centred)
                noise.map_in_place(self._problem.null.remove_from)
                preconditioner.apply(noise, new[batch])
        return new

    def review(self, active: Active) -> None:
        self._review_precision(active)
        if self._monitor.steps == 1:
            return_freed_memory()
        self._review_preconditioner(active)

    @property
    def precision(self) -> Precision:
        """Of the inner solve."""
        return SINGLE if self.allows_single and not self._through_petsc else DOUBLE

    @property
    def can_leap(self) -> bool:
        """With an exact inverse, many steps are taken at once towards the next pairs."""
        return self._may_leap and self.choice.current.is_exact and self._leapt_to <= self._space.locked < self._wanted

    def _narrow_for_leaps(self) -> None:
        blocks = self._problem.blocks
        if self.can_leap and self._wanted < NARROW_PAIRS and blocks.batch > blocks.narrow_batch:
            self._space.narrow()

    def _draw_centred(self, **where: Any) -> None:
        self._space.random.random(**where)
        where["out"] -= 0.5

    def _inner_solve(self) -> InnerSolve:
        preconditioner = self.choice.current
        if self._through_petsc:
            from .krylov import KrylovSolve

            return KrylovSolve(self._space, preconditioner, self._options)
        if isinstance(preconditioner, Polynomial):
            return PolynomialSolve(self._space, preconditioner, self._options.inner_tol)
        return ConjugateSolve(self._monitor, preconditioner, self._options.inner_tol)

    def _review_precision(self, active: Active) -> None:
        if self.allows_single:
            highest, least = active.values.max(), max(self._problem.least_value, 0)
            blurred = self._problem.noise(active.vectors[active.vectors.batches()[-1]]).max() * SINGLE_OVER_DOUBLE
            too_spread = self.inner.is_short and self._space.values.min() - least < SINGLE_SPREAD * (highest - least)
            if self._monitor.idle_steps >= SINGLE_STALL or too_spread or highest - least < 10 * blurred:
                self.allows_single = False

    def _review_preconditioner(self, active: Active) -> None:
        space, current = self._space, self.choice.current
        if isinstance(current, Polynomial):
            current.allow_for(space.highest_value)
            left, self._edge = forecast(space, current, active, self._edge), float(space.values[-1])
            if not self.choice.reconsider_polynomial(left, current.steps):
                raise StoppedShort("slow polynomial")
        elif current.name == "cholesky":
            if not self._through_petsc and self._monitor.steps > MOST_STEPS and not self.can_leap:
                lowest = float(space.values.min())
                self.choice.reconsider_factor(lowest, float(active.values[:SPARE_COLUMNS][-1]) - lowest)
                self.allows_single &= self.choice.current is current  # float32 cannot resolve so narrow a gap
        elif not self._through_petsc:
            # An attempt that fails then costs no more than the solve has already.
            spent = self._monitor.steps * min(len(active.values) / self._wanted, 1)
            self.choice.reconsider_cycle(min(self._monitor.steps_left, spent) / USUAL_STEPS)
        if self.choice.current is not current:
            self.inner = self._inner_solve()
            self._monitor.forget_pace()
