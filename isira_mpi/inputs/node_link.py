"""Lists of nodes and of edges as records, as NetworkX, igraph, d3 and Cytoscape write them. No MPI."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

from ..errors import InputError
from ..options import ReadOptions
from .forms import Listed
from .graph_objects import listed_graph, weights_from_attributes
from .tables.cells import are_distinct
from .weights import weight_name

Records = Sequence[Mapping[Any, Any]]


def are_records(items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, Mapping) for item in items)


def from_node_link(nodes: Records, links: Records, directed: Any, options: ReadOptions, source: str) -> Listed:
    """An edge names its ends by the nodes' id or name, or else by their positions in the list."""
    first, second = options.column_list[:2] or ("source", "target")
    if not all(first in link and second in link for link in links):
        raise InputError(f"{source}: each edge needs a {first!r} and a {second!r}. Name other keys with --columns")
    pairs = [(_label(link[first]), _label(link[second])) for link in links]
    name, weights = weights_from_attributes(links, options, source)
    nested = (each for link in links if name not in link for each in link.values() if isinstance(each, Mapping))
    if options.columns is None and not options.unweighted and (hidden := weight_name(map(str, set(chain(*nested))))):
        raise InputError(
            f"{source}: {hidden!r} is nested within the edges. Move it beside their ends, or use --unweighted"
        )
    labels, places = _matched(nodes, {end for pair in pairs for end in pair}, source)
    pairs = [(places[str(u)], places[str(v)]) for u, v in pairs] if nodes else pairs
    graph = listed_graph(source, labels, pairs, name, weights)
    graph.undirected, graph.is_directed = directed is False, directed is True
    return graph


def _matched(nodes: Records, ends: set[Any], source: str) -> tuple[list[Any], dict[str, Any]]:
    """The labels, and the one that each end stands for. An id may be text where the ends are numbers."""
    columns = {
        key: [_label(node[key]) for node in nodes] for key in ("id", "name") if all(key in node for node in nodes)
    }
    columns = {key: column for key, column in columns.items() if are_distinct(list(map(str, column)))}
    for key, column in columns.items():
        if {*map(str, ends)} <= {*map(str, column)} if key == "id" else ends <= {*column}:
            return column, dict(zip(map(str, column), column, strict=True))
    if nodes and not ends <= {*range(len(nodes))}:
        raise InputError(f"{source}: an edge ends at an undeclared vertex. Correct it")
    labels = next(iter(columns.values()), list(range(len(nodes))))
    return labels, {str(place): label for place, label in enumerate(labels)}


def from_adjacency(nodes: Records, rows: Sequence[Records], directed: Any, options: ReadOptions, source: str) -> Listed:
    """An undirected edge stands in the lists of both its ends."""
    ids = [_label(node.get("id")) for node in nodes]
    place = {str(label): index for index, label in enumerate(ids)}
    links = [
        {**link, "source": ids[index], "target": link.get("id")}
        for index, row in enumerate(rows)
        for link in row
        if directed or place.get(str(_label(link.get("id"))), index) >= index
    ]
    return from_node_link(nodes, links, directed, options, source)


def from_cytoscape(elements: Records, directed: Any, options: ReadOptions, source: str) -> Listed:
    """NetworkX keeps each node's own label as its value."""
    records = [element["data"] for element in elements]
    links, nodes = ([each for each in records if ("target" in each) is is_edge] for is_edge in (True, False))
    nodes = [{"id": node["value"]} if str(_label(node.get("value", ""))) == node.get("id") else node for node in nodes]
    return from_node_link(nodes, links, directed, options, source)


def _label(value: Any) -> Any:
    """JSON makes lists of tuples, and a d3 simulation puts each node in place of its id."""
    if isinstance(value, Mapping):
        return _label(value.get("id", value.get("name")))
    if isinstance(value, list | tuple):
        return tuple(map(_label, value))
    if not isinstance(value, Hashable):
        raise InputError(f"a {type(value).__name__} cannot be a vertex's id")
    return int(value) if isinstance(value, float) and value.is_integer() else value
