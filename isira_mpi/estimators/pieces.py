"""Parts of a graph that are as good as disconnected, as a narrow kernel leaves them.

Each such piece gives an eigenvalue that rounding cannot tell from zero. No solver can single out the lowest of a crowd
of those, but their vectors are plain: they are constant on the pieces.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, Csr, near_row_maximum, per_entry, row_sums


def loose_pieces(matrix: Csr, masses: Array, count: int, limit: float) -> Array | None:
    """Each vertex's piece, if there are `count` whose cut over their mass is at most `limit`.

    That is relative to the Laplacian's norm. Of more pieces, the best separated are kept.
    """
    has_mass = masses > 0
    scale = (row_sums(matrix)[has_mass] / masses[has_mass]).max()
    if matrix.data.min() / masses.sum() > limit * scale:
        return None
    piece = np.arange(len(masses))
    while (spare := np.count_nonzero(masses) - count) >= 0:
        conductances = row_sums(matrix) / np.where(masses > 0, masses, 1)
        if not len(joining := np.flatnonzero(conductances > limit * scale)):
            if not spare or not conductances.any():
                return piece
            # Few at a time, since a piece's conductance falls when it takes in its neighbours.
            joining = np.argsort(-conductances)[: min(1 + spare // 4, np.count_nonzero(conductances))]
        merged = _joined_to_strongest(matrix, joining)
        piece, masses, matrix = merged[piece], np.bincount(merged, masses), _between(matrix, merged)
    return None


def _joined_to_strongest(matrix: Csr, joining: Array) -> Array:
    """Each of these rows takes one link, so two pieces that stay are never joined."""
    rows = matrix[joining]
    strongest = np.flatnonzero(near_row_maximum(rows, rows.data))
    targets = rows.indices[strongest[np.searchsorted(strongest, rows.indptr[:-1])]]
    links = Csr((np.ones(len(joining)), (joining, targets)), shape=matrix.shape)
    return np.asarray(connected_components(links, directed=False)[1])


def _between(matrix: Csr, piece: Array) -> Csr:
    sources, targets = per_entry(matrix, piece), piece[matrix.indices]
    is_cut = sources != targets
    return Csr((matrix.data[is_cut], (sources[is_cut], targets[is_cut])), shape=(piece.max() + 1,) * 2)
