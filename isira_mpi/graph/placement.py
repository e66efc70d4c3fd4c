"""The solver's own order of the vertices, and moves between it and the graph's."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Csr, release, row_lengths, sum_by
from ..hashing import uniform
from ..parallel.cores import ROW_WORK
from ..parallel.layout import Ranges
from ..parallel.route import Route
from .ordering import SMALL_VERTICES, Order, order_vertices
from .partition import partition
from .regrouping import regrouped
from .subgraph import Subgraph

TILE_WORK = 2**16  # rows are sorted by length only within tiles this small, whose vector entries stay in cache
LONE_WORK = 500_000  # a guess at the graph that stays in the cache in any order, and would not repay a partition
LONG_ROW = 64  # a guess; longer rows are not sorted by length
MANY_RANKS = 4  # a partition of its own costs a network a third of its solve, which two ranks never win back
PARTITIONED = 8  # times the lone work; a guess. A smaller graph is only cut, into parts of at least the lone work
REFINEMENTS = 2  # passes that move vertices across the cut; a guess
SLACK = 0.01  # of a part's work, by which it may differ from the mean; a guess


class Placement:
    """Parts of equal work, each in an order that suits the cache. All methods are collective."""

    def __init__(self, subgraph: Subgraph) -> None:
        comm, lengths = subgraph.comm, row_lengths(subgraph.rows)
        work = lengths.astype(np.int64) + ROW_WORK
        whole = comm.count(work.sum())
        self.is_small = whole <= LONE_WORK
        self.depth: float | None = None
        self.aggregates: Array | None = None
        # A plain cut costs less: from half that work, two ranks saved meshes and networks up to a fifth.
        if whole <= (LONE_WORK // 2 if 1 < comm.size < MANY_RANKS else LONE_WORK):
            self._route = Route(comm, np.zeros(len(work), np.int32))
            self.order = np.argsort(self._route.send(subgraph.layout.mine()), kind="stable").astype(np.int32)
        else:
            order = regrouped(subgraph, order_vertices(subgraph, work), work)
            if comm.processes < MANY_RANKS:
                owners = _cut(subgraph, order, work, comm.size)
            elif whole < PARTITIONED * LONE_WORK:
                owners = _cut(subgraph, order, work, min(whole // LONE_WORK, comm.size))
            else:
                owners = partition(subgraph, work, comm.size)
            positions = order.positions
            self._route = Route(comm, owners)
            # Runs of rows with equally long parts spare the processor mispredicted branches in every row.
            far = _far_lengths(subgraph, owners)
            classes = (positions // TILE_WORK * LONG_ROW + np.minimum(lengths - far, LONG_ROW - 1)) * LONG_ROW
            classes += np.minimum(far, LONG_ROW - 1)
            self.order = np.argsort(self._route.send(classes * TILE_WORK + positions % TILE_WORK)).astype(np.int32)
            self.depth = order.depth
            if subgraph.layout.total > SMALL_VERTICES:
                self.aggregates = self.to_solver(order.aggregates)
        self.layout = Ranges.of_counts(comm, len(self.order))
        self.vertex_of_row = self.to_solver(subgraph.layout.mine())
        self.row_of_vertex = self.to_graph(self.layout.mine())

    def to_solver(self, values: Array) -> Array:
        return self._route.send(values).take(self.order, axis=0)

    def to_graph(self, values: Array) -> Array:
        unsorted = np.empty_like(values)
        unsorted[self.order] = values
        return self._route.reply(unsorted)

    def take_rows(self, subgraph: Subgraph) -> Csr:
        """Empty the subgraph. Its rows arrive with the solver's columns, and have yet to be put in `order`."""
        rows = subgraph.renumbered(self.row_of_vertex, self.layout.total)
        release(subgraph.rows)
        del subgraph.halo
        return self._route.send_rows(rows)


def _far_lengths(subgraph: Subgraph, owners: Array) -> Array:
    """How many of each vertex's neighbours will be on another rank."""
    if subgraph.comm.size == 1:
        return np.zeros(len(owners), np.int32)
    return subgraph.kernels.count_other_labels(subgraph.rows, subgraph.halo.extend(owners.astype(np.int32, copy=False)))


def _cut(subgraph: Subgraph, order: Order, work: Array, parts: int) -> Array:
    """Cut the order into equal parts. Then vertices move beside most of their neighbours, as far as balance allows."""
    comm, total = subgraph.comm, subgraph.comm.count(work.sum())
    owners = (order.positions * parts // total).astype(np.int32)
    for turn in range(REFINEMENTS if parts > 1 else 0):
        labels = subgraph.halo.extend(owners)
        winners = subgraph.kernels.majority(subgraph.rows, labels, parts)
        movers = np.flatnonzero(labels.take(winners) != owners)
        origins, goals = owners[movers], labels[winners[movers]]
        flows = [sum_by(origins, work[movers], parts), sum_by(goals, work[movers], parts)]
        leaving, coming, loads = comm.sums([*flows, sum_by(owners, work, parts)])
        surplus, slack = loads - total / parts, SLACK * total / parts
        may_come, may_leave = (leaving - surplus + slack) / (coming + 1), (coming + surplus + slack) / (leaving + 1)
        # Some must wait, or neighbours would only trade places.
        chances = 0.85 * np.minimum(1, np.minimum(may_come[goals], may_leave[origins]))
        movers = movers[uniform(subgraph.layout.mine()[movers], "move", turn) < chances]
        owners[movers] = labels[winners[movers]]
        for values in (order.positions, order.aggregates):
            values[movers] = subgraph.halo.extend(values)[winners[movers]]
    return owners
