"""Brings a Python object into one of the common forms. No MPI is needed, so this can run before any rank starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import InputError
from ..options import DEFAULTS, ReadOptions
from .forms import Described, Entries, Listed, Table
from .graph_objects import from_igraph, from_neighbours, from_networkx, object_array, weights_from_attributes
from .names import named_ends
from .polygons import mesh_of
from .weights import real_values

GRAPH_OPTIONS = ("unweighted", "symmetrize", "loops", "negative")
OPTIONS_OF_FORM = {Table: ("columns", "format", "header"), Listed: ("columns",)}


def paths_or_description(graph: Any, options: ReadOptions) -> list[str] | Described | None:
    """Iterators are used up."""
    if graph is None or isinstance(graph, Described):
        return graph
    if isinstance(graph, str | os.PathLike):
        return [os.fspath(graph)]
    if hasattr(graph, "read") or isinstance(graph, bytes):
        raise InputError("pass the path of a file, not an open file or its content")
    if hasattr(graph, "__next__") or isinstance(graph, set | frozenset):
        graph = list(graph)
    if isinstance(graph, list | tuple) and graph and all(isinstance(item, str | os.PathLike) for item in graph):
        return [os.fspath(item) for item in graph]
    described = describe(graph, options)
    usable = (*GRAPH_OPTIONS, *OPTIONS_OF_FORM.get(type(described.form), ()))
    for option in fields(options):
        if option.name not in usable and not np.array_equal(getattr(options, option.name), DEFAULTS[option.name]):
            raise InputError(f"the option {option.name} cannot apply to the {described.kind}. Leave it out")
    return described


def describe(graph: Any, options: ReadOptions) -> Described:
    if scipy.sparse.issparse(graph):
        return Described("SciPy matrix", sparse_entries(graph, "the SciPy matrix"))
    if hasattr(graph, "getValuesCSR"):
        return Described("PETSc matrix", graph)
    if hasattr(graph, "vertices") and hasattr(graph, "faces") and not hasattr(graph, "iloc"):
        return Described("mesh", mesh_of(graph.vertices, graph.faces, "the mesh"))
    if hasattr(graph, "is_multigraph"):
        return Described("NetworkX graph", from_networkx(graph, options))
    if hasattr(graph, "get_edgelist") and hasattr(graph, "vcount"):
        return Described("igraph graph", from_igraph(graph, options))
    if type(graph).__module__.startswith("networkx") and "Edge" in type(graph).__name__:
        return Described("edge list", _edge_view(graph, options))
    if isinstance(graph, Mapping):
        if not _holds_columns(graph, options):
            return Described("dictionary of neighbours", from_neighbours(graph, options))
        return Described("data frame", _of_columns(list(graph.values()), list(graph)))
    if (frame := _frame(graph)) is not None:
        return Described("data frame", frame)
    if isinstance(graph, tuple) and len(graph) in (2, 3):
        return Described("edge list", _of_columns(graph, None, is_edge_list=True))
    if hasattr(graph, "__array__"):
        table = array_table(np.asarray(graph))
        return Described("edge list" if table.shape[1] <= 3 else "array", table)
    if isinstance(graph, Iterable):
        return _of_rows(list(graph), options)
    raise InputError(
        f"a {type(graph).__name__} is not a graph; pass a path, a matrix, a mesh, a NetworkX or igraph graph, "
        "a dictionary of neighbours, or edges as a list, an array or a data frame"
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


def array_table(array: Array) -> Table:
    if array.dtype.names and array.ndim == 1:
        return Table([array[name] for name in array.dtype.names], list(array.dtype.names))
    if array.ndim != 2 and array.size:
        raise InputError(f"an array of shape {array.shape} is no graph: edges and matrices have two dimensions")
    return Table(array if array.ndim == 2 else np.empty((0, 2), int))


def _frame(graph: Any) -> Table | None:
    if hasattr(graph, "iloc"):  # pandas
        frame = graph.reset_index() if graph.ndim == 1 or graph.index.nlevels > 1 else graph
        columns = [frame.iloc[:, index] for index in range(frame.shape[1])]
        if frame.index.name is not None and frame.shape[0] != frame.shape[1]:
            return _of_columns([frame.index, *columns], [frame.index.name, *frame.columns])
        table = _of_columns(columns, list(frame.columns))
        table.row_names = np.asarray(frame.index) if frame.shape[0] == frame.shape[1] else None
        return table
    names = getattr(graph, "column_names", None) or getattr(graph, "columns", None)  # Arrow, Polars
    return None if names is None else _of_columns([graph[name] for name in names], list(names))


def _holds_columns(graph: Mapping[Any, Any], options: ReadOptions) -> bool:
    """Keys such as 'source' and 'target' name columns, unless they are among the values, as vertices would be."""
    names = list(graph)
    if not 2 <= len(names) <= 50 or not all(isinstance(name, str) for name in names):
        return False
    if not all(hasattr(column, "__len__") and not isinstance(column, Mapping) for column in graph.values()):
        return False
    is_named = named_ends(names) is not None or set(options.column_list[:2] or [""]) <= set(names)
    is_even = len(set(map(len, graph.values()))) == 1
    return (
        is_named
        and is_even
        and not any(isinstance(item, str) and item in graph for item in list(graph[names[0]])[:100])
    )


def _of_columns(columns: Sequence[Any], names: list[Any] | None, *, is_edge_list: bool = False) -> Table:
    arrays = [object_array(column) if isinstance(column, list | tuple) else np.asarray(column) for column in columns]
    if any(array.ndim != 1 or len(array) != len(arrays[0]) for array in arrays):
        raise InputError("an edge list is rows of (source, target[, weight]), or a tuple of such columns of one length")
    return Table(arrays, names, is_edge_list=is_edge_list)


def _edge_view(view: Any, options: ReadOptions) -> Table:
    """A multigraph's view may hold keys, which must not pass for weights."""
    kind, rows = type(view).__name__, list(view)
    if "Multi" in kind and ("Data" not in kind or view.keys):
        rows = [(*row[:2], *row[3:]) for row in rows]
    if rows and len(rows[0]) == 3 and not isinstance(rows[0][2], Mapping):
        rows = [(*row[:2], {} if row[2] is None else {"weight": row[2]}) for row in rows]
    table = _edge_rows(rows, options)
    table.undirected, table.is_multigraph = not kind.startswith(("Out", "In")), "Multi" in kind
    if "Data" not in kind and not options.unweighted and any("weight" in row[2] for row in view(data=True)):
        table.notices.append("this view of the edges has no weights, though the graph has; pass the graph to use them")
    return table


def _edge_rows(rows: list[Any], options: ReadOptions) -> Table:
    """Pairs, or pairs that end in a dictionary of attributes."""
    columns = [object_array(list(map(itemgetter(end), rows))) for end in (0, 1)]
    if not rows or len(rows[0]) == 2:
        return Table(columns, is_edge_list=True)
    name, weights = weights_from_attributes([row[-1] for row in rows], options, "the edge list")
    names: list[object] = [*(options.column_list[:2] or ("source", "target")), *([name] if name else [])]
    return Table(columns if weights is None else [*columns, weights], names, is_edge_list=True)


def _of_rows(rows: list[Any], options: ReadOptions) -> Described:
    if not rows:
        return Described("edge list", Table(np.empty((0, 2), int)))
    if isinstance(rows[0], Mapping):
        names = list(dict.fromkeys(chain.from_iterable(rows)))
        return Described("data frame", _of_columns([[row.get(name) for row in rows] for name in names], names))
    try:
        lengths = set(map(len, rows))
    except TypeError:
        raise InputError("each item of an edge list must be a row, such as (source, target[, weight])") from None
    if isinstance(rows[0], str | bytes):
        raise InputError("each item of an edge list must be a row, such as (source, target[, weight]), and not text")
    if isinstance(rows[0], set | frozenset):
        rows = list(map(tuple, rows))
    if len(lengths) > 1:
        if options.format not in ("adjlist", "neighbours"):
            raise InputError(
                "the rows differ in length. If each lists a vertex and its neighbours, pass format='adjlist'; "
                "if row i lists the neighbours of vertex i, pass format='neighbours'"
            )
        padded = [[*row, *[None] * (max(lengths) - len(row))] for row in rows]
        return Described("array", _of_columns(list(zip(*padded, strict=True)), None))
    if len(rows[0]) > 2 and isinstance(rows[0][-1], Mapping):
        return Described("edge list", _edge_rows(rows, options))
    columns = [list(map(itemgetter(index), rows)) for index in range(len(rows[0]))]
    named = list(getattr(rows[0], "_fields", ())) or None
    return Described("edge list" if len(columns) <= 3 else "array", _of_columns(columns, named))
