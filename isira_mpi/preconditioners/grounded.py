"""The trimmed Laplacian as a graph: the edges to a trimmed vertex become leaks to the ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from ..arrays import EPSILON, Array, row_sums
from ..graph.laplacian import Laplacian
from ..graph.patch import Patch
from ..parallel.layout import Ranges
from ..parallel.petsc import matrix_over

# Every vertex leaks this share of its degree and mass. Below it the rounded Laplacian holds no information,
# and the inverse would only magnify noise.
PIVOT_FLOOR = 16 * EPSILON


@dataclass
class Grounded:
    """The definite matrix diag(leaks) + the graph's combinatorial Laplacian. All methods are collective."""

    layout: Ranges
    patch: Patch
    leaks: Array

    @classmethod
    def of(cls, laplacian: Laplacian) -> Grounded:
        roots, trimmed = laplacian.roots, laplacian.trimmed
        marks, products = np.zeros((2, laplacian.layout.count))
        marks[trimmed] = roots[trimmed]
        laplacian.multiply(marks, products)
        leaks = PIVOT_FLOOR * (laplacian.degrees + roots**2) + laplacian.tau - roots * products
        leaks[trimmed] = 1
        return cls(laplacian.layout, laplacian.edges(trimmed=True), leaks)

    def entries(self) -> int:
        return self.layout.team.count(self.patch.rows.nnz) + self.layout.total

    def diagonal(self) -> Array:
        return row_sums(self.patch.rows) + self.leaks

    def matrix(self) -> PETSc.Mat:
        patch, order = self.patch, np.arange(self.layout.count, dtype=np.int32)
        near, far = patch.kernels.split_rows(patch.rows, order, np.ones(patch.rows.shape[1]), self.diagonal())
        return matrix_over(self.layout, near, far, patch.halo.ghosts)
