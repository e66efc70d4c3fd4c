"""How numbers were rounded, as far as their digits show it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import EPSILON, Array, slabs
from ..parallel.communicator import Communicator

SINGLE = float(np.finfo(np.float32).eps)
EXACT_DIGITS = 4  # numbers with no more than these were written as they are, and not rounded
MOST_DIGITS, MOST_PLACES = 15, 30
MOST_MULTIPLE = 1000  # of a stencil's least entry; the biharmonic one in three dimensions has 42


@dataclass
class Digits:
    """Of a matrix's entries. Only those off the diagonal can show that they were rounded."""

    count: int  # the most significant digits that any number has
    places: int  # the most behind the point
    are_rounded: bool
    is_single: bool  # whether all are float32's, as they are or written out in full

    @classmethod
    def of(cls, comm: Communicator, entries: Array, is_diagonal: Array) -> Digits:
        """Collective."""
        others, own = (_scanned(comm, entries[each]) for each in (~is_diagonal, is_diagonal))
        count, places, single_error = map(max, others[:3], own[:3])
        # Rounding a stencil's one coefficient would change none of its ratios.
        sizes = np.abs(entries[entries != 0])
        least = -comm.max(-sizes.min(initial=np.inf))
        is_stencil = not comm.count((sizes / MOST_MULTIPLE > least).any() or not _are_whole(sizes / least))
        is_decimal = others[2] > 0 and not is_stencil  # numbers such as 156.25 are as exact as whole ones
        are_rounded = is_decimal and others[0] > EXACT_DIGITS and others[1] > 0
        is_printed = is_decimal and count in (8, 9) and single_error <= 0.51 * 10.0 ** (1 - count)
        return cls(count, places, are_rounded, bool(others[3] and (is_printed or not single_error)))

    @property
    def sum_rounding(self) -> float:
        """Of adding one to a sum. Up to nine digits may be those of a float32."""
        return SINGLE if self.is_single or EXACT_DIGITS < self.count <= 9 else EPSILON

    def errors(self, numbers: Array) -> Array:
        """Half a unit of the last digit or of the last place, whichever a writer kept to."""
        sizes = np.abs(numbers)
        units = np.maximum(_powers(sizes.clip(1e-250)) * 10.0 ** (1 - self.count), 10.0**-self.places)
        return (sizes > 0) * units / 2


def are_sums_of_singles(comm: Communicator, numbers: Array) -> bool:
    """As where elements are computed in float32 and assembled in float64, as LaPy's are. Collective.

    Many such sums are still fractions that fill a float32, but not all. Numbers computed in float64 hardly ever are.
    """
    singles = numbers.clip(-1e38, 1e38).astype(np.float32)
    is_full = (singles == numbers) & (singles % 1 != 0) & (singles.view(np.uint32) & 0xFF != 0)
    full, others, total = comm.sums([is_full.sum(), (singles != numbers).sum(), len(numbers)])
    return bool(others and full > total / 100)


def operator_rounding(comm: Communicator, entries: Array, is_diagonal: Array, *, is_written: bool) -> float:
    """That of float32 if the entries are such numbers, or that of a file's digits. Collective."""
    digits = Digits.of(comm, entries, is_diagonal)
    if is_written and digits.count < MOST_DIGITS and digits.are_rounded:
        return max(10.0 ** (1 - digits.count) / 8, digits.sum_rounding)  # four of these are half of the last digit
    return SINGLE if digits.is_single else EPSILON


def _scanned(comm: Communicator, numbers: Array) -> tuple[Any, ...]:
    """The most digits and places, the largest distance from a float32, and whether one of those uses its last bits."""
    count, places, single_error, is_fine = EXACT_DIGITS, 0, 0.0, False
    for slab in slabs(len(numbers)):
        sizes = np.abs(numbers[slab])
        sizes = sizes[(sizes > 1e-250) & (sizes < 1e250)]
        leading, singles = sizes / (powers := _powers(sizes)), sizes.clip(max=1e38).astype(np.float32)
        while count < MOST_DIGITS and not _are_whole(leading * 10.0 ** (count - 1)):
            count += 1
        while places < MOST_PLACES and not _are_whole(sizes * 10.0**places):
            places += 1
        single_error = max(single_error, (np.abs(singles - sizes) / powers).max(initial=0))
        is_inexact = (singles % 1 > 0) | (singles > 2**24)  # small whole numbers are exact in any type
        is_fine |= bool((singles.view(np.uint32)[is_inexact] & 0xFF).any())
    return tuple(map(comm.max, (count, places, single_error, is_fine)))


def _powers(sizes: Array) -> Array:
    return 10.0 ** np.floor(np.log10(sizes))


def _are_whole(numbers: Array) -> bool:
    return np.allclose(numbers, numbers.round(), rtol=8 * EPSILON, atol=0)
