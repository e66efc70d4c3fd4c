"""The graph that a matrix stands for: its adjacency matrix, or plainly its Laplacian. All functions are collective."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from ..arrays import Array, sum_by
from ..errors import InputError
from ..graph.edges import Edges
from ..graph.labels import counted_vertices, listed_vertices
from ..graph.lowest import Lowest
from ..options import ReadOptions
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from ..parallel.team import Team
from .forms import Entries
from .laplacians import laplacian_sign, note_if_normalized, note_if_scaled
from .weights import check_weights, real_values


def matrix_edges(
    team: Team, entries: Entries, options: ReadOptions, summary: dict[str, Any], first_label: int = 0
) -> Edges:
    """The entries are used up."""
    if entries.shape[0] != entries.shape[1] and max(entries.shape) <= (options.vertices or 0):
        entries.shape = (max(entries.shape),) * 2  # as for a sparse matrix that was made without its shape
    (height, width), source = entries.shape, summary["source"]
    vertices = counted_vertices(team, height, first_label, None if height == width else width)
    edges = Edges(vertices, entries.rows, entries.columns, None, summary, one_triangle=entries.one_triangle)
    if height != width:
        edges.targets = edges.targets.astype(np.int64) + height
        edges.notices.append(
            f"the {height:,} by {width:,} matrix was read as a bipartite graph. If rows and columns are the same "
            f"vertices, make it square, or use --vertices {max(height, width)}"
        )
    if entries.values is not None and options.unweighted:
        _take_pattern(team, entries, entries.values, edges, options.loops == "keep")
    elif entries.values is not None:
        _take_weights(team, entries, real_values(entries.values, source), edges, options.loops == "keep", first_label)
    summary["weight_column"] = None if edges.weights is None else "values"
    entries.rows = entries.columns = entries.values = entries.lines = np.empty(0)
    return edges


def with_repeats_summed(team: Team, entries: Entries) -> Entries:
    """Repeated entries stand for their sum, which matters at this stage only if some are negative."""
    values = entries.values
    if values is None or not team.count(values.dtype.kind in "if" and values.min(initial=0) < 0):
        return entries
    lines = np.zeros(len(values), np.int64) if entries.lines is None else entries.lines.astype(np.int64)
    keys = entries.rows.astype(np.int64) * entries.shape[1] + entries.columns
    _, keys, values, lines = deliver(Dealt(team, entries.shape[0]), entries.rows, keys, values.astype(float), lines)
    keys, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    rows, columns = np.divmod(keys, entries.shape[1])
    places = None if entries.lines is None else lines[firsts]
    return Entries(entries.shape, rows, columns, sum_by(which, values, len(keys)), entries.one_triangle, places)


def _take_pattern(team: Team, entries: Entries, values: Array, edges: Edges, keeps_loops: bool) -> None:
    keep = values != 0
    for at in np.flatnonzero((values != values) & (keeps_loops | (edges.sources != edges.targets)))[:1]:
        place = (
            f"row {entries.rows[at]}, column {entries.columns[at]}"
            if entries.lines is None
            else f"line {entries.lines[at]}"
        )
        raise InputError(f"{edges.summary['source']}, {place}: NaN may or may not be an edge. Write 0 for no edge")
    if keeps_loops and edges.vertices.second_side is None and not team.count(values.dtype.kind not in "if"):
        is_loop, values = edges.sources == edges.targets, np.where(np.isfinite(values), values, 0.0)
        if laplacian_sign(team, entries, values, np.where(is_loop, 0.0, values)):
            keep &= ~is_loop
    edges.sources, edges.targets = edges.sources[keep], edges.targets[keep]
    height, width = entries.shape
    if height == width > 3 and team.count((edges.sources != edges.targets).sum()) == height * (height - 1):
        edges.notices.append("no entry is zero, so without weights the graph is complete; write 0 for no edge")


def _take_weights(
    team: Team, entries: Entries, values: Array, edges: Edges, keeps_loops: bool, first_label: int
) -> None:
    source, lines, is_loop = edges.summary["source"], entries.lines, edges.sources == edges.targets

    def checked(weights: Array) -> Lowest:
        if lines is not None:
            return check_weights(weights, lambda at: f"{source}, line {lines[at]}", lambda at: (int(lines[at]),))
        return check_weights(
            weights,
            lambda at: f"{source}, row {entries.rows[at] + first_label}, column {entries.columns[at] + first_label}",
        )

    has_diagonal = is_loop.any()
    off_diagonal = np.where(is_loop, 0.0, values) if has_diagonal else values
    edges.weights = values if keeps_loops else off_diagonal
    edges.lowest = checked(edges.weights)
    edges.notices += note_if_scaled(team, entries, values, off_diagonal)
    if not team.sums([has_diagonal, edges.lowest.weight < 0 or (values[is_loop] < 0).any()]).all():
        return  # a Laplacian has a diagonal, and negative entries
    has_negative, has_positive = team.sums([off_diagonal.min(initial=0) < 0, off_diagonal.max(initial=0) > 0])
    if has_negative and not has_positive:
        edges.notices += note_if_normalized(team, entries, values, source)
    if sign := laplacian_sign(team, entries, values, off_diagonal):
        edges.summary["format"] += ", a Laplacian"
        weights = -sign * off_diagonal
        edges.lowest, edges.usual_negative = checked(weights), "keep"
        edges.sources, edges.targets, edges.weights = (
            each[~is_loop] for each in (edges.sources, edges.targets, weights)
        )
    elif has_negative and not has_positive:
        lowest = min(team.allgather(checked(off_diagonal)))
        raise InputError(
            f"{lowest.where}: the weight {lowest.weight:g} is negative, like all off the diagonal, yet the rows do not "
            "sum to zero as a Laplacian's do. Remove what was added to the diagonal, give what it was scaled by as "
            "--mass, pass the weights themselves if it was rounded, or use --unweighted"
        )


def named_matrix_edges(
    team: Team,
    entries: Entries,
    row_names: list[Any] | None,
    column_names: list[Any] | None,
    options: ReadOptions,
    summary: dict[str, Any],
) -> Edges:
    """For a dense matrix, whose names all ranks know. Columns go by their names if those are the rows'."""
    (height, width), source, notices = entries.shape, summary["source"], []
    for given in filter(None, (row_names, column_names)):
        if len(set(given)) < len(given):
            repeated = Counter(given).most_common(1)[0][0]
            raise InputError(f"{source}: two rows or columns are named {repeated!r}. Give each a name of its own")
    if row_names and column_names and height == width:
        place = {str(name): index for index, name in enumerate(row_names)}
        if all(str(name) in place for name in column_names):
            entries.columns = np.array([place[str(name)] for name in column_names], np.int32)[entries.columns]
        else:
            # A pivot of edges lacks some vertices on each side, and its labels may count by chance.
            is_pivot = not place.keys().isdisjoint(map(str, column_names)) and not _is_like_adjacency(team, entries)
            is_numbered = _are_numbered(row_names) or _are_numbered(column_names)
            if is_pivot or (not is_numbered and list(map(_bare, row_names)) != list(map(_bare, column_names))):
                notices.append(
                    "the rows and the columns have different names, and were matched by their order; "
                    "if they are different vertices, as in a pivot table, give the graph as a list of edges"
                )
            row_names = column_names if _are_numbered(row_names) and not _are_numbered(column_names) else row_names
    edges = matrix_edges(team, entries, options, summary)
    names = (row_names or column_names) if height == width else row_names and column_names and row_names + column_names
    if names:
        are_integers = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", str(name)) for name in names)
        labels = np.array(names, np.int64) if are_integers else np.fromiter(names, object, len(names))
        edges.vertices = listed_vertices(team, None if team.rank else labels, edges.vertices.second_side)
        edges.vertices.are_rows = True
    edges.notices += notices
    return edges


def _is_like_adjacency(team: Team, entries: Entries) -> bool:
    """No loops, and a symmetric pattern as far as a checksum can tell."""
    rows, columns = entries.rows.astype(np.int64), entries.columns
    return not team.sums([(rows == columns).sum(), (np.sign(rows - columns) * (rows * columns % 1009 + 1)).sum()]).any()


def _are_numbered(names: list[Any]) -> bool:
    """As pandas and R number what has no name."""
    return any(
        [str(name).lstrip("VX") for name in names] == list(map(str, range(first, first + len(names))))
        for first in (0, 1)
    )


def _bare(name: Any) -> str:
    """R puts an X before a column's name, and dots in it."""
    return re.sub(r"\W|_", "", str(name)).lstrip("X")
