"""A first multigrid level that needs no set-up: the Laplacian's own rows, with the ordering's aggregates."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array, unique_inverse
from ..graph.problem import Problem
from ..kernels.shapes import DOUBLE, SINGLE, Scratch, Terms, narrowed
from ..parallel.layout import Ranges
from .elimination import Level
from .grounded import Grounded, own_excess

OVER_CORRECTION = 1.8  # a guess under the bound of 2; makes up for the energy in a piecewise constant vector
DAMPING = 0.95  # a guess under the bound of 1, for a spectrum that ends at 2 and mostly well below


class AggregateLevel:
    """Jacobi smoothing around a correction that is constant on each aggregate. All methods are collective."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._scratch = problem, Scratch()
        assert problem.placement.aggregates is not None
        distinct, aggregates = unique_inverse(problem.placement.aggregates)
        self._aggregates, self.layout = aggregates.astype(np.int32), Ranges.of_counts(problem.comm, len(distinct))
        inverse = DAMPING / np.maximum(problem.sizes, problem.rounding)
        self._scales = {DOUBLE: (inverse, problem.scales), SINGLE: (narrowed(inverse), narrowed(problem.scales))}
        self._own = np.arange(len(aggregates), dtype=np.int32)
        self.next: Level

    def contracted(self) -> Grounded:
        """The graph of the aggregates."""
        problem, layout, roots = self.problem, self.layout, self.problem.scales
        excess = own_excess(problem)
        excess[problem.trimmed] += problem.degrees[problem.trimmed] + roots[problem.trimmed] ** 2
        return Grounded(problem.layout, problem.edges(signed=False), excess).contracted(
            layout.start + self._aggregates, layout
        )

    def _residual(self, side: Array, solution: Array, residual: Array) -> None:
        self.problem.products += math.prod(side.shape[1:])
        self.problem.rows.multiply(solution, residual, Terms(-1.0, addend=side))

    def __call__(self, side: Array) -> Array:
        kernels = self.problem.kernels
        inverse, roots = self._scales[side.dtype]
        solution, residual = self._scratch((2, *side.shape), side.dtype)
        kernels.scale_rows(side, inverse, solution)
        self._residual(side, solution, residual)
        coarse = self.next.room(side)
        coarse[:] = kernels.group_sums(self._aggregates, roots, residual, len(coarse))
        self.next.solve()
        kernels.add_by_group(self._aggregates, roots, OVER_CORRECTION * coarse, solution)
        self._residual(side, solution, residual)
        kernels.add_by_group(self._own, inverse, residual, solution)
        return solution
