"""Passes that mix the lanes of panels and blocks."""

from __future__ import annotations

from ..shapes import STRIP
from .declare import LANES, Block, Panel, Reals, SumBlock, Sums, helper, loop
from .lanes import assume, load, prefetch, store, sums_at_once, zero


@helper
def _add_gram(left: Block, rows: Panel, first: int, stop: int, sums: Sums) -> None:
    """sums[LANES·p + i, j] += Σ left[p, :, i]·rows[:, j], over one strip."""
    assume(first >= 0)
    at_once = sums_at_once(rows)
    for p in range(len(left)):
        factors = left[p]
        for lane in range(0, LANES, at_once):
            a = b = c = d = zero(rows)
            for row in range(first, stop):
                prefetch(rows if lane else factors, row + 2 * STRIP)
                value = load(rows, row)
                a += factors[row, lane] * value
                b += factors[row, lane + 1] * value
                if at_once > 2:
                    c += factors[row, lane + 2] * value
                    d += factors[row, lane + 3] * value
            for offset, total in enumerate((a, b, c, d)):
                if offset < at_once:
                    place = LANES * p + lane + offset
                    store(sums, place, load(sums, place) + total)


@helper
def _mix(source: Block, weights: Panel, first: int, count: int, out: Panel, soon: Panel, also_soon: Panel) -> None:
    """out = Σ source[p]·(the p-th LANES rows of weights), for one strip, whose rows of two panels are fetched too."""
    last, at_once = source.shape[1] - 1, sums_at_once(out)
    for offset in range(0, count, at_once):
        row = first + offset
        assume(row >= 0)
        assume(last >= 0)
        j, k, m = min(row + 1, last), min(row + 2, last), min(row + 3, last)
        a = b = c = d = zero(out)
        for p in range(len(source)):
            factors = source[p]
            for ahead in range(0, at_once, 1 if LANES > 4 else 2):
                prefetch(factors, row + 2 * STRIP + ahead)
            for lane in range(LANES):
                value = load(weights, LANES * p + lane)
                a += factors[row, lane] * value
                b += factors[j, lane] * value
                if at_once > 2:
                    c += factors[k, lane] * value
                    d += factors[m, lane] * value
        for ahead, total in enumerate((a, b, c, d)):
            if ahead < at_once:
                prefetch(soon, row + STRIP + ahead)
                prefetch(also_soon, row + STRIP + ahead)
                store(out, offset + ahead, total)


@loop
def gram(left: Block, right: Block, sums: SumBlock) -> int:
    for first in range(0, left.shape[1], 2 * STRIP):
        for q in range(len(right)):
            _add_gram(left, right[q], first, min(first + 2 * STRIP, left.shape[1]), sums[q])
    return 0


@loop
def combine(source: Block, mixer: Block, target: Block, strip: Block, adding: int) -> int:
    """Going through `strip` lets the target be the source."""
    for first in range(0, source.shape[1], STRIP):
        count = min(STRIP, source.shape[1] - first)
        for q in range(len(target)):
            _mix(source, mixer[q], first, count, strip[q], target[q], target[q])
        for q in range(len(target)):
            rows, out = target[q], strip[q]
            for offset in range(count):
                if adding:
                    store(rows, first + offset, load(rows, first + offset) + load(out, offset))
                else:
                    store(rows, first + offset, load(out, offset))
    return 0


@loop
def deflation_sums(basis: Block, null: Reals, source: Panel, other: Panel, sums: Sums) -> int:
    for first in range(0, len(null), 2 * STRIP):
        stop = min(first + 2 * STRIP, len(null))
        _add_gram(basis, source, first, stop, sums)
        along_null = energies = zero(source)
        for row in range(first, stop):
            prefetch(other, row + 2 * STRIP)
            along_null += null[row] * load(source, row)
            energies += load(other, row) * load(source, row)
        store(sums, len(sums) - 2, load(sums, len(sums) - 2) + along_null)
        store(sums, len(sums) - 1, load(sums, len(sums) - 1) + energies)
    return 0


@loop
def add_deflated(
    basis: Block, null: Reals, table: Panel, source: Panel, target: Panel, strip: Panel, sums: Sums, with_carry: int
) -> int:
    """`table` holds the mixer, and then the scale and the carry."""
    of_null, scale, carry = load(table, len(table) - 3), load(table, len(table) - 2), load(table, len(table) - 1)
    for first in range(0, len(null), STRIP):
        count = min(STRIP, len(null) - first)
        _mix(basis, table, first, count, strip, source, target)
        squares = zero(target)
        for row in range(first, first + count):
            total = scale * (load(source, row) + load(strip, row - first) + null[row] * of_null)
            if with_carry:
                total += carry * load(target, row)
            store(target, row, total)
            squares += total * total
        store(sums, 0, load(sums, 0) + squares)
    return 0
