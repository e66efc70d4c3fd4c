"""Merges listed edges into a distributed, symmetric adjacency matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Csr, per_entry, row_sums, slabs
from ..errors import InputError
from ..hashing import hashed
from ..kernels.plain import Plain
from ..parallel.layout import Dealt
from ..parallel.runtime import check_index_width
from ..parallel.sorting import median
from .edges import Edges, Vertices
from .patch import Patch, collect_rows


@dataclass
class Graph:
    vertices: Vertices
    patch: Patch  # in units of `typical_weight`, so that the solver never sees the scale of the weights
    typical_weight: float
    edge_count: int
    masses: Array | None = None  # in the user's units; only a vertex with no edge may have none
    loops: Array | None = None  # the weight of each vertex's kept loops, in units of `typical_weight`
    has_negative: bool = False
    may_be_indefinite: bool = False  # a mesh has negative weights, and yet cannot be

    def __post_init__(self) -> None:
        self.layout, self.team = self.patch.layout, self.patch.team

    @cached_property
    def degrees(self) -> Array:
        return row_sums(self.patch.rows)


def assemble(edges: Edges, symmetrize: str, kernels: Plain) -> Graph:
    """Build the graph, and add what was met to `edges.summary`. The edge arrays are released. Collective."""
    team, total = edges.vertices.layout.team, edges.vertices.layout.total
    check_index_width(total, "vertices")
    layout, weighted = Dealt(team, total), edges.weights is not None
    entries, loops, zeros = _take_proper(edges)
    listed, mirrored = len(entries[0]), _lists_both_directions(layout, *entries)
    is_doubled = mirrored and edges.undirected
    if edges.undirected:
        entries[:2], mirrored, symmetrize = (np.minimum(*entries[:2]), np.maximum(*entries[:2])), False, "max"
    adjacency = forward = backward = collect_rows(layout, entries)
    unequal = 0
    if not mirrored:
        backward = collect_rows(layout, [forward.indices, per_entry(forward, layout.mine()), forward.data])
        adjacency = forward.maximum(backward)
        one_way = 2 * adjacency.nnz - forward.nnz - backward.nnz
        if weighted and one_way < adjacency.nnz:
            unequal = (forward != backward).nnz - one_way
    counts = team.sums([loops, zeros, listed - forward.nnz, unequal / 2])
    edges.summary |= zip(("loops", "zero_weights", "repeats", "unequal_directions"), map(int, counts), strict=True)
    if is_doubled and weighted:
        edges.notices.append(
            "the graph is declared undirected, yet lists every edge in both directions; their weights were added"
        )
    if edges.is_multigraph and not weighted and counts[2] and not is_doubled:
        edges.notices.append(
            "parallel edges were counted once, where NetworkX's Laplacian adds them; give them weights to add them"
        )
    if weighted and symmetrize != "max":
        adjacency = (forward + backward) * ((0.5 if symmetrize == "mean" else 1) * (2 if edges.one_triangle else 1))
    del forward, backward
    if not team.count(adjacency.nnz):
        raise InputError(f"{edges.summary['source']}: the graph has no edges, apart from loops and zero weights")
    check_index_width(adjacency.nnz + layout.count, "nonzeros on one rank", bits=32)
    adjacency.data = adjacency.data.astype(np.float64, copy=False)
    return scaled_graph(edges.vertices, layout, adjacency, kernels)


def _take_proper(edges: Edges) -> tuple[list[Array], int, int]:
    """The edges without loops and zero weights, and how many of each there were."""
    keep = edges.sources != edges.targets
    loops = len(keep) - np.count_nonzero(keep)
    entries = [edges.sources, edges.targets, np.ones(len(keep), bool) if edges.weights is None else edges.weights]
    edges.sources, edges.targets, edges.weights = np.empty(0, int), np.empty(0, int), None
    keep &= entries[2] > 0
    dropped = len(keep) - np.count_nonzero(keep)
    for index in range(3 if dropped else 0):
        entries[index] = entries[index][keep]
    return entries, loops, dropped - loops


def _lists_both_directions(layout: Dealt, sources: Array, targets: Array, weights: Array) -> bool:
    """Whether every edge is listed the other way too, with its weight: a sum of 64-bit hashes then cancels."""
    team = layout.team
    if team.count(2 * np.count_nonzero(sources < targets) - len(sources)):
        return False
    total = 0
    for slab in slabs(len(sources), 1 << 15):
        u, v = sources[slab], targets[slab]
        pairs = np.minimum(u, v).astype(np.uint64) * np.uint64(layout.total) + np.maximum(u, v).astype(np.uint64)
        bits = hashed(pairs, "pair")
        if weights.dtype != bool:
            bits = hashed(bits + weights[slab].view(np.uint64), "weight")
        total += int((bits.view(np.int64) * np.sign(u - v)).sum())
    return not sum(team.allgather(total)) % 2**64


def scaled_graph(vertices: Vertices, layout: Dealt, adjacency: Csr, kernels: Plain, unit: float = 1.0) -> Graph:
    """A graph from weights given in multiples of `unit`. The matrix is used up. Collective."""
    team, weights = layout.team, adjacency.data
    entries = team.count(adjacency.nnz)
    typical = largest = team.max(float(weights.max(initial=0)))
    if not largest * unit < 1e290:
        raise InputError("weights above 1e290 overflow when they are summed; scale them down")
    if team.count(weights.min(initial=largest) != largest):
        # The floor keeps the tolerance above rounding when most edges are feeble and the rest are not.
        typical = max(median(team, weights), 1e-4 * team.sum(weights.sum() / entries))
    weights /= typical
    np.maximum(weights, np.finfo(float).tiny, out=weights)
    return Graph(vertices, Patch.of(layout, adjacency, kernels), typical * unit, entries // 2)
