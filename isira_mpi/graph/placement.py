"""The solver's own order of the vertices, and moves between it and the graph's."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Csr, release, row_lengths
from ..parallel.layout import Ranges
from ..parallel.route import Route
from .ordering import order_vertices
from .patch import Patch

ROW_WORK = 24  # the passes over vectors make a row cost about as much as this many nonzeros
TILE_WORK = 2**16  # rows are sorted by length only within tiles this small, whose vector entries stay in cache
LONG_ROW = 63


class Placement:
    """Parts of equal work, each in an order that suits the cache. All methods are collective."""

    def __init__(self, patch: Patch) -> None:
        team, lengths = patch.team, row_lengths(patch.rows)
        work = lengths.astype(np.int64) + ROW_WORK
        order = order_vertices(patch, work)
        self.is_thin = order.is_thin
        self._route = Route(team, order.positions * team.size // team.count(work.sum()))
        # Runs of equally long rows spare the processor a mispredicted branch in every row.
        classes = order.positions // TILE_WORK * (LONG_ROW + 1) + np.minimum(lengths, LONG_ROW)
        self.order = np.argsort(self._route.send(classes * TILE_WORK + order.positions % TILE_WORK)).astype(np.int32)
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
