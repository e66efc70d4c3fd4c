"""A distributed sparse matrix, in the two parts in which PETSc keeps it, applied to a whole panel at a time."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse

from ..arrays import Array, Csr, csr_over
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Terms, narrowed
from .halo import Halo, localize
from .layout import Ranges

PLAIN_PRODUCT = Terms()


class Rows:
    """`near` has the columns that this rank owns, and `far` those of its ghosts. All methods are collective."""

    def __init__(self, near: Csr, far: Csr, halo: Halo) -> None:
        self.near, self.far, self.halo = near, far, halo

    @classmethod
    def of(cls, rows: Csr, columns: Ranges, kernels: Plain) -> Rows:
        """From rows with global columns, which are used up."""
        local, halo = localize(columns, rows, kernels)
        return cls(local[:, : columns.count], local[:, columns.count :], halo)

    @cached_property
    def single(self) -> tuple[Csr, Csr]:
        near, far = (
            csr_over(part.indptr, part.indices, narrowed(part.data), part.shape[1]) for part in (self.near, self.far)
        )
        return near, far

    def with_global_columns(self) -> Csr:
        """A copy. Not collective."""
        rows, layout = scipy.sparse.hstack([self.near, self.far], format="csr"), self.halo.layout
        columns = np.append(layout.mine(), self.halo.ghosts)[rows.indices]
        return Csr((rows.data, columns, rows.indptr), shape=(rows.shape[0], layout.total))

    def multiply(self, source: Array, target: Array, terms: Terms = PLAIN_PRODUCT) -> Array:
        """Returns this rank's part of the product kernel's sums."""
        near, far = self.single if source.dtype == SINGLE else (self.near, self.far)
        return self.halo.kernels.product(near, far, source, self.halo.fetch(source), target, terms)
