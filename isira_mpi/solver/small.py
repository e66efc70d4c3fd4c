"""Dense LAPACK for tiny graphs."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse

from ..arrays import Array, Csr
from ..graph.laplacian import Laplacian
from .accuracy import Pairs, measure

DENSE_LIMIT = 500  # vertices


def dense_pairs(laplacian: Laplacian, wanted: int) -> Pairs:
    """Collective."""
    team, layout, null = laplacian.team, laplacian.layout, laplacian.null
    starts, columns, values = laplacian.matrix.getValuesCSR()
    rows = Csr((values, columns, starts), shape=(layout.count, layout.total))
    parts = team.gather((rows, null.entries, null.component_of_row))

    def solve() -> Array:
        blocks, entries, components = zip(*parts, strict=True)
        q, component = np.concatenate(entries), np.concatenate(components)
        # Lifting the null space above the spectrum keeps it apart from the tiniest positive eigenvalues.
        lift = 2 * laplacian.norm_bound * np.outer(q, q) * (component[:, None] == component)
        return scipy.linalg.eigh(scipy.sparse.vstack(blocks).toarray() + lift, driver="evd")[1][:, :wanted].T

    return measure(laplacian, np.ascontiguousarray(team.on_root(solve)[:, layout.start : layout.stop]), mix=False)
