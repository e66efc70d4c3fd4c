"""A table taken as a dense matrix: where its names and its numbers are, and what the numbers look like."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .cells import (
    SAMPLE_COLUMNS,
    Body,
    Reading,
    Row,
    are_ascending_ids,
    are_distinct,
    counts_rows,
    integers_in,
    is_word,
    number_in,
)
from .names import is_id_name

NARROW = 3  # the columns of a source, a target and a weight
CORNER = 40  # the rows and columns by which a matrix is judged


def matrix_reading(body: Body) -> Reading:
    first, width = int(_has_row_names(body)), max(body.width, len(body.names))
    names = body.names[first and len(body.names) == width :]
    return Reading("dense", body.skipped, names, first, width=width - first)


def _has_row_names(body: Body) -> bool:
    """In its first column. An array in memory has none."""
    heads, names = body.cells(0), body.names
    if body.first or (0 in body.sample.apart and 1 not in body.sample.apart) or any(map(is_word, heads)):
        return True
    if (
        not are_distinct(heads)
        or not (names or body.sample.lines)
        or (body.sample.index and not body.is_named and not is_word(names[0]))
    ):
        return False
    if names and is_word(names[0]) and (is_id_name(names[0]) or not is_word(names[-1]) or set(heads) <= set(names)):
        return True
    if (height := height_of(body)) == body.width - 1 > 1 and is_like_adjacency([row[1:] for row in body.rows]):
        return True
    return (
        height != body.width and len(heads) > NARROW and bool(integers_in(heads) if names else are_ascending_ids(heads))
    )


def height_of(body: Body) -> int:
    """Exactly, up to a little over the width."""
    return body.sample.count_rows(body.skipped + max(body.width, len(body.names)) + 1) - body.skipped


def _are_entries(body: Body, first: int) -> bool:
    return not any(is_word(cell) for row in body.rows[:CORNER] for cell in row[first:SAMPLE_COLUMNS])


def square_reading(body: Body) -> Reading | None:
    """None unless the numbers, or the names, make a square. Only below names may a row end early, in blanks."""
    if len(body.rows) > max(body.width, len(body.names)) or (len(body.widths) > 1 and not body.names):
        return None
    reading = matrix_reading(body)
    fits_names = len(reading.names) in (0, reading.width)
    is_numeric = _are_entries(body, reading.first) or (body.is_named and has_same_names(body, reading))
    return reading if fits_names and is_numeric and height_of(body) == reading.width else None


def has_same_names(body: Body, reading: Reading) -> bool:
    """On its rows and its columns, beyond the numbers that pandas gives any small table."""
    heads = body.cells(0) if reading.first else body.sample.index
    is_default = reading.width <= NARROW + 2 and counts_rows(reading.names, (0,))
    return len(heads) > 1 and are_distinct(heads) and set(heads) <= set(reading.names) and not is_default


def corner_of(rows: list[Row]) -> Array:
    size = min(len(rows), CORNER)
    numbers = [[number_in(cell) or 0.0 for cell in (row[:size] + [""] * size)[:size]] for row in rows[:size]]
    return np.nan_to_num(numbers, posinf=0, neginf=0).clip(-1e300, 1e300)


def is_like_adjacency(rows: list[Row]) -> bool:
    """Numbers that are symmetric, or empty on the diagonal. Few may be so by chance, and must be both."""
    if any(map(is_word, rows[0][:SAMPLE_COLUMNS])):
        return False
    corner = corner_of(rows)
    signs = (
        np.allclose(corner, corner.T, rtol=1e-5, atol=0),
        not corner.diagonal().any() or not corner.sum(axis=1).any(),
    )
    return any(signs) if len(corner) > NARROW else all(signs)
