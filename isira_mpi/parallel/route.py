"""All-to-all exchanges of array rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from mpi4py import MPI

from ..arrays import Array, unique_inverse
from .layout import Layout
from .team import Team


class Route:
    """Carries item i to rank `owners[i]`, and answers back. Items arrive by sender, each sender's in order.

    Collective. On one rank the arrays come back as they are, not as copies.
    """

    def __init__(self, team: Team, owners: Array) -> None:
        self.team = team
        self.sent = self.received = np.array([len(owners)])
        if team.size > 1:
            # NumPy sorts narrow integers by radix.
            narrow = owners.astype(np.min_scalar_type(team.size))
            self._order = np.argsort(narrow, kind="stable")
            self.sent = np.bincount(narrow, minlength=team.size)
            self.received = np.empty_like(self.sent)
            team.sync()
            team.comm.Alltoall(self.sent, self.received)

    def send(self, items: Array) -> Array:
        if self.team.size == 1:
            return items
        return self._exchange(items.take(self._order, axis=0), self.sent, self.received)

    def reply(self, answers: Array) -> Array:
        if self.team.size == 1:
            return answers
        arrived = self._exchange(np.ascontiguousarray(answers), self.received, self.sent)
        result = np.empty_like(arrived)
        result[self._order] = arrived
        return result

    def _exchange(self, items: Array, sent: Array, received: Array) -> Array:
        result = np.empty((int(received.sum()), *items.shape[1:]), items.dtype)
        self.team.sync()
        # Counting rows, not bytes, keeps large messages within MPI's 32-bit counts.
        row = MPI.BYTE.Create_contiguous(items.itemsize * math.prod(items.shape[1:])).Commit()
        self.team.comm.Alltoallv([_bytes(items), sent, row], [_bytes(result), received, row])
        row.Free()
        return result


def _bytes(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


class Lookup:
    """Reads distributed arrays at fixed ids, asking once for each distinct id. Collective."""

    def __init__(self, layout: Layout, ids: Array) -> None:
        self._places: Array | None = None
        if layout.team.size > 1:
            ids, self._places = unique_inverse(ids)
        self._route = Route(layout.team, layout.owner(ids) if layout.team.size > 1 else ids)
        self._asked = layout.local(self._route.send(ids))

    def __call__(self, values: Array) -> Array:
        answers = self._route.reply(values.take(self._asked, axis=0))
        return answers if self._places is None else answers.take(self._places, axis=0)


def deliver(layout: Layout, ids: Array, *columns: Array) -> tuple[Array, ...]:
    """Send rows to the owners of their ids; return the local places of those that arrive, and their columns."""
    route = Route(layout.team, layout.owner(ids))
    return layout.local(route.send(ids)), *(route.send(column) for column in columns)


def rearrange(layout: Layout, ids: Array, values: Array) -> Array:
    """Put values into `layout`, given every id exactly once over all ranks."""
    places, arrived = deliver(layout, ids, values)
    result = np.empty_like(arrived)
    result[places] = arrived
    return result


def stream_to_root(team: Team, pieces: Sequence[Callable[[], bytes]]) -> Iterator[bytes]:
    """Yield all ranks' pieces on rank 0, in rank order, each made when its turn comes. Every rank must exhaust it."""
    for rank, count in enumerate(team.allgather(len(pieces))):
        for index in range(count):
            yield from filter(None, team.gather(pieces[index]() if rank == team.rank else b""))
