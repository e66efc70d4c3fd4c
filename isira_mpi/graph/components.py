"""Connected components, in a number of exchanges that is logarithmic even on long paths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, csr_from_entries, csr_from_rows, per_entry, reduce_rows, row_lengths, sum_by, unique_inverse
from ..parallel.layout import Dealt, Ranges
from ..parallel.route import Lookup, Route, deliver, rearrange
from ..parallel.sorting import number_keys
from .assembly import Graph, scaled_graph
from .edges import Vertices


@dataclass
class Components:
    """The component of each of this rank's vertices, numbered in the order of their lowest vertices."""

    of_vertex: Array
    layout: Ranges

    def __post_init__(self) -> None:
        self._met, self._places = unique_inverse(self.of_vertex)
        self._route = Route(self.layout.team, self.layout.owner(self._met))
        self._arrived = self.layout.local(self._route.send(self._met))

    @property
    def count(self) -> int:
        return self.layout.total

    def totals(self, values: Array) -> Array:
        """The sum of per-vertex values over each component that this rank holds in `layout`. Collective."""
        partial = self._route.send(sum_by(self._places, values, len(self._met)))
        return sum_by(self._arrived, partial, self.layout.count)

    def maxima(self, values: Array) -> Array:
        """Like `totals`, for the largest value. Collective."""
        partial = _group_maxima(self._places, values, len(self._met))
        return _group_maxima(self._arrived, self._route.send(partial), self.layout.count)

    def at_vertices(self, per_component: Array) -> Array:
        """Collective."""
        return self._route.reply(per_component[self._arrived])[self._places]

    def largest(self, wanted: int = 1) -> list[int]:
        """The components with the most vertices, the lower number first in a tie. Collective."""
        sizes = self.totals(np.ones(len(self.of_vertex)))
        best = np.argsort(-sizes, kind="stable")[:wanted]
        offers = self.layout.team.allgather([(-sizes[place], self.layout.start + int(place)) for place in best])
        return [number for _, number in sorted(offer for each in offers for offer in each)[:wanted]]


def _group_maxima(groups: Array, values: Array, count: int) -> Array:
    if count == 1:
        return np.array([values.max()])
    grouped = csr_from_entries(groups, np.arange(len(groups)), values, (count, len(groups)))
    return reduce_rows(np.maximum, grouped, grouped.data, -np.inf)


def find_components(graph: Graph) -> Components:
    """Hook each tree to its lowest neighbour, flatten the trees, contract the edges, and repeat. Collective."""
    layout, links = graph.layout, graph.adjacency
    parents = layout.mine()
    while layout.team.count(links.nnz):
        parents = np.minimum(parents, reduce_rows(np.minimum, links, links.indices, layout.total))
        _flatten(layout, parents)
        near, far = per_entry(links, parents), Lookup(layout, links.indices)(parents)
        # Each crossing edge is seen from both ends; take it once and send it to both roots.
        crossing = np.flatnonzero(near > far)
        near, far = near[crossing], far[crossing]
        rows, columns = deliver(layout, np.concatenate([near, far]), np.concatenate([far, near]))
        links = csr_from_entries(rows, columns, np.ones(len(rows), bool), links.shape)
    numbers, _, component_layout = number_keys(layout.team, parents)
    return Components(numbers, component_layout)


def _flatten(layout: Dealt, parents: Array) -> None:
    """Pointer jumping, until every vertex points at a root."""
    moving = np.arange(layout.count)
    while layout.team.count(len(moving)):
        before = parents[moving]
        parents[moving] = after = Lookup(layout, before)(parents)
        moving = moving[after != before]


def largest_component(graph: Graph, components: Components) -> Graph:
    """The largest component as a graph of its own, its vertices in the same order. Collective."""
    team, old = graph.team, graph.vertices
    inside = components.of_vertex == components.largest()[0]
    kept = rearrange(old.layout, graph.layout.mine(), inside)
    ranges = Ranges.of_counts(team, int(kept.sum()))
    renumbered = Lookup(old.layout, graph.layout.mine())(ranges.start + np.cumsum(kept) - 1)
    second_side = None
    if old.second_side is not None:
        second_side = team.count((old.layout.mine()[kept] < old.second_side).sum())

    layout = Dealt(team, ranges.total)
    columns = graph.at_neighbours()(renumbered)
    rows = csr_from_rows(row_lengths(graph.adjacency), columns, graph.adjacency.data, graph.layout.total)[inside]
    entries = deliver(layout, per_entry(rows, renumbered[inside]), rows.indices, rows.data)
    adjacency = csr_from_entries(entries[0], entries[1], entries[2], (layout.count, layout.total))
    return scaled_graph(Vertices(ranges, old.labels[kept], second_side), layout, adjacency, graph.typical_weight)
