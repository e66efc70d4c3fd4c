"""A polynomial in L as the inverse of L − θ. It needs no set-up and no reductions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy.linalg

from ..arrays import Array
from ..graph.problem import Problem
from ..hashing import uniform
from ..parallel.block import Block, Factors, Product
from .preconditioner import Preconditioner

LANCZOS_STEPS = 10  # for the top of the spectrum; a guess, and the solve raises an estimate that proves too low
FIRST_DEGREE = 9  # a guess, used until there are Ritz values to aim at
# What lies below the wanted values grows with the degree, and must not drown the rest in float32.
MAX_GROWTH = 1e7  # float32's seven digits
SAFE_GROWTH = 1e16  # whose square float32 still holds
MAX_DEGREE = 120  # a guess, which bounds the work between two Rayleigh-Ritz steps
# The guard's CG is aimed to end in so many steps. They gained 0.93 to 0.97 of the theory, and one more costs a third.
GUARD_STEPS, SPARE_GAIN = 3, 1.05


class Polynomial(Preconditioner):
    """Chebyshev iteration on (L − θ)w = r, aimed at the spectrum from `cutoff` to `top`. All methods are collective.

    For any θ below the cutoff the polynomial is positive up to `top`, and with an odd degree also beyond.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__("chebyshev", "chebyshev", problem, self._iterate)
        self.top = _estimate_top(problem)
        self.steps = 0  # products with a batch
        self.aim_at_start()

    def aim_at_start(self) -> None:
        self.aim(0.0, self.top / 30, FIRST_DEGREE)

    def aim_at_gap(self, sigma: float, edge: float, lowest: float, gain: float) -> None:
        sigma = min(sigma, 0.99 * self.top)
        cutoff = min(max(edge, 1.02 * sigma, sigma + self.top / MAX_DEGREE**2), (sigma + self.top) / 2)
        degree = SPARE_GAIN * gain / GUARD_STEPS / float(self.rate(sigma, cutoff))
        self.aim(sigma, cutoff, self.bounded_degree(degree + 1, cutoff, lowest) | 1)

    def aim(self, sigmas: Factors, cutoff: float, degree: int) -> None:
        self.sigmas, self.cutoff, self.degree = sigmas, cutoff, degree

    def rate(self, value: Array | float, cutoff: float) -> Array:
        """The logarithm of what each degree gains for this value over those above the cutoff."""
        return np.arccosh(1 + 2 * np.maximum(cutoff - value, 0) / (self.top - cutoff))

    def bounded_degree(self, degree: float, cutoff: float, lowest: float) -> int:
        """One rank decides, since unlike processors could round to different degrees."""
        # Without a null space `lowest` is only a Ritz value, and at first the spectrum may begin far below it.
        limits = (lowest, MAX_GROWTH), (max(self.problem.least_value, 0), SAFE_GROWTH)
        most = min(np.log(2 * growth) / max(float(self.rate(value, cutoff)), 1e-9) for value, growth in limits)
        return self.problem.comm.on_root(lambda: int(np.clip(min(degree, most), 2, MAX_DEGREE)))

    def allow_for(self, ritz_value: float) -> None:
        """The top is an estimate. What lies above it grows at once, and shows as a Ritz value."""
        if ritz_value > self.top:
            self.top = min(self.problem.norm_bound, 1.05 * ritz_value)

    @contextmanager
    def _iterate(self, source: Block) -> Iterator[Block]:
        centre, half = (self.top + self.cutoff) / 2, (self.top - self.cutoff) / 2
        distance = np.maximum((centre - self.sigmas) / half, 1)
        with self.problem.blocks.spare(source, source.precision, 2) as (current, older):
            ratio = 1 / distance
            current.assign(source, ratio / half)
            for step in range(self.degree - 1):
                last, ratio = ratio, 1 / (2 * distance - ratio)
                scale = 2 * ratio / half
                terms = Product(-scale, scale * centre, scale, source, -ratio * last if step else None)
                self.problem.multiply(current, older, terms)
                current, older = older, current
            self.steps += self.degree - 1
            yield current


def _estimate_top(problem: Problem) -> float:
    """By a few Lanczos steps. The bound from the degrees is often far higher, and costs its root in products."""
    comm, start = problem.comm, uniform(problem.placement.vertex_of_row, "top") - 0.5
    current, older = map(problem.blocks.over, (start / comm.norm(start), np.zeros(len(start))))
    diagonal: list[float] = []
    lengths = [0.0]
    while len(diagonal) < LANCZOS_STEPS and (not diagonal or lengths[-1] > 1e-8 * problem.norm_bound):
        diagonal.append(comm.sum(problem.multiply(current, older, Product(own=0.0, carry=-lengths[-1]))[1, 0]))
        older.assign(current, -diagonal[-1], 1.0)
        lengths.append(float(older.norms()[0]))
        older.assign(older, 1 / max(lengths[-1], 1e-300))
        current, older = older, current

    def largest() -> float:
        values, vectors = scipy.linalg.eigh(np.diag(diagonal) + np.diag(lengths[1:-1], -1))
        return float(1.01 * values[-1] + lengths[-1] * abs(vectors[-1, -1]))

    return min(1.001 * problem.norm_bound, comm.on_root(largest))
