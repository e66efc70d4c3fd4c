"""The result. It needs NumPy alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..arrays import Array

PER_VERTEX = ("eigenvectors", "labels", "sides", "clusters")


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
        names = [name for name in PER_VERTEX if getattr(self, name) is not None]
        rows: dict[str, Any] = {name: np.concatenate(self._comm.allgather(getattr(self, name))) for name in names}
        return replace(self, _comm=None, **rows)

    def __repr__(self) -> str:
        state = "" if self.converged else ", partial"
        return f"Spectrum(eigenvalues={self.eigenvalues}, {len(self.labels)} rows here{state})"
