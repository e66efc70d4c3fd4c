"""The graph that a matrix stands for: its adjacency matrix, or plainly its Laplacian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, sum_by
from ..options import ReadOptions
from ..parallel.layout import Dealt
from ..parallel.route import deliver
from ..parallel.team import Team
from .edges import Edges, Vertices
from .labels import counted_vertices
from .weights import check_weights, real_values, weight_fault

ROW_SUM_TOLERANCE = 2e-5  # relative; files often hold six digits


@dataclass
class Entries:
    """This rank's share of a matrix's entries, counted from 0."""

    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array | None
    one_triangle: bool = False
    first_negative: tuple[int, float] | None = None  # its line in the file, and its value


def matrix_edges(
    team: Team, entries: Entries, options: ReadOptions, summary: dict[str, Any], first_label: int = 0
) -> Edges:
    """Collective."""
    (height, width), source = entries.shape, summary["source"]
    square = height == width
    vertices = counted_vertices(team, height, first_label, None if square else width)
    rows, columns, values = entries.rows, entries.columns, entries.values
    if not square:
        columns = columns.astype(np.int64) + height
    if values is not None and options.unweighted:
        rows, columns, values = rows[values != 0], columns[values != 0], None
    summary["weight_column"] = None if values is None else "values"
    if values is not None:
        values = real_values(values, source)

        def locate(index: int) -> str:
            return f"{source}, row {entries.rows[index] + first_label}, column {entries.columns[index] + first_label}"

        check_weights(values, locate, allow_negative=True)
        off_diagonal = np.where(rows == columns, 0.0, values)
        if not team.count((off_diagonal < 0).any()):
            values = off_diagonal
        elif square and not team.count((off_diagonal > 0).any()) and _rows_sum_to_zero(vertices, entries, values):
            summary["format"] += ", a Laplacian"
            rows, columns, values = rows[rows != columns], columns[rows != columns], -values[rows != columns]
        else:
            in_file = [negative for negative in team.allgather(entries.first_negative) if negative]
            if in_file:
                raise weight_fault(min(in_file)[1], f"{source}, line {min(in_file)[0]}")
            check_weights(off_diagonal, locate)
            team.sync()
    return Edges(vertices, rows, columns, values, summary, one_triangle=entries.one_triangle)


def _rows_sum_to_zero(vertices: Vertices, entries: Entries, values: Array) -> bool:
    rows, team = entries.rows, vertices.layout.team
    if entries.one_triangle:
        mirrored = rows != entries.columns
        rows, values = np.concatenate([rows, entries.columns[mirrored]]), np.concatenate([values, values[mirrored]])
    layout = Dealt(team, vertices.layout.total)
    places, values = deliver(layout, rows, values)
    sums, sizes = sum_by(places, values, layout.count), sum_by(places, np.abs(values), layout.count)
    return not team.count((np.abs(sums) > ROW_SUM_TOLERANCE * sizes).any())
