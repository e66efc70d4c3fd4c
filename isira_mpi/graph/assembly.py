"""Merges listed edges into a distributed, symmetric adjacency matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Csr, csr_from_entries, index_type, per_entry, row_lengths, row_sums
from ..errors import InputError
from ..parallel.layout import Dealt
from ..parallel.route import Lookup, deliver
from ..parallel.runtime import check_index_width
from ..parallel.sorting import median
from ..parallel.team import Team
from .edges import Edges, Vertices


@dataclass
class Graph:
    """This rank's rows of the adjacency matrix. Columns are vertex numbers."""

    vertices: Vertices
    layout: Dealt
    adjacency: Csr  # in units of `typical_weight`, so that the solver never sees the scale of the weights
    typical_weight: float
    edge_count: int

    @property
    def team(self) -> Team:
        return self.layout.team

    @cached_property
    def degrees(self) -> Array:
        return row_sums(self.adjacency)

    @cached_property
    def has_hubs(self) -> bool:
        """Whether a typical edge ends at a vertex of several times the mean degree. Collective."""
        lengths = row_lengths(self.adjacency).astype(float)
        rows, entries, squares = self.team.sums([np.count_nonzero(lengths), lengths.sum(), lengths @ lengths])
        return bool(squares / entries > 2 * entries / rows)

    def at_neighbours(self) -> Lookup:
        """A reader of per-vertex values at the column of every entry. Collective."""
        return Lookup(self.layout, self.adjacency.indices)


def assemble(edges: Edges, symmetrize: str) -> Graph:
    """Build the graph, and add what was met to `edges.summary`. The edge arrays are released. Collective."""
    team, total = edges.vertices.layout.team, edges.vertices.layout.total
    check_index_width(total, "vertices")
    layout = Dealt(team, total)
    weighted = edges.weights is not None
    keep = edges.sources != edges.targets
    loops = len(keep) - np.count_nonzero(keep)
    weights = np.ones(len(keep), bool) if edges.weights is None else edges.weights
    keep &= weights > 0
    listed = np.count_nonzero(keep)
    forward = _collect(layout, edges.sources[keep], edges.targets[keep], weights[keep])
    edges.sources, edges.targets, edges.weights = np.empty(0, int), np.empty(0, int), None
    del weights
    backward = _collect(layout, forward.indices, per_entry(forward, layout.mine()), forward.data)

    adjacency = forward.maximum(backward)
    one_way = 2 * (adjacency.nnz - forward.nnz), 2 * (adjacency.nnz - backward.nnz)
    unequal = (forward != backward).nnz - sum(one_way) // 2 if weighted else 0
    counts = team.sums([loops, len(keep) - loops - listed, listed - forward.nnz, unequal / 2])
    edges.summary |= zip(("loops", "zero_weights", "repeats", "unequal_directions"), map(int, counts), strict=True)
    if weighted and symmetrize != "max":
        adjacency = (forward + backward) * ((0.5 if symmetrize == "mean" else 1) * (2 if edges.one_triangle else 1))
    del forward, backward
    if not team.count(adjacency.nnz):
        raise InputError(f"{edges.summary['source']}: the graph has no edges, apart from loops and zero weights")
    return scaled_graph(edges.vertices, layout, adjacency.astype(np.float64, copy=False))


def _collect(layout: Dealt, rows: Array, columns: Array, values: Array) -> Csr:
    narrow = index_type(layout.total)
    rows, columns, values = deliver(layout, rows.astype(narrow, copy=False), columns.astype(narrow, copy=False), values)
    return csr_from_entries(rows, columns, values, (layout.count, layout.total))


def scaled_graph(vertices: Vertices, layout: Dealt, adjacency: Csr, unit: float = 1.0) -> Graph:
    """A graph from weights given in multiples of `unit`, which are rescaled in place. Collective."""
    team, weights = layout.team, adjacency.data
    entries = team.count(adjacency.nnz)
    typical = largest = team.max(float(weights.max(initial=0)))
    if not largest * unit < 1e290:
        raise InputError("weights above 1e290 overflow when they are summed; scale them down")
    if team.count((weights != largest).any()):
        # The floor keeps the tolerance above rounding when most edges are feeble and the rest are not.
        typical = max(median(team, weights), 1e-4 * team.sum(weights.sum() / entries))
    np.maximum(weights / typical, np.finfo(float).tiny, out=weights)
    return Graph(vertices, layout, adjacency, typical * unit, entries // 2)
