"""Edges as Python holds them: rows, columns, an edge index, or a view of NetworkX's. No MPI."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from itertools import zip_longest
from operator import itemgetter
from typing import Any

import numpy as np

from ..errors import InputError
from ..options import ReadOptions
from .forms import Described, Table
from .frames import column_table, is_column, is_list, record_table, untensored
from .graph_objects import weights_from_attributes
from .node_link import are_records
from .weights import weight_attribute

LISTS = ("adjlist", "neighbours", "sif")


def _index_table(index: Any, weights: Any, names: list[str] | None = None) -> Table:
    ends = untensored(index)
    if not (is_column(ends) or getattr(ends, "ndim", 0) == 2) or len(ends) != 2:
        raise InputError("an edge index has two rows, the sources and the targets")
    table = column_table([*ends] if weights is None else [*ends, weights], names, "edges")
    table.is_index = True
    return table


def _names(options: ReadOptions, weight: str | None) -> list[str]:
    """For columns that were picked by --columns already."""
    return [*(options.column_list[:2] or ("source", "target")), *filter(None, [weight])]


def indexed_graph(part: Callable[[str], Any], options: ReadOptions) -> Described:
    """As PyTorch Geometric and the Open Graph Benchmark hold a graph."""
    known = {"edge_weight", "weight", "edge_attr", *options.column_list[2:]}
    name = weight_attribute({each for each in known if part(each) is not None}, options, "the edge index")
    shape = getattr(part("edge_attr"), "shape", (0,))
    if (
        not name
        and options.columns is None
        and not options.unweighted
        and shape[:1] != (0,)
        and shape[1:] in ((), (1,))
    ):
        raise InputError(
            "edge_attr may or may not hold weights. Use --columns source,target,edge_attr, or --unweighted"
        )
    count = untensored(part("num_nodes"))
    count = count[()] if isinstance(count, np.ndarray) else count
    if count is not None and not (isinstance(count, numbers.Integral) and int(count) >= 0):
        raise InputError("num_nodes must be a whole number")
    table = _index_table(part("edge_index"), name and part(name), _names(options, name))
    return Described("edge index", table, vertices=None if count is None else int(count))


def of_tuple(items: tuple[Any, ...], options: ReadOptions) -> Described:
    """Two or three columns; or the ends in one array, with the weights before or behind it."""
    for ends, weights in (items, items[::-1]) if len(items) == 2 else ():
        shape = _shape(ends)
        if (
            len(shape) == 2
            and 2 in shape
            and (weights is None or _shape(weights) in ((n := shape[shape[0] == 2],), (n, 1)))
        ):
            if (
                shape == (2, 2)
                and options.format == "auto"
                and not np.array_equal(untensored(ends), np.transpose(untensored(ends)))
            ):
                raise InputError(
                    "each row could be an edge, or each column. Use --format edgelist for rows, or --format edgeindex"
                )
            is_index = shape[0] == 2 and (shape[1] != 2 or options.format != "edgelist")
            return Described("edge list", _index_table(ends if is_index else np.transpose(untensored(ends)), weights))
    if options.format in (*LISTS, "dense"):
        return of_rows(list(items), options)
    names = [getattr(item, "name", None) for item in items]
    are_tuples = all(isinstance(item, tuple) for item in items)
    table = column_table(
        items, names if all(isinstance(name, str) for name in names) else None, "tuple" if are_tuples else "edges"
    )
    table.is_index = True
    return Described("edge list", table)


def _shape(item: Any) -> tuple[int, ...]:
    """A list of tuples is a column of labels."""
    if not isinstance(item, list | tuple):
        return tuple(getattr(item, "shape", ()))
    inner = {len(each) if is_column(each) else None for each in item[:4]}
    return (len(item), *filter(None, inner)) if len(inner) == 1 else (len(item),)


def edge_view(view: Any, options: ReadOptions) -> Described:
    """A multigraph's view may hold keys, which must not pass for weights."""
    kind, rows = type(view).__name__, list(view)
    if "Multi" in kind and ("Data" not in kind or view.keys):
        rows = [(*row[:2], *row[3:]) for row in rows]
    if rows and len(rows[0]) == 3 and not isinstance(rows[0][2], Mapping):
        rows = [(*row[:2], {} if row[2] is None else {"weight": row[2]}) for row in rows]
    described = attribute_edges(rows, options)
    if isinstance(table := described.form, Table):
        table.undirected, table.is_multigraph = not kind.startswith(("Out", "In")), "Multi" in kind
    if "Data" not in kind and not options.unweighted and any("weight" in row[2] for row in view(data=True)):
        described.notices.append("this view of the edges has no weights, though the graph has")
    return described


def attribute_edges(rows: list[Any], options: ReadOptions) -> Described:
    """Pairs, or pairs that end in a dictionary of attributes."""
    attributes = [row[-1] for row in rows if len(row) > 2]
    if not are_records(attributes):
        raise InputError("only some edges end in a dictionary of attributes. Give each one")
    name, weights = weights_from_attributes(attributes, options, "the edge list")
    columns = [list(map(itemgetter(end), rows)) for end in (0, 1)]
    table = column_table(columns if weights is None else [*columns, weights], _names(options, name), "edges")
    return Described("edge list", table)


def of_rows(rows: list[Any], options: ReadOptions) -> Described:
    if not rows:
        return Described("edge list", Table(np.empty((0, 2), int)))
    if are_records(rows):
        return Described("data frame", record_table(rows))
    rows = list(map(untensored, rows)) if hasattr(rows[0], "requires_grad") else rows
    if not all(map(is_list, {type(row): row for row in rows}.values())):
        raise InputError("each item of an edge list must be a row, such as (source, target[, weight])")
    is_even = len(set(map(len, rows))) == 1 and all(
        issubclass(kind, tuple | list | np.ndarray) for kind in set(map(type, rows))
    )
    if is_even and len(rows[0]) > 2 and isinstance(rows[0][-1], Mapping):
        return attribute_edges(rows, options)
    if is_even and len(rows) <= 3 < len(rows[0]) and all(isinstance(row, np.ndarray) for row in rows):
        return Described("array", column_table(rows, None).transposed())  # an edge index, whose rows may be long
    columns = (
        [list(map(itemgetter(at), rows)) for at in range(len(rows[0]))]
        if is_even
        else list(zip_longest(*rows, fillvalue=""))
    )
    are_fields = isinstance(rows[0], tuple | set | frozenset)
    table = column_table(columns or [[None] * len(rows)], getattr(rows[0], "_fields", None), "records" * are_fields)
    return Described("edge list" if len(columns) <= 3 else "array", table)
