"""A dictionary with a list of edges, and perhaps one of nodes, as NetworkX, D3 and Cytoscape write it. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..options import ReadOptions
from .forms import Listed, Table
from .frames import array_table, as_array, column_table, frame_table, is_column, record_table
from .graph_objects import listed_graph, weights_from_attributes
from .tables.arrays import EDGE_LAYOUTS, decide
from .tables.cells import SAMPLE_ROWS, has_fractions, texts_of
from .tables.fits import Fit, plainly, possibly, unfit
from .tables.names import named_ends
from .weights import note_if_unweighed, weight_name

EDGE_KEYS, VERTEX_KEYS = ("links", "edges"), ("nodes", "vertices", "V")
KNOWN_KEYS = {*EDGE_KEYS, *VERTEX_KEYS, "adjacency", "graph"}
Weights = tuple[str | None, Array | None, list[str]]  # their name, their values, and notices


def node_link_fit(content: Mapping[Any, Any]) -> Fit:
    """A graph of words may have a vertex that is called links or nodes, and a weighted neighbour looks like an edge."""
    links: Any = content.get(_edge_key(content))
    if named_ends(texts_of(islice(content, 200))):
        return unfit("its keys name a source and a target")
    if _is_table(links) or (isinstance(content.get("adjacency"), list) and "nodes" in content and links is None):
        return plainly("it says so")
    if not is_column(links) and not is_column(content.get("nodes")):
        return unfit("it has no list of edges")
    rows = list(islice(links if is_column(links) else content["nodes"], SAMPLE_ROWS))
    if (rows and isinstance(rows[0], Mapping)) or any(map(_is_scalar, content.values())):
        return plainly("it holds more than lists")
    are_weighted = all(is_column(row) and len(row) == 2 and isinstance(row[1], numbers.Real | Mapping) for row in rows)
    neighbours = texts_of(chain(rows, (row[0] for row in rows if are_weighted)))
    if not set(map(str, content)).isdisjoint(neighbours):
        return unfit("its keys are vertices")
    if not rows or not is_column(rows[0]):
        return plainly("it says so") if content.keys() <= KNOWN_KEYS else unfit("its list holds no edges")
    if not are_weighted or not content.keys().isdisjoint(VERTEX_KEYS):
        return plainly("it says so")
    if isinstance(rows[0][1], Mapping) or has_fractions(texts_of(row[1] for row in rows)):
        return unfit("its pairs end in weights")
    if isinstance(rows[0][0], numbers.Real):
        return plainly("it says so")
    return possibly("its pairs may be edges", "read" if content.keys() <= KNOWN_KEYS else "none")


def _edge_key(content: Mapping[Any, Any]) -> Any:
    """Beside a list of vertices, the edges may have any name."""
    keys = [key for key in EDGE_KEYS if key in content]
    if not keys and any(is_column(content.get(key)) for key in VERTEX_KEYS):
        keys = [key for key in islice(content, 200) if key not in KNOWN_KEYS and _holds_rows(content[key])]
        return keys[0] if len(keys) == 1 else EDGE_KEYS[0]
    return [*keys, *EDGE_KEYS][0]


def _is_table(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2


def _holds_rows(value: Any) -> bool:
    return _is_table(value) or (is_column(value) and any(is_column(row) or isinstance(row, dict) for row in value[:1]))


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | numbers.Number)


def _label(value: Any) -> Any:
    """JSON makes lists of tuples."""
    return tuple(map(_label, value)) if isinstance(value, list) else value


def from_node_link(content: Mapping[Any, Any], options: ReadOptions, source: str) -> Listed:
    nodes = [node.get("data", node) if isinstance(node, dict) else {"id": node} for node in content.get("nodes", [])]
    links: Any = content.get(edge_key := _edge_key(content))
    read = {"nodes", "adjacency", "graph", edge_key}
    if links is None and "adjacency" in content:  # an undirected edge stands in the lists of both its ends
        place = {_label(node["id"]): index for index, node in enumerate(nodes)}
        links = [
            {**link, "source": nodes[index]["id"], "target": link["id"]}
            for index, row in enumerate(content["adjacency"])
            for link in row
            if content.get("directed") or place[_label(link["id"])] >= index
        ]
    if not _holds_rows(links) and (not is_column(links) or len(links)):
        raise InputError(
            f"{source}: a node-link graph has a list of 'links' or 'edges', each a pair or a record. "
            "If each key is a vertex with its neighbours, use --format adjlist"
        )
    pairs, (name, weights, notices) = _edges(links, options, source)
    beside = {str(key): each for key, each in content.items() if is_column(each) and len(each) == len(pairs)}
    if name is None and (key := weight_name(beside)):
        read.add(key)
        if options.columns is None:
            name, weights, unweighed = _weights(as_array(beside[key]), options, source)
            notices += unweighed
    labels = [_label(node.get("id", node.get("name", index))) for index, node in enumerate(nodes)]
    ends = set(chain.from_iterable(pairs))
    if nodes and not ends <= {*labels, None}:
        if not all(isinstance(end, int) and 0 <= end < len(labels) for end in ends):
            raise InputError(f"{source}: an edge ends at an undeclared vertex. Correct it")
        pairs = [(labels[u], labels[v]) for u, v in pairs]  # D3 refers to nodes by their place
    for key in (key for key in VERTEX_KEYS if not nodes and is_column(content.get(key))):
        # Under these names a list may as well hold positions.
        names = [each for each in content[key] if isinstance(each, numbers.Integral | str)]
        if {*names} >= ends:
            labels = names if {*names} > ends else []
            read.add(key)
    if unread := " or ".join(repr(key) for key, value in content.items() if key not in read and _matters(key, value)):
        notices.append(f"the edges were read without {unread}; --vertices keeps vertices that have no edge")
    graph = listed_graph(source, labels, pairs, name, weights, notices)
    graph.undirected = content.get("directed") is False
    return graph


def _edges(links: Any, options: ReadOptions, source: str) -> tuple[list[tuple[Any, Any]], Weights]:
    """Records have attributes, which need not be the same for all. Anything else is a table."""
    if _is_table(links):
        return _table_edges(frame_table(links) or array_table(as_array(links)), options, source)
    kinds = {len(link) if is_column(link) and not isinstance(link[-1], Mapping) else None for link in links}
    if len(kinds) == 1 and kinds != {None}:
        return _table_edges(column_table(list(zip(*links, strict=True)), None), options, source)
    records, doubts = list(map(_record, links)), list[str]()
    ends: Sequence[Any] = options.column_list[:2] or ("source", "target")
    if records and options.columns is None and "source" not in records[0]:
        table = record_table(records[:SAMPLE_ROWS])
        table.declares, asked = "edges", replace(options, unweighted=True)
        reading = decide(table, table.shape[0], asked, source)
        ends, doubts = [[*(table.names or ()), None, None][end] for end in reading.ends], reading.doubts
    name, weights, notices = weights_from_attributes(records, options, source)
    return [(_label(each.get(ends[0])), _label(each.get(ends[1]))) for each in records], (
        name,
        weights,
        notices + doubts,
    )


def _record(link: Any) -> Mapping[Any, Any]:
    if isinstance(link, Mapping):
        return link.get("data", link)
    cells = dict(zip(("source", "target", "weight"), link, strict=False))
    return {**link[-1], "source": link[0], "target": link[1]} if isinstance(link[-1], Mapping) else cells


def _table_edges(table: Table, options: ReadOptions, source: str) -> tuple[list[tuple[Any, Any]], Weights]:
    height, width = table.shape
    if not height or not width:
        return [], (None, None, [])
    if width < 2:
        raise InputError(f"{source}: an edge needs two vertices. Correct it")
    if table.names is None and (width <= 3 or height > 3) and not named_ends(texts_of(table.corner(1, width)[0])):
        table.declares = "edges"
    if (reading := decide(table, height, options, source)).layout not in EDGE_LAYOUTS:
        reading = decide(table, height, replace(options, format="edgelist"), source)
    table = table.take(slice(reading.skipped, None))
    table = table.transposed().take(slice(reading.first, None)) if reading.layout == "edgeindex" else table
    pairs = list(zip(*(map(_label, table.column(end).tolist()) for end in reading.ends), strict=True))
    if table.declares == "edges" and table.shape[1] > 3 and options.columns is None:
        reading.doubts.append("the third cell of each edge was read as its weight, and the later ones were not read")
    if reading.weight is None:
        return pairs, (None, None, reading.doubts)
    name, weights, notices = _weights(table.column(reading.weight), options, source)
    return pairs, (name, weights, notices + reading.doubts)


def _weights(column: Array, options: ReadOptions, source: str) -> Weights:
    if options.unweighted:
        return None, None, note_if_unweighed({"weight"}, lambda _: column, lambda at: f"{source}, edge {at}", options)
    return "weight", np.ma.filled(column, 0), []


def _matters(key: Any, value: Any) -> bool:
    """A count of the vertices, more edges, or their weights. Titles and settings do not."""
    is_list = _is_table(value) or (is_column(value) and len(value) > 0)
    return is_list or key in ("n", "num_nodes", "vertices") or weight_name([str(key)]) is not None
