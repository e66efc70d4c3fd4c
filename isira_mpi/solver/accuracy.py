"""What it means for a pair to have converged, and the final measurement of a set of pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import EPSILON, Array, slabs
from ..graph.laplacian import Laplacian
from ..kernels.shapes import DOUBLE, LANES, Terms, block_of, columns_of, panels_for


@dataclass
class Pairs:
    """Ascending eigenpairs of a `Laplacian`, in its units and order of rows."""

    values: Array
    vectors: Array  # one column for each pair
    residuals: Array  # for the kind of Laplacian that was asked for
    symmetric_residuals: Array

    def select(self, which: Array | slice) -> Pairs:
        return Pairs(self.values[which], self.vectors[:, which], self.residuals[which], self.symmetric_residuals[which])

    def first(self, count: int) -> Pairs:
        return self.select(slice(count))


@dataclass(frozen=True)
class Accuracy:
    tol: float

    @property
    def relative(self) -> float:
        """Half of the relative error that an eigenvalue may have, which is 1e-6 at the default `tol`."""
        return min(max(50 * self.tol, 1e-12), 0.01)

    def target(self, values: Array) -> Array:
        """The residuals to reach. Some eigenvalue lies within each, however the spectrum is clustered."""
        return np.minimum(self.tol, self.relative * np.abs(values))


def measure(
    laplacian: Laplacian, block: Array, count: int, *, mix: bool, values: Array | None = None, spare_feeble: bool = True
) -> Pairs:
    """Recompute values and residuals of a block's first columns, after a Rayleigh-Ritz step among them if `mix`.

    Collective. The block is left as it is. Known `values` save a product, and the residuals then vouch for them.
    """
    team, kernels, block = laplacian.team, laplacian.kernels, block[: panels_for(count)]
    product = laplacian.scratch((1, *block.shape[1:]), DOUBLE)
    if mix and count:
        parts = []
        for panel in block:
            laplacian.multiply(panel, product[0])
            parts.append(kernels.gram(block, product))
        projection = team.sums(np.hstack(parts))[:count, :count]
        block = block_of(_mixed(columns_of(block, count), team.on_root(lambda: np.linalg.eigh(projection)[1])))
    if values is None or mix:
        values = team.sums([laplacian.multiply(panel, product[0], Terms(own=0.0))[1] for panel in block]).ravel()[
            :count
        ]
    levels = np.ravel([laplacian.rounding_levels(panel) for panel in block])[:count]
    if (values < 1e9 * levels).any():
        order = np.argsort(values, kind="stable")
        vectors, values = columns_of(block, count)[:, order], values[order]
        _refine_tiny_values(laplacian, values, vectors, levels[order])
        block = block_of(vectors)

    symmetric, reported = np.zeros((2, len(block), LANES))
    for index, (panel, thetas) in enumerate(zip(block, np.resize(values, symmetric.shape), strict=True)):
        reported[index] = symmetric[index] = np.sqrt(
            team.sums(laplacian.multiply(panel, product[0], Terms(own=-thetas))[0])
        )
        if laplacian.kind == "random-walk":
            reported[index] = laplacian.random_walk_norms(product[0], panel, spare_feeble=spare_feeble)
    pairs = Pairs(values, columns_of(block, count), reported.ravel()[:count], symmetric.ravel()[:count])
    return pairs.select(np.argsort(values, kind="stable")) if (np.diff(values) < 0).any() else pairs


def _refine_tiny_values(laplacian: Laplacian, values: Array, vectors: Array, levels: Array) -> None:
    """Redo the values that xᵀLx gives to fewer than nine digits, and separate those that it cannot tell apart."""
    count = int(np.flatnonzero(values < 1e9 * levels).max()) + 1
    energies = laplacian.energies(vectors[:, :count])
    blurred = int(np.flatnonzero(values < 1e7 * levels).max(initial=-1)) + 1
    while blurred > 1:
        refined, mixer = laplacian.team.on_root(partial(np.linalg.eigh, energies[:blurred, :blurred]))
        _mixed(vectors[:, :blurred], mixer)
        energies = laplacian.energies(vectors[:, :count])
        # A dense solve resolves only what is not far below its largest value, and nothing below the vectors' noise.
        is_noise = refined[-1] < 1e-12 * laplacian.rounding
        blurred = 0 if is_noise else min(blurred - 1, int(np.count_nonzero(refined < 1e7 * EPSILON * refined[-1])))
    values[:count] = np.diag(energies)


def _mixed(vectors: Array, mixer: Array) -> Array:
    for slab in slabs(len(vectors), 4096):
        vectors[slab] = vectors[slab] @ mixer
    return vectors
