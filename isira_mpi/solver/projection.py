"""The search space's small dense problem.

One rank solves it, since unlike processors could round to different bases.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

WELL_APART = 1e-4  # the squared sine between new directions, above which their Gram matrix loses few digits


class Breakdown(Exception):
    """A state that the mathematics forbids. Its argument says which."""


@dataclass
class Orthogonalization:
    """(Z − B·overlaps)·mixer is orthonormal and orthogonal to the basis B: to rounding if `is_accurate`."""

    overlaps: Array
    mixer: Array
    is_accurate: bool


def orthogonalize(overlaps: Array, gram: Array, room: int, leaning: float, *, last_try: bool) -> Orthogonalization:
    """From BᵀZ and ZᵀZ. At most `room` directions are kept, and at the last try only those that stand apart.

    B's own errors return magnified by the square of how far the new directions lean into it, which `leaning` bounds.
    """
    lengths = np.sqrt(np.maximum(np.diag(gram), 0))
    used = np.flatnonzero(lengths > 0)
    scaled = overlaps[:, used] / lengths[used]
    squares, directions = np.linalg.eigh(
        gram[np.ix_(used, used)] / lengths[used] / lengths[used, None] - scaled.T @ scaled
    )
    if squares.min(initial=0) < -1e-6 or np.diag(gram).min() < 0:
        raise Breakdown("the basis lost its orthogonality")
    kept = np.flatnonzero(squares > (WELL_APART if last_try else -1))[::-1][:room]
    mixer = np.zeros((len(gram), len(kept)))
    mixer[used] = directions[:, kept] / np.sqrt(np.maximum(squares[kept], 1e-15)) / lengths[used, None]
    leans = not last_try and np.square(overlaps @ mixer).sum(axis=0).max(initial=0) > leaning
    return Orthogonalization(overlaps, mixer, bool((squares[kept] > WELL_APART).all()) and not leans)


@dataclass
class Extraction:
    values: Array  # all Ritz values outside the converged vectors
    of_basis: Array  # the new search space is B·of_basis + Z·of_new
    of_new: Array
    ritz_count: int  # how many of its columns are Ritz vectors


class Projection:
    """H = BᵀLB, for the basis B of the converged vectors and the search space."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def refresh(self, columns: slice, overlaps: Array) -> None:
        """Correct these Ritz vectors' entries by BᵀR, so that rounding errors in H do not add up.

        Between two of them the lower one's residual counts, since it is known to the finer absolute accuracy.
        """
        values = np.diag(self.matrix)[columns]
        own = np.tril(overlaps[columns])
        overlaps[columns] = own + np.tril(own, -1).T + np.diag(values)
        self.matrix[:, columns], self.matrix[columns] = overlaps, overlaps.T

    def extend(self, new: Orthogonalization, coupling: Array, energies: Array) -> None:
        """Add the new directions, given BᵀLZ and ZᵀLZ."""
        side: Array = coupling - self.matrix @ new.overlaps
        corner = new.mixer.T @ (energies - new.overlaps.T @ side - coupling.T @ new.overlaps) @ new.mixer
        side = side @ new.mixer
        self.matrix = np.block([[self.matrix, side], [side.T, (corner + corner.T) / 2]])

    def extract(self, new: Orthogonalization, locked: int, ritz_count: int, previous: int) -> Extraction:
        """Keep the lowest Ritz vectors and, for the first `previous` of the old ones, their directions of travel."""
        values, vectors = np.linalg.eigh(self.matrix[locked:, locked:])
        kept, rest = vectors[:, :ritz_count], vectors[:, ritz_count:]
        if previous and rest.size:
            kept = np.hstack([kept, rest @ np.linalg.qr(rest[:previous].T)[0]])
        side = self.matrix[:locked, locked:] @ kept
        corner = kept.T @ self.matrix[locked:, locked:] @ kept
        self.matrix = np.block([[self.matrix[:locked, :locked], side], [side.T, corner]])
        old = len(new.overlaps) - locked
        of_new = new.mixer @ kept[old:]
        of_basis = -new.overlaps @ of_new
        of_basis[locked:] += kept[:old]
        ritz_count = min(ritz_count, len(values))
        values[:ritz_count] = np.diag(corner)[:ritz_count]
        return Extraction(values, of_basis, of_new, ritz_count)
