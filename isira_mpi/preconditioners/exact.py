"""The exact factor: each rank eliminates its interior, and rank 0 then the borders and hubs. All are collective."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, Csr, csr_from_rows, row_lengths
from ..graph.subgraph import Subgraph
from ..kernels.plain import Plain
from ..kernels.shapes import Fill, Links, Steps
from ..parallel import memory
from ..parallel.halo import Halo
from ..parallel.route import gather_rows
from .elimination import Gathered, Remainder, Stage, end_stage
from .grounded import Grounded
from .rounds import Eliminated, apart_across_ranks, joined_steps

DEGREE_CLASS = 4  # a guess; degrees within this factor count as equal, so one side of a mesh's border stays whole
WHOLE_ENTRIES = 1_000_000  # 12 MB: one rank may take a graph this small whole, where that spares it a dense border
BORDER_SHARE = 8  # the border is dense if its square is so many times the graph's entries; meshes stay under 2
BYTES_PER_GATHERED_EDGE = 128  # rank 0's peak was measured at about 100


def eliminate_interior(system: Grounded, budget: Fill) -> tuple[Stage, Remainder] | None:
    """None if the factor would pass the budget on any rank.

    One end of each edge between ranks is left standing: the end of higher degree, since few hubs cover many edges.
    """
    subgraph, comm, excess = system.subgraph, system.layout.comm, system.excess_with_ghosts()
    classes = (np.log(row_lengths(subgraph.rows) + 8.0) / np.log(DEGREE_CLASS)).astype(np.int32)
    free = np.zeros(subgraph.rows.shape[1], bool)
    free[: len(classes)] = apart_across_ranks(subgraph, _is_no_hub(subgraph.rows), classes)
    entries, standing = system.entries(), system.layout.total - comm.count(free.sum())
    if entries <= WHOLE_ENTRIES and standing**2 > BORDER_SHARE * entries:
        free[:] = False
    elif _leaves_too_much(subgraph, standing, budget):
        return None
    ordered = subgraph.kernels.small_fill_order(subgraph.rows, free, _highest_degree(subgraph.rows), budget)
    if comm.count(ordered is None) or ordered is None:
        return None
    unfinished = comm.count(free.sum() - len(ordered[0]))
    if unfinished and _leaves_too_much(subgraph, standing + unfinished, budget):
        return None
    factor = subgraph.kernels.factorize(subgraph.rows, ordered[0], excess, min(budget.entries, 2 * budget.edges))
    if comm.count(factor is None) or factor is None:
        return None
    return end_stage(subgraph, Eliminated(*factor), excess, subgraph.halo)


def gather_and_factorize(rest: Remainder, budget: Fill, kernels: Plain) -> Gathered | None:
    """None if the remainder or its factor would pass the budget."""
    layout, comm = rest.layout, rest.layout.comm
    edges = comm.count(rest.rows.nnz / 2 + len(rest.links.weights))
    if edges > min(budget.entries, memory.available_bytes(comm) // BYTES_PER_GATHERED_EDGE):
        return None
    to_root = partial(gather_rows, comm)
    # The excess is used up, and the caller may yet need its own.
    excess, lengths = to_root(rest.excess).copy(), to_root(row_lengths(rest.rows))
    rows = csr_from_rows(lengths, to_root(rest.rows.indices), to_root(rest.rows.data), len(excess))
    firsts, seconds = (to_root(ends.astype(np.int32, copy=False)) for ends in (rest.links.firsts, rest.links.seconds))
    links = Links(firsts, seconds, to_root(rest.links.weights))
    steps = _factorize_whole(rows, links, excess, budget, kernels)
    if comm.count(steps is None) or steps is None:
        return None
    halo = Halo.of(layout, np.arange(layout.count, len(excess), dtype=np.int32), kernels)
    return Gathered(layout.count, halo, steps)


def _factorize_whole(graph: Csr, links: Links, excess: Array, budget: Fill, kernels: Plain) -> Steps | None:
    """Not collective. A graph that came whole still has its hubs, which go last."""
    everyone, gone, parts = np.arange(len(excess), dtype=np.int32), np.zeros(len(excess), bool), []
    for spares_hubs in (False,) if len(links.weights) else (True, False):
        graph = kernels.merge_rows(graph, everyone, gone, everyone, links)
        free, highest = (_is_no_hub(graph), _highest_degree(graph)) if spares_hubs else (~gone, len(gone))
        ordered = kernels.small_fill_order(graph, free, highest, replace(budget, edges=budget.edges + 1.5 * graph.nnz))
        if ordered is None or (factor := kernels.factorize(graph, ordered[0], excess, budget.entries)) is None:
            return None
        gone[ordered[0]], links = True, factor[1]
        parts.append(factor[0])
    return parts[0] if len(parts) == 1 else joined_steps(parts)


def _highest_degree(rows: Csr) -> int:
    """Above this a vertex's clique would outweigh all the rank's edges, and is better made once, by rank 0."""
    return int(np.sqrt(rows.nnz)) + 1


def _is_no_hub(rows: Csr) -> Array:
    """The ordering would scan a hub's row at each of its neighbours."""
    return row_lengths(rows) <= _highest_degree(rows) // 2


def _leaves_too_much(subgraph: Subgraph, standing: int, budget: Fill) -> bool:
    """Each rank's share of the standing vertices is likely to become a clique. A patient budget counts instead."""
    return budget.edges < budget.entries and standing**3 / 6 / max(subgraph.comm.size, 2) ** 2 > budget.multiplications
