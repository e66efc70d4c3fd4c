"""The last steps on converged pairs: removing what locking left between them, and checking them by other means."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem
from .accuracy import Accuracy, Pairs, are_lost, measure
from .bounds import least_outside
from .projection import Breakdown
from .space import SearchSpace


def falls_short(pairs: Pairs, problem: Problem, accuracy: Accuracy) -> Array:
    targets = np.where(are_lost(problem, pairs.values), accuracy.tol, accuracy.target(pairs.values))
    targets = np.maximum(targets, 10 * problem.rounding)
    return (pairs.symmetric_residuals > targets) | (pairs.residuals > max(accuracy.tol, 10 * problem.rounding))


def polish(space: SearchSpace, accuracy: Accuracy) -> Pairs:
    """The converged pairs, measured afresh, after a Rayleigh-Ritz step among them if they need it. Collective."""
    problem, count = space.problem, space.locked
    converged = space.columns(count)
    if not (skew := converged.skew()) < 1e-9:
        raise Breakdown("the converged vectors lost their orthogonality")
    pairs = measure(problem, converged, mix=False, values=space.values[:count].copy())
    margins = 0.5 * accuracy.allowed(pairs.values) + problem.rounding
    if problem.comm.on_root(
        lambda: falls_short(pairs, problem, accuracy).any() or np.isinf(least_outside(pairs, margins)).any()
    ):
        pairs = measure(problem, converged, mix=True)
    pairs.value_noise += skew * np.abs(pairs.values)
    _check_by_other_means(pairs, problem)
    return pairs


def _check_by_other_means(pairs: Pairs, problem: Problem) -> None:
    """The sum of the residuals once more, through the engine and with none of the kernels."""
    total, image = np.einsum("ij->i", pairs.vectors), np.einsum("ij,j", pairs.vectors, pairs.values)
    allowed = 2 * pairs.symmetric_residuals.sum() + 100 * len(pairs.values) * problem.rounding
    if not problem.comm.norm(problem.times(total) - image) <= allowed:
        raise Breakdown("the engine's product with the Laplacian disagreed with the kernels'")
