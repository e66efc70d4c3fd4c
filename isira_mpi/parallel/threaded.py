"""Ranks that are threads of one process. All that they do together is a meeting, to which each brings a value.

A rank that waits sleeps, so it holds neither a core nor the interpreter's lock.
"""

from __future__ import annotations

import copy
import dataclasses
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np
import scipy.sparse

from ..errors import SolverError

T = TypeVar("T")
Combine = Callable[[list[Any]], Any]
NAME = "isira_mpi rank"  # of the threads that we start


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
        self.bells = [SimpleQueue[None]() for _ in range(size)]
        self.lock = threading.Lock()
        self.meeting = Meeting(size)  # the one that is not full yet
        self.failure: BaseException | None = None

    def abandon(self, error: BaseException) -> None:
        with self.lock:
            self.failure = self.failure or error
        for bell in self.bells:
            bell.put(None)


class Meeting:
    def __init__(self, size: int) -> None:
        self.values: Any = [None] * size
        self.missing, self.is_over = size, False
        self.sleepers: list[SimpleQueue[None]] = []


class Threaded:
    """It has those of mpi4py's methods that are used beside a `Communicator`."""

    def __init__(self, world: _World, rank: int) -> None:
        self.rank, self.size, self._world = rank, len(world.bells), world

    def join(self, value: object, combine: Combine | None = None) -> Meeting:
        """The last to come combines the values. A rank must wait for one meeting before it joins the next."""
        world = self._world
        with world.lock:
            meeting = world.meeting
            meeting.values[self.rank] = value
            meeting.missing -= 1
            if meeting.missing:
                return meeting
            world.meeting = Meeting(self.size)
        meeting.values = combine(meeting.values) if combine else meeting.values
        meeting.is_over = True
        for bell in meeting.sleepers:
            bell.put(None)
        return meeting

    def wait(self, meeting: Meeting) -> Any:
        meeting.sleepers.append(bell := self._world.bells[self.rank])
        while not meeting.is_over:
            if self._world.failure:
                raise Abandoned
            bell.get()
        return meeting.values

    def shared(self, value: T) -> list[T]:
        """All ranks' values themselves, which none may then change."""
        return self.wait(self.join(value))

    def Dup(self) -> Threaded:
        return self

    def Free(self) -> None:
        """Nothing is held."""

    def alltoall(self, values: list[T]) -> list[T]:
        return [each[self.rank] for each in self.shared(copied(values))]

    def allgather(self, value: T) -> list[T]:
        return copied(self.shared(copied(value)))

    def bcast(self, value: T, root: int = 0) -> T:
        given = self.shared(copied(value) if self.rank == root else value)[root]
        return value if self.rank == root else copied(given)


def copied(value: Any) -> Any:
    """What a rank may change without another's seeing it. Unlike a pickle it keeps the caller's own labels."""
    kind = type(value)
    if value is None or kind in (int, float, bool, str):
        return value
    if kind in (list, tuple):
        return kind(map(copied, value))
    if kind is dict:
        return {key: copied(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | set | BaseException):
        return copy.copy(value)
    if scipy.sparse.issparse(value):
        return value.copy()
    if dataclasses.is_dataclass(kind) and kind.__module__.startswith("isira_mpi."):
        twin = copy.copy(value)
        vars(twin).update(copied(vars(value)))
        return twin
    return value
