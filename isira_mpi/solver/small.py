"""Dense LAPACK for tiny graphs."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse

from ..arrays import Array
from ..graph.problem import Problem
from ..parallel.petsc import rows_of
from .accuracy import Accuracy, measure
from .solution import Found

DENSE_LIMIT = 500  # vertices: 2 MB, and about as many flops as the least outer loop has overhead
BACKWARD_ERROR = 20  # of LAPACK, in multiples of ε‖A‖: its guide expects a few, and the lift doubles the norm


def dense_pairs(problem: Problem, wanted: int, accuracy: Accuracy) -> Found:
    """Collective."""
    team, layout, null = problem.team, problem.layout, problem.null
    parts = team.gather((rows_of(problem.matrix), null.entries, problem.components.of_vertex))

    def solve() -> tuple[Array, Array]:
        blocks, entries, components = zip(*parts, strict=True)
        q, component = np.concatenate(entries), np.concatenate(components)
        # Lifting the null space above the spectrum keeps it apart from the tiniest positive eigenvalues.
        lift = 2 * problem.norm_bound * np.outer(q, q) * (component[:, None] == component)
        values, vectors = scipy.linalg.eigh(scipy.sparse.vstack(blocks).toarray() + lift, driver="evd")
        return values[: problem.rank], vectors[:, :wanted]

    values, vectors = team.on_root(solve)
    pairs = measure(problem, problem.blocks.of(vectors[layout.start : layout.stop]), mix=False)
    outside = values[wanted:].min(initial=np.inf) - BACKWARD_ERROR * problem.rounding
    return Found.proven(problem, pairs, wanted, outside, accuracy)
