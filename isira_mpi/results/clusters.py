"""Spectral clustering. Arrays are laid out like the graph, and all functions are collective."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, per_entry, reduce_rows, sum_by
from ..graph.assembly import Graph
from ..graph.components import Components
from ..options import Options
from ..parallel.route import deliver
from ..parallel.sorting import number_keys
from .kmeans import kmeans


def find_clusters(
    graph: Graph, components: Components, vectors: Array, options: Options, count: int
) -> tuple[Array, dict[str, Any]]:
    """Each vertex's cluster, the largest numbered 0, and the report.

    The columns of `vectors` are eigenvectors of the symmetric matrix.
    """
    mass = np.ones(graph.layout.count)
    if options.laplacian != "combinatorial":
        mass = np.where(graph.degrees > 0, graph.degrees, 1.0)
        vectors = vectors / np.sqrt(mass)[:, None]

    if components.count >= count:
        method, clusters = "components", np.full(graph.layout.count, count - 1)
        for cluster, component in enumerate(components.largest(count - 1)):
            clusters[components.of_vertex == component] = cluster
    elif count == 2:
        method, clusters = "sweep cut", sweep_cut(graph, vectors[:, 0])
    else:
        points = vectors[:, : count - components.count]
        if components.count > 1:
            null = (components.of_vertex[:, None] == np.arange(components.count)).astype(float)
            points = np.hstack([null / np.sqrt(graph.team.sums(mass @ null)), points])
        method = "k-means"
        clusters = kmeans(graph.team, np.ascontiguousarray(points), graph.layout.mine(), count, options.seed)
    clusters = _number_by_size(graph, clusters, count)
    return clusters, {"method": method, **_describe(graph, clusters, count)}


def sweep_cut(graph: Graph, values: Array) -> Array:
    """The split by a threshold on `values` that has the least conductance."""
    team, adjacency = graph.team, graph.adjacency
    levels, _, layout = number_keys(team, np.ascontiguousarray(values))
    # When the threshold passes a vertex, its edges upwards join the cut and its edges downwards leave it.
    signs = np.sign(graph.at_neighbours()(levels) - per_entry(adjacency, levels))
    changes = reduce_rows(np.add, adjacency, adjacency.data * signs, 0)
    places, changes, degrees = deliver(layout, levels, changes, graph.degrees)
    changes, degrees = sum_by(places, changes, layout.count), sum_by(places, degrees, layout.count)
    cuts = team.before(changes.sum())[0] + np.cumsum(changes)
    earlier, total = team.before(degrees.sum())
    volumes = earlier + np.cumsum(degrees)
    smaller = np.minimum(volumes, total - volumes)
    proper = (layout.mine() < layout.total - 1) & (smaller > 1e-12 * total)
    conductances = np.append(np.where(proper, cuts / np.where(proper, smaller, 1), np.inf), np.inf)
    _, threshold = min(team.allgather((conductances.min(), layout.start + int(conductances.argmin()))))
    return (levels > threshold).astype(np.int32)


def _number_by_size(graph: Graph, clusters: Array, count: int) -> Array:
    sizes = graph.team.sums(np.bincount(clusters, minlength=count))
    number_sums = graph.team.sums(sum_by(clusters, graph.layout.mine(), count))
    return np.argsort(np.lexsort((number_sums, -sizes))).astype(np.int32)[clusters]


def _describe(graph: Graph, clusters: Array, count: int) -> dict[str, Any]:
    team, adjacency = graph.team, graph.adjacency
    near = per_entry(adjacency, clusters)
    cuts = team.sums(sum_by(near, adjacency.data * (near != graph.at_neighbours()(clusters)), count))
    volumes = team.sums(sum_by(clusters, graph.degrees, count))
    smaller = np.minimum(volumes, volumes.sum() - volumes)
    return {
        "sizes": team.sums(np.bincount(clusters, minlength=count)).astype(int).tolist(),
        "conductances": (cuts / np.where(smaller > 0, smaller, 1)).tolist(),
    }
