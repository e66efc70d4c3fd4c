"""Dense LAPACK for tiny graphs."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse

from ..arrays import Array
from ..graph.problem import Problem
from ..parallel.petsc import rows_of
from .accuracy import Pairs, measure

DENSE_LIMIT = 500  # vertices


def dense_pairs(problem: Problem, wanted: int) -> Pairs:
    """Collective."""
    team, layout, null = problem.team, problem.layout, problem.null
    parts = team.gather((rows_of(problem.matrix), null.entries, problem.components.of_vertex))

    def solve() -> Array:
        blocks, entries, components = zip(*parts, strict=True)
        q, component = np.concatenate(entries), np.concatenate(components)
        # Lifting the null space above the spectrum keeps it apart from the tiniest positive eigenvalues.
        lift = 2 * problem.norm_bound * np.outer(q, q) * (component[:, None] == component)
        return scipy.linalg.eigh(scipy.sparse.vstack(blocks).toarray() + lift, driver="evd")[1][:, :wanted]

    return measure(problem, problem.blocks.of(team.on_root(solve)[layout.start : layout.stop]), mix=False)
