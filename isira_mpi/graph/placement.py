"""The solver's own order of the vertices, and moves between it and the graph's."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Csr, per_entry, reduce_rows, release, row_lengths, sum_by
from ..hashing import uniform
from ..parallel.layout import Ranges
from ..parallel.route import Route
from .ordering import SMALL_VERTICES, Order, order_vertices
from .partition import partition
from .patch import Patch
from .regrouping import regrouped

ROW_WORK = 24  # the passes over vectors make a row cost about as much as this many nonzeros
TILE_WORK = 2**16  # rows are sorted by length only within tiles this small, whose vector entries stay in cache
LONE_WORK = 500_000  # a guess at the graph that stays in the cache in any order, and gains nothing from more ranks
LONG_ROW = 64  # a guess; longer rows are not sorted by length
MANY_RANKS = 4  # a partition of its own costs a network a third of its solve, which two ranks never win back
REFINEMENTS = 2  # passes that move vertices across the cut; a guess
SLACK = 0.01  # of a part's work, by which it may differ from the mean; a guess


class Placement:
    """Parts of equal work, each in an order that suits the cache. All methods are collective."""

    def __init__(self, patch: Patch) -> None:
        team, lengths = patch.team, row_lengths(patch.rows)
        work = lengths.astype(np.int64) + ROW_WORK
        self.depth: float | None = None
        self.aggregates: Array | None = None
        if team.count(work.sum()) <= LONE_WORK:
            self._route = Route(team, np.zeros(len(work), np.int32))
            self.order = np.argsort(self._route.send(patch.layout.mine()), kind="stable").astype(np.int32)
        else:
            order = regrouped(patch, order_vertices(patch, work), work)
            owners = partition(patch, work, team.size) if team.size >= MANY_RANKS else _cut(patch, order, work)
            positions = order.positions
            self._route = Route(team, owners)
            # Runs of rows with equally long parts spare the processor mispredicted branches in every row.
            far = _far_lengths(patch, owners)
            classes = (positions // TILE_WORK * LONG_ROW + np.minimum(lengths - far, LONG_ROW - 1)) * LONG_ROW
            classes += np.minimum(far, LONG_ROW - 1)
            self.order = np.argsort(self._route.send(classes * TILE_WORK + positions % TILE_WORK)).astype(np.int32)
            self.depth = order.depth
            if patch.layout.total > SMALL_VERTICES:
                self.aggregates = self.to_solver(order.aggregates)
        self.layout = Ranges.of_counts(team, len(self.order))
        self.vertex_of_row = self.to_solver(patch.layout.mine())
        self.row_of_vertex = self.to_graph(self.layout.mine())

    def to_solver(self, values: Array) -> Array:
        return self._route.send(values).take(self.order, axis=0)

    def to_graph(self, values: Array) -> Array:
        unsorted = np.empty_like(values)
        unsorted[self.order] = values
        return self._route.reply(unsorted)

    def take_rows(self, patch: Patch) -> Csr:
        """Empty the patch. Its rows arrive with the solver's columns, and have yet to be put in `order`."""
        rows = patch.renumbered(self.row_of_vertex, self.layout.total)
        release(patch.rows)
        return self._route.send_rows(rows)


def _far_lengths(patch: Patch, owners: Array) -> Array:
    """How many of each vertex's neighbours will be on another rank."""
    if patch.team.size == 1:
        return np.zeros(len(owners), np.int32)
    narrow = owners.astype(np.min_scalar_type(patch.team.size))
    is_far = patch.at_neighbours(narrow) != per_entry(patch.rows, narrow)
    return reduce_rows(np.add, patch.rows, is_far.astype(np.int32), 0)


def _cut(patch: Patch, order: Order, work: Array) -> Array:
    """Cut the order into equal parts. Then vertices move beside most of their neighbours, as far as balance allows."""
    team, total = patch.team, patch.team.count(work.sum())
    owners = (order.positions * team.size // total).astype(np.int32)
    for turn in range(REFINEMENTS if team.size > 1 else 0):
        labels = patch.halo.extend(owners)
        winners = patch.kernels.majority(patch.rows, labels, team.size)
        movers = np.flatnonzero(labels.take(winners) != owners)
        origins, goals = owners[movers], labels[winners[movers]]
        flows = [sum_by(origins, work[movers], team.size), sum_by(goals, work[movers], team.size)]
        leaving, coming, loads = team.sums([*flows, sum_by(owners, work, team.size)])
        surplus, slack = loads - total / team.size, SLACK * total / team.size
        may_come, may_leave = (leaving - surplus + slack) / (coming + 1), (coming + surplus + slack) / (leaving + 1)
        # Some must wait, or neighbours would only trade places.
        chances = 0.85 * np.minimum(1, np.minimum(may_come[goals], may_leave[origins]))
        movers = movers[uniform(patch.layout.mine()[movers], "move", turn) < chances]
        owners[movers] = labels[winners[movers]]
        for values in (order.positions, order.aggregates):
            values[movers] = patch.halo.extend(values)[winners[movers]]
    return owners
