"""Eigenvector entries at vertices of tiny mass, such as the outliers of a Gaussian kernel.

There the entry of M^-1/2·x is rounding noise over a tiny number. The eigenvalue equation gives it from the neighbours.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..arrays import Array, Csr, per_entry
from ..graph.problem import Problem
from ..kernels.plain_elimination import envelope_widths
from ..parallel.layout import Ranges
from .accuracy import Accuracy, Pairs, measure

MAX_ENTRIES = 2_000_000  # 24 MB: of the low-mass vertices' own graph, and of its factor, for one rank to solve
TRUSTED = 1e-5  # an entry of a unit vector that is a thousand times the default tolerance
LEAST_SIGMA = 1e-13  # some hundred roundings, so that low-mass vertices are not singular at a value lost in rounding


def recover_low_mass_entries(problem: Problem, pairs: Pairs, accuracy: Accuracy) -> tuple[Pairs, list[str]]:
    """The mended pairs, measured afresh, and notices. A vector that mending would spoil stays as it is. Collective."""
    if not len(pairs.values) or not (count := problem.comm.count(problem.has_low_mass.sum())):
        return pairs, []
    entries = _entries_from_neighbours(problem, pairs, 10 * accuracy.tol)
    is_mended = np.full(len(pairs.values), entries is not None)
    limits = np.maximum(accuracy.target(pairs.values), 2 * pairs.symmetric_residuals + 4 * pairs.noise)
    limits = np.minimum(limits, np.maximum(accuracy.tol, 10 * problem.rounding))
    while True:
        vectors = pairs.vectors.copy()
        if entries is not None and is_mended.any():
            vectors[np.ix_(problem.has_low_mass, is_mended)] = entries[:, is_mended]
            vectors = _orthonormalized(problem, vectors)
        after = measure(problem, problem.blocks.of(vectors), mix=False, spare_low_masses=False)
        if not is_mended.any() or not (is_spoilt := after.symmetric_residuals > limits).any():
            break
        is_mended &= ~is_spoilt & (is_mended & is_spoilt).any()
    is_noisy = ~is_mended | (after.residuals > np.maximum(accuracy.tol, after.symmetric_residuals))
    after.residuals = np.where(is_noisy, after.symmetric_residuals, after.residuals)
    if problem.form.mass_root is None or not is_noisy.any():
        return after, []
    return after, [
        f"{count:,} vertices have tiny masses or degrees, so {np.count_nonzero(is_noisy)} of the eigenvectors are "
        "accurate, and their residuals given, only in the inner product of the masses"
    ]


def _orthonormalized(problem: Problem, vectors: Array) -> Array:
    """Gram-Schmidt, with the vectors that are largest in M^-1/2·x last: only they can take a share of the others."""
    comm = problem.comm
    order = np.argsort(np.max(comm.allgather(np.abs(vectors / problem.roots[:, None]).max(axis=0, initial=0)), axis=0))
    block = problem.blocks.of(vectors[:, order])
    block.map_in_place(problem.null.remove_from)
    gram = block.own_gram()
    inverse = comm.on_root(lambda: scipy.linalg.solve_triangular(scipy.linalg.cholesky(gram), np.eye(len(gram))))
    block.assign_mixture(block, inverse)
    return block.as_array()[:, np.argsort(order)]


def _entries_from_neighbours(problem: Problem, pairs: Pairs, noise: float) -> Array | None:
    """This rank's low-mass rows of the vectors, or None if there are too many for one rank to solve."""
    comm, places = problem.comm, np.flatnonzero(problem.has_low_mass)
    layout = Ranges.of_counts(comm, len(places))
    numbers = np.full(problem.layout.count, -1)
    numbers[places] = layout.mine()
    halo, roots = problem.rows.halo, problem.roots
    numbers, rows = (
        halo.extend(numbers),
        scipy.sparse.hstack([problem.rows.diag[places], problem.rows.offdiag[places]], "csr"),
    )
    # These rows of M⁻¹L are well scaled, however small the masses.
    rows.data *= halo.extend(roots)[rows.indices] / per_entry(rows, roots[places])
    values = np.column_stack([halo.extend(column / roots) for column in pairs.vectors.T])
    inner = rows[:, np.flatnonzero(numbers >= 0)]
    inner = Csr((inner.data, numbers[numbers >= 0][inner.indices], inner.indptr), shape=(len(places), layout.total))
    pulls = -(rows @ np.where(numbers[:, None] < 0, values, 0))

    shares = None
    if comm.count(inner.nnz) <= MAX_ENTRIES and (
        parts := comm.gather((inner, pulls, pairs.vectors[places], roots[places]))
    ):
        matrices, *arrays = zip(*parts, strict=True)
        all_pulls, vectors, all_roots = map(np.concatenate, arrays)
        mended = _solve(scipy.sparse.vstack(matrices, "csr"), all_pulls, vectors, all_roots, pairs.values, noise)
        shares = None if mended is None else np.split(mended, layout.bounds[1:-1])
    return comm.scatter(shares) if comm.count(shares is not None) else None


def _solve(matrix: Csr, pulls: Array, vectors: Array, roots: Array, values: Array, noise: float) -> Array | None:
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    if envelope_widths(matrix, order).sum() > MAX_ENTRIES:
        return None
    for value, pull, vector in zip(values, pulls.T, vectors.T, strict=True):
        is_known = np.abs(vector) > TRUSTED
        unknown = order[~is_known[order]]
        sigma = value if value > LEAST_SIGMA else -LEAST_SIGMA
        system = (matrix[unknown][:, unknown] - sigma * scipy.sparse.identity(len(unknown))).tocsc()
        try:
            solved = splu(system, "NATURAL", diag_pivot_thresh=1e-3).solve(
                (pull - matrix @ (is_known * vector / roots))[unknown]
            )
        except RuntimeError:  # singular: the low-mass vertices have this eigenvalue among themselves
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            solved *= roots[unknown]
            vector[unknown] = np.where(np.abs(solved - vector[unknown]) <= noise, solved, vector[unknown])
    return vectors
