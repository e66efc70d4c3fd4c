"""Brings a Python object into one of the common forms. No MPI is needed, so this can run before any rank starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import partial
from itertools import zip_longest
from operator import itemgetter
from typing import Any

import numpy as np
import scipy.sparse

from ..errors import InputError, IsiraError
from ..options import DEFAULTS, ReadOptions
from .dictionaries import describe_mapping
from .forms import Described, Entries, Listed, Table
from .frames import array_table, as_array, column_table, frame_table, holds_lists, record_table, untensored
from .graph_objects import from_igraph, from_networkx, is_igraph, is_networkx, weights_from_attributes
from .list_columns import describe_lists, with_levels_settled
from .polygons import mesh_of
from .tables.fits import Candidate, choose, possibly
from .tables.judge import TABLE_FORMATS
from .weights import real_values, weight_attribute
from .wrappers import unwrapped

GRAPH_OPTIONS = ("unweighted", "symmetrize", "loops", "negative", "vertices")
OPTIONS_OF_FORM = {Table: ("columns", "format", "header"), Listed: ("columns",)}


def paths_or_description(graph: Any, options: ReadOptions) -> list[str] | Described | None:
    """Iterators are used up."""
    if graph is None or isinstance(graph, Described):
        return graph
    if isinstance(graph, str | os.PathLike):
        return [os.fspath(graph)]
    if (hasattr(graph, "read") and not hasattr(graph, "iloc")) or isinstance(graph, bytes):
        raise InputError("pass the path of a file, not an open file or its content")
    try:
        graph = list(graph) if hasattr(graph, "__next__") or isinstance(graph, set | frozenset) else graph
        if isinstance(graph, list | tuple) and graph and all(isinstance(item, str | os.PathLike) for item in graph):
            return [os.fspath(item) for item in graph]
        described = describe(graph, options)
    except (IsiraError, MemoryError):
        raise
    except Exception as error:  # other libraries' objects fail in every way there is
        raise InputError(
            f"this {type(graph).__name__} cannot be read as a graph ({type(error).__name__}: {error})"
        ) from None
    usable = [*GRAPH_OPTIONS, *OPTIONS_OF_FORM.get(type(described.form), ())]
    usable += ["format"] * (
        described.kind.startswith("dictionary") or (options.format == "dense" and isinstance(described.form, Entries))
    )
    for option in fields(options):
        is_usable = option.name in usable and (option.name != "format" or options.format in TABLE_FORMATS)
        if not is_usable and not np.array_equal(getattr(options, option.name), DEFAULTS[option.name]):
            raise InputError(f"the option {option.name} cannot apply to the {described.kind}. Leave it out")
    return described


def describe(graph: Any, options: ReadOptions, file: str | None = None) -> Described:
    described = _described(untensored(graph if options.format == "adjlist" else unwrapped(graph)), options, file)
    if not isinstance(described.form, Table):
        return described
    if not holds_lists(table := with_levels_settled(described.form, options, described.notices)):
        return described
    lists = describe_lists(table, options)
    return replace(lists, notices=described.notices + lists.notices, vertices=described.vertices)


def _described(graph: Any, options: ReadOptions, file: str | None) -> Described:
    if scipy.sparse.issparse(graph):
        return Described("SciPy matrix", sparse_entries(graph, "the SciPy matrix"))
    if (table := frame_table(graph)) is not None:
        return Described("data frame", table)
    if hasattr(graph, "getValuesCSR"):
        return Described("PETSc matrix", graph)
    if hasattr(graph, "vertices") and hasattr(graph, "faces"):
        return Described("mesh", mesh_of(untensored(graph.vertices), untensored(graph.faces), "the mesh"))
    if is_networkx(graph):
        return Described("NetworkX graph", from_networkx(graph, options))
    if is_igraph(graph):
        return Described("igraph graph", from_igraph(graph, options))
    if type(graph).__module__.startswith("networkx") and "Edge" in type(graph).__name__:
        return _edge_view(graph, options)
    part = graph.get if isinstance(graph, Mapping) else partial(_attribute, graph)
    if part("edge_index") is not None:
        return _indexed_graph(part, options)
    if isinstance(graph, Mapping):
        return describe_mapping(graph, options, file)
    if isinstance(graph, tuple) and len(graph) in (2, 3):
        return Described("edge list", _of_tuple(graph, options))
    if hasattr(graph, "__array__"):
        table = array_table(as_array(graph))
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


def _attribute(graph: Any, name: str) -> Any:
    return getattr(graph, name, None)


def _index_table(index: Any, weights: Any, names: list[str] | None = None) -> Table:
    ends = list(untensored(index))
    if len(ends) != 2:
        raise InputError(f"an edge index has two rows, the sources and the targets; got {len(ends)}")
    table = column_table(ends if weights is None else [*ends, weights], names, "edges")
    table.is_index = True
    return table


def _indexed_graph(part: Any, options: ReadOptions) -> Described:
    """As PyTorch Geometric and the Open Graph Benchmark hold a graph."""
    known = {"edge_weight", "weight", "edge_attr", *options.column_list[2:]}
    name = weight_attribute({each for each in known if part(each) is not None}, options, "the edge index")
    if options.unweighted:  # a NaN among them is still worth a notice
        shape = getattr(part("edge_index"), "shape", (2, -1))[1:]
        name = next((each for each in ("edge_weight", "weight") if getattr(part(each), "shape", ()) == shape), None)
    names = [*(options.column_list[:2] or ("source", "target")), *filter(None, [name])]
    described = Described("edge index", _index_table(part("edge_index"), name and part(name), names))
    described.vertices = None if part("num_nodes") is None else int(part("num_nodes"))
    if not name and options.columns is None and not options.unweighted and part("edge_attr") is not None:
        is_column = np.shape(untensored(part("edge_attr")[:1]))[1:] in ((), (1,))
        advice = "use --columns source,target,edge_attr" if is_column else "give their column as edge_weight"
        described.notices.append(f"edge_attr was not read; if it holds weights, {advice}")
    return described


def _of_tuple(items: tuple[Any, ...], options: ReadOptions) -> Table:
    """Columns; or the ends in one array, with the weights before or behind it."""
    if len(items) == 2:
        shapes = [getattr(item, "shape", None) or (item and (len(item), *np.shape(item[0]))) or () for item in items]
        for ends, weights, shape, other in ((*items, *shapes), (*items[::-1], *shapes[::-1])):
            if (
                len(shape) == 2
                and 2 in shape
                and other[1:] in ((), (1,))
                and (weights is None or other[:1] == shape[shape[0] == 2 :][:1])
            ):
                if shape == (2, 2) and isinstance(ends, list) and options.format == "auto":
                    break  # two labels that are pairs
                is_index = shape[0] == 2 and (shape[1] != 2 or options.format != "edgelist")
                if shape == (2, 2) and options.format == "auto" and ends[0][1] != ends[1][0]:
                    rows = Candidate(False, "two edges", "--format edgelist", possibly("they are pairs", "refused"))
                    choose("the 2 by 2 ends", [], Candidate(True, "an edge index", "--format edgeindex"), rows)
                return _index_table(ends if is_index else np.transpose(untensored(ends)), weights)
    if options.format in ("adjlist", "neighbours", "sif", "dense"):
        return _of_rows(list(items), options).form  # type: ignore[return-value]
    table = column_table(items, None, "tuple" if all(isinstance(item, tuple | list) for item in items) else "edges")
    table.is_index = True
    return table


def _edge_view(view: Any, options: ReadOptions) -> Described:
    """A multigraph's view may hold keys, which must not pass for weights."""
    kind, rows = type(view).__name__, list(view)
    if "Multi" in kind and ("Data" not in kind or view.keys):
        rows = [(*row[:2], *row[3:]) for row in rows]
    if rows and len(rows[0]) == 3 and not isinstance(rows[0][2], Mapping):
        rows = [(*row[:2], {} if row[2] is None else {"weight": row[2]}) for row in rows]
    described, table = _edge_rows(rows, options)
    table.undirected, table.is_multigraph = not kind.startswith(("Out", "In")), "Multi" in kind
    if "Data" not in kind and not options.unweighted and any("weight" in row[2] for row in view(data=True)):
        described.notices.append(
            "this view of the edges has no weights, though the graph has; pass the graph to use them"
        )
    return described


def _edge_rows(rows: list[Any], options: ReadOptions) -> tuple[Described, Table]:
    """Pairs, or pairs that end in a dictionary of attributes."""
    attributes = [row[-1] for row in rows if len(row) > 2]
    name, weights, notices = weights_from_attributes(attributes, options, "the edge list")
    names = [*(options.column_list[:2] or ("source", "target")), *filter(None, [name])] if attributes else None
    columns = [list(map(itemgetter(end), rows)) for end in (0, 1)]
    table = column_table(columns if weights is None else [*columns, weights], names, "edges")
    return Described("edge list", table, notices), table


def _of_rows(rows: list[Any], options: ReadOptions) -> Described:
    if not rows:
        return Described("edge list", Table(np.empty((0, 2), int)))
    if isinstance(rows[0], Mapping):
        return Described("data frame", record_table(rows))
    if not all(hasattr(kind, "__len__") and not issubclass(kind, str | bytes) for kind in set(map(type, rows))):
        raise InputError("each item of an edge list must be a row, such as (source, target[, weight])")
    if hasattr(rows[0], "requires_grad"):
        rows = list(map(untensored, rows))
    if len(set(map(len, rows))) > 1 and options.format not in ("adjlist", "neighbours", "sif"):
        raise InputError(
            "the rows differ in length. If each lists a vertex and its neighbours, use --format adjlist; "
            "if row i lists the neighbours of vertex i, use --format neighbours"
        )
    if len(rows[0]) > 2 and isinstance(rows[0], tuple | list) and isinstance(rows[0][-1], Mapping):
        return _edge_rows(rows, options)[0]
    if len(rows) <= 3 < len(rows[0]) and all(getattr(row, "ndim", 0) == 1 and len(row) == len(rows[0]) for row in rows):
        return Described("array", column_table(rows, None).transposed())  # an edge index, whose rows may be long
    is_even = len(set(map(len, rows))) == 1 and not isinstance(rows[0], set | frozenset)
    columns = [list(map(itemgetter(at), rows)) for at in range(len(rows[0]))] if is_even else list(zip_longest(*rows))
    table = column_table(columns, getattr(rows[0], "_fields", None), "records" * isinstance(rows[0], tuple))
    return Described("edge list" if len(columns) <= 3 else "array", table)
