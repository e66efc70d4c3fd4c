"""Hands out a graph that rank 0 has whole."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..graph.edges import Edges
from ..graph.labels import listed_vertices
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from ..parallel.route import exchange
from .forms import Listed


def dealt_out(comm: Communicator, *arrays: Array | None) -> list[Array]:
    """Equal shares of rank 0's arrays, which on threads are no copies. Collective."""
    kinds, count = comm.on_root(lambda: ([np.asarray(array).dtype for array in arrays], len(np.asarray(arrays[0]))))
    share = Ranges.even(comm, count)
    if comm.size == comm.threads:
        whole = comm.raw.shared(arrays)[0] if comm.size > 1 else arrays
        return [np.asarray(array)[share.start : share.stop] for array in whole]
    sent, received = np.diff(share.bounds) * (comm.rank == 0), share.count * (np.arange(comm.size) == 0)
    shares = [np.empty(share.count, kind) for kind in kinds]
    for array, own in zip(arrays, shares, strict=True):
        outgoing = own[:0] if comm.rank else np.ascontiguousarray(array)
        exchange(comm, outgoing, sent, own, received)
    return shares


def listed_edges(comm: Communicator, graph: Listed | None, options: ReadOptions, source: str, title: str) -> Edges:
    """Collective. Only rank 0's `graph` counts."""
    graph = (
        _with_one_kind_of_edge(graph, options.symmetrize)
        if graph and comm.rank == 0
        else Listed(*np.empty((3, 0), np.int64))
    )
    name, undirected, is_directed, is_multigraph, notices = comm.on_root(
        lambda: (graph.weight_name, bool(graph.undirected), graph.is_directed, graph.is_multigraph, graph.notices)
    )
    sources, targets, *weights = dealt_out(
        comm, graph.sources, graph.targets, *([] if name is None else [graph.weights])
    )
    vertices = listed_vertices(comm, None if comm.rank else graph.labels, graph.second_side)
    summary = {"source": source, "format": title, "weight_column": name}
    return Edges(
        vertices,
        sources,
        targets,
        weights[0] if weights else None,
        summary,
        notices,
        undirected=undirected,
        is_directed=is_directed,
        is_multigraph=is_multigraph,
        lowest=graph.lowest,
    )


def _with_one_kind_of_edge(graph: Listed, symmetrize: str | None) -> Listed:
    """Among arcs, an undirected edge becomes two that combine to its weight."""
    undirected = np.broadcast_to(graph.undirected, graph.sources.shape)
    if undirected.all() or not undirected.any():
        graph.undirected = bool(undirected.all())
        return graph
    sources, targets = graph.sources, graph.targets
    undirected = undirected & (sources != targets)  # a loop has one direction
    graph.sources, graph.targets = np.append(sources, targets[undirected]), np.append(targets, sources[undirected])
    if graph.weights is not None:
        weights = graph.weights * np.where(undirected & (symmetrize == "sum"), 0.5, 1)
        graph.weights = np.append(weights, weights[undirected])
    graph.undirected = False
    return graph
