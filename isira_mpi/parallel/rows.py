"""A distributed sparse matrix, in the two parts in which PETSc keeps it, applied to a whole panel at a time."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from ..arrays import Array, Csr
from ..caching import cached_property
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Terms, in_single
from .cover import Cover
from .halo import Halo, localize
from .layout import Ranges

PLAIN_PRODUCT = Terms()
COVERED_RANKS = 3  # on two that share their memory, a cover gained no more than its set-up took


class Multiplier:
    """`far` takes the rows of other ranks as `fetcher` brings them. All methods are collective."""

    def __init__(self, diag: Csr, far: Csr, fetcher: Halo | Cover, kernels: Plain) -> None:
        self._double, self._fetcher, self.kernels = [diag, far], fetcher, kernels

    @cached_property
    def _single(self) -> list[Csr]:
        return list(map(in_single, self._double))

    def multiply(self, source: Array, target: Array, terms: Terms = PLAIN_PRODUCT) -> Array:
        """Returns this rank's part of the product kernel's sums."""
        diag, far = self._single if source.dtype == SINGLE else self._double
        ghosts, wait = self._fetcher.begin_fetch(source)
        return self.kernels.product(diag, far, source, ghosts, target, terms, wait)


class Rows:
    """The diagonal block has this rank's own columns, and the off-diagonal block its ghosts. All are collective."""

    def __init__(self, diag: Csr, offdiag: Csr, halo: Halo) -> None:
        self.diag, self.offdiag, self.halo = diag, offdiag, halo

    @classmethod
    def of(cls, rows: Csr, columns: Ranges, kernels: Plain) -> Rows:
        """From rows with global columns, which are used up."""
        local, halo = localize(columns, rows, kernels)
        return cls(local[:, : columns.count], local[:, columns.count :], halo)

    @cached_property
    def cover(self) -> Cover | None:
        return Cover.of(self.offdiag, self.halo) if self.halo.comm.processes >= COVERED_RANKS else None

    @cached_property
    def multiplier(self) -> Multiplier:
        """Whoever needs nothing but products keeps this alone, since a cover replaces the ghosts and their block."""
        far = self.cover.offdiag if self.cover else self.halo.over_fetched(self.offdiag)
        return Multiplier(self.diag, far, self.cover or self.halo, self.halo.kernels)

    def with_global_columns(self) -> Csr:
        """A copy. Not collective."""
        rows, layout = scipy.sparse.hstack([self.diag, self.offdiag], format="csr"), self.halo.layout
        columns = np.append(layout.mine(), self.halo.ghosts)[rows.indices]
        return Csr((rows.data, columns, rows.indptr), shape=(rows.shape[0], layout.total))

    def multiply(self, source: Array, target: Array, terms: Terms = PLAIN_PRODUCT) -> Array:
        return self.multiplier.multiply(source, target, terms)
