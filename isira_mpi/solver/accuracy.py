"""What it means for a pair to have converged, and the final measurement of a set of pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import EPSILON, Array, slabs
from ..graph.problem import Problem
from ..kernels.shapes import DOUBLE
from ..parallel.block import Block, Product

# In multiples of a vector's noise: below these xᵀAx gives fewer than nine digits, and fewer than the seven promised.
BY_EDGES, BLURRED = 1e9, 1e7
FLOOR = 100  # in multiples of ε‖A‖: the most by which a value at the floor can be wrong


@dataclass
class Pairs:
    """Ascending eigenpairs of a `Problem`, in its units and order of rows."""

    values: Array
    vectors: Array  # one column for each pair
    residuals: Array  # as they are reported
    symmetric_residuals: Array
    noise: Array  # the residuals that rounding alone would give
    sizes: Array  # of the rows under each vector
    value_noise: Array  # how far rounding may have moved each value from its vector's Rayleigh quotient
    couplings: Array  # |VᵀAV| off its diagonal

    def select(self, which: Array | slice) -> Pairs:
        numbers = self.residuals, self.symmetric_residuals, self.noise, self.sizes, self.value_noise
        chosen = [self.values[which], self.vectors[:, which], *(each[which] for each in numbers)]
        return Pairs(*[*chosen, self.couplings[which][:, which]])

    def first(self, count: int) -> Pairs:
        return self.select(slice(count))


@dataclass(frozen=True)
class Accuracy:
    tol: float

    @property
    def relative(self) -> float:
        """Half of the relative error that an eigenvalue may have, which is 1e-6 at the default `tol`."""
        return min(max(50 * self.tol, 1e-12), 0.01)

    def allowed(self, values: Array) -> Array:
        return 2 * self.relative * np.abs(values)

    def target(self, values: Array) -> Array:
        """The residuals to reach. Some eigenvalue lies within each, however the spectrum is clustered."""
        return np.minimum(self.tol, self.relative * np.abs(values))


def are_lost(problem: Problem, values: Array) -> Array:
    """Which Ritz values are right to the floor whatever their residuals, since no eigenvalue lies below zero."""
    least = 0 if problem.form.zero_share else min(problem.least_value, 0)
    return values - least < FLOOR / 2 * problem.rounding


def measure(
    problem: Problem, block: Block, *, mix: bool, values: Array | None = None, spare_low_masses: bool = True
) -> Pairs:
    """Recompute the values and residuals of these columns, after a Rayleigh-Ritz step among them if `mix`.

    Collective. The block is left as it is. Known `values` save a product, and the residuals then vouch for them.
    """
    comm, blocks = problem.comm, problem.blocks
    if mix and len(block):
        projection = problem.project(block, block)
        block = blocks.of(_mixed(block.as_array(), comm.on_root(lambda: np.linalg.eigh(projection)[1])))
    if values is None or mix:
        values = np.empty(len(block))
        for batch in block.stretches():
            with blocks.spare(block[batch]) as (product,):
                values[batch] = comm.sums(problem.multiply(block[batch], product, Product(own=0.0))[1])
    vectors, noise, energies = block.as_array(), problem.noise(block), np.empty((2, 0, 0))
    if (values < BY_EDGES * noise).any() or (np.diff(values) < -1e-3 * np.abs(values[1:])).any():
        order = np.argsort(values, kind="stable")
        is_sorted = bool((order == np.arange(len(order))).all())
        vectors, values = vectors if is_sorted else vectors.take(order, axis=1), values[order]
        energies, were_mixed = _refine_tiny_values(problem, values, vectors, noise[order])
        if were_mixed or not is_sorted:
            block = blocks.of(vectors)
            noise = problem.noise(block)

    symmetric, reported = np.zeros((2, len(block)))
    couplings = np.zeros((len(block), len(block)))
    for batch in block.stretches():
        with blocks.spare(block[batch]) as (residuals,):
            squares = problem.multiply(block[batch], residuals, Product(own=-values[batch]))[0]
            reported[batch] = symmetric[batch] = np.sqrt(comm.sums(squares))
            # Between two pairs the lower one's residual counts, since it is known to the finer absolute accuracy.
            couplings[batch.start :, batch] = block[batch.start :].gram(residuals)
            if problem.form.has_plain_residuals:
                reported[batch] = problem.plain_norms(residuals, block[batch], spare_low_masses=spare_low_masses)
    sizes, tiny = problem.sizes_under(block), slice(energies.shape[1])
    value_noise = np.abs(np.diag(couplings)) + 2 * problem.allowance_share(DOUBLE) * sizes
    value_noise[tiny], couplings[tiny, tiny] = 8 * EPSILON * np.diag(energies.sum(axis=0)), energies[0] - energies[1]
    value_noise += problem.form.doubt * sizes
    couplings = np.abs(np.tril(couplings, -1))
    pairs = Pairs(values, vectors, reported, symmetric, noise, sizes, value_noise, couplings + couplings.T)
    return pairs.select(np.argsort(values, kind="stable")) if (np.diff(values) < 0).any() else pairs


def _refine_tiny_values(problem: Problem, values: Array, vectors: Array, noise: Array) -> tuple[Array, bool]:
    """Redo the first values edge by edge, and separate those that xᵀAx cannot tell apart, in place.

    Returns their energies, and whether any vector changed.
    """
    count = int(np.flatnonzero(values < BY_EDGES * noise).max(initial=-1)) + 1
    if not count:
        return np.empty((2, 0, 0)), False
    energies = problem.energies(vectors[:, :count])
    blurred = int(np.flatnonzero(values < BLURRED * noise).max(initial=-1)) + 1
    were_mixed = blurred > 1
    while blurred > 1:
        refined, mixer = problem.comm.on_root(partial(np.linalg.eigh, (energies[0] - energies[1])[:blurred, :blurred]))
        _mixed(vectors[:, :blurred], mixer)
        energies = problem.energies(vectors[:, :count])
        # A dense solve resolves only what is not far below its largest value, and nothing below the vectors' noise.
        is_noise = refined[-1] < 1e-12 * problem.rounding
        unresolved = int(np.count_nonzero(refined < BLURRED * EPSILON * refined[-1]))
        blurred = 0 if is_noise else min(blurred - 1, unresolved)
    values[:count] = np.diag(energies[0] - energies[1])
    return energies, were_mixed


def _mixed(vectors: Array, mixer: Array) -> Array:
    for slab in slabs(len(vectors), 4096):
        vectors[slab] = vectors[slab] @ mixer
    return vectors
