"""The guard against missed eigenvalues.

No eigenvalue lies below σ outside V exactly when the trimmed system is positive definite. Conjugate gradients tests
that. While it meets only positive curvature, its residual polynomial has only positive roots, and so cannot shrink
the component of the right-hand side along a direction of negative curvature. For a standard normal right-hand side
that component is standard normal too. A residual norm of η therefore leaves a chance below η that one was missed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .dense import add_multiple
from .trimmed import TrimmedSystem

MISS_PROBABILITY = 1e-4


@dataclass
class Verdict:
    confirmed: bool
    missed: Array | None = None  # a direction whose Rayleigh quotient is below σ


def search_below_shift(system: TrimmedSystem, max_steps: int, should_stop: Callable[[], bool]) -> Verdict:
    """Collective. A KSP would not hand over the direction of negative curvature."""
    team = system.team
    residual = system.trim(system.space.random_vector())
    direction, smoothed, product = np.zeros((3, len(residual)))
    previous = np.inf
    for _ in range(max_steps):
        system.precondition(residual, smoothed)
        energy = team.dot(residual, smoothed)
        if not energy > 0 or should_stop():
            break
        add_multiple(energy / previous, direction, smoothed)
        direction, smoothed, previous = smoothed, direction, energy
        system.multiply(direction, product)
        curvature = team.dot(direction, product)
        if curvature <= 0:
            return Verdict(False, direction)
        add_multiple(-energy / curvature, product, residual)
        if team.norm(residual) <= MISS_PROBABILITY:
            return Verdict(True)
    return Verdict(False)
