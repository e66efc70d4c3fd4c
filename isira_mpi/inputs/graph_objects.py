"""Objects that list their own vertices: NetworkX and igraph graphs, and dictionaries of neighbours. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, filterfalse
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.lowest import Lowest
from ..options import ReadOptions
from .forms import Listed, object_array
from .frames import is_table
from .tables.cells import INTEGER, texts_of
from .tables.fits import Candidate, choose, plainly, possibly
from .tables.nesting import nesting_doubts
from .weights import check_weights, is_gap, note_if_unweighed, real_values, weight_attribute


def weights_from_attributes(
    attributes: Sequence[Mapping[Any, Any]], options: ReadOptions, source: str
) -> tuple[str | None, Array | None, list[str]]:
    """The weight's name, the weights, and notices. An edge that lacks the attribute has weight 1."""

    def values_of(name: str) -> list[Any]:
        return list(map(methodcaller("get", name, 1), attributes))

    names = {key for key in set(chain.from_iterable(attributes)) if isinstance(key, str)}
    name = weight_attribute(names, options, source)
    notices = note_if_unweighed(names, values_of, lambda index: f"{source}, edge {index}", options)
    return name, None if name is None else object_array(values_of(name)), notices


def listed_graph(
    source: str,
    vertices: Iterable[Any],
    edges: Sequence[Sequence[Any]] = (),
    name: str | None = None,
    weights: Array | None = None,
    notices: Iterable[str] = (),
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
    return Listed(array, ends[0], ends[1], weights, name, lowest=lowest, notices=list(notices))


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_multigraph") and hasattr(graph, "adj")


def is_igraph(graph: Any) -> bool:
    return hasattr(graph, "get_edgelist") and hasattr(graph, "vcount")


def from_networkx(graph: Any, options: ReadOptions) -> Listed:
    edges, source = list(graph.edges(data=True)), "the NetworkX graph"
    listed = listed_graph(
        source, graph, edges, *weights_from_attributes(list(map(itemgetter(2), edges)), options, source)
    )
    listed.undirected, listed.is_multigraph = not graph.is_directed(), graph.is_multigraph()
    return listed


def from_igraph(graph: Any, options: ReadOptions) -> Listed:
    def values_of(name: str) -> list[Any]:
        return [1 if weight is None else weight for weight in graph.es[name]]

    source, attributes = "the igraph graph", set(graph.es.attributes())
    name = weight_attribute(attributes, options, source)
    notices = note_if_unweighed(attributes, values_of, lambda index: f"{source}, edge {index}", options)
    weights = None if name is None else object_array(values_of(name))
    listed = listed_graph(source, range(graph.vcount()), graph.get_edgelist(), name, weights, notices)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    if len(set(names) - {None}) == graph.vcount():
        listed.labels = listed_graph(source, names).labels
    listed.undirected = not graph.is_directed()
    return listed


def from_neighbours(lists: Iterable[tuple[Any, Any]], options: ReadOptions) -> Listed:
    """Each value lists neighbours, or pairs of a neighbour and a weight, or maps them to weights or attributes."""
    source, (items, notices) = "the dictionary of neighbours", _unpadded(list(lists))
    edges: list[tuple[Any, Any, Any]] = []
    by_edge = all(isinstance(key, tuple) and len(key) == 2 and _describes_edge(value) for key, value in items)
    for vertex, others in items:
        if by_edge:
            edges.append((*vertex, others))
        elif isinstance(others, Mapping):
            edges += [(vertex, other, each) for other, value in others.items() for each in _parallel(value)]
        elif is_table(others) and others.shape[0]:
            raise InputError(f"{source}: {vertex!r} holds a table, not a list. If that is the graph, pass it alone")
        elif isinstance(others, Iterable) and not isinstance(others, str | bytes):
            edges += [(vertex, *other) if _is_weighted(other, vertex) else (vertex, other, {}) for other in others]
        else:
            raise InputError(f"{source}: the neighbours of {vertex!r} must be a list, a set or a dictionary")
    vertices = [] if by_edge else [key for key, _ in items]
    if _are_keys_numbers_as_text(vertices, edges, options, notices):
        vertices = list(map(int, vertices))
        edges = [(int(u), int(v) if _is_integer_text(v) else v, each) for u, v, each in edges]
    notices += nesting_doubts(edges, "adjlist", is_told=options.format != "auto")
    attributes = [each if isinstance(each, Mapping) else {"weight": each} for _, _, each in edges]
    name, weights, unweighed = weights_from_attributes(attributes, options, source)
    if unweighed and not by_edge and not any(isinstance(each, Mapping) for _, _, each in edges):
        _refuse_gaps(edges, source)
        unweighed = []
    listed = listed_graph(source, vertices, edges, name, weights, notices + unweighed)
    listed.is_multigraph = False
    return listed


def _are_keys_numbers_as_text(
    keys: list[Any], edges: list[tuple[Any, Any, Any]], options: ReadOptions, doubts: list[str]
) -> bool:
    """JSON makes text of a dictionary's keys, but not of the neighbours that they stand beside."""
    numbers_listed = (str(other) for _, other, _ in edges if isinstance(other, numbers.Integral))
    if not all(map(_is_integer_text, keys)) or {*keys}.isdisjoint(numbers_listed):
        return False
    pairs = {(u, str(v)) for u, v, _ in edges}
    is_plain = options.format == "adjlist" or all((v, u) in pairs for u, v in pairs)
    fit = (plainly if is_plain else possibly)("JSON makes text of keys")
    apart = Candidate(False, "another vertex than the number that it spells", "a prefix on the keys")
    return choose("each key", doubts, apart, Candidate(True, "that number", "--format adjlist", fit))


def _is_integer_text(label: Any) -> bool:
    return isinstance(label, str) and bool(INTEGER.fullmatch(label))


def _refuse_gaps(entries: list[tuple[Any, Any, Any]], source: str) -> None:
    """Bare numbers are a matrix's entries. Values that are all None only make sets of the dictionaries."""
    if any(value is not None for _, _, value in entries):
        for row, column, value in entries:
            if row != column and is_gap(value):
                raise InputError(
                    f"{source}, {row!r} and {column!r}: NaN may or may not be an edge. Write 0 for no edge"
                )


def _unpadded(items: list[tuple[Any, Any]]) -> tuple[list[tuple[Any, Any]], list[str]]:
    """Neighbour searches fill their lists to one length with -1, so that is a vertex only if it has a list."""

    def is_padding(label: Any) -> bool:
        return isinstance(label, numbers.Real) and label == -1

    lists = [others for _, others in items if isinstance(others, list | tuple) or getattr(others, "ndim", 0) == 1]
    if len(lists) < len(items) or any(is_padding(key) for key, _ in items):
        return items, []
    if not any(len(others) and is_padding(list(others)[-1]) for others in lists):
        return items, []
    strangers = set(texts_of(chain(*lists))) - set(texts_of(key for key, _ in items))
    if len(set(map(len, lists))) > 1 or len(strangers) > 1:
        return items, ["the label -1, which has no list, was read as a vertex; if it is padding, remove it"]
    return [(key, list(filterfalse(is_padding, others))) for key, others in items], []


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
