"""Which rows stand above the data. A row is left out only if it cannot be data."""

from __future__ import annotations

import re

from ...errors import InputError
from ...options import ReadOptions
from ..weights import weight_name
from .cells import (
    SAMPLE_COLUMNS,
    TITLE_ROWS,
    Body,
    Row,
    Sample,
    are_distinct,
    column_of,
    counts_rows,
    is_number,
    is_word,
)
from .names import is_attribute_name, is_id_name, named_ends, paired_ends
from .squares import NARROW, is_like_adjacency

EITHER = "Say which with --header or --no-header"


def find_body(sample: Sample, options: ReadOptions) -> Body:
    skipped, names = _top(sample)
    rows = sample.rows[skipped:]
    if names and skipped and _lacks_a_name(sample, skipped - 1, names):
        names = ["", *names]
    return Body(sample, options, skipped, names or _commented_header(sample.preamble, rows), rows)


def _top(sample: Sample) -> tuple[int, Row]:
    """How many rows are titles or the header, and the header's names."""
    rows, most = sample.rows, min(TITLE_ROWS if sample.lines else 1, len(sample.rows) - 1)
    if sample.has_header is False or (sample.has_header and not sample.lines):
        return (1, rows[0]) if sample.has_header else (0, [])
    if len(rows) == 1 and named_ends(rows[0]):
        return 1, rows[0]
    for index in range(most):
        names = _names_in(sample, index)
        if _are_titles(sample, index, names) and _is_header(sample, index, names):
            return index + 1, names
    titles = max(count for count in range(most + 1 if sample.lines else 1) if _are_titles(sample, count, []))
    if sample.has_header:
        return titles + 1, _names_in(sample, titles)
    if _may_be_numbers_of_columns(sample, titles):
        raise InputError(f"{sample.where(titles)}: this row could be data, or the numbers of the columns. {EITHER}")
    return titles, []


def _are_titles(sample: Sample, count: int, header: Row) -> bool:
    """Whether the first rows begin with a word, name no vertex, and have another shape than the data."""
    below = sample.rows[count + bool(header) :][: 5 * TITLE_ROWS]
    for row in sample.rows[:count]:
        if not any(map(is_word, row[:1] if row[0] else row)):
            return False
        is_misfit = len(row) not in set(map(len, below)) and (
            header or (len(row) == 1 and " " in row[0] and not sample.layout)
        )
        is_wordy = _has_words_above_numbers(row, below) and (paired_ends(header) or len(row) != len(below[0]))
        if not (is_misfit or is_wordy or not row[0]):
            return False
        labels = set(filter(is_word if header else None, row[:2]))
        if any(not labels.isdisjoint(other[:2]) for other in sample.rows if other is not row and other != header):
            return False
    return True


def _is_header(sample: Sample, index: int, names: Row) -> bool:
    below = [row for row in sample.rows[index + 1 :] if row != names]  # joined files repeat their header
    if len(names) < 2 or not below:
        return False
    heads, widths = column_of(below, 0), set(map(len, below))
    if not names[0]:
        kinds = set(map(is_word, filter(None, names[1 + is_id_name(names[1]) : -1 if names[-1] == "0" else None])))
        return all(heads) and len(kinds) < 2 and len(names) >= max(widths)
    if _names_a_matrix(sample, index, names):
        return True
    is_unlike = _lacks_a_name(sample, index, names)
    if not (sample.delimiter or is_unlike or len(widths) > 1 or len(names) in widths or paired_ends(names)):
        return False  # blanks split a title too
    is_unlike |= _has_words_above_numbers(names, below)
    if _are_numbers_of_columns(names):
        has_points = any(all("." in cell for cell in column_of(below, at)) for at in range(len(names[:NARROW])))
        return all(map(is_word, heads)) or (has_points and len(below) > 2)
    words = names[:-1] if names[2:][-1:] == ["0"] else names  # pandas calls the values of a series 0
    if not paired_ends(names) and not all(map(is_word, filter(None, words))):
        return is_word(names[0]) and len(names) > NARROW and are_distinct(names) and is_unlike  # a pivot table's ids
    labels = {cell for row in below for cell in row[:2]}
    if not is_unlike:
        ends = [names[end] for end in paired_ends(names) or named_ends(names) or ()]
        # In a graph of words, start and end may be an edge.
        are_words = all(re.fullmatch("[a-z]{2,}", end) for end in ends) and any(
            map(str.islower, filter(str.isalpha, labels))
        )
        if (
            not ends
            or any(map(is_number, words))
            or (are_words and not named_ends(names) and ends[0][:3] != ends[1][:3])
        ):
            return False
        return {*map(pattern_of, ends)}.isdisjoint(pattern_of(cell) for row in below for cell in row)
    if labels.isdisjoint(names[:2]) or named_ends(names) or any(map(is_attribute_name, names[2:])):
        return True
    if sample.has_header is None:
        raise InputError(f"{sample.where(index)}: this row could be a header, but its words name vertices. {EITHER}")
    return False


def _has_words_above_numbers(row: Row, below: list[Row]) -> bool:
    columns = (column_of(below[: 5 * TITLE_ROWS], at) for at, cell in enumerate(row[:SAMPLE_COLUMNS]) if is_word(cell))
    return any(any(map(is_number, cells)) and not any(map(is_word, cells)) for cells in columns)


def _names_a_matrix(sample: Sample, index: int, names: Row) -> bool:
    """Whether a square of numbers follows, whose rows have these names too, or which looks like a graph's."""
    below = sample.rows[index + 1 :]
    if not are_distinct(names) or len(below) > len(names) or any(is_word(cell) for cell in below[0][1:]):
        return False
    size, heads = sample.count_rows(index + len(names) + 2) - index - 1, column_of(below, 0)
    if size > 1 and are_distinct(heads) and max(map(len, below)) <= size + 1:
        has_corner = len(names) == size + 1 and is_word(names[0])
        if (has_corner or len(names) == size == len(below[0]) - 1) and set(heads) <= set(names[has_corner:]):
            return True
    return size == len(names) > NARROW and set(map(len, below)) == {size} and is_like_adjacency(below)


def _lacks_a_name(sample: Sample, index: int, names: Row) -> bool:
    """R writes no name above the rows' names."""
    below = sample.rows[index + 1 :]
    heads, is_written = column_of(below, 0), bool(sample.lines) and '"' in sample.lines[index]
    if set(map(len, below)) != {len(names) + 1} or not are_distinct(heads):
        return False
    return (
        set(heads) <= set(names) or is_written or bool((sample.delimiter or paired_ends(names)) and counts_rows(heads))
    )


def _are_numbers_of_columns(row: Row) -> bool:
    return len(row) > 1 and row == list(map(str, range(len(row))))


def _may_be_numbers_of_columns(sample: Sample, index: int) -> bool:
    """As pandas writes them. Countless files that are split by blanks or tabs begin with the edge 0 1, though."""
    row, *below = sample.rows[index:]
    if not sample.delimiter or sample.preamble or sample.layout or set(map(len, below)) != {len(row)}:
        return False
    if ", " in sample.lines[index]:
        return False
    if len(row) == len(below) and are_distinct(row) and is_like_adjacency(below):
        return True
    is_common = (sample.delimiter == "\t" and len(row) == 2) or (len(below) > 2 and set(column_of(below, 2)) == {"2"})
    return _are_numbers_of_columns(row) and not is_common and (len(below) > 1 or len(row) <= NARROW)


def pattern_of(label: str) -> str:
    """node1 is like node7, and u like any other letter."""
    return re.sub(r"\d+", "#", label) if len(label) > 1 else "#" if label.isdigit() else "a"


def _names_in(sample: Sample, index: int) -> Row:
    """A header may be written with another separator than the rows below it."""
    row = sample.rows[index]
    if not sample.lines or (len(row) > 1 and not any(cell.endswith((",", ";")) for cell in row)):
        return row
    return names if paired_ends(names := _split_names(sample.lines[index])) else row


def _split_names(line: str) -> Row:
    separator = r"[,;\t]" if re.search(r"[,;\t]", line) else r"\s+"
    return [name.strip(' "') for name in re.split(separator, line.strip(" ,;\t"))]


def _commented_header(preamble: Row, rows: list[Row]) -> Row:
    """SNAP and numpy.savetxt name the columns in the last comment."""
    line = re.sub(r"^[#%\s]*(columns?:|fields?:)?", "", "".join(preamble[-1:]), flags=re.IGNORECASE)
    for names in (_split_names(line), line.split()) if rows else ():
        are_names = paired_ends(names) or named_ends(names) or all(map(is_id_name, names[:2])) or weight_name(names[2:])
        if are_names and len(names) == len(rows[0]) > 1:
            return names
    return []
