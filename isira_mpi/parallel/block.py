"""Columns of distributed vectors. Only this module and the kernels know which lane of which panel holds a column."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, slabs
from ..kernels.plain import Plain
from ..kernels.shapes import DOUBLE, NARROW, WIDE, Terms, aligned
from .communicator import Communicator
from .memory import available_bytes
from .rows import Rows

Factors = Array | float  # one for each column, or one for all
Precision = np.dtype[Any]
CACHED_ROWS = 4096  # of a wide panel in float64: half a megabyte


class Blocks:
    """Makes the blocks that have so many `rows` on this rank."""

    narrow_batch, wide_batch = NARROW, WIDE

    def __init__(self, comm: Communicator, kernels: Plain, rows: int) -> None:
        self.comm, self.kernels, self.rows = comm, kernels, rows
        self.batch = WIDE  # so many columns cost no more than one

    def narrow(self) -> None:
        """From now on the batches are a quarter as wide. They do not match the earlier blocks."""
        self.batch = NARROW

    def in_whole_batches(self, count: int) -> int:
        return -(-count // self.batch) * self.batch

    def most_columns(self, bytes_per_entry: int) -> int:
        """That fit in the memory that every rank has left. Collective."""
        return available_bytes(self.comm) // (bytes_per_entry * max(self.comm.max(self.rows), 1))

    def empty(self, count: int) -> Block:
        shape = self.in_whole_batches(count) // self.batch, self.rows, self.batch
        return Block(self, aligned(shape, DOUBLE), np.arange(count))

    def of(self, columns: Array) -> Block:
        block = self.empty(columns.shape[1])
        block.fill(columns)
        return block

    def over(self, rows: Array) -> Block:
        """One vector, or the rows of one whole batch, in their own memory."""
        return Block(self, rows[None], np.arange(rows.shape[1] if rows.ndim == 2 else 1))

    @contextmanager
    def spare(self, like: Block, precision: Precision = DOUBLE, copies: int = 1) -> Iterator[list[Block]]:
        """Blocks that match `like`, in the communicator's scratch."""
        with self.comm.scratch.lend(copies, like._panels.shape, precision) as stores:
            yield [Block(self, store, like._lanes) for store in stores]

    @contextmanager
    def in_precision(self, block: Block, precision: Precision) -> Iterator[Block]:
        """The block itself if it has that precision, and else a spare copy."""
        if precision == block.precision:
            yield block
            return
        with self.spare(block, precision) as (copy,):
            copy.assign(block)
            yield copy

    @contextmanager
    def narrow_copy(self, source: Block, precision: Precision) -> Iterator[Block]:
        """A spare block with the same columns, in narrow batches."""
        parts, first, stop = source._width // NARROW, source._lanes[0] // NARROW, source._lanes[-1] // NARROW + 1
        with self.comm.scratch.lend(1, (stop - first, self.rows, NARROW), precision) as (store,):
            for slab in slabs(self.rows, CACHED_ROWS):
                for part, panel in enumerate(store, first):
                    lanes = slice(part % parts * NARROW, (part % parts + 1) * NARROW)
                    panel[slab] = source._panels[part // parts, slab, lanes]
            yield Block(self, store, source._lanes - first * NARROW)


@dataclass(frozen=True)
class Product:
    """target = scale·(A·source) + (own − lowering)·source + add·addend + carry·target"""

    scale: Factors = 1.0
    own: Factors | None = None
    add: Factors = 1.0
    addend: Block | None = None
    carry: Factors | None = None
    lowering: Array | None = None  # one for each row; it needs an `own` term


class Block:
    """Methods that return sums over the rows are collective, unless they say otherwise.

    A slice shares its block's memory. Writing to one may zero the columns beside it, except where a method says so.
    Blocks that are combined column by column must match: they come from `spare`, `Shelf.room` or equal slices.
    """

    def __init__(self, maker: Blocks, store: Array, places: Array) -> None:
        self._maker, self._store, self._places, self._kernels = maker, store, places, maker.kernels
        self._width = width = store.shape[2] if store.ndim == 3 else 1
        self._first, stop = (int(places[0]) // width, int(places[-1]) // width + 1) if len(places) else (0, 0)
        self._panels, self._lanes = store[self._first : stop], places - self._first * width
        self.precision: Precision = store.dtype

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, columns: slice) -> Block:
        return Block(self._maker, self._store, self._places[columns])

    def followed_by(self, other: Block) -> Block:
        """For two blocks of one shelf."""
        return Block(self._maker, self._store, np.append(self._places, other._places))

    def whole_batch(self) -> Block:
        """All columns of its first batch, and those beside them."""
        return Block(self._maker, self._store, self._first * self._width + np.arange(self._width))

    def batches(self) -> list[slice]:
        """The runs of columns that are cheapest to work on together."""
        bounds = np.searchsorted(self._lanes, self._width * np.arange(len(self._panels) + 1)).tolist()
        return list(map(slice, bounds[:-1], bounds[1:]))

    def stretches(self) -> list[slice]:
        """Whole batches, with enough columns that a pass over another block is worth its time."""
        bounds = [batch.start for batch in self.batches()[:: max(WIDE // self._width, 1)]]
        return list(map(slice, bounds, [*bounds[1:], len(self)]))

    def recast(self, precision: Precision) -> list[Block]:
        """As many matching blocks as this one's memory holds in that precision. Its columns are lost."""
        count = self.precision.itemsize // precision.itemsize
        stores = self._panels.reshape(-1).view(precision).reshape(count, *self._panels.shape)
        return [Block(self._maker, store, self._lanes) for store in stores]

    def as_array(self) -> Array:
        """A copy of this rank's rows."""
        columns = np.empty((self._store.shape[1], len(self)))
        for panel, batch, lanes in self._runs():
            columns[:, batch] = panel[:, lanes]
        return columns

    def column(self, index: int) -> Array:
        return self[index : index + 1].as_array()[:, 0]

    def fill(self, columns: Array) -> None:
        for panel, batch, lanes in self._runs():
            if lanes.stop - lanes.start < self._width:
                panel[:] = 0
            panel[:, lanes] = columns[:, batch]

    def randomize(self, draw: Callable[..., object]) -> None:
        """With a method of NumPy's `Generator`."""
        draw(out=self._panels, dtype=self.precision)

    def assign(self, source: Block, scale: Factors = 1.0, carry: Factors | None = None) -> None:
        """self = scale·source + carry·self. Without `carry` the two may differ in precision."""
        scales, carries = self._by_lane(np.broadcast_to(scale, len(self))), self._by_lane(carry)
        for index, panel in enumerate(self._panels):
            self._kernels.blend(source._panels[index], panel, scales[index], carries[index])

    def assign_mixture(self, source: Block, mixer: Array) -> None:
        """self = source·mixer. This may be a slice of the source, whose columns before it are then kept."""
        by_lane = np.zeros((source._size, self._size))
        by_lane[np.ix_(source._lanes, self._lanes)] = mixer
        if self._store is source._store:
            kept = np.arange(self._lanes[0])
            by_lane[kept + (self._first - source._first) * self._width, kept] = 1
        self._kernels.combine(source._panels, by_lane, self._panels)

    def assign_product(self, matrix: Rows, source: Block, terms: Product) -> Array:
        """Returns this rank's part of each column's self·self and, if there is an `own` term, self·source."""
        scale, own, add, carry = map(self._by_lane, (terms.scale, terms.own, terms.add, terms.carry))
        sums = np.empty((2, len(self._panels), *self._store.shape[2:]))
        for index, panel in enumerate(self._panels):
            addend = None if terms.addend is None else terms.addend._panels[index]
            each = Terms(scale[index], own[index], add[index], addend, carry[index], terms.lowering)
            sums[:, index] = matrix.multiply(source._panels[index], panel, each)
        return sums.reshape(2, -1)[:, self._lanes]

    def mapped(self, action: Callable[[Array], Array]) -> Block:
        """One batch, after a linear map of its rows. The result lies in memory that the map provides."""
        (panel,) = self._panels
        return Block(self._maker, action(panel)[None], self._lanes)

    def map_in_place(self, action: Callable[[Array], None]) -> None:
        for panel in self._panels:
            action(panel)

    def gram(self, other: Block) -> Array:
        """The inner products of these columns with another block's."""
        sums = self._kernels.gram(self._panels, other._panels)
        return self._maker.comm.sums(sums[np.ix_(self._lanes, other._lanes)])

    def own_gram(self) -> Array:
        """The same for the block with itself, at half the cost."""
        lower = np.zeros((len(self), len(self)))
        for part in self.stretches():
            lower[part.start :, part] = self[part.start :].gram(self[part])
        return np.tril(lower) + np.tril(lower, -1).T

    def skew(self) -> float:
        """How far the columns are from orthonormal."""
        return float(np.abs(self.own_gram() - np.eye(len(self))).max(initial=0))

    def norms(self, weights: Array | None = None) -> Array:
        """After each row is multiplied by its weight."""
        squares = np.ravel([self._kernels.dots(panel, panel, weights) for panel in self._panels])
        return np.sqrt(self._maker.comm.sums(squares[self._lanes]))

    def overlaps(self, basis: Block, vector: Array, other: Block) -> tuple[Array, Array]:
        """In one pass over one batch: its inner products with [basis vector], and column by column with `other`."""
        sums = self._kernels.deflation_sums(basis._panels, vector, self._panels[0], other._panels[0])
        sums = self._maker.comm.sums(sums[np.ix_(np.append(basis._lanes, [-2, -1]), self._lanes)])
        return sums[:-1], sums[-1]

    def assign_deflated(
        self, source: Block, basis: Block, vector: Array, overlaps: Array, scale: Factors, carry: Factors | None
    ) -> Array:
        """For one batch: self = scale·(source − [basis vector]·overlaps) + carry·self.

        Returns this rank's part of each column's squared norm.
        """
        mixer = np.zeros((basis._size + 1, self._size))
        mixer[np.ix_(np.append(basis._lanes, -1), self._lanes)] = -overlaps
        factors = self._by_lane(scale)[0], self._by_lane(carry)[0]
        squares = self._kernels.add_deflated(basis._panels, vector, mixer, source._panels[0], self._panels[0], *factors)
        return squares[self._lanes]

    @property
    def _size(self) -> int:
        return len(self._panels) * self._width

    def _runs(self) -> Iterator[tuple[Array, slice, slice]]:
        for panel, batch in zip(self._panels, self.batches(), strict=True):
            first = self._lanes[batch.start] % self._width
            yield panel.reshape(-1, self._width), batch, slice(first, first + batch.stop - batch.start)

    def _by_lane(self, factors: Factors | None) -> Any:
        """An item for each panel."""
        if factors is None or np.ndim(factors) == 0:
            return [factors] * len(self._panels)
        table = np.zeros(self._size)
        table[self._lanes] = factors
        return table.reshape(-1, *self._store.shape[2:])


class Shelf:
    """Numbered columns, with room behind them. It grows as needed, which outdates the blocks taken from it before."""

    def __init__(self, maker: Blocks, capacity: int) -> None:
        self._maker, self._store = maker, maker.empty(capacity)._store

    def __getitem__(self, columns: slice) -> Block:
        return Block(self._maker, self._store, np.arange(columns.start or 0, columns.stop))

    def room(self, used: int, like: slice) -> Block:
        """A block behind the first `used` columns, which matches the columns `like`."""
        batch, first = self._maker.batch, like.start or 0
        start = self._maker.in_whole_batches(used) + first % batch
        stop, kept = start + like.stop - first, start // batch
        if stop > batch * len(self._store):
            larger = self._maker.empty(stop + used // 4)._store
            larger[:kept], self._store = self._store[:kept], larger
        return self[start:stop]
