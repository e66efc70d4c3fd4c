"""Finds large loose groups, which small aggregates cannot see, so that a product's vectors stay in the cache."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, sum_by
from .ordering import Order
from .subgraph import Subgraph

CACHED_VERTICES = 400_000  # whose rows of a batch, 26 MB, fit a usual last-level cache in any order
LABELS, STRETCHES = 64, 1024  # with 16, planted groups merged; with one for each aggregate, none was found
LOCAL_SHARE = 0.5  # of the edges, inside the labels, above which an order is good enough; meshes have over 0.9
LEAST_GROWTH = 1.1  # of that share in a round; planted groups began with 1.4, and a random network with 1.03
SAMPLES = 100_000  # entries on each rank, which give the share to a few parts in a thousand


def regrouped(subgraph: Subgraph, order: Order, work: Array) -> Order:
    """Pieces of the order are labels, and each vertex takes that of most of its neighbours, in rounds. Collective."""
    comm, rows, vertices = subgraph.comm, subgraph.rows, subgraph.layout.total
    if vertices <= CACHED_VERTICES:
        return order
    sample = np.arange(0, rows.nnz, rows.nnz // SAMPLES + 1)
    near, far = np.searchsorted(rows.indptr, sample, side="right") - 1, rows.indices[sample]

    def local_share(labels: Array) -> float:
        return comm.sum(np.count_nonzero(labels[near] == labels[far])) / comm.sum(len(sample))

    places = order.positions / comm.sum(work.sum())
    labels = subgraph.halo.extend((LABELS * places).astype(np.int32))
    before, first = 0.0, (share := local_share(labels))
    if first > LOCAL_SHARE:
        return order
    while share > LEAST_GROWTH * before:
        labels = subgraph.halo.extend(labels[subgraph.kernels.majority(rows, labels, LABELS)])
        before, share = share, local_share(labels)
    # So tangled a graph is a small world, whose depth the widths of its aggregates overstate.
    depth = min(order.depth, 2 * np.log(vertices) / np.log(max(comm.sum(rows.nnz) / vertices, 2)))
    if share < LEAST_GROWTH * first:
        return Order(order.positions, order.aggregates, depth)
    within, stretches = np.modf(STRETCHES * places)
    buckets = labels[: len(work)] * STRETCHES + stretches.astype(np.int32)
    sizes = comm.sums(sum_by(buckets, work, LABELS * STRETCHES))
    positions = (np.cumsum(sizes) - sizes)[buckets] + within * sizes[buckets]
    return Order(positions.astype(np.int64), order.aggregates, depth)
