"""The trimmed, shifted and deflated system of the paper's Theorem 2.8, and its preconditioner.

Both apply to one vector, or to the rows of a whole batch. Trimmed vectors keep their full length and hold zeros at the
trimmed rows.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, slabs
from ..kernels.shapes import DOUBLE
from ..parallel.block import CACHED_ROWS, Precision, Product
from ..preconditioners.preconditioner import Preconditioner


class TrimmedSystem:
    """L̂ − σI + σQ̂Q̂ᵀ + δV̂V̂ᵀ, where Q holds the unit null vectors: QQᵀ = 11ᵀ/n on a connected graph.

    All methods are collective.
    """

    def __init__(self, preconditioner: Preconditioner) -> None:
        self.preconditioner, self.problem = preconditioner, preconditioner.problem
        self.comm = self.problem.comm
        self.forget_deflated()
        self.update(0.0, 1.0)

    @property
    def deflated(self) -> int:
        return len(self._gram)

    def forget_deflated(self) -> None:
        self._converged = self._solved = np.empty((0, self.problem.layout.count))  # V and M̂⁻¹V̂, as rows
        self._gram = np.empty((0, 0))  # V̂ᵀM̂⁻¹V̂

    def deflate(self, vector: Array) -> None:
        """Add a vector to V. Call `update` afterwards."""
        self.preconditioner.apply_trimmed(vector, solved := np.empty_like(vector))
        self._converged, self._solved = np.vstack([self._converged, vector]), np.vstack([self._solved, solved])
        self._gram = np.pad(self._gram, (0, 1))
        self._gram[-1] = self._gram[:, -1] = self._overlaps(self._converged, solved)

    def update(self, sigma: float, delta: float, precision: Precision = DOUBLE) -> None:
        """The precision is that of M̂⁻¹."""
        self.sigma, self.delta, self._precision = sigma, delta, precision
        self._capacitance_inverse = (
            np.linalg.pinv(np.eye(self.deflated) / delta + self._gram, 0.0) if self.deflated else self._gram
        )

    def multiply(self, source: Array, target: Array) -> None:
        problem = self.problem
        if source.ndim == 1:
            problem.times(source, target)
            problem.kernels.blend(source, target, -self.sigma, 1.0)
        else:
            problem.multiply(problem.blocks.over(source), problem.blocks.over(target), Product(own=-self.sigma))
        problem.null.add_projection(self.sigma, source, target)
        if self.deflated:
            _add_combination(self.delta * self._overlaps(self._converged, source), self._converged, target)
        self.trim(target)

    def precondition(self, source: Array, target: Array) -> None:
        """(M̂ + δV̂V̂ᵀ)⁻¹ of what is trimmed, by the Sherman-Morrison-Woodbury formula."""
        blocks = self.problem.blocks
        with blocks.spare(given := blocks.over(source), self._precision) as (copy,):
            copy.assign(given)
            self.preconditioner.apply(copy, blocks.over(target))
        self.trim(target)
        if self.deflated:
            _add_combination(-self._capacitance_inverse @ self._overlaps(self._solved, source), self._solved, target)

    def trim(self, vectors: Array) -> Array:
        """Trim in place."""
        vectors[self.problem.trimmed] = 0
        return vectors

    def _overlaps(self, rows: Array, vectors: Array) -> Array:
        return self.comm.sums(rows @ vectors)


def _add_combination(coefficients: Array, rows: Array, target: Array) -> None:
    for slab in slabs(len(target), CACHED_ROWS):
        target[slab] += rows[:, slab].T @ coefficients
