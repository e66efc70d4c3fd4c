"""What the two estimators share."""

from __future__ import annotations

import numbers
from typing import Any, ClassVar

from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from ..errors import warn
from .affinity import Affinity
from .borrowed import Interval, check_parameters
from .eigenmap import Request

PRECOMPUTED = ("precomputed", "precomputed_nearest_neighbors")
BY_NEIGHBOURS = ("nearest_neighbors", "precomputed_nearest_neighbors")
TAU_RULE = [Interval(numbers.Real, 0, None, closed="neither"), None]


class SpectralEstimator(BaseEstimator):
    _parameter_constraints: ClassVar[dict[str, Any]]
    affinity: Any
    eigen_tol: Any
    n_jobs: int | None
    random_state: Any
    tau: float | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.pairwise = True, self.affinity in PRECOMPUTED
        return tags

    def _checked(self, data: Any, dtype: Any) -> Any:
        check_parameters(self._parameter_constraints, self.get_params(deep=False), type(self).__name__)
        return validate_data(self, data, accept_sparse="csr", dtype=dtype, ensure_min_samples=2)

    def _request(self, count: int, usual_tol: float) -> Request:
        tol = usual_tol if self.eigen_tol in ("auto", 0) else self.eigen_tol
        return Request(count, tol, self.tau, self.n_jobs, check_random_state(self.random_state))


def announce(graph: Affinity, report: dict[str, Any]) -> dict[str, Any]:
    """Warn of the graph's notices, and return the report with them."""
    for notice in graph.notices:
        warn(notice)
    return report | {"notices": [*report["notices"], *graph.notices]}
