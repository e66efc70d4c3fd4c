"""Bounds on the eigenvalues' errors, from the residuals and from a bound on the spectrum outside the vectors.

Let that spectrum begin at s. By the Schur complement, the i-th eigenvalue lies within e of the i-th value θᵢ if

    ‖Δ^-1/2·E·Δ^-1/2‖ + Σⱼ≥ᵢ ‖rⱼ‖² / (Δⱼ·(s − θᵢ + e)) < 1,    where Δⱼ = |θⱼ − θᵢ| + e,

and E is VᵀAV off its diagonal. That holds however the spectrum is clustered. Nothing here is collective.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .accuracy import Pairs

TINY = 1e-140  # its square is still a number


def least_outside(pairs: Pairs, errors: Array, which: Array | None = None) -> Array:
    """For the first pairs, or for `which`: the least s that proves them right to within `errors`. It may be ∞."""
    which = np.arange(len(errors)) if which is None else which
    values, errors = pairs.values[which], errors - pairs.value_noise[which]
    distances = np.maximum(np.abs(pairs.values - values[:, None]) - pairs.value_noise, 0)
    # A copy's value may be as wrong as the pair's own.
    errors = errors - np.where(distances > 0, 0, pairs.value_noise - pairs.value_noise[which, None]).max(
        axis=1, initial=0
    )
    weights = 1 / (distances + np.maximum(errors, TINY)[:, None])
    coupled = np.sqrt(np.einsum("ij,ij->i", weights @ np.square(pairs.couplings), weights))
    later = np.arange(len(pairs.values)) >= which[:, None]
    pull = (weights * later) @ np.square(pairs.symmetric_residuals + pairs.noise)
    is_possible = (coupled < 1) & (errors > 0)
    return np.where(is_possible, values - errors + pull / np.where(is_possible, 1 - coupled, 1), np.inf)


def proven_errors(pairs: Pairs, outside: float, candidates: Array) -> Array:
    """For each of the first pairs, the least of its row of candidates that holds, or ∞."""
    errors = np.full(len(candidates), np.inf)
    for tried in np.sort(candidates, axis=1).T:
        if not len(which := np.flatnonzero(np.isinf(errors))):
            break
        holds = least_outside(pairs, tried[which], which) < outside
        errors[which[holds]] = tried[which[holds]]
    return errors


def count_to_deflate(gaps: Array, residuals: Array, *, safely: bool) -> tuple[int, float]:
    """Of Ritz pairs that lie these gaps above s: how many the guard gains by deflating, and what that adds to s.

    By the Schur complement, A − s is definite outside V if A − s − Σ‖rⱼ‖²/(θⱼ − s) is so outside V and these.
    `safely` keeps that sum below the least gap, since a cluster may have more members than have been found.
    """
    if not len(gaps) or gaps.min() <= 0:
        return 0, 0.0
    raised = np.cumsum(residuals**2 / gaps)
    count = (
        int(np.flatnonzero(raised <= (np.minimum(gaps / 4, gaps[0] / 2) if safely else gaps / 4)).max(initial=-1)) + 1
    )
    return count, float(raised[count - 1]) if count else 0.0
