"""The trimmed, shifted and deflated system of the paper's Theorem 2.8, and its preconditioner, on single vectors.

Trimmed vectors keep their full length and hold zeros at the trimmed rows.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, slabs
from ..preconditioners.preconditioner import Preconditioner


class TrimmedSystem:
    """L̂ − σI + σQ̂Q̂ᵀ + δV̂V̂ᵀ, where Q holds the unit null vectors: QQᵀ = 11ᵀ/n on a connected graph.

    All methods are collective.
    """

    def __init__(self, preconditioner: Preconditioner) -> None:
        self.preconditioner, self.problem = preconditioner, preconditioner.problem
        self.comm = self.problem.comm
        self._converged = self._solved = np.empty((0, self.problem.layout.count))  # V and M̂⁻¹V̂, as rows
        self._gram = np.empty((0, 0))  # V̂ᵀM̂⁻¹V̂
        self.update(0.0, 1.0)

    @property
    def deflated(self) -> int:
        return len(self._gram)

    def deflate(self, vector: Array) -> None:
        """Add a vector to V. Call `update` afterwards."""
        self.preconditioner.apply_trimmed(vector, solved := np.empty_like(vector))
        self._converged, self._solved = np.vstack([self._converged, vector]), np.vstack([self._solved, solved])
        self._gram = np.pad(self._gram, (0, 1))
        self._gram[-1] = self._gram[:, -1] = self._overlaps(self._converged, solved)

    def update(self, sigma: float, delta: float) -> None:
        self.sigma, self.delta = sigma, delta
        self._capacitance_inverse = (
            np.linalg.pinv(np.eye(self.deflated) / delta + self._gram, 0.0) if self.deflated else self._gram
        )

    def multiply(self, source: Array, target: Array) -> None:
        self.problem.times(source, target)
        target -= self.sigma * source
        self.problem.null.add_projection(self.sigma, source, target)
        if self.deflated:
            _add_combination(self.delta * self._overlaps(self._converged, source), self._converged, target)
        self.trim(target)

    def precondition(self, source: Array, target: Array) -> None:
        """(M̂ + δV̂V̂ᵀ)⁻¹, by the Sherman-Morrison-Woodbury formula."""
        self.preconditioner.apply_trimmed(source, target)
        if self.deflated:
            _add_combination(-self._capacitance_inverse @ self._overlaps(self._solved, source), self._solved, target)

    def trim(self, vector: Array) -> Array:
        """Trim in place."""
        vector[self.problem.trimmed] = 0
        return vector

    def _overlaps(self, rows: Array, vector: Array) -> Array:
        return self.comm.sums(sum((rows[:, slab] @ vector[slab] for slab in slabs(len(vector))), np.zeros(len(rows))))


def _add_combination(coefficients: Array, rows: Array, target: Array) -> None:
    for slab in slabs(len(target)):
        target[slab] += coefficients @ rows[:, slab]
