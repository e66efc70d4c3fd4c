"""What every preconditioner offers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..kernels.shapes import LANES


@dataclass
class Preconditioner:
    """M̂⁻¹, a definite approximation to the inverse of the trimmed Laplacian."""

    name: str
    description: str
    laplacian: Laplacian
    inverse: Callable[[Array], Array]
    applications: int = 0  # to single vectors

    def apply(self, source: Array, columns: int = LANES) -> Array:
        """For a vector, or a panel with this many `columns` in use. The result is good until the next call."""
        self.applications += 1 if source.ndim == 1 else columns
        return self.inverse(source)

    def apply_trimmed(self, source: Array, target: Array) -> None:
        """For a vector of full length, whose entries at the trimmed rows count as zero and come out so."""
        target[:] = source
        target[self.laplacian.trimmed] = 0
        target[:] = self.apply(target)
        target[self.laplacian.trimmed] = 0
