"""Refuses a Laplacian that its negative weights make indefinite or singular."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem, not_semidefinite

# Of the negative edges' energy, what the positive edges must have to spare: 1e4 times the rounding of the sums.
LEAST_SURPLUS = 1e-12


def refuse_if_indefinite(problem: Problem, suspects: Array) -> None:
    """If the span of these columns holds a vector whose energy Σ w(xᵢ − xⱼ)² is negative or cancels. Collective."""
    if not problem.graph.may_be_indefinite or not suspects.shape[1]:
        return
    positive, negative = problem.energies(suspects)
    surplus = positive - (1 + LEAST_SURPLUS) * negative
    # Scaled to a unit diagonal, so that a light part of the graph counts as much as a heavy one.
    scales = 1 / np.sqrt(np.maximum(np.diag(positive + negative), np.finfo(float).tiny))
    if problem.team.on_root(lambda: np.linalg.eigvalsh(surplus * scales * scales[:, None])[0] < -LEAST_SURPLUS / 10):
        raise not_semidefinite()
