"""The graph that a matrix stands for, with or without names. All functions are collective."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import EPSILON, Array, sum_by
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.labels import counted_vertices, listed_vertices
from ..graph.lowest import Lowest
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from .forms import Entries
from .square_matrices import RULES, Square
from .tables.cells import INTEGER, counts_rows
from .weights import check_weights, real_values

NEARLY_SQUARE = 0.9  # of the longer side
TWO_KINDS = "If its rows and its columns are two kinds of vertex, use --bipartite; if they are one, --no-bipartite"


def matrix_edges(
    comm: Communicator, entries: Entries, options: ReadOptions, summary: dict[str, Any], first_label: int = 0
) -> Edges:
    """The entries are used up."""
    (height, width), source = entries.shape, summary["source"]
    if options.bipartite is False or (options.bipartite is None and max(height, width) <= (options.vertices or 0)):
        height, width = entries.shape = (max(height, width),) * 2  # as for a sparse matrix made without its shape
    if options.bipartite is None and NEARLY_SQUARE * max(height, width) < min(height, width) < max(height, width):
        raise InputError(f"{source}: the {height:,} by {width:,} matrix may be a square one cut short. {TWO_KINDS}")
    is_bipartite = bool(options.bipartite) or height != width
    entries = _with_both_triangles(entries) if is_bipartite and entries.one_triangle else entries
    vertices = counted_vertices(comm, height, first_label, width if is_bipartite else None)
    edges = Edges(vertices, entries.rows, entries.columns, None, summary, one_triangle=entries.one_triangle)
    if is_bipartite:
        edges.targets = edges.targets.astype(np.int64) + height
        summary["format"] += ", bipartite"
    elif not entries.one_triangle:
        edges.is_directed = bool(
            comm.sums([(edges.sources < edges.targets).any(), (edges.sources > edges.targets).any()]).all()
        )
    if entries.values is not None:
        _refuse_nan(entries, entries.values, is_bipartite or options.loops == "keep", source, first_label)
    if entries.values is not None and options.unweighted:
        _take_pattern(comm, entries, entries.values, edges, options)
    elif entries.values is not None:
        _take_weights(comm, entries, real_values(entries.values, source), edges, options, first_label)
    summary["weight_column"] = None if edges.weights is None else "values"
    entries.rows = entries.columns = entries.values = entries.lines = np.empty(0)
    return edges


def _with_both_triangles(entries: Entries) -> Entries:
    order = np.append(np.arange(len(entries.rows)), np.flatnonzero(entries.rows != entries.columns))
    is_mirrored = np.arange(len(order)) >= len(entries.rows)
    rows, columns = entries.rows[order], entries.columns[order]
    rows, columns = np.where(is_mirrored, columns, rows), np.where(is_mirrored, rows, columns)
    values, lines = (None if each is None else each[order] for each in (entries.values, entries.lines))
    return Entries(entries.shape, rows, columns, values, lines=lines)


def with_repeats_summed(comm: Communicator, entries: Entries) -> Entries:
    """Repeated entries stand for their sum, which matters at this stage only if some are negative."""
    values = entries.values
    if values is None or not comm.count(values.dtype.kind in "if" and (values < 0).any()):
        return entries
    lines = np.zeros(len(values), np.int64) if entries.lines is None else entries.lines.astype(np.int64)
    keys = entries.rows.astype(np.int64) * entries.shape[1] + entries.columns
    _, keys, values, lines = deliver(Dealt(comm, entries.shape[0]), entries.rows, keys, values.astype(float), lines)
    keys, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    rows, columns = np.divmod(keys, entries.shape[1])
    places = None if entries.lines is None else lines[firsts]
    return Entries(entries.shape, rows, columns, sum_by(which, values, len(keys)), entries.one_triangle, places)


def _refuse_nan(entries: Entries, values: Array, on_diagonal_too: bool, source: str, first_label: int) -> None:
    gaps = np.flatnonzero(values != values)
    for at in gaps[on_diagonal_too | (entries.rows[gaps] != entries.columns[gaps])][:1]:
        place = f"row {entries.rows[at] + first_label}, column {entries.columns[at] + first_label}"
        raise InputError(
            f"{source}, {place if entries.lines is None else f'line {entries.lines[at]}'}: NaN is not a finite number, "
            "and may or may not be an edge. Write 0 for no edge, as pandas' fillna(0) does"
        )


def _take_pattern(comm: Communicator, entries: Entries, values: Array, edges: Edges, options: ReadOptions) -> None:
    keep, is_loop, source = values != 0, edges.sources == edges.targets, edges.summary["source"]
    if edges.vertices.second_side is None and not comm.count(values.dtype.kind not in "if"):
        finite = np.where(np.isfinite(values), values, 1.0)
        if RULES.apply(Square(comm, entries, finite, options, source)) != "weights":
            keep &= ~is_loop
    edges.sources, edges.targets = edges.sources[keep], edges.targets[keep]
    size = edges.vertices.layout.total
    if size > 3 and comm.count((edges.sources != edges.targets).sum()) == size * (size - 1):
        edges.notices.append("no entry is zero, so without weights the graph is complete")


def _take_weights(
    comm: Communicator, entries: Entries, values: Array, edges: Edges, options: ReadOptions, first_label: int
) -> None:
    source, lines, is_loop = edges.summary["source"], entries.lines, edges.sources == edges.targets

    def checked(weights: Array) -> Lowest:
        if lines is not None:
            return check_weights(weights, lambda at: f"{source}, line {lines[at]}", lambda at: (int(lines[at]),))
        return check_weights(
            weights,
            lambda at: f"{source}, row {entries.rows[at] + first_label}, column {entries.columns[at] + first_label}",
        )

    off_diagonal = np.where(is_loop, 0.0, values) if is_loop.any() else values
    edges.weights = values if options.loops == "keep" else off_diagonal
    edges.lowest = checked(edges.weights)
    if edges.vertices.second_side is not None:
        return
    if (meaning := RULES.apply(Square(comm, entries, values, options, source))) in ("A", "-A"):
        checked(values)
        edges.summary["format"] += ", the operator" + " with the opposite sign" * (meaning == "-A")
        edges.weights = np.where(is_loop == (meaning == "A"), values, -values)
        edges.operator_rounding, edges.is_directed = EPSILON, False
    elif meaning != "weights":
        edges.summary["format"] += ", a Laplacian"
        weights = -off_diagonal if meaning == "D - W" else off_diagonal
        edges.lowest, edges.usual_negative = checked(weights), "keep"
        edges.sources, edges.targets, edges.weights = (
            each[~is_loop] for each in (edges.sources, edges.targets, weights)
        )


def named_matrix_edges(
    comm: Communicator,
    entries: Entries,
    row_names: list[Any] | None,
    column_names: list[Any] | None,
    options: ReadOptions,
    summary: dict[str, Any],
) -> Edges:
    """For a dense matrix, whose names all ranks know."""
    (height, width), source = entries.shape, summary["source"]
    for given in filter(None, (row_names, column_names)):
        for name, count in Counter(map(str, given)).most_common(1):
            if count > 1:
                raise InputError(f"{source}: two rows or columns are named {name!r}. Give each a name of its own")
        if str(given[-1]).lower() in ("all", "total", "totals", "grand total", "sum"):
            raise InputError(f"{source}: the last row or column is called {given[-1]!r}. Remove totals, or rename it")
    names = row_names or column_names
    if row_names and column_names and not options.bipartite:
        names = _as_one_kind(comm, entries, row_names, column_names, options.bipartite is False, source)
        options = replace(options, bipartite=names is None)
    edges = matrix_edges(comm, entries, options, summary)
    if edges.vertices.second_side is not None and (row_names or column_names):
        names = [*(row_names or range(height)), *(column_names or range(width))]
    if names and len(names) == edges.vertices.layout.total:
        are_integers = all(INTEGER.fullmatch(str(name)) for name in names)
        labels = np.array(list(map(int, names)), np.int64) if are_integers else np.fromiter(names, object, len(names))
        edges.vertices = listed_vertices(comm, None if comm.rank else labels, edges.vertices.second_side)
        edges.vertices.are_rows = True
    return edges


def _as_one_kind(
    comm: Communicator, entries: Entries, row_names: list[Any], column_names: list[Any], is_told: bool, source: str
) -> list[Any] | None:
    """The vertices, with the entries' columns renumbered to match; or None if the two sides are two kinds."""
    rows, columns = list(map(str, row_names)), list(map(str, column_names))
    shared, is_square = {*rows} & {*columns}, len(rows) == len(columns)
    if is_square and len(shared) < len(rows):
        is_numbered = [counts_rows([name.lstrip("VX") for name in side]) for side in (rows, columns)]
        if list(map(_bare, rows)) == list(map(_bare, columns)) or (
            (not shared or all(is_numbered)) and ((is_told and not shared) or _has_symmetric_pattern(comm, entries))
        ):
            return column_names if is_numbered == [True, False] else row_names
    if is_told or len(shared) == len(rows) == len(columns):
        names = dict(zip(rows, row_names, strict=True))
        names |= {text: name for text, name in zip(columns, column_names, strict=True) if text not in names}
        place = dict(zip(names, range(len(names)), strict=True))
        entries.columns = np.array([place[name] for name in columns], np.int32)[entries.columns]
        entries.shape = len(names), len(names)
        return list(names.values())
    shorter, longer = sorted(map(len, (rows, columns)))
    are_words = 2 * sum(not INTEGER.fullmatch(name) for name in shared) >= shorter
    if is_square or are_words or (shared and shorter > NEARLY_SQUARE * longer):
        raise InputError(f"{source}: the rows and the columns of this matrix have different names. {TWO_KINDS}")
    return None


def _has_symmetric_pattern(comm: Communicator, entries: Entries) -> bool:
    """As far as a checksum can tell, and beyond the diagonal."""
    rows, columns = entries.rows.astype(np.int64), entries.columns
    others, checksum = comm.sums(
        [(rows != columns).sum(), (np.sign(rows - columns) * (rows * columns % 1009 + 1)).sum()]
    )
    return bool(others and not checksum)


def _bare(name: str) -> str:
    """R puts an X or a V before a column's name, and dots in it."""
    return re.sub(r"\W|_", "", name).lstrip("XV")
