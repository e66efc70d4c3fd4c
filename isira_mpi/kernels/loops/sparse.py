"""Sparse matrices applied to panels."""

from __future__ import annotations

from typing import Any

from ..shapes import CACHE_LINE, RUN, STRIP
from .declare import Index, Panel, Reals, Sums, helper, loop
from .lanes import AHEAD, ROWS_AHEAD, assume, lead, load, prefetch, prefetch_after, store, zero

STRETCH = 64 * STRIP  # whole strips of rows; skipping shorter runs of them wastes what was prefetched


@helper
def _run_sum(columns: Index, coming: Index, values: Reals, first: int, stop: int, source: Panel) -> Any:
    """Two sums, so that each addition need not wait for the one before."""
    even = odd = zero(source)
    entry = first + 0
    prefetch_after(coming, entry)
    for offset in range(0, RUN // 4, CACHE_LINE // values.itemsize):
        prefetch_after(values, entry + offset)
    while entry + 1 < stop:
        prefetch(source, coming[entry])
        prefetch(source, coming[entry + 1])
        even += values[entry] * load(source, columns[entry])
        odd += values[entry + 1] * load(source, columns[entry + 1])
        entry += 2
    if entry < stop:
        prefetch(source, coming[entry])
        even += values[entry] * load(source, columns[entry])
    return even + odd


@helper
def _row_sum(columns: Index, coming: Index, values: Reals, first: int, stop: int, source: Panel) -> Any:
    start = min(first + RUN, stop + 0)
    total, excess = _run_sum(columns, coming, values, first, start, source), zero(source)
    while start < stop:  # Kahan's summation
        term = _run_sum(columns, coming, values, start, min(start + RUN, stop + 0), source) - excess
        before, total = total, total + term
        excess = (total - before) - term
        start += RUN
    return total


@loop
def product(
    starts: Index, columns: Index, values: Reals, offdiag_starts: Index, offdiag_columns: Index, offdiag_values: Reals,
    source: Panel, ghosts: Panel, addend: Panel, target: Panel, factors: Panel, sums: Sums,
    lowering: Reals, with_own: int, with_addend: int, with_carry: int, with_ghosts: int,
) -> int:  # fmt: skip
    """It does the stretches of rows that need ghosts, or else those that do not."""
    scale, own, add, carry = load(factors, 0), load(factors, 1), load(factors, 2), load(factors, 3)
    ahead = AHEAD // 2 if source.strides[0] > CACHE_LINE else AHEAD
    for first in range(0, len(target), 2 * STRIP):
        assume(first >= 0)
        count = min(2 * STRIP, len(target) - first)
        stretch = first // STRETCH * STRETCH
        if (offdiag_starts[stretch] < offdiag_starts[min(stretch + STRETCH, len(target))]) != (with_ghosts != 0):
            continue
        coming = columns[lead(columns, starts[first + count], ahead) :]
        offdiag_coming = offdiag_columns[lead(offdiag_columns, offdiag_starts[first + count], ahead) :]
        squares = energies = zero(target)
        for row in range(first, first + count):
            prefetch_after(addend, row)
            prefetch_after(target, row)
            total = _row_sum(columns, coming, values, starts[row], starts[row + 1], source)
            if offdiag_starts[row] < offdiag_starts[row + 1]:
                total += _row_sum(
                    offdiag_columns,
                    offdiag_coming,
                    offdiag_values,
                    offdiag_starts[row],
                    offdiag_starts[row + 1],
                    ghosts,
                )
            total = scale * total
            if with_addend:
                total += add * load(addend, row)
            if with_carry:
                total += carry * load(target, row)
            if with_own:
                total += own * load(source, row)
                if len(lowering):
                    total = total - lowering[row] * load(source, row)
                energies += total * load(source, row)
            squares += total * total
            store(target, row, total)
        store(sums, 0, load(sums, 0) + squares)
        store(sums, 1, load(sums, 1) + energies)
    return 0


@loop
def take_rows(source: Panel, rows: Index, target: Panel) -> int:
    for place in range(len(rows)):
        prefetch(source, rows[min(place + ROWS_AHEAD, len(rows) - 1)])
        prefetch_after(target, place)
        store(target, place, load(source, rows[place]))
    return 0


@loop
def scale_rows(source: Panel, weights: Reals, target: Panel) -> int:
    for row in range(len(weights)):
        prefetch_after(source, row)
        prefetch_after(target, row)
        store(target, row, weights[row] * load(source, row))
    return 0


@loop
def put_rows(source: Panel, rows: Index, target: Panel, adding: int) -> int:
    for place in range(len(rows)):
        prefetch(target, rows[min(place + ROWS_AHEAD, len(rows) - 1)])
        prefetch_after(source, place)
        value = load(source, place)
        store(target, rows[place], load(target, rows[place]) + value if adding else value)
    return 0


@loop
def group_sums(groups: Index, weights: Reals, source: Panel, sums: Sums) -> int:
    total = zero(source)
    for row in range(len(groups)):
        prefetch_after(source, row)
        total += weights[row] * load(source, row)
        if row + 1 == len(groups) or groups[row + 1] != groups[row] or row % (4 * STRIP) == 0:
            store(sums, groups[row], load(sums, groups[row]) + total)
            total = zero(source)
    return 0


@loop
def add_by_group(groups: Index, weights: Reals, amounts: Panel, target: Panel) -> int:
    for row in range(len(groups)):
        prefetch_after(target, row)
        store(target, row, load(target, row) + weights[row] * load(amounts, groups[row]))
    return 0
