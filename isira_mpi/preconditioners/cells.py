"""A first multigrid level that needs no set-up: the Laplacian's own rows, with the ordering's cells as aggregates."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, unique_inverse
from ..graph.laplacian import Laplacian
from ..kernels.shapes import DOUBLE, SINGLE, Scratch, Terms, narrowed
from ..parallel.layout import Ranges
from .elimination import Level
from .grounded import PIVOT_FLOOR, Grounded

OVER_CORRECTION = 1.8  # makes up for the energy in the steps of a piecewise constant vector
DAMPING = 0.95  # for a spectrum that ends at 2, and mostly well below


class CellLevel:
    """Jacobi smoothing around a correction that is constant on each cell. All methods are collective."""

    def __init__(self, laplacian: Laplacian) -> None:
        self.laplacian, self._scratch = laplacian, Scratch()
        distinct, cells = unique_inverse(laplacian.placement.cells)
        self._cells, self.layout = cells.astype(np.int32), Ranges.of_counts(laplacian.team, len(distinct))
        inverse = DAMPING / np.maximum(laplacian.diagonal, laplacian.rounding)
        self._scales = {DOUBLE: (inverse, laplacian.roots), SINGLE: (narrowed(inverse), narrowed(laplacian.roots))}
        self._own = np.arange(len(cells), dtype=np.int32)
        self.next: Level

    def contracted(self) -> Grounded:
        """The graph of the cells."""
        laplacian, layout, roots = self.laplacian, self.layout, self.laplacian.roots
        leaks = PIVOT_FLOOR * (laplacian.degrees + roots**2) + laplacian.tau
        leaks[laplacian.trimmed] += laplacian.degrees[laplacian.trimmed] + roots[laplacian.trimmed] ** 2
        return Grounded(laplacian.layout, laplacian.edges(), leaks).contracted(layout.start + self._cells, layout)

    def __call__(self, side: Array) -> Array:
        laplacian, kernels = self.laplacian, self.laplacian.kernels
        inverse, roots = self._scales[side.dtype]
        solution, residual = self._scratch((2, *side.shape), side.dtype)
        kernels.scale_rows(side, inverse, solution)
        laplacian.multiply(solution, residual, Terms(-1.0, addend=side))
        coarse = self.next.room(side)
        coarse[:] = kernels.group_sums(self._cells, roots, residual, len(coarse))
        self.next.solve()
        kernels.add_by_group(self._cells, roots, OVER_CORRECTION * coarse, solution)
        laplacian.multiply(solution, residual, Terms(-1.0, addend=side))
        kernels.add_by_group(self._own, inverse, residual, solution)
        return solution
