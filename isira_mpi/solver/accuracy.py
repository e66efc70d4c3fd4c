"""What it means for a pair to have converged, and the final measurement of a set of pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import EPSILON, Array, slabs
from ..graph.problem import Problem
from ..parallel.block import Block, Product


@dataclass
class Pairs:
    """Ascending eigenpairs of a `Problem`, in its units and order of rows."""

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
    problem: Problem, block: Block, *, mix: bool, values: Array | None = None, spare_feeble: bool = True
) -> Pairs:
    """Recompute the values and residuals of these columns, after a Rayleigh-Ritz step among them if `mix`.

    Collective. The block is left as it is. Known `values` save a product, and the residuals then vouch for them.
    """
    team, blocks = problem.team, problem.blocks
    if mix and len(block):
        projection = problem.project(block, block)
        block = blocks.of(_mixed(block.as_array(), team.on_root(lambda: np.linalg.eigh(projection)[1])))
    if values is None or mix:
        values = np.empty(len(block))
        for batch in block.batches():
            with blocks.spare(block[batch]) as (product,):
                values[batch] = team.sums(problem.multiply(block[batch], product, Product(own=0.0))[1])
    noise = problem.noise(block)
    if (values < 1e9 * noise).any():
        order = np.argsort(values, kind="stable")
        vectors, values = block.as_array()[:, order], values[order]
        _refine_tiny_values(problem, values, vectors, noise[order])
        block = blocks.of(vectors)

    symmetric, reported = np.zeros((2, len(block)))
    for batch in block.batches():
        with blocks.spare(block[batch]) as (residuals,):
            squares = problem.multiply(block[batch], residuals, Product(own=-values[batch]))[0]
            reported[batch] = symmetric[batch] = np.sqrt(team.sums(squares))
            if problem.form.has_plain_residuals:
                reported[batch] = problem.plain_norms(residuals, block[batch], spare_feeble=spare_feeble)
    pairs = Pairs(values, block.as_array(), reported, symmetric)
    return pairs.select(np.argsort(values, kind="stable")) if (np.diff(values) < 0).any() else pairs


def _refine_tiny_values(problem: Problem, values: Array, vectors: Array, noise: Array) -> None:
    """Redo the values that xᵀLx gives to fewer than nine digits, and separate those that it cannot tell apart."""
    count = int(np.flatnonzero(values < 1e9 * noise).max()) + 1
    energies = problem.energies(vectors[:, :count])
    blurred = int(np.flatnonzero(values < 1e7 * noise).max(initial=-1)) + 1
    while blurred > 1:
        refined, mixer = problem.team.on_root(partial(np.linalg.eigh, energies[:blurred, :blurred]))
        _mixed(vectors[:, :blurred], mixer)
        energies = problem.energies(vectors[:, :count])
        # A dense solve resolves only what is not far below its largest value, and nothing below the vectors' noise.
        is_noise = refined[-1] < 1e-12 * problem.rounding
        blurred = 0 if is_noise else min(blurred - 1, int(np.count_nonzero(refined < 1e7 * EPSILON * refined[-1])))
    values[:count] = np.diag(energies)


def _mixed(vectors: Array, mixer: Array) -> Array:
    for slab in slabs(len(vectors), 4096):
        vectors[slab] = vectors[slab] @ mixer
    return vectors
