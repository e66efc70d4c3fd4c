"""Passes over panels that treat each lane by itself."""

from __future__ import annotations

from ..shapes import STRIP
from .declare import Panel, Reals, SinglePanel, Sums, loop
from .lanes import load, prefetch_after, store, zero


@loop
def blend(source: Panel, target: Panel, factors: Panel, with_carry: int) -> int:
    scale, carry = load(factors, 0), load(factors, 1)
    for row in range(len(target)):
        prefetch_after(source, row)
        prefetch_after(target, row)
        total = scale * load(source, row)
        if with_carry:
            total += carry * load(target, row)
        store(target, row, total)
    return 0


@loop
def to_single(source: Panel, target: SinglePanel, factors: Panel) -> int:
    for row in range(len(target)):
        prefetch_after(source, row)
        prefetch_after(target, row)
        store(target, row, load(factors, 0) * load(source, row))
    return 0


@loop
def from_single(source: SinglePanel, target: Panel, factors: Panel) -> int:
    for row in range(len(target)):
        prefetch_after(source, row)
        prefetch_after(target, row)
        store(target, row, load(factors, 0) * load(source, row))
    return 0


@loop
def dots(left: Panel, right: Panel, weights: Reals, sums: Sums) -> int:
    """Without weights, all are 1."""
    for first in range(0, len(left), 4 * STRIP):
        total = zero(left)
        for row in range(first, min(first + 4 * STRIP, len(left))):
            prefetch_after(left, row)
            if len(weights):
                total += (weights[row] * load(left, row)) * (weights[row] * load(right, row))
            else:
                total += load(left, row) * load(right, row)
        store(sums, 0, load(sums, 0) + total)
    return 0
