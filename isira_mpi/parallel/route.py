"""All-to-all exchanges of array rows."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from ..arrays import Array, Csr, csr_over, index_type, release, row_lengths, starts_of, unique_inverse
from .communicator import Communicator
from .layout import Layout
from .thread_communicator import ThreadCommunicator
from .waiting import wait_for

MESSAGE_BYTES = 1 << 22  # a multiple of any panel's row, and long enough that latency does not count
STREAMED_BYTES = 1 << 24  # more outgoing rows than this are packed a message at a time, and stay in the cache
FEW_RANKS = 4  # up to here a pass for each rank beats sorting
Pack = Callable[[slice, Array], None]  # writes these of the outgoing rows into the array


def exchange(
    comm: Communicator, outgoing: Array, sent: Array, incoming: Array, received: Array, *, may_have_failed: bool = True
) -> None:
    """Send `sent[r]` consecutive rows to each rank r, and receive likewise. Collective.

    Under MPI, ranks with nothing to say send nothing, beside the flags that tell of a failure in the work before.
    """
    if isinstance(comm, ThreadCommunicator):
        comm.exchange(outgoing, sent, incoming)
        return
    if may_have_failed:
        comm.sync()
    begin_exchange(comm, outgoing, sent, incoming, received)()


def begin_exchange(
    comm: Communicator, outgoing: Array, sent: Array, incoming: Array, received: Array
) -> Callable[[], object]:
    """Not for threads. Returns what waits for its end. Until then the two arrays must be left alone."""
    if comm.size == 1:
        incoming[:] = outgoing
        return bool
    requests = [comm.raw.Irecv(piece, rank) for piece, rank in _pieces(incoming, received)]
    requests += [comm.raw.Isend(piece, rank) for piece, rank in _pieces(outgoing, sent)]
    return partial(wait_for, requests)


def begin_packed(
    comm: Communicator, pack: Pack, like: Array, sent: Array, received: Array, incoming: Array | None = None
) -> tuple[Array, Callable[[], object]]:
    """Exchange rows like these, which `pack` writes into the communicator's scratch. Not for threads.

    Returns where the others' rows will arrive, by default in that scratch too, and what waits for them.
    """
    row, count, coming = like.itemsize * math.prod(like.shape[1:]), sum(sent.tolist()), sum(received.tolist())
    if is_streamed := count * row > STREAMED_BYTES:
        count = STREAMED_BYTES // row
    rows = comm.scratch((count + (coming if incoming is None else 0), *like.shape[1:]), like.dtype)
    incoming = rows[count:] if incoming is None else incoming
    if not count and not coming:
        return incoming, bool
    if is_streamed:
        return incoming, _begin_stream(comm, pack, rows[:count], sent, incoming, received)
    pack(slice(0, count), rows[:count])
    return incoming, begin_exchange(comm, rows[:count], sent, incoming, received)


def _begin_stream(
    comm: Communicator, pack: Pack, room: Array, sent: Array, incoming: Array, received: Array
) -> Callable[[], object]:
    """Like `begin_exchange`, for more rows than there is `room` for."""
    requests = [comm.raw.Irecv(piece, rank) for piece, rank in _pieces(incoming, received)]
    height, starts = MESSAGE_BYTES // room[0].nbytes, starts_of(sent).tolist()
    slots, sends = cycle(room.reshape(-1, height, *room.shape[1:])), deque[Any]()
    for rank in (*range(comm.rank, comm.size), *range(comm.rank)):  # so that not all ranks send to the same one
        for start in range(starts[rank], starts[rank + 1], height):
            if len(sends) == len(room) // height:
                wait_for([sends.popleft()])
            outgoing = next(slots)[: starts[rank + 1] - start]
            pack(slice(start, start + len(outgoing)), outgoing)
            sends.append(comm.raw.Isend(outgoing.reshape(-1).view(np.uint8).data, rank))
    return partial(wait_for, [*requests, *sends])


def _pieces(array: Array, counts: Array) -> Iterator[tuple[memoryview, int]]:
    data, row, stop = array.reshape(-1).view(np.uint8).data, array.itemsize * math.prod(array.shape[1:]), 0
    for rank, count in enumerate(counts.tolist()):
        first, stop = stop, stop + count * row
        for start in range(first, stop, MESSAGE_BYTES):
            yield data[start : min(start + MESSAGE_BYTES, stop)], rank


class Route:
    """Carries item i to rank `owners[i]`, and answers back. Items arrive by sender, each sender's in order.

    Collective. On one rank the arrays come back as they are, not as copies.
    """

    def __init__(self, comm: Communicator, owners: Array) -> None:
        self.comm = comm
        self.sent = self.received = np.array([len(owners)])
        if comm.size > 1:
            if comm.size <= FEW_RANKS:
                parts = [np.flatnonzero(owners == rank) for rank in range(comm.size)]
                self._order, self.sent = np.concatenate(parts), np.array(list(map(len, parts)))
            else:
                narrow = owners.astype(np.min_scalar_type(comm.size))  # NumPy sorts these by radix
                self._order, self.sent = np.argsort(narrow, kind="stable"), np.bincount(narrow, minlength=comm.size)
            self.received = comm.counts_received(self.sent)

    def send(self, items: Array) -> Array:
        if self.comm.size == 1:
            return items
        return self._exchange(items.take(self._order, axis=0), self.sent, self.received)

    def reply(self, answers: Array) -> Array:
        if self.comm.size == 1:
            return answers
        arrived = self._exchange(np.ascontiguousarray(answers), self.received, self.sent)
        result = np.empty_like(arrived)
        result[self._order] = arrived
        return result

    def send_rows(self, matrix: Csr) -> Csr:
        """Like `send`, for a matrix's rows. On several ranks the given matrix is emptied, to free its memory."""
        if self.comm.size == 1:
            return matrix
        starts, grouped = starts_of(self.send(row_lengths(matrix))), matrix[self._order]
        release(matrix)
        counts = np.diff(grouped.indptr[starts_of(self.sent)]), np.diff(starts[starts_of(self.received)])
        columns, values = (self._exchange(part, *counts) for part in (grouped.indices, grouped.data))
        return csr_over(starts.astype(index_type(starts[-1])), columns, values, matrix.shape[1])

    def _exchange(self, items: Array, sent: Array, received: Array) -> Array:
        result = np.empty((int(received.sum()), *items.shape[1:]), items.dtype)
        exchange(self.comm, items, sent, result, received)
        return result


class Lookup:
    """Reads distributed arrays at fixed ids, asking once for each distinct id. Collective."""

    def __init__(self, layout: Layout, ids: Array) -> None:
        self._places: Array | None = None
        if layout.comm.size > 1:
            ids, self._places = unique_inverse(ids)
        self._route = Route(layout.comm, layout.owner(ids) if layout.comm.size > 1 else ids)
        self._asked = layout.local(self._route.send(ids))

    def __call__(self, values: Array) -> Array:
        answers = self._route.reply(values.take(self._asked, axis=0))
        return answers if self._places is None else answers.take(self._places, axis=0)


def deliver(layout: Layout, ids: Array, *columns: Array) -> tuple[Array, ...]:
    """Send rows to the owners of their ids; return the local places of those that arrive, and their columns."""
    route = Route(layout.comm, layout.owner(ids))
    return layout.local(route.send(ids)), *(route.send(column) for column in columns)


def rearrange(layout: Layout, ids: Array, values: Array) -> Array:
    """Put values into `layout`, given every id exactly once over all ranks."""
    places, arrived = deliver(layout, ids, values)
    result = np.empty_like(arrived)
    result[places] = arrived
    return result


def gather_rows(comm: Communicator, items: Array) -> Array:
    """All ranks' items on rank 0, and none elsewhere. Unlike a pickle this makes one copy, and on one rank none."""
    if comm.size == 1:
        return items
    sent, received = np.zeros((2, comm.size), np.int64)
    sent[0], received[:] = len(items), comm.gather(len(items)) or 0
    result = np.empty((int(received.sum()), *items.shape[1:]), items.dtype)
    exchange(comm, np.ascontiguousarray(items), sent, result, received)
    return result


def stream_to_root(comm: Communicator, pieces: Sequence[Callable[[], bytes]]) -> Iterator[bytes]:
    """Yield all ranks' pieces on rank 0, in rank order, each made when its turn comes. Every rank must exhaust it."""
    for rank, count in enumerate(comm.allgather(len(pieces))):
        for index in range(count):
            if parts := comm.gather(pieces[index]() if rank == comm.rank else b""):
                yield parts[rank]
