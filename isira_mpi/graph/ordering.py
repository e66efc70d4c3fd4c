"""An order of the vertices that keeps neighbours close, whatever the order of the file. All functions are collective.

Aggregates grow from random seeds. The graph of the aggregates is ordered in the same way, until it is small
enough for one rank to order it. Cutting the order into pieces of equal work gives the ranks' parts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..arrays import Array, places_of, reduce_rows, row_lengths, sum_by, sums_earlier_in_group, unique_inverse
from ..hashing import uniform
from ..parallel.layout import Dealt
from ..parallel.route import Route
from .small_order import order_small_graph
from .subgraph import Subgraph, collect_rows

SMALL_VERTICES, SMALL_ENTRIES = 1500, 100_000  # for one rank to order; guesses that keep its time negligible
AGGREGATE_SIZE = 32  # vertices; a guess, with which two levels shrink a million to a thousand
MAX_RADIUS = 6  # a guess; on a flat mesh an aggregate is full well before that
NO_AGGREGATE = -1


@dataclass
class Order:
    positions: Array  # the work that precedes each of this rank's vertices
    aggregates: Array  # small groups of neighbouring vertices
    depth: float  # roughly, the most edges that lie between two vertices


def order_vertices(subgraph: Subgraph, work: Array) -> Order:
    comm, total = subgraph.comm, subgraph.layout.total
    if total <= SMALL_VERTICES and comm.count(subgraph.rows.nnz) <= SMALL_ENTRIES:
        return _order_on_root(subgraph, work)
    aggregates, count, width = find_aggregates(subgraph, min(0.25, max(1 / AGGREGATE_SIZE, SMALL_VERTICES / 2 / total)))
    layout = Dealt(comm, count)
    met, places = unique_inverse(aggregates)
    route = Route(comm, layout.owner(met))
    arrived, shares = layout.local(route.send(met)), route.send(sum_by(places, work, len(met)).astype(np.int64))
    coarse = order_vertices(
        _aggregate_graph(subgraph, aggregates, layout), sum_by(arrived, shares, layout.count).astype(np.int64)
    )
    share_positions = route.reply(coarse.positions[arrived] + sums_earlier_in_group(arrived, shares))
    return Order(share_positions[places] + sums_earlier_in_group(places, work), aggregates, width * coarse.depth)


def find_aggregates(subgraph: Subgraph, seed_share: float, *, in_pockets: bool = False) -> tuple[Array, int, float]:
    """Each vertex's aggregate; their number, of which some may be empty; and their mean width, in edges.

    `in_pockets` adds a seed wherever the degree is least, so that a small dense group does not join what it hangs on.
    """
    draws = uniform(subgraph.layout.mine(), "seeds")
    if in_pockets:
        degrees = row_lengths(subgraph.rows) + draws
        draws[_lowest_around(subgraph, degrees, np.ones(len(draws), bool))] = 0
    aggregates, count, width = _grow_aggregates(subgraph, draws, seed_share)
    for _ in range(2):
        # Each vertex joins the aggregate that most of its neighbours are in.
        labels = extended = subgraph.halo.extend(aggregates)
        if count > len(extended):  # a vote for each would take more memory than this rank's share
            labels = unique_inverse(extended)[1].astype(np.int32)
        aggregates = extended[subgraph.kernels.majority(subgraph.rows, labels, min(count, len(extended)))]
    return aggregates, count, width


def _grow_aggregates(subgraph: Subgraph, draws: Array, seed_share: float) -> tuple[Array, int, float]:
    comm = subgraph.comm
    aggregates, count = np.full(subgraph.layout.count, NO_AGGREGATE, np.int32), 0
    width = 0.0
    # The second wave fills the gaps along paths, and the third reaches the small pieces that drew no seed.
    for share, radius in ((seed_share, MAX_RADIUS), (max(seed_share, 0.125), 8 * MAX_RADIUS), (None, 8 * MAX_RADIUS)):
        is_free = aggregates == NO_AGGREGATE
        seeds = _lowest_around(subgraph, draws, is_free) if share is None else np.flatnonzero(is_free & (draws < share))
        earlier, new = comm.before(len(seeds))
        aggregates[seeds], count = count + earlier + np.arange(len(seeds)), count + new
        waiting = places_of(aggregates == NO_AGGREGATE)
        for distance in range(1, radius + 1):
            aggregates[waiting] = found = subgraph.kernels.other_labels(
                subgraph.rows, waiting, subgraph.halo.extend(aggregates)
            )
            waiting = waiting[found == NO_AGGREGATE]
            joined, left = comm.sums([len(found) - len(waiting), len(waiting)])
            width += 2 * distance * joined / subgraph.layout.total
            if not left:
                return aggregates, count, max(width, 1)
            if not joined:
                break
    # What is left has no neighbours, and its place hardly matters.
    earlier, left = comm.before(len(waiting))
    aggregates[waiting] = count + (earlier + np.arange(len(waiting))) // AGGREGATE_SIZE
    return aggregates, count + -(-left // AGGREGATE_SIZE), max(width, 1)


def _lowest_around(subgraph: Subgraph, draws: Array, is_free: Array) -> Array:
    """The free vertices that have neighbours, and drew less than all the free ones among them."""
    free = np.flatnonzero(is_free)
    rows, rivals = subgraph.rows[free], subgraph.halo.extend(np.where(is_free, draws, np.inf))
    return free[draws[free] < reduce_rows(np.minimum, rows, rivals[rows.indices], -np.inf)]


def _aggregate_graph(subgraph: Subgraph, aggregates: Array, layout: Dealt) -> Subgraph:
    """One edge from each vertex on a border is enough, and keeps this graph small even for an expander."""
    others = subgraph.kernels.other_labels(
        subgraph.rows, np.arange(len(aggregates), dtype=np.int32), subgraph.halo.extend(aggregates)
    )
    near, far = aggregates[others != aggregates], others[others != aggregates]
    entries = [np.concatenate([near, far]), np.concatenate([far, near]), np.ones(2 * len(near))]
    return Subgraph.of(layout, collect_rows(layout, entries), subgraph.kernels)


def _order_on_root(subgraph: Subgraph, work: Array) -> Order:
    comm, mine = subgraph.comm, subgraph.layout.mine()
    parts = comm.gather((mine, subgraph.renumbered(mine, subgraph.layout.total), work))
    shares = None
    if parts:
        numbers, rows, works = zip(*parts, strict=True)
        arrangement = np.argsort(np.concatenate(numbers))
        graph, sizes = scipy.sparse.vstack(rows, format="csr")[arrangement], np.concatenate(works)[arrangement]
        order, depth = order_small_graph(graph, sizes, comm.size, subgraph.kernels)
        positions = np.empty_like(sizes)
        positions[order] = np.cumsum(sizes[order]) - sizes[order]
        shares = [Order(positions[each], each.astype(np.int32), depth) for each in numbers]
    return comm.scatter(shares)
