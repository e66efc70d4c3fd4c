"""`laplacian="auto"`: the normalized Laplacian, unless a network's fringe may have made one of its clusters.

In a network, vertices with few neighbours form dangling trees and stray components by chance alone. Those are cheap to
cut off, and so take the normalized Laplacian's lowest vectors. Regularization drowns them in weak links between all
vertices. That costs a network little, since its vertices are all a few steps apart already, but it ruins a shape
in space.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, per_entry, row_sums
from .affinity import Affinity
from .eigenmap import Eigenmap

# Twice the radius holds at most so many times the vertices. Plane shapes gave up to 3.5, and solids 5.8.
PLANE_GROWTH, SOLID_GROWTH = 4, 8
NETWORK_GROWTH = (
    0.25  # times the root of its size, at which a small one runs out of vertices; 0.28 to 0.5 were measured
)
ROOTS = 12  # balls, whose sizes are added up; a guess


@dataclass
class Clustering:
    eigenmap: Eigenmap
    labels: Array


def choose(graph: Affinity, cluster_with: Callable[[str], Clustering]) -> tuple[Clustering, str]:
    """The clustering, and the reason for its Laplacian."""
    plain, fringe = cluster_with("normalized"), _fringe_size(graph)
    if not fringe:
        return plain, "no vertex has few neighbours"
    smallest, doubt = _smallest_cluster(graph, plain.labels), f"the {fringe:,} vertices with few neighbours"
    if smallest > fringe:
        return plain, f"every cluster is larger than {doubt}"
    if not _is_network(graph):
        return plain, "the graph spreads like a shape in space, and not like a network"
    regular = cluster_with("regularized")
    before, after = (_modularity(graph, each.labels) for each in (plain, regular))
    return regular if after > before else plain, (
        f"{doubt} could fill a normalized cluster of {smallest:,}, and regularization takes the modularity from "
        f"{before:.3f} to {after:.3f}"
    )


def _fringe_size(graph: Affinity) -> int:
    """The leaves, and the vertices with at most half the usual number of neighbours, however weak the links.

    A kernel or a graph of nearest neighbours has none, in any dimension.
    """
    counts = graph.neighbours
    return int(np.count_nonzero((counts > 0) & (counts <= max(np.median(counts[graph.component == 0]) / 2, 1))))


def _smallest_cluster(graph: Affinity, labels: Array) -> int:
    """A cluster counts as its largest part in one component, since a heap of strays is no group."""
    parts, sizes = np.unique(labels.astype(np.int64) * graph.components + graph.component, return_counts=True)
    largest = np.zeros(labels.max() + 1, int)
    np.maximum.at(largest, parts // graph.components, sizes)
    return int(largest.min())


def _is_network(graph: Affinity) -> bool:
    """Whether, in the largest component, some doubling of a ball's radius gains more than it could in space."""
    members = np.flatnonzero(graph.component == 0)
    roots = np.random.default_rng(0).choice(members, ROOTS)
    steps = dijkstra(graph.matrix, indices=roots, unweighted=True)[:, members]
    balls = np.cumsum(np.bincount(steps.astype(int).ravel()))
    radii = np.arange(1, len(balls))
    growth = (balls[np.minimum(2 * radii, radii[-1])] / balls[radii]).max()
    return bool(growth > np.clip(NETWORK_GROWTH * np.sqrt(len(members)), PLANE_GROWTH, SOLID_GROWTH))


def _modularity(graph: Affinity, labels: Array) -> float:
    matrix = graph.matrix
    volumes = np.bincount(labels, row_sums(matrix))
    inside = matrix.data[per_entry(matrix, labels) == labels[matrix.indices]].sum()
    return float(inside / volumes.sum() - np.square(volumes / volumes.sum()).sum())
