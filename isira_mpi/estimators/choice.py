"""`laplacian="auto"`: the normalized Laplacian, unless its clusters are crumbs that regularization cures.

Vertices with few neighbours form dangling trees and stray components by chance alone. Those are cheap to cut off, and
so take the normalized Laplacian's lowest vectors. A cluster that those vertices could fill is therefore in doubt.
Kernels, nearest neighbours and pixels give every vertex about as many neighbours as any other, however weak the links,
so their clusters never are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, per_entry, row_sums
from .affinity import Affinity
from .eigenmap import Eigenmap

FEW_NEIGHBOURS = 4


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
    regular = cluster_with("regularized")
    before, after = (_modularity(graph, each.labels) for each in (plain, regular))
    return regular if after > before else plain, (
        f"{doubt} could fill a normalized cluster of {smallest:,}, and regularization takes the modularity from "
        f"{before:.3f} to {after:.3f}"
    )


def _fringe_size(graph: Affinity) -> int:
    """Few is also under half of what an edge's end has on average, which leaves out the border of a picture."""
    counts = graph.neighbours[graph.neighbours > 0].astype(float)
    return int(np.count_nonzero((counts <= FEW_NEIGHBOURS) & (2 * counts * counts.sum() < counts @ counts)))


def _smallest_cluster(graph: Affinity, labels: Array) -> int:
    """A cluster counts as its largest part in one component, since a heap of strays is no group."""
    parts, sizes = np.unique(labels.astype(np.int64) * graph.components + graph.component, return_counts=True)
    largest = np.zeros(labels.max() + 1, int)
    np.maximum.at(largest, parts // graph.components, sizes)
    return int(largest.min())


def _modularity(graph: Affinity, labels: Array) -> float:
    matrix = graph.matrix
    volumes = np.bincount(labels, row_sums(matrix))
    inside = matrix.data[per_entry(matrix, labels) == labels[matrix.indices]].sum()
    return float(inside / volumes.sum() - np.square(volumes / volumes.sum()).sum())
