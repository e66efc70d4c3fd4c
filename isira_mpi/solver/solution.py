"""What every method returns, and the verdict on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem
from ..options import SolverOptions
from ..preconditioners.choice import Choice
from .accuracy import Accuracy, Pairs
from .feeble import recover_feeble_entries

FLOOR = 100  # in multiples of ε‖L‖: the most by which a value at the floor can be wrong


@dataclass
class Solution:
    problem: Problem
    choice: Choice | None
    pairs: Pairs
    stop_reason: str | None
    setup_finished: float  # on the team's clock
    counts: dict[str, Any]  # of iterations
    details: dict[str, Any] = field(default_factory=dict)  # for the report
    history: list[tuple[int, float]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    relative_errors: Array = field(default_factory=lambda: np.empty(0))
    at_floor: Array = field(default_factory=lambda: np.empty(0, bool))

    def judge(self, tol: float) -> None:
        """Collective.

        Set `relative_errors` and `at_floor`, and a reason to stop if a pair lacks the accuracy that was asked for.
        """
        self.pairs, notices = recover_feeble_entries(self.problem, self.pairs, tol)
        self.notices += notices
        pairs, allowed, floor = self.pairs, 2 * Accuracy(tol).relative, FLOOR * self.problem.rounding
        norms = pairs.symmetric_residuals
        errors = norms / np.maximum(np.maximum(pairs.values, np.finfo(float).tiny), norms)
        # Where rounding keeps that bound from holding, the error is of second order in the residual.
        self.relative_errors = np.where(errors > allowed, errors**2, errors)
        is_lost = (self.relative_errors > allowed) | (pairs.values < self.problem.rounding)
        is_rough = pairs.residuals > tol
        # Rounding excuses the default tolerance, but not a finer one that the user asked for.
        excused = (norms <= floor) & (~is_rough | (tol >= SolverOptions.tol))
        self.at_floor = (is_lost | is_rough) & excused
        if ((is_lost | is_rough) & ~excused).any():
            self.stop_reason = self.stop_reason or "rounding"
