"""Nyström's extension: the entries that the eigenvectors would have at new points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from sklearn.metrics import pairwise_distances_argmin
from sklearn.neighbors import NearestNeighbors

from ..arrays import Array, Csr, near_row_maximum, reduce_rows, row_lengths, row_sums, slabs
from .eigenmap import Eigenmap

CHUNK_ENTRIES = 1 << 21  # affinities that are held at a time: about 60 MB with their copies
REACH = 2  # times a vector's largest entry, at which the formula's poles are cut off


@dataclass
class Links:
    """Of some new points to the old ones."""

    weights: Csr
    nearest: Array  # the old point with the strongest link, or -1
    is_copy: Array  # whether a point simply takes that one's entries


class ByNeighbours:
    """A new point links to its nearest old ones, and one that coincides with an old point is that point."""

    def __init__(self, search: NearestNeighbors, points: Any) -> None:
        """`points` is None if distances are given."""
        self._search, self._points = search, points

    def chunk_rows(self, new: Any) -> int:
        is_dense = not scipy.sparse.issparse(new)
        return int(CHUNK_ENTRIES // (self._search.n_neighbors + is_dense * new.shape[1]))

    def __call__(self, new: Any) -> Links:
        distances, places = self._search.kneighbors(new)
        starts, nearest = np.arange(len(places) + 1) * places.shape[1], places[:, 0]
        weights = Csr((np.ones(places.size), places.ravel(), starts), (len(places), self._search.n_samples_fit_))
        if self._points is None:
            return Links(weights, nearest, distances[:, 0] == 0)
        # A search's distances are rounded, so the coordinates are compared.
        return Links(weights, nearest, row_lengths(Csr(self._points[nearest]) - Csr(new)) == 0)


class ByKernel:
    """`kernel` takes the new points and the old ones. Without one, the affinities are given."""

    def __init__(self, kernel: Callable[[Any, Any], Any] | None, points: Any) -> None:
        self._kernel, self._points, self._count = kernel, points if kernel else None, points.shape[0]

    def chunk_rows(self, new: Any) -> int:
        """No more than there are old points, for a kernel that is computed on both together."""
        if not self._kernel and scipy.sparse.issparse(new):
            return int(CHUNK_ENTRIES * new.shape[0] // max(new.nnz, new.shape[0]))
        return int(min(CHUNK_ENTRIES // self._count, self._count))

    def __call__(self, new: Any) -> Links:
        weights = Csr(self._kernel(new, self._points) if self._kernel else new, dtype=float, copy=True)
        weights.sum_duplicates()
        np.maximum(weights.data, 0, out=weights.data)
        weights.eliminate_zeros()
        nearest, is_linked = np.full(weights.shape[0], -1), row_lengths(weights) > 0
        strongest = np.flatnonzero(near_row_maximum(weights, weights.data))
        nearest[is_linked] = weights.indices[strongest[np.searchsorted(strongest, weights.indptr[:-1][is_linked])]]
        if self._kernel and not is_linked.all():  # a narrow kernel underflows
            nearest[~is_linked] = pairwise_distances_argmin(new[~is_linked], self._points)
        return Links(weights, nearest, ~is_linked & (nearest >= 0))


Linker = ByNeighbours | ByKernel


def cut_from_whole(affinity: Callable[[Any], Any], new: Any, old: Any) -> Any:
    """A kernel from a function that takes one set of points."""
    stack = scipy.sparse.vstack if scipy.sparse.issparse(new) or scipy.sparse.issparse(old) else np.vstack
    return Csr(affinity(stack([old, new])))[old.shape[0] :, : old.shape[0]]


class Extension:
    """The eigenvalue equation at a new vertex gives its entry from those of its neighbours.

    The graph had no loops, but a point that is passed again meets itself among the old ones. So a link as heavy as
    a loop counts as one, and such a point gets its old entries.
    """

    def __init__(self, linker: Linker, found: Eigenmap, degrees: Array, loops: Array) -> None:
        self._linker, self._values, self._laplacian, self._loops = linker, found.values, found.laplacian, loops
        self._tau = found.report.get("tau", 0.0)
        self._roots = np.sqrt(degrees + self._tau) if self._tau else np.ones(len(degrees))
        self._entries = found.vectors / self._roots[:, None]
        self._limits = REACH * np.abs(self._entries).max(axis=0)

    def __call__(self, new: Any) -> Iterator[tuple[Array, Array]]:
        """For a chunk of the points at a time, their rows of the vectors, and the old point nearest to each or -1."""
        for chunk in slabs(new.shape[0], max(self._linker.chunk_rows(new), 1)):
            links = self._linker(new[chunk])
            rows, copied = self._rows(links), links.nearest[links.is_copy]
            rows[links.is_copy] = self._entries[copied] * self._roots[copied, None]
            yield rows, links.nearest

    def _rows(self, links: Links) -> Array:
        weights = links.weights
        degrees = row_sums(weights)[:, None]
        loops = np.minimum(self._loops[links.nearest], reduce_rows(np.maximum, weights, weights.data, 0))[:, None]
        masses = np.ones_like(degrees) if self._laplacian == "combinatorial" else degrees - loops + self._tau
        diagonals = degrees + self._tau - self._values * masses
        with np.errstate(over="ignore"):
            entries = weights @ self._entries / np.where(diagonals != 0, diagonals, np.inf)
        return np.clip(entries, -self._limits, self._limits) * (np.sqrt(masses) if self._tau else 1)
