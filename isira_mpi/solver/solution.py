"""What every method returns, and the verdict on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem
from ..options import SolverOptions
from ..preconditioners.choice import Choice
from .accuracy import FLOOR, Accuracy, Pairs
from .bounds import proven_errors
from .definiteness import are_zero, refuse_if_indefinite
from .history import History
from .low_mass import recover_low_mass_entries

# A mass or weight far from all others can lift the floor above the spectrum, and then it must excuse nothing.
LARGEST_EXCUSED = 0.01  # of the value, or of the typical weight over the typical mass


@dataclass
class Found:
    """The wanted pairs, with a bound on each value's error."""

    pairs: Pairs
    errors: Array

    @classmethod
    def unguarded(cls, pairs: Pairs) -> Found:
        """Some eigenvalue lies within each residual, though it may not be the one of that number."""
        return cls(pairs, pairs.symmetric_residuals + pairs.value_noise)

    @classmethod
    def proven(cls, problem: Problem, pairs: Pairs, wanted: int, outside: float, accuracy: Accuracy) -> Found:
        """Given that no eigenvalue lies below `outside` but those of these pairs. Collective."""
        values = pairs.values[:wanted]
        near_floor = np.broadcast_to(problem.rounding * np.array([1, 10, 40, FLOOR]), (wanted, 4))
        candidates = np.hstack([np.outer(accuracy.allowed(values), [1e-4, 1e-2, 0.1, 1, 1e2, 1e4]), near_floor])
        errors = problem.comm.on_root(lambda: proven_errors(pairs, outside, candidates))
        # A Ritz value is an upper bound, and no eigenvalue lies below the least.
        whole = values - problem.least_value + np.linalg.norm(pairs.couplings[:wanted, :wanted], axis=0)
        return cls(pairs.first(wanted), np.minimum(errors, whole + pairs.value_noise[:wanted]))


@dataclass
class Solution:
    problem: Problem
    choice: Choice | None
    pairs: Pairs
    errors: Array  # bounds on those of the values
    at_floor: Array
    stop_reason: str | None
    notices: list[str]
    null_vectors: Array  # those that were found, beyond the problem's own
    setup_finished: float = 0.0  # on the communicator's clock
    counts: dict[str, Any] = field(default_factory=dict)  # of iterations
    details: dict[str, Any] = field(default_factory=dict)  # for the report
    history: History = field(default_factory=History)

    @property
    def zeros(self) -> int:
        return self.problem.null.dimension + self.null_vectors.shape[1]

    @property
    def relative_errors(self) -> Array:
        return self.errors / np.maximum(np.maximum(self.pairs.values, np.finfo(float).tiny), self.errors)


def judge(
    problem: Problem, choice: Choice | None, found: Found, wanted: int, tol: float, stop_reason: str | None
) -> Solution:
    """Set the null vectors aside, mend the others, and judge what will be returned. Collective."""
    refuse_if_indefinite(problem, found.pairs.vectors[:, found.pairs.values <= FLOOR * problem.rounding])
    is_zero = are_zero(problem, found.pairs)
    null_vectors = found.pairs.vectors[:, is_zero]
    if is_zero.any() or len(is_zero) > wanted:
        kept = np.flatnonzero(~is_zero)[:wanted]
        found = Found(found.pairs.select(kept), found.errors[kept])
    pairs, notices = recover_low_mass_entries(problem, found.pairs, Accuracy(tol))
    errors, floor = found.errors + np.abs(pairs.values - found.pairs.values), FLOOR * problem.rounding
    is_lost = (errors > 1.001 * Accuracy(tol).allowed(pairs.values)) | (pairs.values < problem.rounding)
    is_rough = pairs.residuals > tol
    # Rounding excuses the default tolerance, but not a finer one that the user asked for.
    excused = ~is_rough | (pairs.symmetric_residuals <= floor) & (tol >= SolverOptions.tol)
    excused &= ~is_lost | (errors <= np.minimum(1.001 * floor, LARGEST_EXCUSED * np.maximum(pairs.values, 1)))
    if not excused.all():
        stop_reason = stop_reason or "rounding"
    return Solution(problem, choice, pairs, errors, (is_lost | is_rough) & excused, stop_reason, notices, null_vectors)
