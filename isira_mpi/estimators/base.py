"""What the two estimators share."""

from __future__ import annotations

import numbers
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ..arrays import row_sums
from ..errors import warn
from .affinity import Affinity, neighbour_graph
from .borrowed import Interval, check_parameters
from .eigenmap import Eigenmap, Request
from .extension import ByKernel, ByNeighbours, Extension, Linker

PRECOMPUTED = ("precomputed", "precomputed_nearest_neighbors")
BY_NEIGHBOURS = ("nearest_neighbors", "precomputed_nearest_neighbors")
TAU_RULE = [Interval(numbers.Real, 0, None, closed="neither"), None]


class SpectralEstimator(BaseEstimator):
    _parameter_constraints: ClassVar[dict[str, Any]]
    affinity: Any
    affinity_matrix_: Any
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

    def _checked_new(self, data: Any, dtype: Any) -> Any:
        check_is_fitted(self, "_extension")
        return validate_data(self, data, accept_sparse="csr", dtype=dtype, reset=False)

    def _by_neighbours(self, data: Any, count: int) -> tuple[Any, Linker]:
        are_distances = self.affinity in PRECOMPUTED
        links, search = neighbour_graph(data, count, self.n_jobs, are_distances=are_distances)
        return links, ByNeighbours(search, None if are_distances else data)

    def _prepare_extension(self, linker: Linker, graph: Affinity, found: Eigenmap) -> None:
        loops = np.ravel(self.affinity_matrix_.diagonal()) if isinstance(linker, ByKernel) else np.zeros(graph.size)
        self._extension = Extension(linker, found, row_sums(graph.matrix), np.maximum(loops, 0))

    def _request(self, count: int, usual_tol: float) -> Request:
        tol = usual_tol if self.eigen_tol in ("auto", 0) else self.eigen_tol
        return Request(count, tol, self.tau, self.n_jobs, check_random_state(self.random_state))


def announce(graph: Affinity, report: dict[str, Any]) -> dict[str, Any]:
    """Warn of the graph's notices, and return the report with them."""
    for notice in graph.notices:
        warn(notice)
    return report | {"notices": [*report["notices"], *graph.notices]}
