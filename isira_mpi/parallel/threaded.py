"""Ranks that are threads of one process. They need no MPI, and have those of mpi4py's methods that we use.

A rank that waits sleeps on its inbox, so it holds neither a core nor the interpreter's lock.
"""

from __future__ import annotations

import copy
import dataclasses
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import SolverError

T = TypeVar("T")
NAME = "isira_mpi rank"  # of the threads that we start
EAGER_BYTES = 1 << 16  # a sender copies so many in about the time that waking it again would take


class Abandoned(BaseException):
    """Another rank has failed."""


def run(size: int, work: Callable[[Threaded], T]) -> list[T]:
    """The results of so many ranks, or the first error. The caller is rank 0, and no thread outlives the call."""
    world, results = _World(size), dict[int, T]()

    def serve(rank: int) -> None:
        try:
            results[rank] = work(Threaded(world, rank))
        except BaseException as error:
            world.abandon(error)

    started = []
    try:
        for rank in range(1, size):
            thread = threading.Thread(target=serve, args=(rank,), name=NAME, daemon=True)
            thread.start()
            started.append(thread)
    except RuntimeError:
        world.abandon(SolverError(f"the system does not allow {size} threads. Ask for fewer with --threads"))
    except BaseException as error:
        world.abandon(error)
    else:
        serve(0)
    for thread in started:
        thread.join()
    if world.failure:
        raise world.failure
    return [results[rank] for rank in range(size)]


class _World:
    def __init__(self, size: int) -> None:
        self.inboxes = [SimpleQueue[_Message | None]() for _ in range(size)]  # None only wakes a rank
        self.lock = threading.Lock()
        self.meetings: dict[int, _Meeting] = {}
        self.failure: BaseException | None = None

    def abandon(self, error: BaseException) -> None:
        with self.lock:
            self.failure = self.failure or error
        for inbox in self.inboxes:
            inbox.put(None)


class _Meeting:
    """One collective."""

    def __init__(self, size: int) -> None:
        self.values: Any = [None] * size
        self.missing, self.is_done = size, False


class _Message:
    def __init__(self, source: int, content: Any, *, is_done: bool = False) -> None:
        self.source, self.content, self.is_done = source, content, is_done


class _Request:
    def __init__(self, rank: Threaded, event: _Meeting | _Message, finish: Callable[[], object] = bool) -> None:
        self._rank, self._event, self._finish = rank, event, finish

    def Test(self) -> bool:
        with suppress(Empty):
            self._rank.await_event(self._event, may_sleep=False)
            self._finish()
            return True
        return False

    def Wait(self) -> None:
        self._rank.await_event(self._event)
        self._finish()

    @staticmethod
    def Waitall(requests: Iterable[_Request]) -> None:
        for request in requests:
            request.Wait()


class Threaded:
    def __init__(self, world: _World, rank: int) -> None:
        self.rank, self.size = rank, len(world.inboxes)
        self._world, self._turn = world, 0
        self._arrived = [deque[_Message]() for _ in range(self.size)]  # by source
        self._expected = [deque[_Message]() for _ in range(self.size)]

    def Dup(self) -> Threaded:
        return self

    def Free(self) -> None:
        """Nothing is held."""

    def await_event(self, event: _Meeting | _Message, *, may_sleep: bool = True) -> None:
        """Meanwhile the messages that arrive are copied to where they are expected."""
        while not event.is_done:
            if self._world.failure:
                raise Abandoned
            if message := self._world.inboxes[self.rank].get(may_sleep):
                self._arrived[message.source].append(message)
                self._match(message.source)

    def _match(self, source: int) -> None:
        arrived, expected = self._arrived[source], self._expected[source]
        while arrived and expected:
            message, place = arrived.popleft(), expected.popleft()
            if place.content is None:
                place.content = message.content
            else:
                place.content[:] = message.content
            place.is_done = True
            if not message.is_done:
                message.is_done = True
                self._world.inboxes[source].put(None)

    def _expect(self, source: int, content: Array | None) -> _Message:
        self._expected[source].append(place := _Message(source, content))
        self._match(source)
        return place

    def Isend(self, data: memoryview, target: int) -> _Request:
        content, is_eager = np.asarray(data), len(data) <= EAGER_BYTES
        message = _Message(self.rank, content.copy() if is_eager else content, is_done=is_eager)
        self._world.inboxes[target].put(message)
        return _Request(self, message)

    def Irecv(self, data: memoryview, source: int) -> _Request:
        return _Request(self, self._expect(source, np.asarray(data)))

    def send(self, value: object, target: int) -> None:
        self._world.inboxes[target].put(_Message(self.rank, _copied(value), is_done=True))

    def recv(self, source: int) -> Any:
        self.await_event(place := self._expect(source, None))
        return place.content

    def _join(self, value: object, combine: Callable[[list[Any]], object] | None = None) -> _Meeting:
        world, turn = self._world, self._turn
        self._turn += 1
        with world.lock:
            meeting = world.meetings.get(turn) or world.meetings.setdefault(turn, _Meeting(self.size))
            meeting.values[self.rank] = value
            meeting.missing -= 1
            if meeting.missing:
                return meeting
            del world.meetings[turn]
        meeting.values = combine(meeting.values) if combine else meeting.values
        meeting.is_done = True
        for inbox in world.inboxes[: self.rank] + world.inboxes[self.rank + 1 :]:
            inbox.put(None)
        return meeting

    def shared(self, value: T) -> list[T]:
        """All ranks' values themselves, which none may then change."""
        self.await_event(meeting := self._join(value))
        return meeting.values

    def Iallreduce(self, values: Array, totals: Array) -> _Request:
        """In the order of the ranks, whichever comes last."""
        meeting = self._join(values.copy(), lambda parts: sum(parts[1:], parts[0]))
        return _Request(self, meeting, lambda: np.copyto(totals, meeting.values))

    def Allreduce(self, values: Array, totals: Array) -> None:
        self.Iallreduce(values, totals).Wait()

    def Alltoall(self, values: Array, received: Array) -> None:
        received[:] = self.alltoall(values.tolist())

    def alltoall(self, values: list[T]) -> list[T]:
        return [each[self.rank] for each in self.shared(_copied(values))]

    def allgather(self, value: T) -> list[T]:
        return _copied(self.shared(_copied(value)))

    def gather(self, value: T) -> list[T] | None:
        values = self.shared(_copied(value))
        return None if self.rank else values

    def scatter(self, values: list[T]) -> T:
        return self.shared(_copied(values))[0][self.rank]

    def bcast(self, value: T, root: int = 0) -> T:
        given = self.shared(_copied(value) if self.rank == root else value)[root]
        return value if self.rank == root else _copied(given)


def _copied(value: Any) -> Any:
    """What a rank may change without another's seeing it. Unlike a pickle it keeps the caller's own labels."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(map(_copied, value))
    if kind is dict:
        return {key: _copied(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | set | BaseException):
        return copy.copy(value)
    if scipy.sparse.issparse(value):
        return value.copy()
    if dataclasses.is_dataclass(kind) and kind.__module__.startswith("isira_mpi."):
        twin = copy.copy(value)
        vars(twin).update(_copied(vars(value)))
        return twin
    return value
