"""How good a clustering is. All functions are collective."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, per_entry, sum_by
from ..graph.subgraph import Subgraph

LOPSIDED_SHARE = 0.9  # of the vertices, in one cluster; a guess, which only prompts a notice


def describe(subgraph: Subgraph, degrees: Array, clusters: Array, count: int) -> dict[str, Any]:
    comm, rows = subgraph.comm, subgraph.rows
    near = per_entry(rows, clusters)
    cuts = comm.sums(sum_by(near, rows.data * (near != subgraph.at_neighbours(clusters)), count))
    volumes = comm.sums(sum_by(clusters, degrees, count))
    total = volumes.sum()
    # Subtracting from the total would lose a light rest.
    others = np.append(0, np.cumsum(volumes)[:-1]) + np.append(np.cumsum(volumes[::-1])[-2::-1], 0)
    smaller = np.minimum(volumes, others)
    return {
        "sizes": comm.sums(np.bincount(clusters, minlength=count)).astype(int).tolist(),
        "conductances": (cuts / np.where(smaller > 0, smaller, 1)).tolist(),
        "modularity": float(((volumes - cuts) / total - (volumes / total) ** 2).sum()),
    }


def lopsided_notices(sizes: list[int], laplacian: str) -> list[str]:
    """Not collective."""
    if len(sizes) < 2 or max(sizes) <= LOPSIDED_SHARE * sum(sizes):
        return []
    notice = f"one cluster holds {max(sizes):,} of the {sum(sizes):,} vertices"
    if laplacian == "regularized":
        return [notice]
    return [f"{notice}; --laplacian regularized keeps outliers and dangling trees from taking clusters"]
