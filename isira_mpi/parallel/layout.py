"""Which rank holds which of n numbered items."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, index_type, starts_of
from .communicator import Communicator


class Ranges:
    """Each rank holds one contiguous range."""

    def __init__(self, comm: Communicator, bounds: Array) -> None:
        self.comm, self.bounds = comm, bounds
        self.start, self.stop = int(bounds[comm.rank]), int(bounds[comm.rank + 1])
        self.count, self.total = self.stop - self.start, int(bounds[-1])

    @classmethod
    def even(cls, comm: Communicator, total: int) -> Ranges:
        return cls(comm, np.array([total * rank // comm.size for rank in range(comm.size + 1)]))

    @classmethod
    def of_counts(cls, comm: Communicator, count: int) -> Ranges:
        """Collective."""
        return cls(comm, starts_of(comm.allgather(count)))

    def on_fewer(self, ranks: int) -> Ranges:
        """With neighbouring ranges merged, if that at least halves the ranks that have any."""
        if 2 * (ranks := max(ranks, 1)) > np.count_nonzero(np.diff(self.bounds)):
            return self
        size = self.comm.size
        firsts = np.arange(ranks + 1) * size // ranks  # of each group of ranks, which takes its rows
        return Ranges(self.comm, self.bounds[firsts[np.searchsorted(firsts, np.arange(size + 1))]])

    def mine(self) -> Array:
        return np.arange(self.start, self.stop, dtype=index_type(self.total))

    def owner(self, ids: Array) -> Array:
        return np.searchsorted(self.bounds[1:-1], ids, side="right")

    def local(self, ids: Array) -> Array:
        return ids - self.start


class Dealt:
    """Blocks are dealt out in turn, which balances rows and nonzeros even when the hubs come first."""

    def __init__(self, comm: Communicator, total: int) -> None:
        self.comm, self.total = comm, total
        # Blocks of 256, or smaller ones when there would be too few to go round.
        self._bits = min(8, (total // (16 * comm.size)).bit_length())
        rounds, rest = divmod(total, comm.size << self._bits)
        block = 1 << self._bits
        self.count = rounds * block + min(block, max(0, rest - comm.rank * block))

    def mine(self) -> Array:
        places = np.arange(self.count, dtype=index_type(self.total))
        return places + (((places >> self._bits) * (self.comm.size - 1) + self.comm.rank) << self._bits)

    def owner(self, ids: Array) -> Array:
        blocks = ids >> self._bits
        return blocks - blocks // self.comm.size * self.comm.size  # several times faster than %

    def local(self, ids: Array) -> Array:
        if self.comm.size == 1:
            return ids
        return ((ids >> self._bits) // self.comm.size << self._bits) | (ids & ((1 << self._bits) - 1))


Layout = Ranges | Dealt
