"""What it means for a pair to have converged, and the final measurement of a set of pairs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import EPSILON, Array
from ..graph.laplacian import Laplacian
from .dense import agreed_eigh, rotate


@dataclass
class Pairs:
    """Ascending eigenpairs of a `Laplacian`, in its units and order of rows."""

    values: Array
    vectors: Array  # one row for each pair
    residuals: Array  # for the kind of Laplacian that was asked for
    symmetric_residuals: Array

    def select(self, which: Array | slice) -> Pairs:
        return Pairs(self.values[which], self.vectors[which], self.residuals[which], self.symmetric_residuals[which])

    def first(self, count: int) -> Pairs:
        return self.select(slice(count))


@dataclass(frozen=True)
class Accuracy:
    tol: float

    @property
    def relative(self) -> float:
        """Half of the relative error that an eigenvalue may have, which is 1e-6 at the default `tol`."""
        return min(max(50 * self.tol, 1e-12), 0.01)

    def target(self, value: float) -> float:
        """The residual to reach. Some eigenvalue lies within it, however the spectrum is clustered."""
        return min(self.tol, self.relative * abs(value))


def measure(laplacian: Laplacian, vectors: Array, *, mix: bool) -> Pairs:
    """Recompute values and residuals of orthonormal rows, after a Rayleigh-Ritz step among them if `mix`.

    Collective. The rows are sorted and rotated in place.
    """
    team = laplacian.team
    if mix and len(vectors):
        projection = team.sums([vectors @ laplacian.times(vector) for vector in vectors])
        rotate(vectors, agreed_eigh(team, projection)[1])
    values = np.array([team.dot(vector, laplacian.times(vector)) for vector in vectors])
    _sort(values, vectors)
    _refine_tiny_values(laplacian, values, vectors)
    norms = [
        laplacian.residual_norms(laplacian.times(x) - value * x, x) for value, x in zip(values, vectors, strict=True)
    ]
    symmetric, reported = np.array(norms).reshape(-1, 2).T
    return Pairs(values, vectors, reported, symmetric)


def _refine_tiny_values(laplacian: Laplacian, values: Array, vectors: Array) -> None:
    """Redo the values that xᵀLx gives to fewer than nine digits, and separate those that it cannot tell apart."""
    levels = np.array([laplacian.rounding_level(vector) for vector in vectors])
    count = int(np.flatnonzero(values < 1e9 * levels).max(initial=-1)) + 1
    if not count:
        return
    energies = laplacian.energies(vectors[:count])
    blurred = int(np.flatnonzero(values < 1e7 * levels).max(initial=-1)) + 1
    while blurred > 1:
        refined, mixer = agreed_eigh(laplacian.team, energies[:blurred, :blurred])
        rotate(vectors[:blurred], mixer)
        energies = laplacian.energies(vectors[:count])
        # A dense solve resolves only what is not far below its largest value.
        blurred = min(blurred - 1, int(np.count_nonzero(refined < 1e7 * EPSILON * refined[-1])))
    values[:count] = np.diag(energies)
    _sort(values, vectors)


def _sort(values: Array, vectors: Array) -> None:
    order = np.argsort(values, kind="stable")
    if (np.diff(order) < 0).any():
        rotate(vectors, np.eye(len(order))[:, order])
        values[:] = values[order]
