"""A dictionary with a list of edges, and perhaps one of nodes, as NetworkX, D3 and Cytoscape write it. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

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
    links = [
        link.get("data", link)
        if isinstance(link, dict)
        else dict(zip(("source", "target", "weight"), link, strict=False))
        for link in links
    ]
    weights = next(
        (content[key] for key in WEIGHT_LISTS if isinstance(content.get(key), list | tuple | np.ndarray)), ()
    )
    if len(weights) == len(links):
        links = [{"weight": weight, **link} for link, weight in zip(links, weights, strict=True)]
    first, second = options.column_list[:2] or (
        ("from", "to") if links and "from" in links[0] else ("source", "target")
    )
    labels = [label(node.get("id", node.get("name", index))) for index, node in enumerate(nodes)]
    pairs = [(label(link.get(first)), label(link.get(second))) for link in links]
    if nodes and not {end for pair in pairs for end in pair} <= {*labels, None}:
        if not all(isinstance(end, int) and 0 <= end < len(labels) for pair in pairs for end in pair):
            raise InputError(f"{source}: an edge ends at an undeclared vertex. Correct it")
        pairs = [(labels[u], labels[v]) for u, v in pairs]  # D3 refers to nodes by their place
    if not nodes and isinstance(others := content.get("vertices", content.get("V")), list | tuple | range):
        # Under these names a list may as well hold positions.
        names = [each for each in others if isinstance(each, numbers.Integral | str)]
        labels = names if {*names} > {end for pair in pairs for end in pair} else []
    graph = listed_graph(source, labels, pairs, *weights_from_attributes(links, options, source))
    if len(weights) not in (0, len(links)):
        graph.notices.append(f"the list of {len(weights)} weights was not read, since there are {len(links)} edges")
    graph.undirected = content.get("directed") is False
    return graph
