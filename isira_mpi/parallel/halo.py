"""Ghosts: the copies that a rank keeps of other ranks' rows. Only ranks that share one exchange messages."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, Csr, csr_over, index_type, slabs, unique_inverse
from ..caching import cached_property
from ..kernels.plain import Plain
from .layout import Layout
from .route import Route, begin_packed, exchange
from .thread_communicator import ThreadCommunicator


class Halo:
    """`ghosts` must be grouped by owner, in the order of the ranks. All methods are collective."""

    def __init__(self, layout: Layout, ghosts: Array, kernels: Plain) -> None:
        self.layout, self.comm, self.ghosts, self.kernels = layout, layout.comm, ghosts, kernels
        route = Route(self.comm, layout.owner(ghosts))
        self._asked = layout.local(route.send(ghosts)).astype(np.int32)
        self._wanted, self._given = route.sent, route.received

    @staticmethod
    def of(layout: Layout, ghosts: Array, kernels: Plain) -> Halo:
        return (SharedHalo if layout.comm.threads > 1 else Halo)(layout, ghosts, kernels)

    def extend(self, values: Array) -> Array:
        """One number for each own row, followed by those of the ghosts."""
        extended = np.empty(len(values) + len(self.ghosts), values.dtype)
        extended[: len(values)], outgoing = values, values.take(self._asked)
        exchange(self.comm, outgoing, self._given, extended[len(values) :], self._wanted)
        return extended

    def fetch(self, own: Array, ghosts: Array) -> None:
        """Fill in the ghosts' rows of a panel or vector."""
        self.begin_fetch(own, ghosts)[1]()

    def begin_fetch(self, own: Array, ghosts: Array | None = None) -> tuple[Array, Callable[[], object]]:
        """Where those rows will be, by default in the communicator's scratch, and what waits for them."""

        def pack(places: slice, outgoing: Array) -> None:
            self.kernels.take_rows(own, self._asked[places], outgoing)

        return begin_packed(self.comm, pack, own, self._given, self._wanted, ghosts)

    def over_fetched(self, offdiag: Csr) -> Csr:
        """A matrix whose columns are the ghosts, for the rows as `begin_fetch` leaves them by default."""
        return offdiag

    def add_to_owners(self, ghosts: Array, own: Array) -> None:
        if len(self._asked) or len(ghosts):
            arrived = self.comm.scratch((len(self._asked), *own.shape[1:]), own.dtype)
            exchange(self.comm, ghosts, self._wanted, arrived, self._given, may_have_failed=False)
            self.kernels.put_rows(arrived, self._asked, own, adding=True)


class SharedHalo(Halo):
    """Threads post each row once, on a board that they share. A product reads its ghosts there."""

    comm: ThreadCommunicator

    def over_fetched(self, offdiag: Csr) -> Csr:
        *_, window, places = self._borders
        if (np.diff(places) == 1).all():  # as on two threads, which then need no second copy of the columns
            return offdiag
        return csr_over(offdiag.indptr, places.take(offdiag.indices), offdiag.data, window.stop - window.start)

    def begin_fetch(self, own: Array, ghosts: Array | None = None) -> tuple[Array, Callable[[], object]]:
        border, part, total, window, places = self._borders
        if not total:
            return own[:0], bool
        board = self.comm.board((total, *own.shape[1:]), own.dtype)
        self.kernels.take_rows(own, border, board[part])
        meeting = self.comm.raw.join(None)

        def wait() -> None:
            self.comm.raw.wait(meeting)
            if ghosts is not None:
                self.kernels.take_rows(board[window], places, ghosts)

        return board[window] if ghosts is None else ghosts, wait

    def add_to_owners(self, ghosts: Array, own: Array) -> None:
        part, total, places = self._copies
        if total:
            board = self.comm.board((total, *own.shape[1:]), own.dtype)
            board[part] = ghosts
            self.comm.raw.shared(None)
            self.kernels.take_rows(
                board, places, arrived := self.comm.scratch((len(places), *own.shape[1:]), own.dtype)
            )
            self.kernels.put_rows(arrived, self._asked, own, adding=True)

    @cached_property
    def _borders(self) -> tuple[Array, slice, int, slice, Array]:
        """The rows that others ask for, their part of the board, its height, the ghosts' part, and their places."""
        border, asked = unique_inverse(self._asked)
        first, total = self.comm.before(len(border))
        places = np.empty(len(self.ghosts), np.int32)
        exchange(self.comm, (first + asked).astype(np.int32), self._given, places, self._wanted)
        window = slice(int(places.min()), int(places.max()) + 1) if len(places) else slice(0, 0)
        return border, slice(first, first + len(border)), total, window, places - window.start

    @cached_property
    def _copies(self) -> tuple[slice, int, Array]:
        """For a board of all ghosts: this thread's part, the height, and the places of the copies of its own rows."""
        first, total = self.comm.before(count := len(self.ghosts))
        places = np.empty(len(self._asked), np.int32)
        exchange(self.comm, np.arange(first, first + count, dtype=np.int32), self._wanted, places, self._given)
        return slice(first, first + count), total, places


def localize(layout: Layout, rows: Csr, kernels: Plain) -> tuple[Csr, Halo]:
    """Renumber the global columns, in place where possible, as this rank's own and then its ghosts. Collective."""
    comm, columns = layout.comm, rows.indices
    local = columns if columns.dtype == np.int32 else np.empty(len(columns), np.int32)
    # A table over all columns beats searching, and here takes memory of the order of the rows themselves.
    by_table = layout.total <= 4 * len(columns) and columns.dtype == np.int32
    if comm.size == 1:
        local[:], met = columns, columns[:0]
    elif by_table:
        seen = np.zeros(layout.total, bool)
        for slab in slabs(len(columns)):
            seen[columns[slab]] = True
        met = np.flatnonzero(seen).astype(index_type(layout.total))
    else:
        met = np.unique(columns).astype(index_type(layout.total))
    owners = layout.owner(met)
    foreign = np.flatnonzero(owners != comm.rank)
    foreign = foreign[np.argsort(owners[foreign].astype(np.min_scalar_type(comm.size)), kind="stable")]
    numbers = layout.local(met).astype(np.int32)
    numbers[foreign] = layout.count + np.arange(len(foreign))
    if comm.size > 1 and by_table:
        table = np.empty(layout.total, np.int32)
        table[met] = numbers
        kernels.renumber(columns, table, local)
    elif comm.size > 1:
        for slab in slabs(len(columns)):
            local[slab] = numbers[np.searchsorted(met, columns[slab])]
    starts = rows.indptr.astype(np.int32, copy=False)
    return csr_over(starts, local, rows.data, layout.count + len(foreign)), Halo.of(layout, met[foreign], kernels)
