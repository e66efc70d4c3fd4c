"""Tells the kinds of Python object apart, in a fixed order. No MPI."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import scipy.sparse

from ..errors import InputError
from ..options import ReadOptions
from .dictionaries import describe_mapping
from .edge_objects import edge_view, indexed_graph, of_rows, of_tuple
from .forms import Described
from .frames import array_table, as_array, frame_table, untensored
from .graph_objects import from_igraph, from_networkx, is_igraph, is_networkx
from .node_link import are_records
from .objects import describe_sparse
from .polygons import is_mesh_pair, mesh_of


def describe(graph: Any, options: ReadOptions, source: str = "the dictionary") -> Described:
    graph = untensored(graph)
    if scipy.sparse.issparse(graph):
        return describe_sparse(graph)
    if (table := frame_table(graph)) is not None:
        return Described("data frame", table)
    if hasattr(graph, "getValuesCSR"):
        return Described("PETSc matrix", graph)
    if hasattr(graph, "vertices") and hasattr(graph, "faces"):
        return Described("mesh", mesh_of(graph.vertices, graph.faces, "the mesh"))
    if hasattr(graph, "v") and hasattr(graph, "t"):  # LaPy has no quadrilaterals
        return Described("mesh", mesh_of(graph.v, graph.t, "the mesh", is_solid=True))
    if is_mesh_pair(graph):
        return Described("mesh", mesh_of(graph[0], graph[1], "the mesh"))
    if is_networkx(graph):
        return Described("NetworkX graph", from_networkx(graph, options))
    if is_igraph(graph):
        return Described("igraph graph", from_igraph(graph, options))
    if type(graph).__module__.startswith("networkx") and "Edge" in type(graph).__name__:
        return edge_view(graph, options)
    if isinstance(graph, Mapping):
        return describe_mapping(graph, options, source)
    if getattr(graph, "edge_index", None) is not None:
        return indexed_graph(lambda name: getattr(graph, name, None), options)
    if (
        isinstance(graph, tuple) and len(graph) == 2 and all(map(are_records, graph)) and any(graph)
    ):  # igraph's to_dict_list
        return describe_mapping({"nodes": graph[0], "links": graph[1]}, options, source)
    if (
        are_records(graph)
        and graph
        and all(isinstance(each.get("data"), Mapping) and "source" not in each for each in graph)
    ):
        return describe_mapping({"elements": graph}, options, source)
    if isinstance(graph, tuple) and len(graph) in (2, 3):
        return of_tuple(graph, options)
    if hasattr(graph, "__array__"):
        table = array_table(as_array(graph))
        return Described("edge list" if table.shape[1] <= 3 else "array", table)
    if isinstance(graph, Iterable):
        return of_rows(list(graph), options)
    raise InputError(
        f"a {type(graph).__name__} is not a graph; pass a path, a matrix, a mesh as (vertices, cells), "
        "a NetworkX or igraph graph, a dictionary of neighbours, or edges as a list, an array or a data frame"
    )
