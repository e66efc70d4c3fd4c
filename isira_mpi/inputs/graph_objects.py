"""Objects that list their own vertices: NetworkX and igraph graphs, and dictionaries of neighbours. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.lowest import Lowest
from ..options import ReadOptions
from .forms import Listed, object_array
from .weights import check_weights, real_values, weight_attribute


def weights_from_attributes(
    attributes: Sequence[Mapping[Any, Any]], options: ReadOptions, source: str
) -> tuple[str | None, Array | None]:
    """An edge that lacks the attribute has weight 1."""
    name = weight_attribute(
        {key for key in set(chain.from_iterable(attributes)) if isinstance(key, str)}, options, source
    )
    return name, None if name is None else object_array(list(map(methodcaller("get", name, 1), attributes)))


def listed_graph(
    vertices: Iterable[Any], edges: Sequence[Sequence[Any]], name: str | None, weights: Array | None, source: str
) -> Listed:
    """The edges' ends that are not among `vertices` follow them."""
    sources, targets = (list(map(itemgetter(end), edges)) for end in (0, 1))
    try:
        labels = list(dict.fromkeys(chain(vertices, sources, targets)))
    except TypeError as error:
        raise InputError(f"{source}: a vertex cannot be a label ({error})") from None
    if any(label is None or label != label for label in labels):
        row = next((index for index, edge in enumerate(edges) if any(end is None or end != end for end in edge[:2])), 0)
        raise InputError(f"{source}, edge {row}: a vertex is missing. Fill it in, or remove the edge")
    place = dict(zip(labels, range(len(labels)), strict=True))
    ends = [np.fromiter(map(place.__getitem__, each), np.int64, len(each)) for each in (sources, targets)]
    lowest = Lowest()
    if weights is not None:
        weights = real_values(weights, source)
        lowest = check_weights(weights, lambda index: f"edge {tuple(edges[index][:2])} of {source}")
    are_integers = all(isinstance(label, numbers.Integral) and abs(int(label)) < 2**63 for label in labels)
    array = np.array(labels, np.int64) if are_integers else object_array(labels)
    return Listed(array, ends[0], ends[1], weights, name, lowest=lowest)


def from_networkx(graph: Any, options: ReadOptions) -> Listed:
    edges, source = list(graph.edges(data=True)), "the NetworkX graph"
    listed = listed_graph(
        graph, edges, *weights_from_attributes(list(map(itemgetter(2), edges)), options, source), source
    )
    listed.undirected, listed.is_multigraph = not graph.is_directed(), graph.is_multigraph()
    return listed


def from_igraph(graph: Any, options: ReadOptions) -> Listed:
    source = "the igraph graph"
    name = weight_attribute(set(graph.es.attributes()), options, source)
    weights = None if name is None else object_array([1 if weight is None else weight for weight in graph.es[name]])
    listed = listed_graph(range(graph.vcount()), graph.get_edgelist(), name, weights, source)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    if len(set(names) - {None}) == graph.vcount():
        listed.labels = listed_graph(names, [], None, None, source).labels
    listed.undirected = not graph.is_directed()
    return listed


def from_neighbours(lists: Iterable[tuple[Any, Any]], options: ReadOptions) -> Listed:
    """Each value lists neighbours, or pairs of a neighbour and a weight, or maps them to weights or attributes."""
    source, items = "the dictionary of neighbours", list(lists)
    edges: list[tuple[Any, Any, Any]] = []
    by_edge = all(isinstance(key, tuple) and len(key) == 2 and _describes_edge(value) for key, value in items)
    for vertex, others in items:
        if by_edge:
            edges.append((*vertex, others))
        elif isinstance(others, Mapping):
            edges += [(vertex, other, each) for other, value in others.items() for each in _parallel(value)]
        elif isinstance(others, Iterable) and not isinstance(others, str | bytes):
            edges += [(vertex, *other) if _is_weighted(other, vertex) else (vertex, other, {}) for other in others]
        else:
            raise InputError(f"{source}: the neighbours of {vertex!r} must be a list, a set or a dictionary")
    attributes = [each if isinstance(each, Mapping) else {"weight": each} for _, _, each in edges]
    vertices = () if by_edge else map(itemgetter(0), items)
    listed = listed_graph(vertices, edges, *weights_from_attributes(attributes, options, source), source)
    listed.is_multigraph = False
    return listed


def _describes_edge(value: Any) -> bool:
    return isinstance(value, numbers.Real) or (
        isinstance(value, Mapping) and all(isinstance(key, str) for key in value)
    )


def _parallel(value: Any) -> Iterable[Any]:
    """A multigraph maps each edge's key to its attributes."""
    is_keyed = isinstance(value, Mapping) and value and all(isinstance(each, Mapping) for each in value.values())
    return value.values() if is_keyed else [value]


def _is_weighted(other: Any, vertex: Any) -> bool:
    is_pair = isinstance(other, tuple | list) and len(other) == 2 and isinstance(other[1], numbers.Real | Mapping)
    return is_pair and (not isinstance(vertex, tuple) or isinstance(other[0], tuple))
