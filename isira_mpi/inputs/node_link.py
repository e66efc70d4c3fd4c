"""A dictionary with a list of edges, and perhaps one of nodes, as NetworkX, D3 and Cytoscape write it. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..options import ReadOptions
from .forms import Listed
from .graph_objects import listed_graph, weights_from_attributes

WEIGHT_LISTS = ("weights", "weight", "edge_weights", "edge_weight")


def is_node_link(content: Mapping[Any, Any]) -> bool:
    links = _links(content)
    is_listed = isinstance(links, list | tuple) and bool(links) and isinstance(links[0], tuple | list | dict)
    return is_listed or (isinstance(content.get("adjacency"), list) and "nodes" in content)


def _links(content: Mapping[Any, Any]) -> Any:
    return content.get("links", content.get("edges", content["E"] if content.keys() == {"V", "E"} else None))


def from_node_link(content: Mapping[Any, Any], options: ReadOptions, source: str) -> Listed:
    def label(value: Any) -> Any:
        return tuple(map(label, value)) if isinstance(value, list) else value

    nodes = [node.get("data", node) if isinstance(node, dict) else {"id": node} for node in content.get("nodes", [])]
    links = _links(content)
    if links is None and "adjacency" in content:  # an undirected edge stands in the lists of both its ends
        place = {label(node["id"]): index for index, node in enumerate(nodes)}
        links = [
            {**link, "source": nodes[index]["id"], "target": link["id"]}
            for index, row in enumerate(content["adjacency"])
            for link in row
            if content.get("directed") or place[label(link["id"])] >= index
        ]
    if links is None:
        raise InputError(f"{source}: node-link JSON has a list of 'links' or 'edges' beside its 'nodes'")
    notices, read = list[str](), {"nodes", "links", "edges", "E", "adjacency", "graph"}
    links = _records(links, notices)
    for key in (key for key in WEIGHT_LISTS if _is_list(content.get(key)) and len(content[key]) == len(links)):
        links = [{"weight": weight, **link} for link, weight in zip(links, content[key], strict=True)]
        read.add(key)
    first, second = options.column_list[:2] or (
        ("from", "to") if links and "from" in links[0] else ("source", "target")
    )
    labels = [label(node.get("id", node.get("name", index))) for index, node in enumerate(nodes)]
    pairs = [(label(link.get(first)), label(link.get(second))) for link in links]
    if nodes and not {end for pair in pairs for end in pair} <= {*labels, None}:
        if not all(isinstance(end, int) and 0 <= end < len(labels) for pair in pairs for end in pair):
            raise InputError(f"{source}: an edge ends at an undeclared vertex. Correct it")
        pairs = [(labels[u], labels[v]) for u, v in pairs]  # D3 refers to nodes by their place
    for key in (key for key in ("vertices", "V") if not nodes and _is_list(content.get(key))):
        # Under these names a list may as well hold positions.
        names = [each for each in content[key] if isinstance(each, numbers.Integral | str)]
        if {*names} >= (ends := {end for pair in pairs for end in pair}):
            labels = names if {*names} > ends else []
            read.add(key)
    graph = listed_graph(source, labels, pairs, *weights_from_attributes(links, options, source))
    if unread := " or ".join(repr(key) for key, value in content.items() if key not in read and _matters(key, value)):
        notices.append(f"the edges were read without {unread}; --vertices keeps vertices that have no edge")
    graph.notices += notices
    graph.undirected = content.get("directed") is False
    return graph


def _records(links: Sequence[Any], notices: list[str]) -> list[dict[Any, Any]]:
    """Each link is a record or a row; or two or three long rows are an edge index."""
    widths = {len(link) for link in links if not isinstance(link, dict)}
    if len(links) in (2, 3) and len(widths) == 1 and min(widths) > 4:
        links = list(zip(*links, strict=True))
    elif max(widths, default=0) > 3:
        notices.append("the third cell of each edge was read as its weight, and the later ones were not read")

    def record(row: Sequence[Any]) -> dict[Any, Any]:
        cells = dict(zip(("source", "target", "weight"), row, strict=False))
        return {**cells.pop("weight"), **cells} if isinstance(cells.get("weight"), Mapping) else cells

    return [link.get("data", link) if isinstance(link, dict) else record(link) for link in links]


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | Mapping) and getattr(value, "ndim", 1) == 1


def _matters(key: Any, value: Any) -> bool:
    """A count of the vertices, more edges, or their weights. Titles and settings do not."""
    return key in ("n", "num_nodes", "vertices", *WEIGHT_LISTS) or (_is_list(value) and len(value) > 0)
