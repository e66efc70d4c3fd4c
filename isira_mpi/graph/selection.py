"""Some of a graph's vertices as a graph of their own: its largest component, or the vertices that are not held."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, Csr, keep_entries, release
from ..parallel.layout import Dealt, Ranges
from ..parallel.route import Lookup, Route, rearrange
from .assembly import Graph, scaled_graph
from .components import Components
from .edges import Vertices
from .subgraph import Subgraph


class Selection:
    """The vertices that are `inside`, numbered anew in the same order. All methods are collective."""

    def __init__(self, graph: Graph, inside: Array) -> None:
        comm, old = graph.comm, graph.vertices
        self.whole, self._inside = old, inside
        self._kept = kept = rearrange(old.layout, graph.layout.mine(), inside)
        ranges = Ranges.of_counts(comm, int(kept.sum()))
        self._numbers = Lookup(old.layout, graph.layout.mine())(ranges.start + np.cumsum(kept) - 1)
        second_side = None
        if old.second_side is not None:
            second_side = comm.count((old.layout.mine()[kept] < old.second_side).sum())
        self.vertices, self.layout = Vertices(ranges, old.labels[kept], second_side), Dealt(comm, ranges.total)
        self._route = Route(comm, self.layout.owner(self._numbers[inside]))
        self._order = np.argsort(self._route.send(self._numbers[inside]), kind="stable")

    def take(self, values: Array) -> Array:
        """From the graph's layout to the new one."""
        return self._route.send(values[self._inside])[self._order]

    def take_rows(self, subgraph: Subgraph) -> Csr:
        """The edges between these vertices, with global columns. The subgraph is emptied."""
        rows = subgraph.renumbered(np.where(self._inside, self._numbers, -1), self.layout.total)[self._inside]
        release(subgraph.rows)
        if rows.indices.min(initial=0) < 0:
            rows = keep_entries(rows, rows.indices >= 0)
        return self._route.send_rows(rows)[self._order]

    def spread(self, rows: Array) -> Array:
        """From the layout of these `vertices` to that of the `whole`, with zeros between. Not collective."""
        whole = np.zeros((len(self._kept), *rows.shape[1:]), rows.dtype)
        whole[self._kept] = rows
        return whole


def largest_component(graph: Graph, components: Components) -> Graph:
    """Collective."""
    part = Selection(graph, components.of_vertex == components.largest()[0])
    masses, loops, potential, held = (
        None if each is None else part.take(each) for each in (graph.masses, graph.loops, graph.potential, graph.held)
    )
    rows, kernels = part.take_rows(graph.subgraph), graph.subgraph.kernels
    scaled = scaled_graph(
        part.vertices, part.layout, rows, kernels, graph.typical_weight, loops, graph.lift, graph.operator_rounding
    )
    return replace(
        scaled,
        masses=masses,
        potential=potential,
        held=held,
        surface=graph.surface,
        is_signed=graph.is_signed and scaled.has_negative,
        may_be_indefinite=graph.may_be_indefinite and scaled.has_negative,
    )
