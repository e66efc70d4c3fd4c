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
from ..options import ReadOptions
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from ..parallel.team import Team
from .forms import Entries
from .weights import check_weights, real_values, weight_fault

ROW_SUM_TOLERANCE = 2e-5  # relative; files often hold six digits


def matrix_edges(
    team: Team, entries: Entries, options: ReadOptions, summary: dict[str, Any], first_label: int = 0
) -> Edges:
    """The entries are used up."""
    (height, width), source = entries.shape, summary["source"]
    vertices = counted_vertices(team, height, first_label, None if height == width else width)
    rows, columns, values, notices = entries.rows, entries.columns, entries.values, []
    if height != width:
        columns = columns.astype(np.int64) + height
        notices.append(
            f"the {height:,} by {width:,} matrix was read as a bipartite graph. If rows and columns are the same "
            f"vertices, make it square, as with shape=({max(height, width)}, {max(height, width)})"
        )
    if values is not None and options.unweighted:
        rows, columns, values = rows[values != 0], columns[values != 0], None
    summary["weight_column"] = None if values is None else "values"
    if values is not None:
        values, is_diagonal = real_values(values, source), rows == columns

        def locate(index: int) -> str:
            return f"{source}, row {entries.rows[index] + first_label}, column {entries.columns[index] + first_label}"

        off_diagonal = np.where(is_diagonal, 0.0, values) if is_diagonal.any() else values
        check_weights(off_diagonal, locate, allow_negative=True)
        has_negative, has_positive = team.sums([off_diagonal.min(initial=0) < 0, off_diagonal.max(initial=0) > 0])
        if not has_negative:
            values = off_diagonal
        elif height == width and not has_positive and _is_laplacian(team, entries, values, source, notices):
            summary["format"] += ", a Laplacian"
            rows, columns, values = rows[~is_diagonal], columns[~is_diagonal], -values[~is_diagonal]
        else:
            in_file = [negative for negative in team.allgather(entries.first_negative) if negative]
            if in_file:
                raise weight_fault(min(in_file)[1], f"{source}, line {min(in_file)[0]}")
            check_weights(off_diagonal, locate)
            team.sync()
    entries.rows = entries.columns = entries.values = np.empty(0)
    return Edges(vertices, rows, columns, values, summary, notices, one_triangle=entries.one_triangle)


def _is_laplacian(team: Team, entries: Entries, values: Array, source: str, notices: list[str]) -> bool:
    """For a matrix that is nowhere positive off its diagonal.

    The scaled kinds have lost the weights, and are refused.
    """
    diagonal = values[(entries.rows == entries.columns) & (values != 0)]
    has_unit_diagonal = team.count(len(diagonal)) and not team.count((np.abs(diagonal - 1) > ROW_SUM_TOLERANCE).any())
    by_rows = _sum_to_zero(team, entries, entries.rows, entries.columns, values)
    if not has_unit_diagonal:
        return by_rows
    by_columns = _sum_to_zero(team, entries, entries.columns, entries.rows, values)
    if by_rows and by_columns:
        if team.count((np.abs(np.abs(values) - 1) > ROW_SUM_TOLERANCE).any()):
            notices.append(
                "the matrix could be the normalized or random-walk Laplacian of a regular graph, "
                "whose weights it divides by the degree"
            )
        return True
    kind = "random-walk" if by_rows or by_columns else "normalized"
    raise InputError(
        f"{source}: this is a {kind} Laplacian, which has lost the scale of the weights. "
        f"Give the adjacency matrix with --laplacian {kind}, or use --unweighted"
    )


def _sum_to_zero(team: Team, entries: Entries, lines: Array, others: Array, values: Array) -> bool:
    if entries.one_triangle:
        mirrored = lines != others
        lines, values = np.concatenate([lines, others[mirrored]]), np.concatenate([values, values[mirrored]])
    layout = Dealt(team, entries.shape[0])
    places, values = deliver(layout, lines, values)
    sums, sizes = sum_by(places, values, layout.count), sum_by(places, np.abs(values), layout.count)
    return not team.count((~(np.abs(sums) <= ROW_SUM_TOLERANCE * sizes)).any())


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
        elif _are_numbered(row_names) and not _are_numbered(column_names):
            row_names = column_names
        elif not _are_numbered(column_names) and list(map(_bare, row_names)) != list(map(_bare, column_names)):
            notices.append(
                "the rows and the columns have different names, and were matched by their order; "
                "if they are different vertices, give the graph as a list of edges"
            )
    edges = matrix_edges(team, entries, options, summary)
    names = (row_names or column_names) if height == width else row_names and column_names and row_names + column_names
    if names:
        are_integers = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", str(name)) for name in names)
        labels = np.array(names, np.int64) if are_integers else np.fromiter(names, object, len(names))
        edges.vertices = listed_vertices(team, None if team.rank else labels, edges.vertices.second_side)
    edges.notices += notices
    return edges


def _are_numbered(names: list[Any]) -> bool:
    """As pandas and R number what has no name."""
    return any(
        [str(name).lstrip("VX") for name in names] == list(map(str, range(first, first + len(names))))
        for first in (0, 1)
    )


def _bare(name: Any) -> str:
    """R puts an X before a column's name, and dots in it."""
    return re.sub(r"\W|_", "", str(name)).lstrip("X")
