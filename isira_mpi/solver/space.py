"""The converged vectors V and the search space U, kept orthonormal in one block behind the main null vector."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..hashing import normal
from .dense import add_combination, agreed_eigh, rotate, with_room


class SearchSpace:
    """All methods are collective.

    LU is not stored. One product with L costs less than a pass over it, and gives the true residual.
    """

    def __init__(self, laplacian: Laplacian, pairs: int, basis_size: int, seed: int) -> None:
        self.laplacian, self.team = laplacian, laplacian.team
        self.values: list[float] = []  # of the converged vectors, in the order found
        self.projection = np.empty((0, 0))  # H = UᵀLU
        self.revision = 0  # changes when converged vectors are altered, not when one is added
        self._rows = np.empty((1 + pairs + basis_size, laplacian.layout.count))
        self._rows[0] = laplacian.null.main
        self._product = np.empty(laplacian.layout.count)
        self._seed, self._draws = seed, 0

    @property
    def locked(self) -> int:
        return len(self.values)

    @property
    def size(self) -> int:
        return len(self.projection)

    @property
    def is_complete(self) -> bool:
        return self.locked + self.size >= self.laplacian.rank

    @property
    def deflated(self) -> Array:
        """The main null vector and V."""
        return self._rows[: 1 + self.locked]

    @property
    def converged(self) -> Array:
        return self._rows[1 : 1 + self.locked]

    @property
    def basis(self) -> Array:
        return self._rows[1 + self.locked : 1 + self.locked + self.size]

    def random_vector(self) -> Array:
        """Standard normal entries, new at each call, and the same on any number of ranks."""
        self._draws += 1
        return normal(self.laplacian.placement.vertex_of_row, self._seed, "vector", self._draws, self.locked)

    def ritz_pairs(self) -> tuple[Array, Array]:
        return agreed_eigh(self.team, self.projection)

    def expand(self, direction: Array) -> bool:
        """Orthonormalize `direction` and add it to U. False if it held nothing new."""
        used = 1 + self.locked + self.size
        self._rows = with_room(self._rows, used, used + 1)
        new = self._rows[used]
        new[:] = direction
        if self.is_complete or not self._orthonormalize(new, self._rows[:used]):
            return False
        self.laplacian.multiply(new, self._product)
        self.projection = np.pad(self.projection, (0, 1))
        self.projection[-1] = self.projection[:, -1] = self.team.sums(self.basis @ self._product)
        return True

    def _orthonormalize(self, vector: Array, rows: Array) -> bool:
        """Classical Gram-Schmidt, repeated while it cancels most of the vector."""
        for _ in range(3):
            sums = self.team.sums(np.append(rows @ vector, vector @ vector))
            add_combination(-sums[:-1], rows, vector)
            self.laplacian.null.add_minor(-1.0, vector, vector)
            length = self.team.norm(vector)
            if not 0 < length < np.inf:
                return False
            vector *= 1 / length
            if length > 0.2 * np.sqrt(sums[-1]):
                return True
        return False

    def restart(self, combinations: Array) -> None:
        """Shrink U to these orthonormal combinations."""
        rotate(self.basis, combinations)
        self.projection = combinations.T @ self.projection @ combinations

    def lock_lowest(self, value: float, ritz_vectors: Array) -> None:
        """Move the first Ritz vector to V, and purge it from U."""
        self.restart(ritz_vectors)
        self.values.append(value)
        self.projection = self.projection[1:, 1:]

    def reset(self, values: Array, vectors: Array) -> None:
        """Take these orthonormal rows as V, and empty U."""
        self._rows = with_room(self._rows, 1, 1 + len(values))
        self._rows[1 : 1 + len(values)] = vectors
        self.values, self.projection = list(map(float, values)), np.empty((0, 0))
        self.revision += 1
