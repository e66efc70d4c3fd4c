"""The solver's own order of the vertices, and moves between it and the graph's."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Csr, csr_from_rows, per_entry, row_lengths
from ..parallel.layout import Ranges
from ..parallel.route import Lookup, Route
from ..parallel.sorting import sums_before
from .assembly import Graph

ROW_WORK = 12  # the passes over vectors make a row cost about as much as this many nonzeros


class Placement:
    """Sends each vertex to rank `owners[i]`, where rows are sorted by `keys`. Collective."""

    def __init__(self, graph: Graph, owners: Array, keys: Array) -> None:
        self._graph_layout, self._owners = graph.layout, owners
        self._route = Route(graph.team, owners)
        self._order = np.argsort(self._route.send(keys))
        self.layout = Ranges.of_counts(graph.team, len(self._order))
        self.vertex_of_row = self.to_solver(graph.layout.mine())
        self.row_of_vertex = self.to_graph(self.layout.mine())

    def to_solver(self, values: Array) -> Array:
        return self._route.send(values).take(self._order, axis=0)

    def to_graph(self, values: Array) -> Array:
        unsorted = np.empty_like(values)
        unsorted[self._order] = values
        return self._route.reply(unsorted)

    def move_matrix(self, matrix: Csr) -> Csr:
        """Permute the rows and columns of a matrix that is laid out like the graph."""
        columns = Lookup(self._graph_layout, matrix.indices)(self.row_of_vertex)
        route = Route(
            self.layout.team, per_entry(matrix, self._owners.astype(np.min_scalar_type(self.layout.team.size)))
        )
        lengths = self._route.send(row_lengths(matrix))
        return csr_from_rows(lengths, route.send(columns), route.send(matrix.data), self.layout.total)[self._order]


def work_of_rows(graph: Graph) -> Array:
    return row_lengths(graph.adjacency).astype(np.int64) + ROW_WORK


def plain_placement(graph: Graph) -> Placement:
    """Networks stay dealt out; meshes and roads get contiguous parts of equal work. Collective."""
    team, mine = graph.team, graph.layout.mine()
    if graph.has_hubs:
        return Placement(graph, np.full(len(mine), team.rank), mine)
    earlier, total = sums_before(team, work_of_rows(graph), mine)
    return Placement(graph, earlier * team.size // total, mine)
