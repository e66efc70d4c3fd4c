"""The arrays that kernels take.

A panel is a few vectors stored by rows, each in a lane of its own. A block is a stack of panels.
Most kernels also take a single float64 vector in place of a panel.
"""

from __future__ import annotations

import math
import mmap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from ..arrays import Array, Csr, csr_over

WIDE, NARROW = 16, 4  # lanes: a cache line of float32, and a 256-bit register of float64
GAVE_UP = -1
CACHE_LINE = 64
OWN_MAPPING_BYTES = 1 << 26  # larger arrays go back to the system when freed, which the heap may not do
STRIP = 32  # rows of every panel that stay in the first-level cache together
RUN = 64  # a longer row is summed in runs, with compensation, so that its rounding does not grow with its length
SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
NEGLIGIBLE_IN_SINGLE = 1e-25  # smaller factors would give subnormal products, which many processors handle slowly


def aligned(shape: tuple[int, ...], dtype: npt.DTypeLike) -> Array:
    """An empty array that begins a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size >= OWN_MAPPING_BYTES:
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        with suppress(AttributeError, OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        return np.frombuffer(pages, dtype).reshape(shape)
    raw = np.empty(size + CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def random_panel(rows: int) -> Array:
    return np.random.default_rng(0).standard_normal((rows, WIDE), SINGLE)


def narrowed(values: Array) -> Array:
    single = values.astype(SINGLE)
    single *= (single > NEGLIGIBLE_IN_SINGLE) | (single < -NEGLIGIBLE_IN_SINGLE)
    return single


def in_single(matrix: Csr) -> Csr:
    return csr_over(matrix.indptr, matrix.indices, narrowed(matrix.data), matrix.shape[1])


def inverses(pivots: Array) -> Array:
    """Negative weights can leave a pivot of zero, which the caller then finds as ∞."""
    with np.errstate(divide="ignore"):
        return 1 / pivots


class Scratch:
    """Memory that is used again and again, since fresh pages cost more than a pass over them."""

    def __init__(self) -> None:
        self._raw, self._lent = np.empty(0, np.uint8), 0

    def __call__(self, shape: tuple[int, ...], dtype: npt.DTypeLike) -> Array:
        """An array that is good until the next is asked for."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        self.reserve(size)
        return self._raw[self._lent : self._lent + size].view(dtype).reshape(shape)

    @contextmanager
    def lend(self, copies: int, shape: tuple[int, ...], dtype: npt.DTypeLike) -> Iterator[list[Array]]:
        """Arrays that are good only within the block."""
        stride = -(-math.prod(shape) * np.dtype(dtype).itemsize // CACHE_LINE) * CACHE_LINE
        self.reserve(copies * stride)
        before, arrays = self._lent, []
        for _ in range(copies):
            arrays.append(self(shape, dtype))
            self._lent += stride
        try:
            yield arrays
        finally:
            self._lent = before

    def reserve(self, size: int) -> None:
        """Pages cost nothing until they are used, but growing leaves the used ones behind."""
        if self._lent + size > len(self._raw):
            self.free()
            self._raw = aligned((self._lent + size,), np.uint8)

    def free(self) -> None:
        self._raw = np.empty(0, np.uint8)


@dataclass(frozen=True)
class Terms:
    """target = scale·(A·source) + (own − lowering)·source + add·addend + carry·target.

    The lowering differs from row to row, and needs an `own` term. Any other factor may differ from lane to lane.
    """

    scale: Array | float = 1.0
    own: Array | float | None = None
    add: Array | float = 1.0
    addend: Array | None = None
    carry: Array | float | None = None
    lowering: Array | None = None


@dataclass
class Steps:
    """Eliminations in their order: step t removes `vertices[t]`, and passes shares of it to its neighbours."""

    vertices: Array
    starts: Array
    neighbours: Array
    shares: Array
    inverse_pivots: Array
    # For each step, or for none: whether its neighbours are known to be the next vertex, and then all of that one's.
    nested: Array = field(default_factory=lambda: np.empty(0, bool))
    prepared: dict[str, Any] = field(default_factory=dict)  # what a twin derives once from the above

    def in_single(self) -> Steps:
        return replace(self, shares=narrowed(self.shares), inverse_pivots=narrowed(self.inverse_pivots), prepared={})


@dataclass(frozen=True)
class Fill:
    """What one rank's part of an exact factor takes, or may take."""

    entries: float
    multiplications: float
    edges: float  # the most that the graph has during the elimination; at its start they count double
    scanned: float = math.inf  # items, by the ordering, whose time around hubs follows no other count


@dataclass
class Links:
    """Weighted edges, each listed once."""

    firsts: Array
    seconds: Array
    weights: Array
