"""Parts of equal work with few edges between them, from a hierarchy of aggregates that is refined on every level.

All functions are collective. The random choices are hashes, so a graph always gets the same parts.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse

from ..arrays import Array, Csr, join, per_entry, slabs, sum_by
from ..hashing import uniform
from ..parallel.alone import Alone
from ..parallel.communicator import Communicator
from ..parallel.layout import Dealt
from ..parallel.route import Lookup, deliver
from .ordering import SMALL_ENTRIES, SMALL_VERTICES, find_aggregates
from .refinement import Refinement
from .small_order import order_small_graph
from .subgraph import Subgraph, collect_rows

AGGREGATE_SIZE = 8  # with 32, networks had a tenth to a fifth more ghosts
ROUNDS, COARSEST_ROUNDS = 12, 60  # on each level; with 4, networks had a tenth more ghosts, and with 30 no fewer
DARING, COARSE_DARING = 0.25, 0.75  # Jet's own
VERTICES_PER_PART = 20  # on the coarsest level, at least; a guess, which leaves room to balance
# Contracting an expander hardly removes an edge. So a level is a sample, of this share of the entries above it.
KEPT_SHARE, FREE_ENTRIES = 0.25, 2_000_000  # guesses, which bound the memory and spare small graphs
UNWEIGHTED = np.empty(0)


def partition(subgraph: Subgraph, work: Array, parts: int, weights: Array = UNWEIGHTED) -> Array:
    """Each vertex's part. Without `weights` all edges cost the same, as they do in an exchange."""
    comm, total, small = subgraph.comm, subgraph.layout.total, max(SMALL_VERTICES, VERTICES_PER_PART * parts)
    entries, is_finest = comm.count(subgraph.rows.nnz), weights is UNWEIGHTED
    if total <= small and not is_finest:
        return _by_every_rank(subgraph, work, parts)
    aggregates, count, _ = find_aggregates(subgraph, min(1.0, max(1 / AGGREGATE_SIZE, small / 2 / total)))
    layout = Dealt(comm, count)
    budget = 2 * SMALL_ENTRIES if count <= small else max(KEPT_SHARE * entries, FREE_ENTRIES)
    coarse = _contracted(subgraph, weights, aggregates, layout, budget)
    arrived, shares = deliver(layout, aggregates, work)
    coarse_work = sum_by(arrived, shares, layout.count).clip(1).astype(np.int64)
    owners = Lookup(layout, aggregates)(partition(coarse, coarse_work, parts, coarse.rows.data))
    del coarse
    return Refinement(subgraph, weights, work, parts, DARING if is_finest else COARSE_DARING).improved(owners, ROUNDS)


def _contracted(subgraph: Subgraph, weights: Array, aggregates: Array, layout: Dealt, budget: float) -> Subgraph:
    """Edges that are lighter than a threshold are sampled, and raised to it, which keeps every cut's expectation."""
    comm, rows = subgraph.comm, subgraph.rows
    near, far = per_entry(rows, aggregates), subgraph.at_neighbours(aggregates)
    between = np.flatnonzero(near < far)
    weight = weights[between].sum() if weights is not UNWEIGHTED else len(between)
    threshold = 2 * comm.sum(weight) / budget if 2 * comm.count(len(between)) > budget else 0.0
    kept = []
    for slab in slabs(len(between)):
        places = between[slab]
        heft = 1.0 if weights is UNWEIGHTED else weights[places]
        kept.append(places[threshold * uniform(places, "sample", comm.rank) < heft])
    places = join(kept, np.int64)
    values = np.maximum(np.ones(len(places)) if weights is UNWEIGHTED else weights[places], threshold)
    near, far = near[places], far[places]
    entries = [np.append(near, far), np.append(far, near), np.tile(values, 2)]
    return Subgraph.of(layout, collect_rows(layout, entries), subgraph.kernels)


def _by_every_rank(subgraph: Subgraph, work: Array, parts: int) -> Array:
    """Each makes an attempt of its own on the whole small graph, and the best is taken."""
    comm, mine, total = subgraph.comm, subgraph.layout.mine(), subgraph.layout.total
    numbers, rows, works = zip(*comm.allgather((mine, subgraph.renumbered(mine, total), work)), strict=True)
    arrangement = np.argsort(np.concatenate(numbers))
    graph: Csr = scipy.sparse.vstack(rows, format="csr")[arrangement]
    work = np.concatenate(works)[arrangement]
    order, owners = order_small_graph(graph, work, parts, subgraph.kernels)[0], np.empty(total, np.int32)
    owners[order] = (np.cumsum(work[order]) - work[order] // 2 - 1) * parts // work.sum()
    with Communicator(Alone()) as alone:
        whole = Subgraph.of(Dealt(alone, total), graph, subgraph.kernels)
        refinement = Refinement(whole, graph.data, work, parts, COARSE_DARING, comm.rank)
        owners = refinement.improved(owners, COARSEST_ROUNDS)
    best = min(range(comm.size), key=comm.allgather(refinement.least).__getitem__)
    return comm.raw.bcast(owners, best)[mine]
