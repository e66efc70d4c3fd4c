"""Dense LAPACK, for tiny graphs and for a large share of a spectrum."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..graph.problem import Problem
from ..parallel.memory import available_bytes
from .accuracy import Accuracy, measure
from .solution import Found

DENSE_LIMIT = 500  # vertices: 2 MB, and about as many flops as the least outer loop has overhead
DENSE_SHARE = 0.2  # of the spectrum: Lanczos takes about 30·n·k² flops on all ranks, and LAPACK 4·n³ on one
LARGEST_DENSE = 10_000  # vertices; a guess at what users will wait for, since 4·n³ flops then take minutes
BACKWARD_ERROR = 20  # of LAPACK, in multiples of ε‖A‖: its guide expects a few, and the lift doubles the norm


def suits_lapack(problem: Problem, wanted: int, *, may_be_long: bool) -> bool:
    """LAPACK cannot be stopped, and keeps nothing on the way. Collective."""
    size = problem.layout.total
    is_cheaper = may_be_long and wanted > DENSE_SHARE * size and size <= LARGEST_DENSE
    return size <= DENSE_LIMIT or (is_cheaper and 48 * size**2 < available_bytes(problem.comm))


def dense_pairs(problem: Problem, wanted: int, accuracy: Accuracy) -> Found:
    """Collective."""
    comm, layout, null = problem.comm, problem.layout, problem.null
    parts = comm.gather((problem.rows.with_global_columns(), null.entries, problem.components.of_vertex))

    def solve() -> tuple[Array, Array]:
        blocks, entries, components = zip(*parts, strict=True)
        q, component = np.concatenate(entries), np.concatenate(components)
        # Lifting the null space above the spectrum keeps it apart from the tiniest positive eigenvalues.
        lift = 2 * problem.norm_bound * np.outer(q, q) * (component[:, None] == component)
        values, vectors = np.linalg.eigh(scipy.sparse.vstack(blocks).toarray() + lift)
        limit = problem.form.zero_share * problem.norm_bound + 20 * BACKWARD_ERROR * problem.rounding
        zeros = np.count_nonzero(values < limit) if problem.form.zero_share else 0  # at most
        return values[: problem.rank], vectors[:, : min(wanted + zeros, problem.rank)]

    values, vectors = comm.on_root(solve)
    count = vectors.shape[1]
    pairs = measure(problem, problem.blocks.of(vectors[layout.start : layout.stop]), mix=False)
    outside = values[count:].min(initial=np.inf) - BACKWARD_ERROR * problem.rounding
    return Found.proven(problem, pairs, count, outside, accuracy)
