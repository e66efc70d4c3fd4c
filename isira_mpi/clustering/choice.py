"""`laplacian="auto"`: the normalized Laplacian, unless a network's fringe may have made one of its clusters.

In a network, vertices with few neighbours form dangling trees and stray components by chance alone. Those are cheap to
cut off, and so take the normalized Laplacian's lowest vectors. Regularization drowns them in weak links between all
vertices. That costs a network little, since its vertices are all a few steps apart already, but it ruins a shape
in space. All functions are collective, and nothing here depends on the number of ranks.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..arrays import Array, group_maxima, row_lengths, sum_by
from ..graph.components import Components
from ..graph.subgraph import Subgraph
from ..parallel.layout import Ranges
from ..parallel.route import deliver, rearrange
from ..parallel.sorting import median

# Twice the radius holds at most so many times the vertices. Plane shapes gave up to 3.5, and solids 5.8.
PLANE_GROWTH, SOLID_GROWTH = 4, 8
# Times the root of its size, at which a small network runs out of vertices; 0.28 to 0.5 were measured.
NETWORK_GROWTH = 0.25
ROOTS = 12  # balls, whose sizes are added up; a guess. Each takes one of 16 bits.
LARGEST_RADIUS = 32  # that is doubled; a guess, well above the few steps in which a network's balls fill it
LEAST_GAIN = 1e-9  # in modularity, so that the order of a sum does not decide between equal clusters


class Candidate(Protocol):
    """The clusters that one Laplacian gave."""

    @property
    def clusters(self) -> Array:
        """In the subgraph's layout."""

    @property
    def modularity(self) -> float: ...


C = TypeVar("C", bound=Candidate)


class LaplacianRule:
    """It looks at the edges at once and keeps none, so a solve may use them up."""

    def __init__(self, subgraph: Subgraph, components: Components) -> None:
        self._comm, self._components = subgraph.comm, components
        in_largest = components.of_vertex == components.largest()[0]
        self._fringe = _fringe_size(subgraph, in_largest)
        self.may_regularize = bool(self._fringe) and _is_network(subgraph, in_largest)

    def choose(self, cluster_with: Callable[[str], C]) -> tuple[C, str]:
        """The clustering, and the reason for its Laplacian."""
        plain, doubt = cluster_with("normalized"), f"{self._fringe:,} vertices have few neighbours"
        if not self._fringe:
            return plain, "no vertex has few neighbours"
        if not self.may_regularize:
            return plain, "the graph is too small or too much like a mesh to gain from regularization"
        if (smallest := self._smallest_cluster(plain.clusters)) > self._fringe:
            return plain, f"only {doubt}, which is too few to need regularization"
        regular = cluster_with("regularized")
        return regular if regular.modularity > plain.modularity + LEAST_GAIN else plain, (
            f"the modularity is {plain.modularity:.3f} with the normalized Laplacian, and {regular.modularity:.3f} "
            f"with the regularized. Both were tried, as {doubt} and the smallest normalized cluster has {smallest:,}"
        )

    def _smallest_cluster(self, clusters: Array) -> int:
        """A cluster counts as its largest part in one component, since a heap of strays is no group."""
        comm, components = self._comm, self._components
        count = comm.max(int(clusters.max(initial=0))) + 1
        layout = Ranges.even(comm, components.count * count)
        places, sizes = deliver(
            layout, *np.unique(components.of_vertex.astype(np.int64) * count + clusters, return_counts=True)
        )
        parts, part_of_size = np.unique(layout.start + places, return_inverse=True)
        largest = group_maxima(parts % count, sum_by(part_of_size, sizes, len(parts)), count)
        return int(np.max(comm.allgather(largest), axis=0).clip(0).min())


def _fringe_size(subgraph: Subgraph, in_largest: Array) -> int:
    """The leaves, and the vertices with at most half the usual number of neighbours, however weak the links.

    A kernel or a graph of nearest neighbours has none, in any dimension.
    """
    counts = row_lengths(subgraph.rows)
    return subgraph.comm.count(((counts > 0) & (counts <= max(median(subgraph.comm, counts[in_largest]) / 2, 1))).sum())


def _is_network(subgraph: Subgraph, in_largest: Array) -> bool:
    """Whether, in the largest component, some doubling of a ball's radius gains more than it could in space."""
    size = subgraph.comm.count(in_largest.sum())
    limit = np.clip(NETWORK_GROWTH * np.sqrt(size), PLANE_GROWTH, SOLID_GROWTH)
    frontier = inside = _roots(subgraph, in_largest)  # a bit for each ball
    volumes = [ROOTS]
    for radius in range(1, LARGEST_RADIUS + 1):
        for _ in range(2):
            frontier = _spread(subgraph, frontier) & ~inside
            inside = inside | frontier
            volumes.append(
                volumes[-1] + subgraph.comm.count(np.unpackbits(frontier[frontier > 0].view(np.uint8)).sum())
            )
        if volumes[2 * radius] > limit * volumes[radius]:
            return True
        if limit * volumes[radius] >= ROOTS * size:
            break
    return False


def _roots(subgraph: Subgraph, in_largest: Array) -> Array:
    """The bits of the balls that are centred on each vertex. They are drawn by their places in the vertices' order."""
    ordered = Ranges.even(subgraph.comm, subgraph.layout.total)
    members = ordered.mine()[rearrange(ordered, subgraph.layout.mine(), in_largest)]
    before, size = subgraph.comm.before(len(members))
    drawn = np.random.default_rng(0).integers(size, size=ROOTS) - before
    balls = np.flatnonzero((drawn >= 0) & (drawn < len(members)))
    bits = np.zeros(subgraph.layout.count, np.uint16)
    np.bitwise_or.at(bits, *deliver(subgraph.layout, members[drawn[balls]], (1 << balls).astype(np.uint16)))
    return bits


def _spread(subgraph: Subgraph, bits: Array) -> Array:
    """Each vertex gets its neighbours' bits. Only the rows that have one are read."""
    reached, active = np.zeros(subgraph.rows.shape[1], np.uint16), np.flatnonzero(bits)
    for bit in (1 << np.arange(ROOTS)).astype(np.uint16):
        reached[subgraph.rows[active[bits[active] & bit > 0]].indices] |= bit
    own, ghosts = np.split(reached, [len(bits)])
    np.bitwise_or.at(own, *deliver(subgraph.layout, subgraph.halo.ghosts[ghosts > 0], ghosts[ghosts > 0]))
    return own
