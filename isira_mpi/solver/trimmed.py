"""The trimmed, shifted and deflated system of the paper's Theorem 2.8, and its preconditioner.

Trimmed vectors keep their full length and hold zeros at the trimmed rows, so V serves as V̂ without a copy.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..preconditioners.choice import Preconditioner
from .dense import add_combination, add_multiple, with_room
from .space import SearchSpace


class TrimmedSystem:
    """L̂ − σI + σQ̂Q̂ᵀ + δV̂V̂ᵀ, where Q holds the unit null vectors: QQᵀ = 11ᵀ/n on a connected graph.

    All methods are collective.
    """

    def __init__(self, space: SearchSpace, preconditioner: Preconditioner) -> None:
        self.space, self.preconditioner = space, preconditioner
        self.laplacian, self.team = space.laplacian, space.team
        self.sigma, self.delta = 0.0, 1.0
        self._solved = np.empty((0, self.laplacian.layout.count))  # M̂⁻¹V̂
        self._gram = np.empty((0, 0))  # V̂ᵀM̂⁻¹V̂
        self._revision = space.revision

    def update(self, sigma: float, delta: float) -> None:
        """Set σ and δ, and catch up with V."""
        if self._revision != self.space.revision:
            self._revision, self._gram = self.space.revision, np.empty((0, 0))
        converged = self.space.converged
        self._solved = with_room(self._solved, len(self._gram), len(converged))
        for index in range(len(self._gram), len(converged)):
            self.preconditioner.apply(converged[index], self._solved[index])
            self._gram = np.pad(self._gram, (0, 1))
            self._gram[-1] = self._gram[:, -1] = self.team.sums(converged[: index + 1] @ self._solved[index])
        self.sigma, self.delta = sigma, delta
        self._weights = np.append(sigma, np.full(len(converged), delta))
        self._capacitance_inverse = np.linalg.inv(np.eye(len(converged)) / delta + self._gram)

    def multiply(self, source: Array, target: Array) -> None:
        self.laplacian.multiply(source, target)
        if self.sigma or self.space.locked:
            rows = self.space.deflated
            add_multiple(-self.sigma, source, target)
            add_combination(self._weights * self.team.sums(rows @ source), rows, target)
            self.laplacian.null.add_minor(self.sigma, source, target)
        target[self.laplacian.trimmed] = 0

    def precondition(self, source: Array, target: Array) -> None:
        """(M̂ + δV̂V̂ᵀ)⁻¹, by the Sherman-Morrison-Woodbury formula."""
        self.preconditioner.apply(source, target)
        if len(self._gram):
            solved = self._solved[: len(self._gram)]
            add_combination(-self._capacitance_inverse @ self.team.sums(solved @ source), solved, target)

    def trim(self, vector: Array) -> Array:
        """Trim in place."""
        vector[self.laplacian.trimmed] = 0
        return vector
