"""A whole iSIRA solve: the outer loop, then the guard and polishing until both are content."""

from __future__ import annotations

import logging

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..graph.problem import Problem
from ..options import SolverOptions
from .accuracy import Accuracy, Pairs, are_lost
from .definiteness import are_zero, pairs_to_find
from .guard import Guard
from .monitor import Monitor, StoppedShort
from .outer import converge
from .polish import falls_short, polish
from .projection import Breakdown
from .solution import Found
from .space import SearchSpace
from .strategy import Strategy

log = logging.getLogger("isira_mpi")
MAX_FALSE_ALARMS, MAX_REPAIRS = 8, 2  # guesses, which only end a loop that should not be entered twice
LEAST_STRICTNESS = 0.01  # four refinements, each by a factor of four


class Isira:
    """All methods are collective."""

    def __init__(
        self,
        problem: Problem,
        wanted: int,
        options: SolverOptions,
        max_steps: int | None = None,
        *,
        through_petsc: bool = False,
    ) -> None:
        self.wanted = self._positive = wanted  # the first grows by the null vectors that are found
        self.accuracy = Accuracy(options.tol)
        self.space = SearchSpace(problem, options.seed)
        self.monitor = Monitor(self.space, self.accuracy, max_steps)
        self.strategy = Strategy(self.monitor, wanted, options, through_petsc=through_petsc)
        self.guard = Guard(self.space, self.strategy, self.accuracy)
        self.guard_applications = self._alarms = self._false_alarms = 0
        self.repairs: list[str] = []

    def run(self) -> tuple[Found, str | None]:
        """The pairs, and the reason if the run stopped short."""
        while True:
            try:
                return self._attempt()
            except Breakdown as error:
                self._repair(error)

    def _attempt(self) -> tuple[Found, str | None]:
        space, problem = self.space, self.space.problem
        try:
            self._converge(self.wanted)
            while True:
                pairs, wanted = polish(space, self.accuracy), self.wanted
                if (enough := problem.form.enough_zeros) and are_zero(problem, pairs).sum() >= enough:
                    return Found.unguarded(pairs), None
                if (needed := pairs_to_find(problem, pairs, self._positive)) > wanted:
                    self.wanted = needed
                    self.strategy.review_null_vectors(needed)
                    self._converge(needed)
                    continue
                short, may_refine = (
                    falls_short(pairs, problem, self.accuracy),
                    self.monitor.strictness >= LEAST_STRICTNESS,
                )
                if short[:wanted].any() and may_refine:
                    self._refine(pairs, short)
                elif (outside := self._bound_outside(pairs)) is not None:
                    found = Found.proven(problem, pairs, wanted, outside, self.accuracy)
                    # The residuals of a value's many copies add up in its bound.
                    is_loose = (found.errors > self.accuracy.allowed(found.pairs.values)) & ~are_zero(
                        problem, found.pairs
                    )
                    short = pairs.symmetric_residuals > np.maximum(
                        self.monitor.targets(pairs.values) / 4, 10 * pairs.noise
                    )
                    short[: int(is_loose.argmax())] = False
                    short &= ~are_lost(problem, pairs.values)
                    if not (is_loose.any() and short.any() and may_refine):
                        return found, None
                    self._refine(pairs, short)
        except StoppedShort as stop:
            pairs = polish(space, self.accuracy)
            return Found.unguarded(pairs.select(~falls_short(pairs, problem, self.accuracy)).first(self.wanted)), str(
                stop
            )

    def _converge(self, count: int) -> None:
        converge(self.space, count, self.strategy, self.monitor)

    def _refine(self, pairs: Pairs, short: Array) -> None:
        self.monitor.tighten()
        self.space.reset(pairs.values[~short], pairs.vectors[:, ~short])
        self.space.add(pairs.vectors[:, short])
        self._converge(len(short))

    def _bound_outside(self, pairs: Pairs) -> float | None:
        """None if the guard found a lower value, which has then been added to V, with any others that it led to."""
        log.info("checking that no eigenvalue was missed")
        space, before = self.space, self.strategy.preconditioner.applications
        outside = self.guard.bound_outside(pairs, self.wanted)
        self.guard_applications += self.strategy.preconditioner.applications - before
        if outside is None:
            last = pairs.values[self.wanted - 1]
            lower = np.count_nonzero(space.values[space.locked :] < (1 - self.accuracy.relative) * last)
            self._converge(space.locked + int(np.clip(lower, 1, self.wanted)))
            self._alarms += 1
            self._false_alarms += space.values[len(pairs.values) : space.locked].min() >= last
            if self._false_alarms > MAX_FALSE_ALARMS or self._alarms > 2 * self.wanted + 10 * MAX_FALSE_ALARMS:
                raise StoppedShort("unconfirmed")
        return outside

    def _repair(self, error: Breakdown) -> None:
        """Build the basis anew from its best vectors, and go on in float64."""
        self.repairs.append(str(error))
        if len(self.repairs) > MAX_REPAIRS:
            raise SolverError(
                f"{error}, again after {MAX_REPAIRS} repairs. The arithmetic is at fault: check this machine's memory, "
                "and its BLAS (OpenBLAS 0.3.21 sums wrongly on processors that it does not know)"
            ) from None
        self.strategy.review_breakdown()
        space = self.space
        vectors = np.nan_to_num(space.columns(len(space.values)).as_array(), posinf=0, neginf=0)
        space.reset(np.empty(0), vectors[:, :0])
        try:
            space.add(vectors)
        except Breakdown as again:
            self._repair(again)
