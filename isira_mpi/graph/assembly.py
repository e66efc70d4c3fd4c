"""Merges listed edges into a distributed, symmetric adjacency matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Array, Csr, keep_entries, per_entry, reduce_rows, row_sums, slabs, sum_by
from ..caching import cached_property
from ..errors import InputError
from ..kernels.plain import Plain
from ..parallel.communicator import Communicator
from ..parallel.layout import Dealt
from ..parallel.route import deliver, rearrange
from ..parallel.runtime import check_index_width
from ..parallel.sorting import median
from .edges import ROUNDING, Edges, Surface, Vertices
from .subgraph import Subgraph, collect_rows, collect_whole_rows

MAX_WEIGHT = 1e290  # a sum of 1e18 such weights is still finite
LEAST_TYPICAL = 1e-4  # of the mean weight: keeps the tolerance above rounding when most edges are light
# A weight below TINY has lost digits. Beside a vertex's degree of LEAST_DEGREE that is far below rounding, and the
# preconditioners' floor of 1e-22 degrees is still a normal number.
LEAST_DEGREE = 1e-280
MOST_LIFT = 256  # powers of two, which leave room for the masses' range of 1e100


class NoEdges(InputError):
    """Raised on all ranks at once."""


@dataclass
class Graph:
    vertices: Vertices
    subgraph: Subgraph  # in the graph's own unit, so that the solver never sees the scale of the weights
    typical_weight: float
    edge_count: int
    lift: int = 0  # that unit lies so many powers of two below the typical weight
    masses: Array | None = None  # in the user's units; only a vertex with no edge may have none
    loops: Array | None = None  # the weight of each vertex's kept loops, in the graph's unit
    potential: Array | None = None  # in the user's units
    held: Array | None = None  # which vertices are held at zero
    operator_rounding: float = 0.0  # as in `Edges`
    has_negative: bool = False
    is_signed: bool = False  # it has negative weights, and its degrees are sums of magnitudes
    may_be_indefinite: bool = False  # a mesh has negative weights, and yet cannot be
    surface: Surface | None = None

    def __post_init__(self) -> None:
        self.layout, self.comm = self.subgraph.layout, self.subgraph.comm

    @property
    def unit(self) -> float:
        return math.ldexp(self.typical_weight, -self.lift)

    @cached_property
    def degrees(self) -> Array:
        rows = self.subgraph.rows
        return reduce_rows(np.add, rows, np.abs(rows.data), 0) if self.is_signed else row_sums(rows)


def not_semidefinite(graph: Graph) -> InputError:
    others = "isira_mpi.eigsh finds the lowest values of any symmetric matrix"
    if graph.potential is not None:
        return InputError(
            "with this potential the operator is not semidefinite. Subtract the potential's least value from it, "
            f"and add that to the eigenvalues. Otherwise, {others}"
        )
    if graph.operator_rounding:
        return InputError(
            f"the matrix is not semidefinite. If its entries were rounded, give more digits. {others}. If the entries "
            "are a signed graph's weights, give them with no diagonal and no Laplacian's name, and --negative signed"
        )
    return InputError(
        "with its negative weights the Laplacian is not semidefinite, or has null vectors beyond its components. "
        "Take them as foes with --negative signed, or leave them out with --negative drop. For a matrix with more "
        f"null vectors, such as a stiffness matrix, use --laplacian given. Otherwise, {others}"
    )


def assemble(edges: Edges, symmetrize: str, kernels: Plain, *, needs_edges: bool = True) -> Graph:
    """Build the graph, and add what was met to `edges.summary`. The edge arrays are released. Collective."""
    comm, total = edges.vertices.layout.comm, edges.vertices.layout.total
    check_index_width(total, "vertices")
    layout, weighted = Dealt(comm, total), edges.weights is not None
    kept_loops = _loop_weights(layout, edges) if edges.keeps_loops or edges.operator_rounding else None
    entries, loops, zeros = _take_proper(edges)
    signed = weighted and bool(comm.count(entries[2].min(initial=0) < 0))
    listed, mirrored = len(entries[0]), _lists_both_directions(comm, kernels, *entries)
    is_doubled = mirrored and edges.undirected
    if edges.operator_rounding:  # its two triangles differ by rounding at most
        symmetrize = "mean"
    elif edges.undirected:
        entries[:2], mirrored, symmetrize = (np.minimum(*entries[:2]), np.maximum(*entries[:2])), False, "max"
    if signed:
        entries[2] = entries[2] + 1j * np.abs(entries[2])
    forward = collect_whole_rows(layout, entries)
    repeats, unequal = listed - forward.nnz, 0
    adjacency = forward = backward = _net(forward) if signed else forward
    if signed or not mirrored:  # repeats may cancel in one direction, and not quite in the other
        backward = collect_rows(layout, [forward.indices, per_entry(forward, layout.mine()), forward.data])
        adjacency = _larger_magnitude(forward, backward) if signed else forward.maximum(backward)
        one_way = 2 * adjacency.nnz - forward.nnz - backward.nnz
        if weighted and one_way < adjacency.nnz:
            unequal = (forward != backward).nnz - one_way
        if edges.is_directed and comm.count(one_way > 0 or (unequal and _differ(forward, backward))):
            edges.notices.append(
                "the graph is directed, and its directions were dropped: two vertices are joined by the larger "
                "of their two weights. --symmetrize mean or sum combines them otherwise"
            )
    counts = comm.sums([loops, zeros, repeats, unequal / 2])
    edges.summary |= zip(("loops", "zero_weights", "repeats", "unequal_directions"), map(int, counts), strict=True)
    if is_doubled and weighted:
        edges.notices.append(
            "the graph is declared undirected, yet lists every edge in both directions; their weights were added"
        )
    if edges.is_multigraph and not weighted and counts[2] and not is_doubled:
        edges.notices.append(
            "parallel edges were counted once, where NetworkX's Laplacian adds them; give them weights to add them"
        )
    unit = 1.0  # halving a subnormal weight would round it
    if weighted and symmetrize != "max":
        adjacency = _net(forward + backward + 1j * (abs(forward) + abs(backward))) if signed else forward + backward
        unit = (0.5 if symmetrize == "mean" else 1) * (2 if edges.one_triangle else 1)
    del forward, backward
    if needs_edges and not edges.operator_rounding and not comm.count(adjacency.nnz):
        raise NoEdges(f"{edges.summary['source']}: the graph has no edges, apart from loops and zero weights")
    check_index_width(adjacency.nnz + layout.count, "nonzeros on one rank", bits=32)
    adjacency.data = adjacency.data.astype(np.float64, copy=False)
    graph = scaled_graph(
        edges.vertices,
        layout,
        adjacency,
        kernels,
        unit,
        None if kept_loops is None else kept_loops / unit,
        0,
        edges.operator_rounding,
    )
    graph.surface = edges.surface
    graph.is_signed = edges.is_signed and graph.has_negative
    graph.may_be_indefinite &= edges.surface is None and not edges.is_signed
    if edges.areas is not None:
        graph.masses = rearrange(layout, edges.vertices.layout.mine(), edges.areas)
    return graph


def _loop_weights(layout: Dealt, edges: Edges) -> Array:
    is_loop = edges.sources == edges.targets
    weights = np.ones(np.count_nonzero(is_loop)) if edges.weights is None else edges.weights[is_loop]
    places, weights = deliver(layout, edges.sources[is_loop], weights)
    sums = sum_by(places, weights, layout.count)
    sums = np.abs(sums) if edges.is_signed else sums
    edges.summary["loops_kept"] = True
    return np.minimum(sums, 1) if edges.weights is None else sums


def _differ(forward: Csr, backward: Csr) -> bool:
    """By more than rounding."""
    return bool(((abs(forward - backward) - 1e-5 * abs(forward)).data > 0).any())


def _net(sums: Csr) -> Csr:
    """From sums of w + i|w|, the sums of w without those that cancel to rounding."""
    return keep_entries(sums.real, np.abs(sums.data.real) > ROUNDING * np.minimum(sums.data.imag, MAX_WEIGHT))


def _larger_magnitude(forward: Csr, backward: Csr) -> Csr:
    """The positive one in a tie, so that the result is symmetric."""
    high, is_low = forward.maximum(backward), (forward + backward) < 0
    return high - high.multiply(is_low) + forward.minimum(backward).multiply(is_low)


def _take_proper(edges: Edges) -> tuple[list[Array], int, int]:
    """The edges without loops and zero weights, and how many of each there were."""
    keep = edges.sources != edges.targets
    loops = len(keep) - np.count_nonzero(keep)
    entries = [edges.sources, edges.targets, np.ones(len(keep), bool) if edges.weights is None else edges.weights]
    edges.sources, edges.targets, edges.weights = np.empty(0, int), np.empty(0, int), None
    keep &= entries[2] != 0
    dropped = len(keep) - np.count_nonzero(keep)
    for index in range(3 if dropped else 0):
        entries[index] = entries[index][keep]
    return entries, loops, dropped - loops


def _lists_both_directions(comm: Communicator, kernels: Plain, sources: Array, targets: Array, weights: Array) -> bool:
    """Whether every edge is listed the other way too, with its weight: a sum of 64-bit hashes then cancels."""
    if comm.count(2 * np.count_nonzero(sources < targets) - len(sources)):
        return False
    total = 0
    for slab in slabs(len(sources), 1 << 16):
        u, v = (np.ascontiguousarray(each[slab], np.int64).view(np.uint64) for each in (sources, targets))
        bits = np.empty(0) if weights.dtype == bool else np.ascontiguousarray(weights[slab])
        total += kernels.directed_hash(u, v, bits.view(np.uint64))
    return not sum(comm.allgather(total)) % 2**64


def scaled_graph(
    vertices: Vertices,
    layout: Dealt,
    adjacency: Csr,
    kernels: Plain,
    unit: float,
    loops: Array | None,
    lifted: int,
    operator_rounding: float,
) -> Graph:
    """A graph from weights and loops given in multiples of unit / 2^lifted. The matrix is used up. Collective."""
    comm, weights = layout.comm, adjacency.data
    entries, least = comm.count(adjacency.nnz), float(weights.min(initial=np.inf))
    negative = np.flatnonzero(weights < 0) if least < 0 else np.empty(0, int)
    weights[negative] *= -1
    typical = largest = comm.max(float(weights.max(initial=0)))
    largest_loop = 0.0 if loops is None else comm.max(float(np.abs(loops).max(initial=0)))
    if not math.ldexp(max(largest, largest_loop), -lifted) * unit <= MAX_WEIGHT:
        raise InputError("weights above 1e290 overflow when they are summed; scale them down")
    if comm.count(least < largest):
        typical = max(median(comm, weights), LEAST_TYPICAL * comm.sum(weights.sum() / entries))
    typical = typical or largest_loop or 1.0
    if operator_rounding:  # dividing by a power of two leaves the diagonal's excess exact
        typical = math.ldexp(0.5, math.frexp(typical)[1])
    lift = _lift(comm, adjacency, typical) if comm.count(least / LEAST_DEGREE < typical) else 0
    fraction, exponent = math.frexp(typical)
    if lift:  # first, since that is exact
        np.ldexp(weights, lift - exponent, out=weights)
    weights /= fraction if lift else typical
    np.maximum(weights, TINY, out=weights)  # an edge stays one
    weights[negative] *= -1
    graph = Graph(
        vertices, Subgraph.of(layout, adjacency, kernels), math.ldexp(typical, -lifted) * unit, entries // 2, lift
    )
    if loops is not None:
        if largest_loop > math.ldexp(MAX_WEIGHT, -lift) * typical:
            if operator_rounding:
                raise InputError("the diagonal is too many powers of ten larger than the other entries")
            raise InputError("a loop is too many powers of ten heavier than the edges; use --loops drop")
        graph.loops = np.ldexp(loops, lift - exponent) / fraction
    graph.operator_rounding = operator_rounding
    graph.has_negative = graph.may_be_indefinite = bool(comm.count(len(negative)))
    return graph


def _lift(comm: Communicator, magnitudes: Csr, typical: float) -> int:
    """The powers of two that raise every vertex's heaviest edge to `LEAST_DEGREE`, within a limit."""
    lightest = -comm.max(-float(reduce_rows(np.maximum, magnitudes, magnitudes.data, np.inf).min(initial=np.inf)))
    return int(np.clip(math.log2(typical) + math.log2(LEAST_DEGREE) - math.log2(lightest) + 2, 0, MOST_LIFT))
