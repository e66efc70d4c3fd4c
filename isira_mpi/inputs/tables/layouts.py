"""How well a table fits each layout but the matrix's. Each gives the reading that it would mean, and its fit."""

from __future__ import annotations

from collections import Counter
from itertools import chain

from .cells import (
    TITLE_ROWS,
    Reading,
    Row,
    Sample,
    are_sound_edges,
    column_of,
    counts_rows,
    has_fractions,
    integers_in,
    is_number,
)
from .fits import USUAL, Fit, plainly, possibly, unfit
from .header import above_index, above_lists
from .names import could_name_list, named_ends

LIST_SUFFIXES = (".adjlist", ".adj")


def edge_list(sample: Sample) -> tuple[Reading, Fit]:
    for index, row in enumerate(sample.rows[: TITLE_ROWS if sample.has_header is None else int(sample.has_header)]):
        ends = named_ends(row) if 1 < len(row) < 200 and not any(map(is_number, row)) else None
        if ends and not any(row[ends[0]] in other and other != row for other in sample.rows[index + 1 :]):
            return Reading(), plainly("its header names a source and a target")
    return Reading(), USUAL


def edge_index(sample: Sample) -> tuple[Reading, Fit]:
    """A row of sources, a row of targets, and perhaps one of weights."""
    reading = above_index(sample)
    rows = [row[reading.first : 1000] for row in sample.rows[reading.skipped :]]
    if len(rows) == 3:
        reading.weight, reading.weight_title = 2, "row 3"
    if not sample.is_whole or any(sample.apart) or len(rows) not in (2, 3) or len(set(map(len, rows))) > 1:
        return reading, unfit("it is not two or three rows of one length")
    ends, length = rows[0] + rows[1], len(rows[0])
    if has_fractions(list(filter(is_number, ends))) or not all(map(is_number, chain(*rows[2:]))):
        return reading, unfit("its rows are not labels and weights")
    if sample.declares == "tuple":
        if length == len(rows) == 2 and rows[0][1] == rows[1][0]:
            return reading, plainly("its rows and its columns are the same edges")
        return reading, possibly("a tuple holds columns", "read")
    if any(map(is_number, ends)) and not all(map(is_number, ends)):
        return reading, unfit("its labels are of two kinds")
    if length >= 8 or named_ends(sample.index or column_of(sample.rows[reading.skipped :], 0) * reading.first):
        return reading, plainly("its rows are long, or named as a source and a target")
    why = "its first row may hold sources, and the next one targets"
    if length >= 2 * len(rows) - (reading.first and len(rows) == 3):
        return reading, possibly(why, "read")
    columns = [list(column) for column in zip(*rows, strict=True)]
    if sample.is_named or columns == rows or not any(u != v for u, v, *_ in columns):
        return reading, unfit("its columns are no other edges than its rows")
    if are_sound_edges(rows) and length <= 3 and (sample.declares == "records" or not are_sound_edges(columns)):
        return reading, unfit("its rows are better edges than its columns")
    is_better = reading.first and are_sound_edges(columns) and not are_sound_edges(rows)
    return reading, possibly(why, "read" if is_better else "none")


def interactions(sample: Sample) -> tuple[Reading, Fit]:
    """SIF: a vertex, one of a few kinds of interaction, and its partners."""
    reading, rows = Reading("sif", int(bool(sample.has_header))), [row for row in sample.rows if len(row) > 1]
    heads, kinds, partners = set(column_of(rows, 0)), set(column_of(rows, 1)), {c for row in rows for c in row[2:]}
    if sample.suffix == ".sif":
        return reading, plainly("the file is named so")
    if sample.is_named or not rows or any(len(row) == 2 for row in rows):
        return reading, unfit("it has a header, or rows of two cells")
    if any(map(is_number, kinds)) or kinds & {*heads, *partners, ""} or len(kinds) > max(1, len(rows) / 8):
        return reading, unfit("its second column is not a few words")
    why, is_clear = "its second column may be a kind of interaction", len(rows) >= 3 and bool(heads & partners)
    if not any(map(is_number, partners)):
        return reading, plainly(why) if is_clear else possibly(why)
    if integers_in([*heads, *partners]) is None:
        return reading, unfit("its third column is unlike its first")
    return reading, possibly(why, "read" if is_clear and len(partners) >= 2 * len(kinds) + 8 else "none")


def adjacency_list(sample: Sample) -> tuple[Reading, Fit]:
    """A vertex and its neighbours in each row."""
    reading = above_lists(sample, "adjlist")
    rows = [cells for row in sample.rows[reading.skipped :] if (cells := list(filter(None, row)))]
    heads, others = column_of(rows, 0), [cell for row in rows for cell in row[1:]]
    is_distinct, are_integers = len(set(heads)) == len(heads), integers_in(heads + others) is not None
    if sample.suffix in LIST_SUFFIXES:
        return reading, plainly("the file is named so") if is_distinct else possibly("the file is named so", "read")
    if set(map(len, rows)) <= {2} or not others or (reading.names and set(heads) <= set(reading.names)):
        return reading, unfit("its rows are pairs, or its header repeats its first column")
    numbers_are_strange = sum(cell in heads for cell in others[:200]) < 0.9 * len(others[:200])
    is_matrix = has_fractions(others) and len(rows) == len(rows[0])
    if is_matrix or (not are_integers and any(map(is_number, others)) and numbers_are_strange):
        return reading, unfit("its numbers are no vertices")
    fit = _listed_vertices(sample, rows, are_integers) if is_distinct else unfit("a vertex has two rows")
    if fit.precedent != "read" and are_integers and len(set(map(len, rows))) > 3 and not reading.names:
        return reading, possibly("its rows differ in length", "refused")
    is_headed = reading.names and fit.precedent != "read" and set(map(len, rows)) == {3}
    return reading, unfit("its header is that of edges") if is_headed else fit


def _listed_vertices(sample: Sample, rows: list[Row], are_integers: bool) -> Fit:
    """For rows that each begin with another label."""
    lists, widths = {row[0]: set(row[1:]) for row in rows}, Counter(map(len, rows))
    beyond = [(row[0], cell) for row in rows for cell in row[2:]]
    checkable = [(head, cell) for head, cell in beyond if cell in lists and cell != head]
    why, is_closed = (
        "each row may be a vertex and its neighbours",
        len(checkable) >= 0.9 * len(beyond) * sample.is_whole,
    )
    if is_closed and len(checkable) >= 3 and all(head in lists[cell] for head, cell in checkable):
        if not are_integers or (len(widths) > 1 and max(widths) > 4):
            return plainly("its rows name each other")
        # Small whole weights can name a neighbour by chance, so here every entry must be returned.
        if are_mutual({row[0]: row[1:] for row in rows}, sample.is_whole):
            return possibly(why, "read") if set(widths) == {3} else plainly("its rows name each other")
    if sample.is_named and not could_name_list(sample.rows[0]):
        return unfit("its header is not that of a list")
    if len(widths) == 1 and are_integers:
        if len(rows[0]) < 3 or not _are_row_numbers(sample, [row[1:] for row in rows]):
            return unfit("its columns do not all hold vertices")
        return plainly(why) if len(rows[0]) >= 6 else possibly(why, "read" if len(rows[0]) > 3 else "none")
    if len(widths) == 1:
        return plainly(why) if is_closed and sample.is_whole and len(rows) > 2 else unfit("its cells name no rows")
    known = set(lists) | set(column_of(rows, 1))
    is_known = sum(cell in known for _, cell in beyond) >= 0.6 * len(beyond)
    is_irregular = max(widths.values()) < 0.9 * len(rows) and len(rows) > 3
    if len(widths) > 3 or (len(widths) == 3 and is_irregular and (is_known or not sample.is_whole)):
        return plainly("its rows differ in length")
    return possibly(why, "read" if is_known and is_irregular and max(widths) > 3 else "none")


def neighbour_table(sample: Sample) -> tuple[Reading, Fit]:
    """Row i lists the neighbours of vertex i."""
    reading = above_lists(sample, "neighbours")
    rows, why = sample.rows[reading.skipped :], "row i may list the neighbours of vertex i"
    widths = set(map(len, rows))
    if not rows or sample.is_named or (reading.names and not counts_rows(reading.names)):
        return reading, unfit("it has a header")
    if integers_in([cell for row in rows for cell in row[:1000] if cell]) is None:
        return reading, unfit("its cells are not numbers of rows")
    for first in (0, 1) if sample.is_whole and len(rows) > 3 else ():
        lists = {str(at): [cell for cell in row if cell not in ("", "-1")] for at, row in enumerate(rows, first)}
        if are_mutual(lists, True) and not any(head in cells for head, cells in lists.items()):
            return reading, possibly(why) if len(widths) == 1 else plainly("its rows name each other")
    if len(widths) == 1 and len(rows[0]) > 2 and not counts_rows(column_of(rows, 0)) and _are_row_numbers(sample, rows):
        return reading, possibly(why, "refused" if len(rows[0]) > 3 else "none")
    is_ragged = len(widths) > 3 and len(set(column_of(rows, 0))) < len(rows)
    return reading, possibly(why) if is_ragged else unfit("its columns do not all hold numbers of rows")


def are_mutual(lists: dict[str, Row], is_whole: bool) -> bool:
    """No list repeats a neighbour, and each neighbour lists that list's vertex in turn."""
    sets = {head: set(cells) for head, cells in lists.items()}
    return all(
        len(sets[head]) == len(cells) and all(head in sets[cell] if cell in sets else not is_whole for cell in cells)
        for head, cells in lists.items()
    )


def _are_row_numbers(sample: Sample, rows: list[Row]) -> bool:
    """Different ones within a row, and many within a column."""
    table = [integers_in(row) or [] for row in rows]
    columns = [set(column) - {-1} for column in zip(*table, strict=False)]
    if len(rows) < 8 or min(map(len, columns), default=0) < 0.3 * len(rows):
        return False
    if sum(len(set(row) - {-1}) == len(row) - row.count(-1) for row in table) < 0.98 * len(rows):
        return False
    tops = list(map(max, columns))
    if min(map(min, columns)) < 0 or min(tops) < 0.7 * min(max(tops), len(rows)) or max(tops) < 0.9 * len(rows):
        return False
    return max(tops) <= (len(rows) if sample.is_whole else sample.count_rows(None))
