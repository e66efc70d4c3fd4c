"""The communicator of a process that runs alone. It needs no MPI, and has those of mpi4py's methods that we use."""

from __future__ import annotations

from typing import TypeVar

T = TypeVar("T")


class Alone:
    rank, size = 0, 1

    def Dup(self) -> Alone:
        return self

    def Free(self) -> None:
        """Nothing is held."""

    def allgather(self, value: T) -> list[T]:
        return [value]

    gather = allgather

    def scatter(self, values: list[T]) -> T:
        return values[0]

    def bcast(self, value: T) -> T:
        return value

    alltoall = bcast
