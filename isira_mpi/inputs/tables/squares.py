"""How well a table fits the layout of a dense matrix, below any title, with or without names."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from .cells import (
    MISSING_WORDS,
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
    number_in,
)
from .fits import Fit, plainly, possibly, unfit


def matrix(sample: Sample) -> tuple[Reading, Fit]:
    squares = [(reading, _square_fit(sample, reading)) for reading in _squares(sample)]
    # Names that are numbers, with their blank corner, make a symmetric square too.
    squares.sort(
        key=lambda each: (bool(each[0].names) and sample.rows[each[0].skipped - 1][0] == "", each[1].grade),
        reverse=True,
    )
    if squares and squares[0][1].grade:
        return squares[0]
    rectangle = _rectangle(sample)
    return squares[0][0] if squares else rectangle, _rectangle_fit(sample, rectangle)


def _are_entries(rows: list[Row], first: int) -> bool:
    return all(cell in ("", "-", *MISSING_WORDS) or is_number(cell) for row in rows for cell in row[first:200])


def _starts(sample: Sample, width: int) -> Iterator[int]:
    """Where the numbers could begin: below titles, and perhaps below one more row, of names."""
    rows = sample.rows
    if sample.has_header is not None:
        yield int(sample.has_header)
        return
    for start, row in enumerate(rows[:TITLE_ROWS]):
        if _are_entries(rows[start : start + 3], 1) and any(map(is_number, row)) and len(row) >= max(2, width / 2):
            yield from (start, start + 1)
            return
        if len(row) < width and start and not any(map(is_number, row[:1])):
            yield start  # a row's name, and blanks


def _corner(body: list[Row], first: int) -> Array:
    size = min(len(body), 40)
    numbers = [[number_in(cell) or 0.0 for cell in (row[first:] + [""] * size)[:size]] for row in body[:size]]
    return np.nan_to_num(numbers, posinf=0, neginf=0)


def _is_symmetric(corner: Array) -> bool:
    return np.allclose(corner, corner.T, rtol=1e-5, atol=0)


def _is_matrix_like(corner: Array) -> bool:
    """Symmetric, or with the diagonal or the sums of an adjacency, affinity, Markov or Laplacian matrix."""
    totals = corner.diagonal(), corner.sum(axis=0), corner.sum(axis=1)
    return _is_symmetric(corner) or any(np.allclose(each, value, atol=1e-4) for each in totals for value in (0, 1))


def _squares(sample: Sample) -> Iterator[Reading]:
    """Each way to take a square of numbers from the table. Names that are numbers need a reason to be names."""
    rows, widest = sample.rows, max(map(len, sample.rows))
    if len(rows) > widest + TITLE_ROWS or any(sample.apart):
        return
    height = len(rows) if sample.is_whole else sample.count_rows(widest + 2 * TITLE_ROWS)
    for start in _starts(sample, widest):
        body, size, above = rows[start:], height - start, rows[start - 1] if start else []
        heads, widths = column_of(body, 0), set(map(len, body))
        is_header = sample.has_header is None and heads[:1] == [""] and counts_rows(body[0][1:])
        for first in (0, 1) if body and not is_header else ():
            has_corner = bool(first) and len(above) == size + 1 and bool(sample.has_header or not is_number(above[0]))
            names = above[has_corner:] if has_corner or (len(above) == size and max(widths) == size + first) else []
            is_full = widths == {size + first} or (first and names and max(widths) <= size + 1)
            drops_row = not names and len(above) >= max(2, size / 2) and _are_entries([above], 0)
            if drops_row or not is_full or not _are_entries(body[:50], first):
                continue
            is_like, is_marked = (
                _is_matrix_like(_corner(body, first)),
                sample.has_header or has_corner or names == heads,
            )
            are_names = (
                is_marked or not _are_entries([names or ["none"]], 0) or (_are_ids(names) and (is_like or size > 6))
            )
            are_heads = not first or not _are_entries([heads], 0) or counts_rows(heads) or set(heads) <= set(names)
            if are_names and (are_heads or above[:1] == [""] or (_are_ids(heads) and is_like)):
                yield Reading("dense", start, names, first, width=size)


def _are_ids(cells: Row) -> bool:
    return len(set(cells)) == len(cells) and integers_in(cells) is not None


def _square_fit(sample: Sample, reading: Reading) -> Fit:
    body, size, names = sample.rows[reading.skipped :], reading.width, reading.names
    heads, corner = column_of(body, 0) if reading.first else sample.index or [], _corner(body, reading.first)
    is_symmetric, is_numbered = _is_symmetric(corner), counts_rows(names) or counts_rows(heads)
    if heads and len(set(heads) & set(names)) == len(heads) and size > 1:
        if not is_numbered or size >= 10 or (is_symmetric and (size > 3 or (reading.first and not corner.trace()))):
            return plainly("its rows and its columns have the same names")
        if size > 3 or (reading.first and is_symmetric) or not counts_rows(names if sample.index else heads):
            return possibly("its rows and its columns have the same numbers", "read")
    has_odd_heads = bool(reading.first) and not names and integers_in(heads) is not None
    if size > 3 and (is_symmetric or (size >= 10 and (not has_odd_heads or counts_rows(heads)))):
        return plainly("it is a square of numbers, and too wide for edges")
    if size > 3 and not has_odd_heads:
        above = sample.rows[reading.skipped - 1] if reading.skipped else []
        has_index = not reading.first and len(list(filter(None, above))) == size - 1  # which has no name
        return possibly("it is a square of numbers", "none" if has_index else "read")
    if size == len(sample.rows) == 1 and not reading.first:
        return plainly("one number is no edge")
    is_void = not any(row[0] != row[1] and number_in([*row, "1"][2]) != 0 for row in body if len(row) > 1)
    is_laplacian = size == 3 and corner.trace() and not corner.sum(axis=1).any()
    if (
        is_symmetric
        and size > 1
        and (is_void or is_laplacian)
        and not reading.first
        and (sample.has_header or not names)
    ):
        return plainly("it is symmetric, and its rows are no edges")
    if size > 1 and (_is_matrix_like(corner) or not are_sound_edges(body)):
        return possibly(f"it holds a {'symmetric matrix' if is_symmetric else 'square of numbers'}")
    return unfit("it is as narrow as edges are")


def _rectangle(sample: Sample) -> Reading:
    rows = sample.rows
    start = next(_starts(sample, max(map(len, rows))), 0)
    start += sample.has_header is None and rows[start][:1] == [""] and counts_rows(rows[start][1:])
    body, above = rows[start:], rows[start - 1] if start else []
    width = max(map(len, body), default=0)
    names = above if len(above) >= max(2, width - 1) else []
    first = int(not _are_entries([column_of(body, 0)], 0) or names[:1] == [""] or 0 < len(names) == width - 1)
    names = names[first and len(names) >= width :]
    return Reading("dense", start, names, first, width=len(names) or width - first)


def _rectangle_fit(sample: Sample, reading: Reading) -> Fit:
    body = [row[reading.first :] for row in sample.rows[reading.skipped :]]
    width = max(map(len, body), default=0)
    is_numeric = all(is_number(cell) and cell not in MISSING_WORDS for row in body[:20] for cell in row[:200])
    is_near = width > 5 and abs(len(body) - width) <= 3 and sum(map(is_number, body[len(body) // 2])) >= width - 2
    if is_near and (reading.first or reading.names or not is_numeric):
        return possibly("it is nearly a square of numbers; put the rows' names first, and remove all else")
    if len(set(map(len, body))) != 1 or width < 2 or not is_numeric:
        return unfit("it is not rows of numbers of one length")
    ends, is_bare = column_of(body, 0) + column_of(body, 1), not reading.first and not sample.is_named
    is_poor = has_fractions(ends) or len(set(ends)) <= 3 < len(body)
    if width > 4 and is_bare and (not reading.names or counts_rows(reading.names)):
        if is_poor or width > 20:
            why = f"its {width} columns of numbers, though not square, do not look like edges"
            return possibly(f"{why}; points would need a neighbour graph first", "refused")
        return possibly(f"edges would use only three of its {width} columns")
    if width + reading.first > 3 and (is_poor or 4 * sum(row[0] == row[1] for row in body) > len(body)):
        return possibly("its first columns of numbers do not look like vertices")
    return unfit("it is not square")
