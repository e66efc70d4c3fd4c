"""A dense matrix as text, with or without names on its rows and columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import join
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.team import Team
from ..forms import Entries
from ..limits import MAX_DENSE_WIDTH
from ..matrices import named_matrix_edges
from .dialect import Dialect
from .fields import narrow_lines
from .lists import cells_from
from .numbers import WeightParser
from .text import TextFile


def read_dense(team: Team, file: TextFile, dialect: Dialect, options: ReadOptions, summary: dict[str, Any]) -> Edges:
    """Collective. Only the entries that are not zero are kept, and an empty cell is a zero."""
    layout, parser = dialect.layout, WeightParser(options.decimal, point_is_doubtful=dialect.delimiter == ";")
    first, width = int(layout.has_row_names), layout.width
    if width > MAX_DENSE_WIDTH:
        raise InputError(f"{file.name}: a dense matrix may have up to {MAX_DENSE_WIDTH:,} columns. Write an edge list")
    rows, columns, values, lines, seen = [], [], [], [], 0
    names: list[tuple[int, str]] = []
    for fields in dialect.fields(team, file):
        earlier, in_round = team.before(len(fields))
        row, cells = cells_from(fields, first)
        column = cells - fields.first[row] - first
        is_too_long = np.bincount(row[column >= width], minlength=len(fields)) > 0
        fields.refuse_rows(
            is_too_long | (fields.counts < first + width),
            f"a row of this matrix has {width} entries. Correct it, or see --format",
        )
        # What stands on the diagonal need not be a number, unless it counts.
        is_word = (fields.initials(cells) > ord("9")) | (
            (fields.initials(cells) == ord("-")) & (fields.lengths(cells) == 1)
        )
        keep = ~((seen + earlier + row == column) & is_word & (options.loops == "drop"))
        row, column = row[keep], column[keep]
        value = parser.parse(fields, cells[keep], allow_any=options.unweighted)
        filled = np.flatnonzero(value)
        rows.append((seen + earlier + row[filled]).astype(np.int32))
        columns.append(column[filled].astype(np.int32))
        values.append(value[filled])
        lines.append(narrow_lines(fields.lines)[row[filled]])
        names += [
            (seen + earlier + index, fields.text(field, whole=True))
            for index, field in enumerate(fields.first)
            if first
        ]
        seen += in_round
    parser.check_marks(team)
    row_names = [name for _, name in sorted(each for part in team.allgather(names) for each in part)]
    entries = Entries(
        (seen, width), join(rows, np.int32), join(columns, np.int32), join(values, float), False, np.concatenate(lines)
    )
    del rows, columns, values, lines
    return named_matrix_edges(team, entries, row_names or None, layout.names, options, summary)
