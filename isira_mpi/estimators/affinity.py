"""From a matrix of similarities to a graph that the solver takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn.neighbors import NearestNeighbors

from .. import blas
from ..arrays import Array, Csr, per_entry
from ..caching import cached_property
from ..errors import InputError
from ..graph.components import Components
from ..graph.subgraph import Subgraph
from ..kernels.plain import Plain
from ..parallel.alone import Alone
from ..parallel.communicator import Communicator
from ..parallel.halo import Halo
from ..parallel.layout import Ranges

ASYMMETRY_BY_ROUNDING = 1e-5  # of the largest similarity; a kernel computed in float32 stays below it


@dataclass
class Affinity:
    """Symmetric and positive, with no loops."""

    matrix: Csr
    component: Array  # of each vertex, numbered by falling size
    notices: list[str]

    @property
    def size(self) -> int:
        return len(self.component)

    @property
    def components(self) -> int:
        return int(self.component.max()) + 1

    @cached_property
    def subgraph(self) -> Subgraph:
        """The matrix, as the one part of a distributed graph."""
        return Subgraph(
            self.matrix, Halo(Ranges.even(Communicator(Alone()), self.size), np.empty(0, np.int32), Plain())
        )

    def as_components(self) -> Components:
        return Components(self.component, Ranges.even(self.subgraph.comm, self.components))


@blas.capped(blas_only=True)
def neighbour_graph(data: Any, count: int, jobs: int | None, *, are_distances: bool) -> tuple[Csr, NearestNeighbors]:
    """A point is among its own neighbours, and a link that only one end asks for has half the weight."""
    search = NearestNeighbors(n_neighbors=count, n_jobs=jobs, metric="precomputed" if are_distances else "minkowski")
    links = search.fit(data).kneighbors_graph(data)
    return 0.5 * (links + links.T), search


def affinity_of(similarities: Any) -> Affinity:
    matrix = Csr(similarities, dtype=np.float64, copy=True)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the affinity must be a square matrix, but its shape is {matrix.shape}")
    if not np.isfinite(matrix.data).all():
        raise InputError("the affinity holds NaN or infinity")
    matrix.sum_duplicates()
    matrix.data[matrix.indices == per_entry(matrix, np.arange(matrix.shape[0], dtype=matrix.indices.dtype))] = 0
    notices: list[str] = []
    matrix = _symmetric(matrix, notices)
    _drop_negative(matrix.data, notices)
    matrix.eliminate_zeros()
    # In a symmetric matrix the strong components are the components, and finding those needs no transpose.
    count, component = connected_components(matrix, connection="strong")
    if count > 1:
        notices.append(
            f"the graph is not fully connected: it has {count:,} components, and the largest holds "
            f"{np.bincount(component).max():,} of the {len(component):,} vertices. More neighbours or a wider kernel "
            "would join them"
        )
    return Affinity(matrix, by_falling_size(component), notices)


def by_falling_size(part: Array, weights: Array | None = None) -> Array:
    """The vertices' parts, numbered anew. Among equals, the one with the earliest vertex comes first."""
    firsts = np.unique(part, return_index=True)[1]
    return np.argsort(np.lexsort((firsts, -np.bincount(part, weights))))[part]


def _symmetric(matrix: Csr, notices: list[str]) -> Csr:
    mirrored = matrix.T.tocsr()
    if not (skew := np.abs((matrix - mirrored).data).max(initial=0)):
        return matrix
    if skew > ASYMMETRY_BY_ROUNDING * np.abs(matrix.data).max():
        notices.append("the affinity is not symmetric, so it was averaged with its transpose")
    return 0.5 * matrix + 0.5 * mirrored


def _drop_negative(weights: Array, notices: list[str]) -> None:
    if not (is_negative := weights < 0).any():
        return
    share = -weights[is_negative].sum() / np.abs(weights).sum()
    if share >= 0.5:
        raise InputError(
            f"negative similarities make up {share:.0%} of the affinity's weight, which is too much to drop. "
            "Use a kernel that is never negative, such as 'rbf', or shift the similarities"
        )
    notices.append(
        f"negative similarities were dropped: {np.count_nonzero(is_negative) // 2:,} of the "
        f"{np.count_nonzero(weights) // 2:,} pairs, with {100 * share:.2g}% of the weight"
    )
    weights[is_negative] = 0
