"""Dense LAPACK for tiny graphs."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..kernels.shapes import block_of
from ..parallel.petsc import rows_of
from .accuracy import Pairs, measure

DENSE_LIMIT = 500  # vertices


def dense_pairs(laplacian: Laplacian, wanted: int) -> Pairs:
    """Collective."""
    team, layout, null = laplacian.team, laplacian.layout, laplacian.null
    parts = team.gather((rows_of(laplacian.matrix), null.entries, laplacian.components.of_vertex))

    def solve() -> Array:
        blocks, entries, components = zip(*parts, strict=True)
        q, component = np.concatenate(entries), np.concatenate(components)
        # Lifting the null space above the spectrum keeps it apart from the tiniest positive eigenvalues.
        lift = 2 * laplacian.norm_bound * np.outer(q, q) * (component[:, None] == component)
        return scipy.linalg.eigh(scipy.sparse.vstack(blocks).toarray() + lift, driver="evd")[1][:, :wanted]

    return measure(laplacian, block_of(team.on_root(solve)[layout.start : layout.stop]), wanted, mix=False)
