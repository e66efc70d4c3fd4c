"""The inner solve by one long Chebyshev polynomial, and the forecast of how many more it will take."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..parallel.block import Precision
from ..preconditioners.chebyshev import MAX_DEGREE, Polynomial
from .space import Active, SearchSpace

GUARD_GAIN = 6.5  # the logarithm of what the guard must gain, for about a hundred thousand vertices


class PolynomialSolve:
    """All methods are collective."""

    is_short = False
    petsc_names: dict[str, str] | None = None

    def __init__(self, space: SearchSpace, polynomial: Polynomial, tolerance: float | None) -> None:
        self.space, self.preconditioner, self._tolerance = space, polynomial, tolerance

    def correct(self, active: Active, precision: Precision) -> None:
        polynomial, values = self.preconditioner, active.values[: len(active.reductions)]
        cutoff = self._cutoff(values)
        reductions = np.minimum(active.reductions, np.log(2 / self._tolerance) if self._tolerance else np.inf)
        degrees = reductions / np.maximum(polynomial.rate(values, cutoff), 1e-9)
        for batch in active.residuals.batches():
            degree = (degrees[batch] if batch.start < len(degrees) else degrees).max()
            degree = polynomial.bounded_degree(1 + degree, cutoff, self.space.lowest_value)
            polynomial.aim(active.values[batch], cutoff, degree)
            with self.space.problem.blocks.spare(active.residuals[batch], precision) as (side,):
                side.assign(active.residuals[batch], active.inverse_norms[batch])
                polynomial.apply(side, active.residuals[batch])

    def _cutoff(self, values: Array) -> float:
        """The highest Ritz value, unless that is so near the wanted ones that no degree would gain on it."""
        top = self.preconditioner.top
        least = values[-1] + top * (1 / MAX_DEGREE) ** 2
        return float(min(max(self.space.values[-1], least), (values[-1] + top) / 2, 0.999 * top))


def forecast(space: SearchSpace, polynomial: Polynomial, active: Active, earlier_edge: float) -> float:
    """The products that each column still needs, given the block's highest value a step before."""
    last, batches = active.values[len(active.reductions) - 1], len(active.residuals.batches())
    # While the block can still widen, a tight cluster says nothing about the gap beyond it.
    edge = min(max(space.values[-1], 1.05 * last, space.problem.rounding), 0.999 * polynomial.top)
    rate = max(float(polynomial.rate(min(last, 0.96 * edge), edge)), 1e-9)
    # A solve that has already taken long is expected to take as long again.
    so_far = polynomial.steps / batches / (1 + space.locked / space.problem.blocks.batch)
    left = max((active.reductions.max() + GUARD_GAIN) / rate, so_far / 2)
    # Values that fell by some factor were seen to fall by about its root again, and the rate goes with their root.
    return space.comm.on_root(lambda: left * float(np.clip(earlier_edge / edge, 1, 100)) ** 0.25)
