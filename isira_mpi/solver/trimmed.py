"""The trimmed, shifted and deflated system of the paper's Theorem 2.8, and its preconditioner.

Both apply to one vector, or to the rows of a whole batch. Trimmed vectors keep their full length and hold zeros at the
trimmed rows.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dgemv

from ..arrays import Array
from ..kernels.shapes import DOUBLE
from ..parallel.block import Precision, Product
from ..preconditioners.preconditioner import Preconditioner

LEAST_ROOM = 10  # vectors; pages cost nothing until they are written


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
        self._store = np.empty((2, 0, self.problem.layout.count))  # V and M̂⁻¹V̂, as rows, with room for more
        self._converged, self._solved = self._store
        self._gram = np.empty((0, 0))  # V̂ᵀM̂⁻¹V̂

    def deflate(self, vector: Array) -> None:
        """Add a vector to V. Call `update` afterwards."""
        if (count := self.deflated) == self._store.shape[1]:
            self._store = np.empty((2, count + max(count // 2, LEAST_ROOM), len(vector)))
            self._store[0, :count], self._store[1, :count] = self._converged, self._solved
        self._converged, self._solved = self._store[:, : count + 1]
        self._converged[count] = vector
        self.preconditioner.apply_trimmed(vector, self._solved[count])
        self._gram = np.pad(self._gram, (0, 1))
        self._gram[-1] = self._gram[:, -1] = self._overlaps(self._converged, self._solved[count])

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
        given, result = map(self.problem.blocks.over, (source, target))
        with self.problem.blocks.in_precision(given, self._precision) as copy:
            self.preconditioner.apply(copy, result)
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
    """In place, and so in one pass."""
    if target.ndim == 1 and len(target):
        dgemv(1.0, rows.T, coefficients, 1.0, target, overwrite_y=True)
    elif len(target):
        dgemm(1.0, coefficients.T, rows.T, 1.0, target.T, trans_b=True, overwrite_c=True)
