"""How good a clustering is, and what to try if it is of no use. All functions are collective."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array, per_entry, sum_by

if TYPE_CHECKING:  # the estimators use this module without starting MPI
    from ..graph.patch import Patch
    from ..parallel.team import Team

LOPSIDED_SHARE = 0.9  # of the vertices, in one cluster; a guess, which only prompts a notice
LOCALIZED_SHARE = 0.01  # of the vertices, that carry an eigenvector; a guess likewise


def describe(patch: Patch, degrees: Array, clusters: Array, count: int) -> dict[str, Any]:
    team, rows = patch.team, patch.rows
    near = per_entry(rows, clusters)
    cuts = team.sums(sum_by(near, rows.data * (near != patch.at_neighbours(clusters)), count))
    volumes = team.sums(sum_by(clusters, degrees, count))
    total = volumes.sum()
    # Subtracting from the total would lose a feeble rest.
    others = np.append(0, np.cumsum(volumes)[:-1]) + np.append(np.cumsum(volumes[::-1])[-2::-1], 0)
    smaller = np.minimum(volumes, others)
    return {
        "sizes": team.sums(np.bincount(clusters, minlength=count)).astype(int).tolist(),
        "conductances": (cuts / np.where(smaller > 0, smaller, 1)).tolist(),
        "modularity": float(((volumes - cuts) / total - (volumes / total) ** 2).sum()),
    }


def lopsided_warning(sizes: list[int]) -> str | None:
    """Not collective."""
    return (
        f"one cluster holds {max(sizes):,} of the {sum(sizes):,} vertices"
        if max(sizes) > LOPSIDED_SHARE * sum(sizes)
        else None
    )


def warnings(team: Team, vectors: Array, sizes: list[int], *, is_shifted: bool) -> list[str]:
    """`vectors` are the unit columns that the clusters came from."""
    total = sum(sizes)
    carriers = 1 / team.sums(np.einsum("ij,ij->j", vectors**2, vectors**2))
    localized = int(np.count_nonzero(carriers < min(LOCALIZED_SHARE, 0.1 / len(sizes)) * total))
    faults = list(filter(None, [lopsided_warning(sizes)]))
    if localized and 2 * localized >= len(carriers):
        faults.append(f"{localized} of the {len(carriers)} eigenvectors sit on a few vertices")
    cure = "try a larger --tau" if is_shifted else "--laplacian regularized usually cures that"
    return [f"{' and '.join(faults)}, so the clusters may be of little use; {cure}"] if faults else []
