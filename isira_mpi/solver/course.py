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
from .krylov import KrylovSolve
from .monitor import Monitor, StoppedShort
from .polynomial import PolynomialSolve, forecast
from .space import Active

SINGLE_STALL = 3  # outer steps without progress; a guess, and float64 too early only costs time
SINGLE_SPREAD = 1e-5  # the lowest value over the highest: the inverse then magnifies float32's 1e-7 to a hundredth
SINGLE_OVER_DOUBLE = 2.0**29  # their rounding errors


class Course:
    """In float32 for as long as that is enough. All methods are collective."""

    def __init__(self, choice: Choice, monitor: Monitor, options: SolverOptions, *, through_petsc: bool) -> None:
        self.choice, self._monitor, self._options, self._through_petsc = choice, monitor, options, through_petsc
        self._space, self._problem = monitor.space, choice.problem
        self.precision: Precision = SINGLE if self._problem.fits_single and not through_petsc else DOUBLE
        self.inner = self._inner_solve()

    def start(self, count: int) -> Block:
        """Random directions in the space's `room`, smoothed by the preconditioner."""
        new, preconditioner = self._space.room(count), self.inner.preconditioner
        preconditioner.aim_at_start()
        for batch in new.batches():
            with self._problem.blocks.spare(new[batch], self.precision) as (noise,):
                noise.randomize(self._draw_centred)
                noise.map_in_place(self._problem.null.remove_from)
                new[batch].assign(preconditioner.apply(noise))
        return new

    def correct(self, active: Active) -> None:
        self._review_precision(active)
        if self._monitor.steps == 1:
            return_freed_memory()
        self._review_preconditioner(active)
        self.inner.correct(active, self.precision)

    def _draw_centred(self, **where: Any) -> None:
        self._space.random.random(**where)
        where["out"] -= 0.5

    def _inner_solve(self) -> InnerSolve:
        preconditioner = self.choice.current
        if self._through_petsc:
            return KrylovSolve(self._space, preconditioner, self._options)
        if isinstance(preconditioner, Polynomial):
            return PolynomialSolve(self._space, preconditioner, self._options.inner_tol)
        return ConjugateSolve(self._monitor, preconditioner, self._options.inner_tol)

    def _review_precision(self, active: Active) -> None:
        if self.precision == SINGLE:
            highest, least = active.values.max(), max(self._problem.least_value, 0)
            blurred = self._problem.noise(active.vectors[active.vectors.batches()[-1]]).max() * SINGLE_OVER_DOUBLE
            too_spread = self.inner.is_short and self._space.values.min() - least < SINGLE_SPREAD * (highest - least)
            if self._monitor.idle_steps >= SINGLE_STALL or too_spread or highest - least < 10 * blurred:
                self.precision = DOUBLE

    def _review_preconditioner(self, active: Active) -> None:
        if isinstance(polynomial := self.choice.current, Polynomial):
            polynomial.allow_for(self._space.highest_value)
            if not self.choice.reconsider(*forecast(self._space, polynomial, active)):
                raise StoppedShort("slow polynomial")
            if self.choice.current is not polynomial:
                self.inner = self._inner_solve()
