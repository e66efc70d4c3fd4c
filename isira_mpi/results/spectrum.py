"""The result. It needs NumPy alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..arrays import Array

PER_VERTEX = ("eigenvectors", "labels", "sides", "clusters")
PIECE_BYTES = 1 << 26  # MPI counts a message's bytes in 32 bits
LABEL_BYTES = 1 << 12  # the most that a label read from a file takes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum:
    """Ascending eigenvalues, with this rank's rows of the eigenvectors: one row for each of `labels`."""

    eigenvalues: Array
    residuals: Array
    eigenvectors: Array
    labels: Array
    report: dict[str, Any]  # what --json prints
    sides: Array | None = None  # 0 or 1, in a bipartite graph, whose two sides may share labels
    clusters: Array | None = None
    _comm: Any = field(default=None)

    @property
    def converged(self) -> bool:
        return bool(self.report["converged"])

    def gather(self) -> Spectrum:
        """The same result with all rows on every rank. Collective."""
        if self._comm is None:
            return self
        rows: dict[str, Any] = {name: _all_rows(self._comm, own) for name, own in self._per_vertex().items()}
        return replace(self, _comm=None, **rows)

    def to_frame(self) -> Any:
        """This rank's rows as a pandas frame, with the columns of the .csv file: label, side, cluster, v1, v2, …"""
        import pandas

        vectors = {f"v{number}": column for number, column in enumerate(self.eigenvectors.T, 1)}
        return pandas.DataFrame({"label": self.labels, **self._groups(), **vectors})

    def _per_vertex(self) -> dict[str, Array]:
        return {name: rows for name in PER_VERTEX if (rows := getattr(self, name)) is not None}

    def _groups(self) -> dict[str, Array]:
        columns = {"side": self.sides, "cluster": self.clusters}
        return {name: rows for name, rows in columns.items() if rows is not None}

    def _share(self, part: int, parts: int) -> Spectrum:
        """One of so many equal parts of the rows that are here."""
        span = slice(*(len(self.labels) * each // parts for each in (part, part + 1)))
        rows: dict[str, Any] = {name: own[span] for name, own in self._per_vertex().items()}
        return replace(self, **rows)

    def __repr__(self) -> str:
        state = "" if self.converged else ", partial"
        return f"Spectrum(eigenvalues={self.eigenvalues}, {len(self.labels)} rows here{state})"


def joined(parts: list[Spectrum]) -> Spectrum:
    """From each rank's result, in their order."""
    names = parts[0]._per_vertex()
    rows: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], _comm=None, **rows)


def _all_rows(comm: Any, rows: Array) -> Array:
    counts = comm.allgather(len(rows))
    whole, start = np.empty((sum(counts), *rows.shape[1:]), rows.dtype), 0
    step = max(1, PIECE_BYTES // (LABEL_BYTES if rows.dtype == object else max(1, whole[:1].nbytes)))
    for rank, count in enumerate(counts):
        for first in range(0, count, step):
            piece = comm.bcast(rows[first : first + step] if rank == comm.rank else None, rank)
            whole[start : start + len(piece)], start = piece, start + len(piece)
    return whole
