"""Passes over blocks of vectors, which are stored as rows. None of them allocates a second block."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from ..arrays import Array
from ..parallel.team import Team

ROTATION_COLUMNS = 4096  # a slab of this width stays in cache


def add_multiple(factor: float, source: Array, target: Array) -> None:
    """target += factor·source."""
    if target.size and factor:
        blas.daxpy(source, target, a=factor)


def add_combination(coefficients: Array, rows: Array, target: Array) -> None:
    """target += coefficients·rows."""
    if rows.size:
        blas.dgemv(1.0, rows.T, coefficients, beta=1.0, y=target, overwrite_y=True)


def rotate(rows: Array, combinations: Array) -> None:
    """Overwrite the leading rows with the combinations of all rows that the columns of `combinations` give."""
    mixer = np.ascontiguousarray(combinations.T)
    for start in range(0, rows.shape[1], ROTATION_COLUMNS):
        slab = rows[:, start : start + ROTATION_COLUMNS]
        slab[: len(mixer)] = mixer @ slab


def agreed_eigh(team: Team, matrix: Array) -> tuple[Array, Array]:
    """Collective. One rank decides, since unlike processors could round their way to different bases."""
    values, vectors = team.on_root(lambda: tuple(np.linalg.eigh(matrix)))
    return values, vectors


def with_room(rows: Array, used: int, needed: int) -> Array:
    """The same block if it has `needed` rows, or else a larger one with the rows in use."""
    if needed <= len(rows):
        return rows
    larger = np.empty((needed + max(4, needed // 4), rows.shape[1]))
    larger[:used] = rows[:used]
    return larger
