"""Sparse matrices applied to panels."""

from __future__ import annotations

from typing import Any

from ..shapes import RUN, STRIP
from .declare import Index, Panel, Reals, Sums, helper, loop
from .lanes import AHEAD, assume, lead, load, prefetch, store, zero


@helper
def _run_sum(columns: Index, coming: Index, values: Reals, first: int, stop: int, source: Panel) -> Any:
    """Two sums, so that each addition need not wait for the one before."""
    even = odd = zero(source)
    entry = first + 0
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
    starts: Index, columns: Index, values: Reals, far_starts: Index, far_columns: Index, far_values: Reals,
    source: Panel, ghosts: Panel, addend: Panel, target: Panel, factors: Panel, sums: Sums, strip: Panel,
    lowering: Reals, with_own: int, with_addend: int, with_carry: int, with_ghosts: int,
) -> int:  # fmt: skip
    """Short loops over a strip of rows keep their few values in registers, where one long loop would not.

    It does the strips that need ghosts, or else those that do not.
    """
    scale, own, add, carry = load(factors, 0), load(factors, 1), load(factors, 2), load(factors, 3)
    for first in range(0, len(target), 2 * STRIP):
        assume(first >= 0)
        count = min(2 * STRIP, len(target) - first)
        if (far_starts[first] < far_starts[first + count]) != (with_ghosts != 0):
            continue
        coming = columns[lead(columns, starts[first + count]) :]
        for offset in range(count):
            row = first + offset
            prefetch(addend, row)
            prefetch(target, row)
            store(strip, offset, _row_sum(columns, coming, values, starts[row], starts[row + 1], source))
        if with_ghosts:
            coming = far_columns[lead(far_columns, far_starts[first + count]) :]
            for offset in range(count):
                total = _row_sum(
                    far_columns, coming, far_values, far_starts[first + offset], far_starts[first + offset + 1], ghosts
                )
                store(strip, offset, load(strip, offset) + total)
        squares = energies = zero(target)
        for offset in range(count):
            row = first + offset
            total = scale * load(strip, offset)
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
def forward(
    vertices: Index, starts: Index, neighbours: Index, shares: Reals, inverse_pivots: Reals, work: Panel
) -> int:
    for step in range(len(vertices)):
        prefetch(work, vertices[min(step + 12, len(vertices) - 1)])
        value = load(work, vertices[step])
        ahead = AHEAD if starts[step + 1] + AHEAD < len(neighbours) else 0
        for entry in range(starts[step], starts[step + 1]):
            prefetch(work, neighbours[entry + ahead])
            store(work, neighbours[entry], load(work, neighbours[entry]) + shares[entry] * value)
        store(work, vertices[step], inverse_pivots[step] * value)
    return 0


@loop
def back(vertices: Index, starts: Index, neighbours: Index, shares: Reals, work: Panel) -> int:
    for step in range(len(vertices) - 1, -1, -1):
        prefetch(work, vertices[max(step - 12, 0)])
        even, odd = load(work, vertices[step]), zero(work)
        first, entry = starts[step], starts[step + 1] - 1
        behind = AHEAD if first > AHEAD else 0
        while entry > first:
            prefetch(work, neighbours[entry - behind])
            prefetch(work, neighbours[entry - behind - 1])
            even += shares[entry] * load(work, neighbours[entry])
            odd += shares[entry - 1] * load(work, neighbours[entry - 1])
            entry -= 2
        if entry == first:
            prefetch(work, neighbours[entry - behind])
            even += shares[entry] * load(work, neighbours[entry])
        store(work, vertices[step], even + odd)
    return 0


@loop
def take_rows(source: Panel, rows: Index, target: Panel) -> int:
    for place in range(len(rows)):
        prefetch(source, rows[min(place + 16, len(rows) - 1)])
        store(target, place, load(source, rows[place]))
    return 0


@loop
def scale_rows(source: Panel, weights: Reals, target: Panel) -> int:
    for row in range(len(weights)):
        store(target, row, weights[row] * load(source, row))
    return 0


@loop
def put_rows(source: Panel, rows: Index, target: Panel, adding: int) -> int:
    for place in range(len(rows)):
        prefetch(target, rows[min(place + 16, len(rows) - 1)])
        value = load(source, place)
        store(target, rows[place], load(target, rows[place]) + value if adding else value)
    return 0


@loop
def group_sums(groups: Index, weights: Reals, source: Panel, sums: Sums) -> int:
    total = zero(source)
    for row in range(len(groups)):
        total += weights[row] * load(source, row)
        if row + 1 == len(groups) or groups[row + 1] != groups[row] or row % (4 * STRIP) == 0:
            store(sums, groups[row], load(sums, groups[row]) + total)
            total = zero(source)
    return 0


@loop
def add_by_group(groups: Index, weights: Reals, amounts: Panel, target: Panel) -> int:
    for row in range(len(groups)):
        store(target, row, load(target, row) + weights[row] * load(amounts, groups[row]))
    return 0
