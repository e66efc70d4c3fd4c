"""Finds the header of an edge list, below any title."""

from __future__ import annotations

import re

from ...options import ReadOptions
from ..cells import Row, column_of, counts_rows, is_number
from ..layouts import TITLE_ROWS
from ..names import could_name_ends, named_ends, paired_ends


def _header_names(line: str, row: Row) -> Row:
    """A header may be written with another separator than the rows below it."""
    if len(row) > 1 and not any(re.search(r"[,;]$", cell) for cell in row):
        return row
    return [
        name.strip(' "') for name in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+", line.strip(" ,;\t"))
    ]


def find_header(
    lines: list[tuple[int, str]], rows: list[Row], delimiter: str | None, options: ReadOptions
) -> tuple[int, Row]:
    """How many rows precede the first edge, and the header if there is one."""
    if options.header is False:
        return 0, []
    if _is_numbered(rows[0], rows[1:]):
        return 1, rows[0]
    wanted = {name.lower() for name in options.column_list if not name.isdigit()}
    above = 0  # rows that may be a title or header
    while above < min(TITLE_ROWS, len(rows)) and not _has_numeric_ends(rows[above]):
        above += 1
    for index in range(above):
        names, below = _header_names(lines[index][1], rows[index]), rows[index + 1 :]
        if len(names) < 2 or any(map(is_number, names[:2] if paired_ends(names) else names)):
            continue
        as_wide = len(names) + counts_rows(column_of(below, 0)) >= min(map(len, below), default=0)
        is_title_above = all(len(row) != len(names) or " " in "".join(row) or not delimiter for row in rows[:index])
        named = named_ends(names) or (wanted and wanted <= {name.lower() for name in names})
        # With white space as the separator, a title is split into words too.
        stands_apart = delimiter or index == above - 1 or all(_is_prose(row, names) for row in rows[:index])
        if (named and not (_recurs(names, below) and len(names) == 2)) or (
            as_wide and is_title_above and stands_apart and _heads(names, below)
        ):
            return index + 1, names
    if options.header:
        return 1, _header_names(lines[0][1], rows[0])
    # A title without a header: words above rows of numbers, in another number of fields.
    body = rows[above:]
    if body and all(map(_has_numeric_ends, body[:TITLE_ROWS])):
        is_title = [len(row) != len(body[0]) and not any(map(is_number, row[:1])) for row in rows[:above]]
        return above if all(is_title) else 0, []
    return 0, []


def _is_numbered(row: Row, below: list[Row]) -> bool:
    """pandas numbers the columns that have no name. That row is no edge if it is unlike the rest."""
    numbers = row[1:] if row[:1] == [""] else row
    if (
        not below
        or len(numbers) < 2
        or numbers[0] != "0"
        or not counts_rows(numbers)
        or any("." in cell for cell in row)
    ):
        return False
    if not row[0] or not any(map(is_number, column_of(below, 0))):
        return True
    are_fractions = (all("." in cell for cell in column_of(below, index)) for index in range(len(row)))
    return len(below) > 2 and any(are_fractions)


def _is_prose(row: Row, names: Row) -> bool:
    return len(row) != len(names) and not any(map(is_number, row[2:3]))


def _has_numeric_ends(row: Row) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def _recurs(names: Row, below: list[Row]) -> bool:
    return any(set(row[:2]) & set(names[:2]) for row in below if row != names)


def _heads(names: Row, below: list[Row]) -> bool:
    """Whether these words are plainly of another kind than the columns below them."""
    below = [row for row in below if row != names and len(row) > 1]
    if not below or _recurs(names, below):
        return False
    if len(names) == len(below[0]) - 1 and counts_rows(column_of(below, 0)):
        below = [row[1:] for row in below]  # R's row numbers have no name
    elif not names[0] and len(names) > 2:
        return True
    numeric = [all(is_number(row[column]) for row in below[:50] if column < len(row)) for column in range(len(names))]
    if all(numeric[:2]) or any(numeric[column] for column in range(2, min(len(names), len(below[0])))):
        return True
    if numeric[1] and names[1].lower() == "weight":
        return True
    # node1 and node2 are labels if node3 follows, and so are u and v among other single letters.
    shapes = {_shape(cell) for row in below for cell in row[:2]}
    return could_name_ends(names) and not shapes & {_shape(name) for name in names[:2]}


def _shape(label: str) -> str:
    return re.sub(r"(\d+|(?<![a-z])[A-Za-z]|(?<=[a-z])[A-Z])$", "#", label)


def commented_header(preamble: list[str], width: int) -> Row:
    """SNAP names its columns in the last comment."""
    line = re.sub(r"^[#%\s]*(columns?:|fields?:)?", "", "".join(preamble[-1:]), flags=re.IGNORECASE)
    for names in (_header_names(line, []), line.split()):
        if len(names) == width and (named_ends(names) == (0, 1) or could_name_ends(names)):
            return names
    return []
