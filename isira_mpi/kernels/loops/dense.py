"""Dense passes over panels and blocks."""

from __future__ import annotations

from ..shapes import LANES
from .declare import Block, Panel, Reals, SinglePanel, SumBlock, Sums, loop
from .lanes import load, prefetch, store, zero

STRIP = 32  # rows of every panel that stay in the first-level cache together


@loop
def gram(left: Block, right: Block, sums: SumBlock) -> int:
    """sums[q, 16p + i, j] += Σ left[p, :, i]·right[q, :, j]"""
    for first in range(0, left.shape[1], 2 * STRIP):
        stop = min(first + 2 * STRIP, left.shape[1])
        for q in range(len(right)):
            rows, out = right[q], sums[q]
            for p in range(len(left)):
                factors = left[p]
                for lane in range(0, LANES, 8):
                    a = b = c = d = e = f = g = h = zero(rows)
                    for row in range(max(first, 0), stop):
                        prefetch(factors if lane else rows, row + 2 * STRIP)
                        value = load(rows, row)
                        a += factors[row, lane] * value
                        b += factors[row, lane + 1] * value
                        c += factors[row, lane + 2] * value
                        d += factors[row, lane + 3] * value
                        e += factors[row, lane + 4] * value
                        f += factors[row, lane + 5] * value
                        g += factors[row, lane + 6] * value
                        h += factors[row, lane + 7] * value
                    for offset, total in enumerate((a, b, c, d, e, f, g, h)):
                        place = LANES * p + lane + offset
                        store(out, place, load(out, place) + total)
    return 0


@loop
def combine(source: Block, mixer: Block, target: Block, strip: Block, adding: int) -> int:
    """target[q] (+)= Σ source[p]·mixer[q, 16p : 16p + 16]. Going through `strip` lets the target be the source."""
    last = source.shape[1] - 1
    for first in range(0, last + 1, STRIP):
        count = min(STRIP, last + 1 - first)
        for q in range(len(target)):
            weights, out = mixer[q], strip[q]
            for offset in range(0, count, 4):
                row = first + offset
                i, j, k, m = max(row, 0), max(min(row + 1, last), 0), max(min(row + 2, last), 0), max(min(row + 3, last), 0)
                a = b = c = d = zero(out)
                for p in range(len(source)):
                    factors = source[p]
                    for ahead in range(4):
                        prefetch(factors, row + STRIP + ahead)
                    for lane in range(LANES):
                        value = load(weights, LANES * p + lane)
                        a += factors[i, lane] * value
                        b += factors[j, lane] * value
                        c += factors[k, lane] * value
                        d += factors[m, lane] * value
                for ahead, total in enumerate((a, b, c, d)):
                    prefetch(target[q], row + ahead)
                    store(out, offset + ahead, total)
        for q in range(len(target)):
            rows, out = target[q], strip[q]
            for offset in range(count):
                if adding:
                    store(rows, first + offset, load(rows, first + offset) + load(out, offset))
                else:
                    store(rows, first + offset, load(out, offset))
    return 0


@loop
def blend(source: Panel, target: Panel, factors: Panel, with_carry: int) -> int:
    scale, carry = load(factors, 0), load(factors, 1)
    for row in range(len(target)):
        total = scale * load(source, row)
        if with_carry:
            total += carry * load(target, row)
        store(target, row, total)
    return 0


@loop
def to_single(source: Panel, target: SinglePanel, factors: Panel) -> int:
    for row in range(len(target)):
        store(target, row, load(factors, 0) * load(source, row))
    return 0


@loop
def from_single(source: SinglePanel, target: Panel, factors: Panel) -> int:
    for row in range(len(target)):
        store(target, row, load(factors, 0) * load(source, row))
    return 0


@loop
def dots(left: Panel, right: Panel, weights: Reals, sums: Sums) -> int:
    """Without weights, all are 1."""
    for first in range(0, len(left), 4 * STRIP):
        total = zero(left)
        for row in range(max(first, 0), min(first + 4 * STRIP, len(left))):
            if len(weights):
                total += (weights[row] * load(left, row)) * (weights[row] * load(right, row))
            else:
                total += load(left, row) * load(right, row)
        store(sums, 0, load(sums, 0) + total)
    return 0
