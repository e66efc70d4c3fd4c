"""What every method returns, and the verdict on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..preconditioners.choice import Preconditioner
from .accuracy import Accuracy, Pairs


@dataclass
class Solution:
    laplacian: Laplacian
    preconditioner: Preconditioner | None
    pairs: Pairs
    stop_reason: str | None
    setup_finished: float  # on the team's clock
    counts: dict[str, Any]  # of iterations
    history: list[tuple[int, float]] = field(default_factory=list)
    resumed_pairs: int = 0
    relative_errors: Array = field(default_factory=lambda: np.empty(0))

    def judge(self, tol: float, estimate_error: Callable[[float, Array], float] | None = None) -> None:
        """Set `relative_errors`, and a reason to stop if rounding kept a pair from the accuracy asked for."""
        pairs, allowed = self.pairs, 2 * Accuracy(tol).relative
        values = np.maximum(pairs.values, np.finfo(float).tiny)
        errors = pairs.symmetric_residuals / np.maximum(values, pairs.symmetric_residuals)
        # Where rounding keeps that bound from holding, the error is of second order in the residual.
        for index in np.flatnonzero(errors > allowed):
            errors[index] **= 2
            if errors[index] > allowed and estimate_error and not self.stop_reason:
                errors[index] = min(1.0, estimate_error(pairs.values[index], pairs.vectors[index]) / values[index])
        self.relative_errors = errors
        if not ((pairs.residuals <= tol).all() and (errors <= allowed).all()):
            self.stop_reason = self.stop_reason or "rounding"
