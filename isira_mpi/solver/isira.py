"""The outer loop: Algorithm 3.2 of Huang, Lin, Lu and Yau, arXiv 1710.07080, with a guard against missed values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import EPSILON, Array
from ..options import Options
from ..preconditioners.choice import Preconditioner
from .accuracy import Accuracy, Pairs, measure
from .dense import add_combination, add_multiple
from .guard import search_below_shift
from .inner import InnerSolver
from .space import SearchSpace
from .trimmed import TrimmedSystem

INNER_TOLERANCE = 0.2
DEFLATION_FACTOR = 100  # δ/θ: far enough, where the paper's 2·max(diag L) would drown tiny eigenvalues in rounding
STALL_NEAR_ROUNDING, STALL = 12, 300  # steps without progress
MAX_FALSE_ALARMS = 8


class StoppedShort(Exception):
    """Unwinds the loop on all ranks at once. Its argument is the reason."""


class Progress:
    """Tells a residual that still falls from one that has stalled."""

    def __init__(self) -> None:
        self._best_residual = self._best_value = np.inf
        self.idle_steps = 0

    def record(self, value: float, residual: float, rounding: float) -> None:
        self.idle_steps += 1
        if residual < 0.7 * self._best_residual or value < self._best_value - max(1e-9 * abs(value), rounding):
            self._best_residual, self._best_value, self.idle_steps = residual, min(value, self._best_value), 0


class Isira:
    """All methods are collective."""

    def __init__(self, preconditioner: Preconditioner, wanted: int, options: Options) -> None:
        self.laplacian = laplacian = preconditioner.laplacian
        self.team, self.wanted, self.options = laplacian.team, wanted, options
        self.accuracy = Accuracy(options.tol)
        self.space = SearchSpace(laplacian, wanted, options.basis_size, options.seed)
        self.system = TrimmedSystem(self.space, preconditioner)
        max_steps = 1000 if preconditioner.name == "jacobi" else 100
        self.inner = InnerSolver(
            self.system, options.inner_tol or INNER_TOLERANCE, max_steps, indefinite=options.sigma == "paper"
        )
        self.steps = self.guard_applications = 0
        self.history: list[tuple[int, float]] = []  # pairs converged and the residual, at each extraction
        self.after_step: Callable[[], None] = lambda: None
        self._strictness = 1.0
        self._second_ritz_value = 0.0  # when the last pair converged
        self._largest_locked_residual = 0.0
        self._rounding = EPSILON * laplacian.norm_bound

    def resume(self, values: Array, vectors: Array) -> None:
        """Start from saved rows: the converged vectors, and then the search space."""
        self.space.reset(values, vectors[: len(values)])
        for vector in vectors[len(values) :]:
            self.space.expand(vector)
        residuals = measure(self.laplacian, vectors[: len(values)], mix=False).residuals
        self._largest_locked_residual = float(residuals.max(initial=0))

    def run(self) -> tuple[Pairs, str | None]:
        """The pairs, and the reason if the run stopped short."""
        space = self.space
        try:
            while space.locked < self.wanted:
                self.converge_lowest()
            while True:
                self._add_missed_pairs()
                steps = self.steps
                pairs = self._polish()
                if self.steps == steps:
                    return pairs.first(self.wanted), None
        except StoppedShort as stop:
            pairs = measure(self.laplacian, space.converged.copy(), mix=True)
            return pairs.select(~self._falls_short(pairs)).first(self.wanted), str(stop)

    def converge_lowest(self) -> None:
        """Lines 3 to 23: find the lowest pair outside V, and add it to V."""
        space, progress = self.space, Progress()
        previous = np.empty(0)
        caution = 1.0
        while True:
            if space.size == 0:
                self._refill()
            # Extraction, lines 4 to 7
            thetas, s = space.ritz_pairs()
            y = s[:, 0] @ space.basis
            r = self.laplacian.times(y)
            add_multiple(-thetas[0], y, r)
            norm = self._residual_outside_converged(r, y)
            self.history.append((space.locked, norm))
            progress.record(thetas[0], norm, self._rounding)

            # Deflation and purging, lines 8 to 10 and 22
            if self._has_converged(thetas[0], norm, y, progress):
                self._largest_locked_residual = max(self._largest_locked_residual, norm)
                self._second_ritz_value = float(thetas[:2][-1])
                space.lock_lowest(float(thetas[0]), s)
                self.after_step()
                return
            self._check_limits(progress)

            # Restart, lines 12 to 15
            current = s[:, 0]
            if space.size >= self.options.basis_size:
                kept = self._restart_basis(s, previous)
                space.restart(kept)
                current = kept.T @ current
            previous = current

            # Expansion, lines 17 to 19, with the shift of line 23
            self.system.update(self._shift(thetas, norm, caution), self._delta(thetas[0]))
            z, sound = self.inner.solve(r)
            caution *= 1 if sound else 4
            if not space.expand(z):
                self._expand_without_solve(r)
            self.steps += 1
            self.after_step()

    def _residual_outside_converged(self, r: Array, y: Array) -> float:
        """‖r‖, less the part along V that V's own errors cause and no expansion can remove."""
        norm = max(self.laplacian.residual_norms(r, y))
        if self.space.locked and norm < 10 * np.sqrt(self.space.locked) * self._largest_locked_residual:
            add_combination(-self.team.sums(self.space.deflated @ r), self.space.deflated, r)
            norm = max(self.laplacian.residual_norms(r, y))
        return norm

    def _has_converged(self, theta: float, norm: float, y: Array, progress: Progress) -> bool:
        if norm <= 0.9 * self._strictness * self.accuracy.target(theta) or self.space.is_complete:
            return True
        if norm > 1e3 * self._rounding:
            return False
        # As good as rounding allows. The final measurement says whether that is good enough.
        return progress.idle_steps >= STALL_NEAR_ROUNDING or norm <= self.laplacian.rounding_level(y)

    def _check_limits(self, progress: Progress) -> None:
        if self.team.stop_reason:
            raise StoppedShort(self.team.stop_reason)
        if self.options.max_iterations is not None and self.steps >= self.options.max_iterations:
            raise StoppedShort("iteration limit")
        if progress.idle_steps >= STALL:
            raise StoppedShort("stagnation")

    def _restart_basis(self, s: Array, previous: Array) -> Array:
        """The q lowest Ritz vectors and, if there is room, the last step's, which keeps the direction of travel."""
        q = self.options.restart_size or self.options.basis_size // 2
        if q + 2 >= len(s) or len(previous) != len(s) - 1:
            return s[:, :q]
        rest = s[:, q:].T @ np.append(previous, 0)
        length = np.linalg.norm(rest)
        return np.column_stack([s[:, :q], s[:, q:] @ (rest / length)]) if length > 0 else s[:, :q]

    def _shift(self, thetas: Array, norm: float, caution: float) -> float:
        """By default one Ritz gap below θ₁: near enough to separate a cluster, and low enough to stay definite."""
        rule = self.options.sigma
        if not isinstance(rule, str):
            return rule / self.laplacian.unit
        if rule == "paper":
            return self._second_ritz_value
        gap = thetas[1] - thetas[0] if len(thetas) > 1 else np.inf
        return max(0.0, float(thetas[0] - caution * max(gap, norm, 1e-7 * thetas[0], 100 * self._rounding)))

    def _delta(self, theta: float) -> float:
        if self.options.delta is not None:
            return max(self.options.delta / self.laplacian.unit, 2 * theta)
        return max(DEFLATION_FACTOR * theta, 1e3 * self._rounding)

    def _refill(self) -> None:
        """Start from a random vector, smoothed by one application of the preconditioner."""
        self.system.update(0.0, self._delta(max(self.space.values, default=0.0)))
        self._expand_without_solve(self.space.random_vector())

    def _expand_without_solve(self, direction: Array) -> None:
        smoothed = np.empty_like(direction)
        self.system.precondition(direction, smoothed)
        if not (self.space.expand(smoothed) or self.space.expand(self.space.random_vector())):
            raise StoppedShort("stagnation")

    def _add_missed_pairs(self) -> None:
        false_alarms = 0
        while self._seek_missed():
            last = sorted(self.space.values)[self.wanted - 1]
            self.converge_lowest()
            false_alarms += self.space.values[-1] >= last
            if false_alarms > MAX_FALSE_ALARMS:
                raise StoppedShort("unconfirmed")

    def _seek_missed(self) -> bool:
        """Whether an eigenvalue below the k-th is missing from V. If so, U now points to it."""
        space, preconditioner = self.space, self.system.preconditioner
        index = np.argsort(space.values)[self.wanted - 1]
        last = space.values[index]
        sigma = last - max(self.accuracy.relative * last, 10 * self.laplacian.rounding_level(space.converged[index]))
        if sigma <= 0 or space.locked == self.laplacian.rank:
            return False
        if space.size and space.ritz_pairs()[0][0] < sigma:
            return True
        if space.is_complete:
            return False
        self.system.update(sigma, self._delta(last))
        before = preconditioner.applications
        verdict = search_below_shift(self.system, 2000 + 20 * before, lambda: self.team.stop_reason is not None)
        self.guard_applications += preconditioner.applications - before
        if verdict.confirmed:
            return False
        if verdict.missed is None:
            raise StoppedShort(self.team.stop_reason or "unconfirmed")
        space.expand(verdict.missed)
        return True

    def _polish(self) -> Pairs:
        """Remove the coupling that locking left between the pairs, and converge again any that then fall short."""
        space = self.space
        pairs = measure(self.laplacian, space.converged, mix=False)
        if self._falls_short(pairs).any():
            pairs = measure(self.laplacian, space.converged, mix=True)
        space.values, space.revision = list(pairs.values), space.revision + 1
        short = self._falls_short(pairs)
        if not short.any() or self._strictness < 0.01:
            return pairs
        self._strictness /= 4
        kept, again = pairs.select(~short), pairs.vectors[short]
        space.reset(kept.values, kept.vectors)
        for vector in again:
            space.expand(vector)
        while space.locked < len(short):
            self.converge_lowest()
        return self._polish()

    def _falls_short(self, pairs: Pairs) -> Array:
        targets = np.array([max(self.accuracy.target(value), 10 * self._rounding) for value in pairs.values])
        return np.maximum(pairs.residuals, pairs.symmetric_residuals) > targets

    def estimate_error(self, value: float, vector: Array) -> float:
        """rᵀL⁻¹r outside V. It sees that a residual made of rounding noise hardly moves the eigenvalue."""
        r = self.laplacian.times(vector) - value * vector
        add_combination(-self.team.sums(self.space.deflated @ r), self.space.deflated, r)
        self.laplacian.null.add_minor(-1.0, r, r)
        self.system.update(0.0, self._delta(max(self.space.values)))
        z, _ = self.inner.solve(r)
        return abs(self.team.dot(r, z))
