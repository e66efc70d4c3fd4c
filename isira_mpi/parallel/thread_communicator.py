"""The communicator of threads. A collective is one meeting, whose values travel with the flags.

Each thread's interpreted work is serial, so none of it may grow much with the number of threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from ..arrays import Array
from ..errors import IsiraError, SolverError
from ..kernels.shapes import CACHE_LINE, aligned
from .communicator import Communicator
from .threaded import Abandoned, Combine, copied

T = TypeVar("T")
FAILED, SIGNALLED, TIMED_OUT, BUSY = 1, 2, 4, 8
COPIED_BYTES = 1 << 16  # a sender copies so many in about the time that a second meeting would take
SPACIOUS_BYTES = 1 << 23  # a board larger than this takes so long to fill that a further meeting does not count


class ThreadCommunicator(Communicator):
    def __init__(self, raw: Any, **settings: Any) -> None:
        super().__init__(raw, **settings)
        self.threads = raw.size
        self._board, self._in_use = np.empty(0, np.uint8), range(0)

    def meet(self, value: object, combine: Combine | None = None, *, is_busy: bool = False) -> Any:
        """All ranks' values themselves, or their combination. None may then change them."""
        while True:
            own = SIGNALLED * self._signalled() + TIMED_OUT * self._is_late() + BUSY * is_busy
            flags, values = self.raw.wait(self.raw.join((own, value), partial(_with_flags, combine)))
            if flags & FAILED:
                raise self._agree_on_error(None)
            self._heed(flags & SIGNALLED, flags & TIMED_OUT)
            if is_busy or not flags & BUSY:
                return values

    def wants_to_stop(self) -> bool:
        self.meet(None, is_busy=True)
        return self.stop_reason is not None

    def sync(self) -> None:
        self.meet(None)

    def sums(self, values: npt.ArrayLike) -> Array:
        return self.meet(np.ascontiguousarray(values, np.float64), _summed).copy()

    def sum(self, value: Any) -> float:
        return self.meet(float(value), sum)

    def allgather(self, value: T) -> list[T]:
        return copied(list(self.meet(copied(value))))

    def gather(self, value: T) -> list[T]:
        values = self.meet(copied(value))
        return [] if self.rank else list(values)

    def scatter(self, values: list[T] | None) -> T:
        return self.meet(copied(values))[0][self.rank]

    def on_root(self, compute: Callable[[], T]) -> T:
        if self.rank:
            return copied(self.meet(None)[0])
        self.meet(copied(result := compute()))
        return result

    def counts_received(self, sent: Array) -> Array:
        return self.meet(sent, np.array)[:, self.rank].copy()

    def exchange(self, outgoing: Array, sent: Array, incoming: Array) -> None:
        """Each rank copies its rows straight from the others' arrays."""
        is_large, rank = outgoing.nbytes > COPIED_BYTES, self.rank
        offers = self.meet((outgoing if is_large else outgoing.copy(), [0, *sent.cumsum().tolist()], is_large))
        parts = [rows[starts[rank] : starts[rank + 1]] for rows, starts, _ in offers if starts[rank] < starts[rank + 1]]
        if parts:
            np.concatenate(parts, out=incoming)
        if any(is_large for _, _, is_large in offers):
            self.raw.shared(None)

    def board(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        """One array for all threads: each writes its part, they meet, and then each reads what it needs.

        The last one may still be read. So the two ends of the memory take turns, and if they overlap all meet first.
        """
        size = math.prod(shape) * dtype.itemsize
        if len(self._board) < size:
            room = max(size, min(2 * size, SPACIOUS_BYTES)) + 2 * CACHE_LINE
            self._board = self.raw.shared(None if self.rank else aligned((room,), np.uint8))[0]
            self._in_use = range(0)
        last = self._in_use
        start = 0 if last.start else (len(self._board) - size) // CACHE_LINE * CACHE_LINE
        if start < last.stop and last.start < start + size:
            self.raw.shared(None)
        self._in_use = range(start, start + size)
        return np.ndarray(shape, dtype, self._board, start)

    def _announce(self, error: BaseException) -> None:
        """Any error but our own ends the others' waits at once, wherever they are."""
        if isinstance(error, Abandoned | KeyboardInterrupt | SystemExit):
            raise error
        if not isinstance(error, IsiraError):
            raise SolverError(self._describe(error))
        self.raw.wait(self.raw.join((FAILED, None), partial(_with_flags, None)))


def _with_flags(combine: Combine | None, entries: list[tuple[int, Any]]) -> tuple[int, Any]:
    flags = 0
    for own, _ in entries:
        flags |= own
    values = [value for _, value in entries]
    return flags, combine(values) if combine and not flags & (FAILED | BUSY) else values


def _summed(parts: list[Array]) -> Array:
    """In the order of the ranks, whichever came last."""
    return sum(parts[1:], parts[0])
