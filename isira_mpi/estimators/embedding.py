"""`SpectralEmbedding` and `spectral_embedding`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.metrics.pairwise import rbf_kernel

from ..arrays import Array
from ..options import LAPLACIANS, SolverOptions
from .affinity import affinity_of
from .base import TAU_RULE, SpectralEstimator, announce
from .borrowed import EMBEDDING_RULES, StrOptions, check_parameters
from .eigenmap import eigenmap
from .extension import ByKernel, Linker, cut_from_whole


class SpectralEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SpectralEstimator):
    """Takes the parameters of `sklearn.manifold.SpectralEmbedding`, and `laplacian` and `tau` as `eigenpairs` does.

    `eigen_solver` is ignored, and `n_jobs` is also the number of threads for a large graph. Fitting sets `embedding_`,
    which is float32 if the data is, `affinity_matrix_`, `eigenvalues_` and the solver's `report_`.
    Unlike scikit-learn's, it can then `transform` new points.
    """

    _parameter_constraints: ClassVar = EMBEDDING_RULES | {
        "laplacian": [StrOptions(set(LAPLACIANS))],
        "tau": TAU_RULE,
    }

    def __init__(
        self, n_components: int = 2, *, affinity: Any = "nearest_neighbors", gamma: float | None = None,
        random_state: Any = None, eigen_solver: str | None = None, eigen_tol: float | str = "auto",
        n_neighbors: int | None = None, n_jobs: int | None = None, laplacian: str = "normalized",
        tau: float | None = None,
    ) -> None:  # fmt: skip
        self.n_components, self.affinity, self.gamma, self.random_state = n_components, affinity, gamma, random_state
        self.eigen_solver, self.eigen_tol, self.n_neighbors = eigen_solver, eigen_tol, n_neighbors
        self.n_jobs, self.laplacian, self.tau = n_jobs, laplacian, tau

    def fit(self, X: Any, y: Any = None) -> SpectralEmbedding:
        self._embed(X, skipped=1)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        return self.fit(X).embedding_

    def transform(self, X: Any) -> Array:
        """The coordinates of new points, by Nyström's extension. A precomputed `X` has a column for each old point."""
        data = self._checked_new(X, [np.float64, np.float32])
        return np.vstack([rows.astype(data.dtype) for rows, _ in self._extension(data)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def _n_features_out(self) -> int:
        return int(self.embedding_.shape[1])

    def _embed(self, data: Any, skipped: int) -> Array:
        data = self._checked(data, [np.float64, np.float32])
        self.affinity_matrix_, linker = self._affinity(data)
        graph = affinity_of(self.affinity_matrix_)
        found = eigenmap(graph, self.laplacian, self._request(self.n_components + skipped, SolverOptions.tol))
        vectors = found.vectors[:, skipped:]
        # scikit-learn's sign: the largest entry is positive.
        vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(self.n_components)])
        self.eigenvalues_, self.embedding_ = found.values[skipped:], vectors.astype(data.dtype, copy=False)
        self._prepare_extension(linker, graph, replace(found, values=self.eigenvalues_, vectors=vectors))
        self.report_ = announce(graph, found.report)
        return self.embedding_

    def _affinity(self, data: Any) -> tuple[Any, Linker]:
        if self.affinity == "precomputed":
            return data, ByKernel(None, data)
        if callable(self.affinity):
            return self.affinity(data), ByKernel(partial(cut_from_whole, self.affinity), data)
        if self.affinity == "rbf":
            self.gamma_ = 1 / data.shape[1] if self.gamma is None else self.gamma
            return rbf_kernel(data, gamma=self.gamma_), ByKernel(partial(rbf_kernel, gamma=self.gamma_), data)
        self.n_neighbors_ = self.n_neighbors or max(data.shape[0] // 10, 1)
        links, linker = self._by_neighbours(data, self.n_neighbors_)
        return links.astype(data.dtype, copy=False), linker


def spectral_embedding(
    adjacency: Any, *, n_components: int = 8, eigen_solver: str | None = None, random_state: Any = None,
    eigen_tol: float | str = "auto", norm_laplacian: bool = True, drop_first: bool = True,
) -> Array:  # fmt: skip
    """Takes the parameters of `sklearn.manifold.spectral_embedding`, and gives a row for each vertex."""
    switches = {"norm_laplacian": norm_laplacian, "drop_first": drop_first}
    check_parameters({name: ["boolean"] for name in switches}, switches, "spectral_embedding")
    return SpectralEmbedding(
        n_components, affinity="precomputed", eigen_solver=eigen_solver, random_state=random_state,
        eigen_tol=eigen_tol, laplacian="normalized" if norm_laplacian else "combinatorial",
    )._embed(adjacency, skipped=int(drop_first))  # fmt: skip
