"""Objects that list their own vertices: NetworkX and igraph graphs, and dictionaries of neighbours. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.lowest import Lowest
from ..options import ReadOptions
from .forms import Listed, object_array
from .frames import is_list
from .labels import is_missing
from .tables.cells import INTEGER
from .weights import check_weights, real_values, weight_attribute


def weights_from_attributes(
    attributes: Sequence[Mapping[Any, Any]], options: ReadOptions, source: str
) -> tuple[str | None, Array | None]:
    """The weight's name, and the weights. An edge that lacks the attribute has weight 1."""
    names = {key for key in set(chain.from_iterable(attributes)) if isinstance(key, str)}
    name = weight_attribute(names, options, source)
    return name, None if name is None else object_array(list(map(methodcaller("get", name, 1), attributes)))


def listed_graph(
    source: str,
    vertices: Iterable[Any],
    edges: Sequence[Sequence[Any]] = (),
    name: str | None = None,
    weights: Array | None = None,
    is_bipartite: bool | None = False,
) -> Listed:
    """The edges' ends that are not among `vertices` follow them."""
    sources, targets = (list(map(itemgetter(end), edges)) for end in (0, 1))
    sides = [chain(vertices, sources), targets] if is_bipartite else [chain(vertices, sources, targets)]
    try:
        places = [{label: at for at, label in enumerate(dict.fromkeys(side))} for side in sides]
    except TypeError as error:
        raise InputError(f"{source}: a vertex cannot be a label ({error})") from None
    labels = object_array(list(chain(*places)))
    if any(label != "" for label in map(str, labels[is_missing(labels)])):
        raise InputError(f"{source}: a vertex is missing. Fill it in, or remove the edge")
    ends = [
        np.fromiter(map(place.__getitem__, each), np.int64, len(each))
        for place, each in ((places[0], sources), (places[-1], targets))
    ]
    lowest = Lowest()
    if weights is not None:
        weights = real_values(weights, source)
        lowest = check_weights(weights, lambda index: f"edge {tuple(edges[index][:2])} of {source}")
    if all(isinstance(label, numbers.Integral) and abs(int(label)) < 2**63 for label in labels):
        labels = labels.astype(np.int64)
    second_side = len(places[0]) if is_bipartite else None
    return Listed(labels, ends[0], ends[1] + (second_side or 0), weights, name, second_side=second_side, lowest=lowest)


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_multigraph") and hasattr(graph, "adj")


def is_igraph(graph: Any) -> bool:
    return hasattr(graph, "get_edgelist") and hasattr(graph, "vcount")


def from_networkx(graph: Any, options: ReadOptions) -> Listed:
    edges, source = list(graph.edges(data=True)), "the NetworkX graph"
    listed = listed_graph(
        source, graph, edges, *weights_from_attributes(list(map(itemgetter(2), edges)), options, source)
    )
    listed.is_directed, listed.is_multigraph = graph.is_directed(), graph.is_multigraph()
    listed.undirected = not listed.is_directed
    return listed


def from_igraph(graph: Any, options: ReadOptions) -> Listed:
    source = "the igraph graph"
    name = weight_attribute(set(graph.es.attributes()), options, source)
    weights = None if name is None else object_array([1 if each is None else each for each in graph.es[name]])
    listed = listed_graph(source, range(graph.vcount()), graph.get_edgelist(), name, weights)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    if len(set(names) - {None}) == graph.vcount():
        listed.labels = listed_graph(source, names).labels
    listed.is_directed, listed.undirected = graph.is_directed(), not graph.is_directed()
    return listed


def from_neighbours(graph: Mapping[Any, Any], options: ReadOptions) -> Listed:
    """Each value lists neighbours, or maps them to weights or attributes."""
    source, vertices, edges = "the dictionary of neighbours", list(graph), list[tuple[Any, Any, Any]]()
    for vertex, others in graph.items():
        if isinstance(others, Mapping):
            edges += [(vertex, other, each) for other, value in others.items() for each in _parallel(value)]
        elif is_list(others):
            edges += [(vertex, other, {}) for other in others if not _is_padding(other) or -1 in graph]
        else:
            raise InputError(f"{source}: the neighbours of {vertex!r} must be a list, a set or a dictionary")
    kinds = {*map(type, vertices)}
    for kind in {type(edge[1]) for edge in edges} - kinds:
        if issubclass(kind, Collection | float) and not issubclass(kind, str):
            raise InputError(
                f"{source}: some neighbours are of the type {kind.__name__}, and no key is. "
                "Give weights as {vertex: {neighbour: weight}}, or give each edge a row"
            )
    # JSON makes text of a dictionary's keys, but not of the neighbours that they stand beside.
    if all(map(_is_integer_text, vertices)) and any(isinstance(edge[1], int) for edge in edges):
        vertices, edges = list(map(int, vertices)), [(int(u), v, each) for u, v, each in edges]
    elif kinds == {int} and not options.bipartite:
        edges = [(u, int(v) if _is_integer_text(v) and int(v) in graph else v, each) for u, v, each in edges]
    attributes = [each if isinstance(each, Mapping) else {"weight": each} for _, _, each in edges]
    if options.unweighted and any(isinstance(each, float) and each != each for _, _, each in edges):
        raise InputError(f"{source}: NaN may or may not be an edge. Write 0 for no edge")
    listed = listed_graph(
        source, vertices, edges, *weights_from_attributes(attributes, options, source), options.bipartite
    )
    listed.is_multigraph = False
    return listed


def _is_integer_text(label: Any) -> bool:
    return isinstance(label, str) and bool(INTEGER.fullmatch(label))


def _is_padding(label: Any) -> bool:
    """Neighbour searches fill their lists with -1, so that is a vertex only if it has a list."""
    return isinstance(label, numbers.Integral) and label == -1


def _parallel(value: Any) -> Iterable[Any]:
    """A multigraph maps each edge's key to its attributes."""
    is_keyed = isinstance(value, Mapping) and value and all(isinstance(each, Mapping) for each in value.values())
    return value.values() if is_keyed else [value]
