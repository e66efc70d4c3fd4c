"""Replacements for scikit-learn's SpectralClustering and SpectralEmbedding. They need scikit-learn."""

from __future__ import annotations

import numbers
import warnings
from typing import Any, ClassVar

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .api import eigenpairs
from .arrays import Array, Csr, row_sums
from .clustering.points import FAR, least_cluster_size, regularized_points
from .clustering.quality import lopsided_warning
from .errors import StackError
from .options import CHOICES, SolverOptions
from .ranks.launcher import usable_cores

try:
    import sklearn.cluster
    import sklearn.manifold
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.cluster._spectral import cluster_qr, discretize
    from sklearn.metrics.pairwise import pairwise_kernels, rbf_kernel
    from sklearn.neighbors import NearestNeighbors, kneighbors_graph
    from sklearn.utils import check_random_state, check_symmetric
    from sklearn.utils._param_validation import Interval, StrOptions
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise StackError(
        f"the estimators need scikit-learn 1.6 or later ({error}). Run: pip install -U scikit-learn"
    ) from error

CLUSTERING_TOL = 1e-4  # finer tolerances give the same clusters; docs/performance.md has the measurement
PRECOMPUTED = ("precomputed", "precomputed_nearest_neighbors")
OWN_CONSTRAINTS = {
    "laplacian": [StrOptions(set(CHOICES["laplacian"]))],
    "tau": [Interval(numbers.Real, 0, None, closed="neither"), None],
}


class _Spectral(BaseEstimator):
    affinity: Any
    eigen_tol: Any
    laplacian: str
    n_jobs: int | None
    tau: float | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.pairwise = True, self.affinity in PRECOMPUTED
        return tags

    def _checked(self, data: Any) -> Any:
        self._validate_params()
        return validate_data(self, data, accept_sparse="csr", dtype=np.float64, ensure_min_samples=2)

    def _neighbour_graph(self, data: Any, count: int) -> Csr:
        if self.affinity == "nearest_neighbors":
            links = kneighbors_graph(data, count, include_self=True, n_jobs=self.n_jobs)
        else:
            links = (
                NearestNeighbors(n_neighbors=count, n_jobs=self.n_jobs, metric="precomputed")
                .fit(data)
                .kneighbors_graph(data)
            )
        return 0.5 * (links + links.T)

    def _lowest(self, affinity: Any, count: int, tol: float, random: Any) -> tuple[Array, Array, Array]:
        """The lowest eigenvalues, zeros included; their vectors, scaled as scikit-learn's; and each row's component."""
        graph = Csr(check_symmetric(affinity), copy=True)
        graph = (graph - scipy.sparse.diags(graph.diagonal())).tocsr()
        graph.eliminate_zeros()
        size, (_, component) = graph.shape[0], connected_components(graph, directed=False)
        if count > size:
            raise ValueError(f"{count} eigenvectors are needed, but there are only n_samples={size}")
        # Numbered by falling size, so that the first null vectors are those of the largest components.
        component = np.argsort(np.argsort(-np.bincount(component), kind="stable"))[component]
        is_regular = self.laplacian == "regularized" and graph.nnz > 0
        zeros = 0 if is_regular else min(count, component.max() + 1)
        degrees = row_sums(graph)
        mass = np.ones(size) if self.laplacian == "combinatorial" else np.where(degrees > 0, degrees, 1)
        values, vectors = np.zeros(zeros), _null_vectors(component, mass, zeros)
        self.report_ = None
        if count > zeros:
            tol = tol if self.eigen_tol in ("auto", 0) else self.eigen_tol
            kind = "random-walk" if self.laplacian == "normalized" else self.laplacian
            jobs = self.n_jobs or 1
            ranks = max(1, usable_cores() + 1 + jobs) if jobs < 0 else jobs
            seed = int(random.randint(2**31 - 1))
            spectrum = eigenpairs(graph, count - zeros, kind, tau=self.tau, tol=tol, seed=seed, ranks=ranks)
            values, vectors = np.append(values, spectrum.eigenvalues), np.hstack([vectors, spectrum.eigenvectors])
            self.report_ = spectrum.report
        return values, vectors, component


def _null_vectors(component: Array, mass: Array, count: int) -> Array:
    """The constant vector, and then those that set each large component apart from the ones after it."""
    columns = np.column_stack([np.ones(len(mass)), component[:, None] == np.arange(max(count - 1, 0))])[:, :count]
    for index in range(1, count):
        rest = component >= index - 1
        columns[:, index] -= rest * (mass @ columns[:, index]) / mass[rest].sum()
    return columns / np.sqrt(np.maximum(mass @ columns**2, np.finfo(float).tiny))


class SpectralClustering(ClusterMixin, _Spectral):
    """Takes the parameters of `sklearn.cluster.SpectralClustering`, and `laplacian` and `tau` as `eigenpairs` does.

    `eigen_solver` is ignored, and `n_jobs` is also the number of ranks. Fitting sets `labels_`, `affinity_matrix_`,
    `eigenvalues_` and the solver's `report_`.
    """

    _parameter_constraints: ClassVar = sklearn.cluster.SpectralClustering._parameter_constraints | OWN_CONSTRAINTS

    def __init__(
        self, n_clusters: int = 8, *, eigen_solver: str | None = None, n_components: int | None = None,
        random_state: Any = None, n_init: int = 10, gamma: float = 1.0, affinity: Any = "rbf", n_neighbors: int = 10,
        eigen_tol: float | str = "auto", assign_labels: str = "kmeans", degree: float = 3, coef0: float = 1,
        kernel_params: dict[str, Any] | None = None, n_jobs: int | None = None, verbose: bool = False,
        laplacian: str = "regularized", tau: float | None = None,
    ) -> None:  # fmt: skip
        self.n_clusters, self.eigen_solver, self.n_components = n_clusters, eigen_solver, n_components
        self.random_state, self.n_init, self.gamma, self.affinity = random_state, n_init, gamma, affinity
        self.n_neighbors, self.eigen_tol, self.assign_labels = n_neighbors, eigen_tol, assign_labels
        self.degree, self.coef0, self.kernel_params = degree, coef0, kernel_params
        self.n_jobs, self.verbose, self.laplacian, self.tau = n_jobs, verbose, laplacian, tau

    def fit(self, X: Any, y: Any = None) -> SpectralClustering:
        self.affinity_matrix_ = self._affinity(self._checked(X))
        random, count = check_random_state(self.random_state), self.n_components or self.n_clusters
        self.eigenvalues_, vectors, component = self._lowest(self.affinity_matrix_, count, CLUSTERING_TOL, random)
        points = np.clip(vectors, -FAR, FAR)
        if self.laplacian == "regularized":
            weights = np.column_stack([np.bincount(component, column**2) for column in vectors.T])[component]
            large = np.flatnonzero(np.bincount(component) >= least_cluster_size(len(component), self.n_clusters))
            points = regularized_points(
                vectors, weights, component, large if self.assign_labels == "kmeans" else large[:0]
            )
        if self.assign_labels == "kmeans":
            self.labels_ = sklearn.cluster.k_means(
                points, self.n_clusters, random_state=random, n_init=self.n_init, verbose=self.verbose
            )[1]
        else:
            # These two need rows that are not zero.
            points = np.where(points.any(axis=1, keepdims=True), points, count**-0.5)
            self.labels_ = (
                cluster_qr(points) if self.assign_labels == "cluster_qr" else discretize(points, random_state=random)
            )
        if self.n_clusters > 1 and (warning := lopsided_warning(np.bincount(self.labels_).tolist())):
            cure = "another tau or affinity" if self.laplacian == "regularized" else "laplacian='regularized'"
            warnings.warn(f"{warning}; try {cure}", stacklevel=2)
        return self

    def _affinity(self, data: Any) -> Any:
        if self.affinity == "precomputed":
            return data
        if self.affinity in ("nearest_neighbors", "precomputed_nearest_neighbors"):
            return self._neighbour_graph(data, self.n_neighbors)
        settings = dict(self.kernel_params or {})
        if not callable(self.affinity):
            settings |= {"gamma": self.gamma, "degree": self.degree, "coef0": self.coef0}
        return pairwise_kernels(data, metric=self.affinity, filter_params=True, **settings)


class SpectralEmbedding(_Spectral):
    """Takes the parameters of `sklearn.manifold.SpectralEmbedding`, and `laplacian` and `tau` as `eigenpairs` does.

    `eigen_solver` is ignored, and `n_jobs` is also the number of ranks. Fitting sets `embedding_`, `affinity_matrix_`,
    `eigenvalues_` and the solver's `report_`.
    """

    _parameter_constraints: ClassVar = sklearn.manifold.SpectralEmbedding._parameter_constraints | OWN_CONSTRAINTS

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
        self.affinity_matrix_, random = self._affinity(self._checked(X)), check_random_state(self.random_state)
        values, vectors, component = self._lowest(
            self.affinity_matrix_, self.n_components + 1, SolverOptions.tol, random
        )
        if component.any() and self.laplacian != "regularized":
            warnings.warn(
                f"the graph has {component.max() + 1} components, which the first coordinates only tell apart",
                stacklevel=2,
            )
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
        self.eigenvalues_, self.embedding_ = values[1:], (vectors * signs)[:, 1:]
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        return self.fit(X).embedding_

    def _affinity(self, data: Any) -> Any:
        if self.affinity == "precomputed":
            return data
        if callable(self.affinity):
            return self.affinity(data)
        if self.affinity == "rbf":
            self.gamma_ = 1 / data.shape[1] if self.gamma is None else self.gamma
            return rbf_kernel(data, gamma=self.gamma_)
        self.n_neighbors_ = self.n_neighbors or max(data.shape[0] // 10, 1)
        return self._neighbour_graph(data, self.n_neighbors_)
