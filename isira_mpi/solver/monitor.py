"""Watches the outer loop: which pairs have converged, whether it has stalled, and whether it must stop."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import EPSILON, Array
from .accuracy import Accuracy, are_lost
from .history import History, Reading
from .space import Active, SearchSpace

# In steps without progress, all guesses: until the vectors are smoothed, which doubles each time; until a residual near
# rounding is taken as final; and until the run gives up.
SMOOTHING_STALL, STALL_NEAR_ROUNDING, STALL = 3, 6, 300
LOST_SHARE = 0.1  # of the tolerance, which leaves room for mixing a hundred such vectors later
WATCHED_STEPS = 3  # over which the pace is taken; a guess, since a solve's first steps gain little anyway
MAX_STEPS_PER_PAIR = 5000  # a guess, which only ends a solve that creeps


class StoppedShort(Exception):
    """Unwinds the solve on all ranks at once. Its argument is the reason."""


class Monitor:
    """All methods are collective."""

    def __init__(self, space: SearchSpace, accuracy: Accuracy, max_steps: int | None) -> None:
        self.space, self.accuracy, self._max_steps = space, accuracy, max_steps
        self.steps = 0
        self.strictness = 1.0
        self.history = History()
        self.residual = np.inf  # of the lowest pair that was last judged
        self.after_step: Callable[[], None] = lambda: None
        self._begin_pair()
        self.forget_pace()

    def _begin_pair(self) -> None:
        self._best_residual = self._best_value = np.inf
        self.idle_steps, self._first_step, self._smoothing_stall = 0, self.steps, SMOOTHING_STALL

    def tighten(self) -> None:
        self.strictness /= 4

    def targets(self, values: Array) -> Array:
        return 0.9 * self.strictness * self.accuracy.target(values)

    def reductions(self, active: Active, wanted: int) -> Array:
        """For the wanted pairs, the logarithm of the factor by which their residuals must fall."""
        count = wanted - self.space.locked
        targets = np.maximum(self.targets(active.values[:count]), self.space.problem.rounding)
        reductions = np.log(np.maximum(4 * active.norms[:count] / targets, 2))
        self._distances.append(reductions.sum() + (count - len(reductions)) * reductions.max())
        self._left = float(reductions.sum())
        return reductions

    @property
    def steps_left(self) -> float:
        """For the pairs in the block, at the pace of the last steps. It is 0 until that is known."""
        if len(self._distances) <= WATCHED_STEPS:
            return 0.0
        pace = (self._distances[-WATCHED_STEPS - 1] - self._distances[-1]) / WATCHED_STEPS
        return self.space.comm.on_root(lambda: self._left / max(pace, self._left / STALL))

    def forget_pace(self) -> None:
        self._distances: list[float] = []

    def count_converged(self, active: Active) -> int:
        """How many of the lowest pairs have converged, or are as good as rounding allows."""
        problem, values, norms = self.space.problem, active.values, active.norms
        largest = norms.copy()
        if problem.form.has_plain_residuals:
            # The plain norm includes the part along V. Polishing removes that, and checks the rest again.
            plain = problem.plain_norms(active.residuals, active.vectors, spare_low_masses=True)
            plain *= norms / np.where(active.whole_norms > 0, active.whole_norms, 1)
            largest = np.maximum(norms, plain)
            # It need only reach the tolerance, since the symmetric one bounds the value's error.
            np.maximum(norms, plain * self.accuracy.target(values) / self.accuracy.tol, out=norms)
        self.history.add([Reading(self.steps, self._places(values), norms.copy())])
        self._record(float(values[0]), float(norms[0]))
        done = (norms <= self.targets(values)) | self.space.is_complete
        if (near_rounding := ~done & (norms <= 1e3 * problem.rounding)).any():
            noise = problem.noise(active.vectors)
            done |= near_rounding & ((norms <= 4 * noise + 4 * EPSILON) | (self.idle_steps >= STALL_NEAR_ROUNDING))
        # Among many lost values the projected matrix is all rounding, and further steps only stir the vectors.
        if (is_lost := are_lost(problem, values))[-1] or self.idle_steps >= SMOOTHING_STALL:
            done |= is_lost & (largest <= LOST_SHARE * self.accuracy.tol)
        if count := int(np.append(done, False).argmin()):
            self._begin_pair()
        return count

    def _places(self, values: Array) -> Array:
        """Among these and the converged values. A further copy of a value comes after those in hand."""
        converged = np.sort(self.space.values[: self.space.locked])
        raised = values + self.accuracy.allowed(values) + self.space.problem.rounding
        return np.searchsorted(converged, raised) + np.arange(len(values))

    def _record(self, value: float, residual: float) -> None:
        self.residual = residual
        self.idle_steps += 1
        has_fallen = value < self._best_value - max(1e-9 * abs(value), self.space.problem.rounding)
        if residual < 0.7 * self._best_residual or has_fallen:
            self._best_residual, self._best_value, self.idle_steps = residual, min(value, self._best_value), 0

    def is_due_for_smoothing(self) -> bool:
        if is_due := self.idle_steps >= self._smoothing_stall:
            self._smoothing_stall *= 2
        return is_due

    def begin_step(self) -> None:
        if self.space.comm.stop_reason:
            raise StoppedShort(self.space.comm.stop_reason)
        if self._max_steps is not None and self.steps >= self._max_steps:
            raise StoppedShort("iteration limit")
        if self.idle_steps >= STALL or self.steps - self._first_step >= MAX_STEPS_PER_PAIR:
            raise StoppedShort("stagnation")
        self.steps += 1
