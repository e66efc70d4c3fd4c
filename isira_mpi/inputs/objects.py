"""Brings a Python object into one of the common forms. No MPI is needed, so this can run before any rank starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse

from ..errors import InputError
from ..options import DEFAULTS, ReadOptions
from .dictionaries import describe_mapping
from .edge_objects import edge_view, indexed_graph, of_rows, of_tuple
from .forms import Described, Entries, Listed, Table
from .frames import array_table, as_array, frame_table, untensored
from .graph_objects import from_igraph, from_networkx, is_igraph, is_networkx
from .node_link import are_records
from .polygons import is_mesh_pair, mesh_of
from .tables.layouts import TABLE_FORMATS
from .weights import real_values

GRAPH_OPTIONS = ("unweighted", "bipartite", "symmetrize", "loops", "negative", "vertices", "laplacian")
OPTIONS_OF_FORM = {Table: ("columns", "format", "header"), Listed: ("columns",)}


def paths_or_description(graph: Any, options: ReadOptions) -> list[str] | Described | None:
    """Iterators are used up."""
    if graph is None or isinstance(graph, Described):
        return graph
    if isinstance(graph, str | os.PathLike):
        return [os.fspath(graph)]
    if (hasattr(graph, "read") and not hasattr(graph, "iloc")) or isinstance(graph, bytes):
        raise InputError("pass the path of a file, not an open file or its content")
    graph = list(graph) if hasattr(graph, "__next__") or isinstance(graph, set | frozenset) else graph
    if isinstance(graph, list | tuple) and graph and all(isinstance(item, str | os.PathLike) for item in graph):
        return [os.fspath(item) for item in graph]
    described = describe(graph, options)
    usable = [*GRAPH_OPTIONS, *OPTIONS_OF_FORM.get(type(described.form), ())]
    usable += ["format"] * (
        described.kind.startswith("dictionary") or (options.format == "dense" and isinstance(described.form, Entries))
    )
    for option in fields(options):
        is_usable = option.name in usable and (option.name != "format" or options.format in TABLE_FORMATS)
        if not is_usable and not np.array_equal(getattr(options, option.name), DEFAULTS[option.name]):
            raise InputError(f"the option {option.name} cannot apply to the {described.kind}. Leave it out")
    return described


def describe(graph: Any, options: ReadOptions, source: str = "the dictionary") -> Described:
    graph = untensored(graph)
    if scipy.sparse.issparse(graph):
        return Described("SciPy matrix", sparse_entries(graph, "the SciPy matrix"))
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


def sparse_entries(graph: Any, source: str) -> Entries:
    if graph.ndim != 2:
        raise InputError(f"{source} must have two dimensions")
    is_canonical, matrix = getattr(graph, "has_canonical_format", False), graph.tocoo(copy=False)
    if not is_canonical and matrix.data.dtype.kind != "c":
        # Repeated entries, which may differ in sign, stand for their sum.
        values = matrix.data if matrix.data.dtype.kind == "b" else real_values(matrix.data, source)
        matrix = scipy.sparse.csr_matrix((values, (matrix.row, matrix.col)), shape=matrix.shape).tocoo()
    return Entries((int(matrix.shape[0]), int(matrix.shape[1])), matrix.row, matrix.col, matrix.data)
