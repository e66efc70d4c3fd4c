"""Eigenvector entries at vertices of tiny degree, such as the outliers of a Gaussian kernel.

There the entry of D^-1/2·x is rounding noise over a tiny number. The eigenvalue equation gives it from the neighbours.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..arrays import Array, Csr, per_entry
from ..graph.problem import Problem
from ..kernels.plain_elimination import envelope_widths
from ..parallel.layout import Ranges
from .accuracy import Pairs, measure

MAX_ENTRIES = 2_000_000  # of the feeble vertices' own graph, and of its factor, for one rank to solve
TRUSTED = 1e-5  # an entry of a unit vector that stands well above the noise
LEAST_SHIFT = 1e-13  # keeps a group of feeble vertices from being singular at a value that is lost in rounding


def recover_feeble_entries(problem: Problem, pairs: Pairs, tol: float) -> tuple[Pairs, list[str]]:
    """The mended pairs, and notices. Collective."""
    team, places = problem.team, np.flatnonzero(problem.feeble)
    layout = Ranges.of_counts(team, len(places))
    if not layout.total or not len(pairs.values):
        return pairs, []
    numbers = np.full(problem.layout.count, -1)
    numbers[places] = layout.mine()
    halo, roots = problem.rows.halo, problem.roots
    numbers, rows = (
        halo.extend(numbers),
        scipy.sparse.hstack([problem.rows.near[places], problem.rows.far[places]], "csr"),
    )
    # These rows of the random-walk Laplacian are well scaled, however small the degrees.
    rows.data *= halo.extend(roots)[rows.indices] / per_entry(rows, roots[places])
    values = np.column_stack([halo.extend(column / roots) for column in pairs.vectors.T])
    inner = rows[:, np.flatnonzero(numbers >= 0)]
    inner = Csr((inner.data, numbers[numbers >= 0][inner.indices], inner.indptr), shape=(len(places), layout.total))
    pulls = -(rows @ np.where(numbers[:, None] < 0, values, 0))

    shares = None
    if team.count(inner.nnz) <= MAX_ENTRIES and (
        parts := team.gather((inner, pulls, pairs.vectors[places], roots[places]))
    ):
        matrices, *arrays = zip(*parts, strict=True)
        all_pulls, vectors, all_roots = map(np.concatenate, arrays)
        mended = _solve(scipy.sparse.vstack(matrices, "csr"), all_pulls, vectors, all_roots, pairs.values, 10 * tol)
        shares = None if mended is None else np.split(mended, layout.bounds[1:-1])
    if not team.count(shares is not None):
        return pairs, [
            f"{layout.total:,} vertices have tiny degrees, and their entries are accurate only as part of D^1/2·x"
        ]
    pairs.vectors[places] = team.scatter(shares)
    after = measure(problem, problem.blocks.of(pairs.vectors), mix=False, spare_feeble=False)
    # A vector that lives on feeble vertices is measured in the inner product of D, in which it has unit length.
    after.residuals = np.where(after.residuals <= tol, after.residuals, after.symmetric_residuals)
    # The vectors as they were vouch for the same values.
    after.symmetric_residuals = np.minimum(after.symmetric_residuals, pairs.symmetric_residuals)
    return after, []


def _solve(matrix: Csr, pulls: Array, vectors: Array, roots: Array, values: Array, noise: float) -> Array | None:
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    if envelope_widths(matrix, order).sum() > MAX_ENTRIES:
        return None
    for value, pull, vector in zip(values, pulls.T, vectors.T, strict=True):
        is_known = np.abs(vector) > TRUSTED
        unknown = order[~is_known[order]]
        shift = value if value > LEAST_SHIFT else -LEAST_SHIFT
        system = (matrix[unknown][:, unknown] - shift * scipy.sparse.identity(len(unknown))).tocsc()
        try:
            solved = splu(system, "NATURAL", diag_pivot_thresh=1e-3).solve(
                (pull - matrix @ (is_known * vector / roots))[unknown]
            )
        except RuntimeError:  # singular: the feeble vertices have this eigenvalue among themselves
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            solved *= roots[unknown]
            vector[unknown] = np.where(np.abs(solved - vector[unknown]) <= noise, solved, vector[unknown])
    return vectors
