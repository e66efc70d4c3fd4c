"""`SpectralClustering` and `spectral_clustering`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.metrics.pairwise import pairwise_kernels

from ..arrays import Array, row_sums
from ..caching import cached_property
from ..clustering.choice import LaplacianRule
from ..clustering.points import FAR, least_cluster_size, regularized_points
from ..clustering.quality import describe, lopsided_notices
from ..options import LAPLACIANS
from ..spelling import for_python
from .affinity import Affinity, affinity_of, neighbour_graph
from .base import BY_NEIGHBOURS, PRECOMPUTED, TAU_RULE, SpectralEstimator, announce
from .borrowed import CLUSTERING_RULES, StrOptions, cluster_qr, discretize
from .eigenmap import BLURRED_BY_ROUNDING, Eigenmap, Request, eigenmap
from .means import cluster_means

CLUSTERING_TOL = 1e-4  # finer tolerances give the same clusters; docs/performance.md has the measurement


@dataclass
class Clustering:
    graph: Affinity
    eigenmap: Eigenmap
    clusters: Array

    @cached_property
    def modularity(self) -> float:
        quality = describe(self.graph.subgraph, row_sums(self.graph.matrix), self.clusters, self.clusters.max() + 1)
        return float(quality["modularity"])


class SpectralClustering(ClusterMixin, SpectralEstimator):
    """Takes the parameters of `sklearn.cluster.SpectralClustering`, and `laplacian` and `tau` as `eigenpairs` does.

    `laplacian="auto"` is the normalized Laplacian, as in scikit-learn, or the regularized one where vertices with few
    neighbours spoil that one's clusters, or `tau` is given. `eigen_solver` is ignored, and `n_jobs` is also the number
    of threads for a large graph.

    Fitting sets `labels_`, `affinity_matrix_`, `eigenvalues_` and the solver's `report_`, whose `laplacian` and
    `laplacian_reason` say what was chosen and why.
    """

    _parameter_constraints: ClassVar = CLUSTERING_RULES | {
        "laplacian": [StrOptions({"auto", *LAPLACIANS})],
        "tau": TAU_RULE,
    }

    def __init__(
        self, n_clusters: int = 8, *, eigen_solver: str | None = None, n_components: int | None = None,
        random_state: Any = None, n_init: int = 10, gamma: float = 1.0, affinity: Any = "rbf", n_neighbors: int = 10,
        eigen_tol: float | str = "auto", assign_labels: str = "kmeans", degree: float = 3, coef0: float = 1,
        kernel_params: dict[str, Any] | None = None, n_jobs: int | None = None, verbose: bool = False,
        laplacian: str = "auto", tau: float | None = None,
    ) -> None:  # fmt: skip
        self.n_clusters, self.eigen_solver, self.n_components = n_clusters, eigen_solver, n_components
        self.random_state, self.n_init, self.gamma, self.affinity = random_state, n_init, gamma, affinity
        self.n_neighbors, self.eigen_tol, self.assign_labels = n_neighbors, eigen_tol, assign_labels
        self.degree, self.coef0, self.kernel_params = degree, coef0, kernel_params
        self.n_jobs, self.verbose, self.laplacian, self.tau = n_jobs, verbose, laplacian, tau

    def fit(self, X: Any, y: Any = None) -> SpectralClustering:
        # In float64, as scikit-learn does: a kernel in float32 underflows much sooner.
        self.affinity_matrix_ = self._affinity(self._checked(X, np.float64))
        graph = affinity_of(self.affinity_matrix_)
        cluster_with = partial(
            self._cluster, graph, self._request(self.n_components or self.n_clusters, CLUSTERING_TOL)
        )
        if self.laplacian != "auto":
            found, reason = cluster_with(self.laplacian), "it was asked for"
        elif self.tau is not None:
            found, reason = cluster_with("regularized"), "tau was given"
        else:
            found, reason = LaplacianRule(graph.subgraph, graph.as_components()).choose(cluster_with)
        self.labels_, self.eigenvalues_ = found.clusters, found.eigenmap.values
        sizes = np.bincount(self.labels_, minlength=self.n_clusters).tolist()
        graph.notices += map(for_python, lopsided_notices(sizes, found.eigenmap.laplacian))
        self.report_ = announce(graph, found.eigenmap.report | {"laplacian_reason": reason})
        return self

    def _affinity(self, data: Any) -> Any:
        if self.affinity == "precomputed":
            return data
        if self.affinity in BY_NEIGHBOURS:
            return neighbour_graph(data, self.n_neighbors, self.n_jobs, are_distances=self.affinity in PRECOMPUTED)
        settings = dict(self.kernel_params or {})
        if not callable(self.affinity):
            settings |= {"gamma": self.gamma, "degree": self.degree, "coef0": self.coef0}
        return pairwise_kernels(data, metric=self.affinity, filter_params=True, **settings)

    def _cluster(self, graph: Affinity, request: Request, laplacian: str) -> Clustering:
        found = eigenmap(graph, laplacian, request)
        points = self._points(graph, self._with_all_null_vectors(graph, request, found))
        if self.assign_labels == "kmeans":
            labels = cluster_means(points, self.n_clusters, self.n_init, request.random, self.verbose)
        elif self.assign_labels == "cluster_qr":
            labels = cluster_qr(points)
        else:
            labels = discretize(points, random_state=request.random)
        return Clustering(graph, found, labels)

    def _with_all_null_vectors(self, graph: Affinity, request: Request, found: Eigenmap) -> Eigenmap:
        """A few null vectors tell only as many components apart, where scikit-learn's random mixtures tell all."""
        if found.values.any() or request.count >= self.n_clusters or self.assign_labels != "kmeans":
            return found
        wider = eigenmap(replace(graph, notices=[]), found.laplacian, replace(request, count=self.n_clusters))
        return replace(wider, vectors=wider.vectors[:, wider.values <= BLURRED_BY_ROUNDING * wider.values[-1]])

    def _points(self, graph: Affinity, found: Eigenmap) -> Array:
        vectors, component, by_means = found.vectors, graph.component, self.assign_labels == "kmeans"
        if found.laplacian == "regularized":
            weights = np.column_stack([np.bincount(component, column**2) for column in vectors.T])[component]
            large = np.flatnonzero(np.bincount(component) >= least_cluster_size(graph.size, self.n_clusters))
            points = regularized_points(vectors, weights, component, large if by_means else large[:0])
        else:
            # The scale, which follows the weights', must not decide what is cut off.
            points = np.clip(vectors / (np.abs(vectors[:, 0]).max() or 1), -FAR, FAR)
        # The other two ways need rows that are not zero.
        return points if by_means else np.where(points.any(axis=1, keepdims=True), points, points.shape[1] ** -0.5)


def spectral_clustering(
    affinity: Any, *, n_clusters: int = 8, n_components: int | None = None, eigen_solver: str | None = None,
    random_state: Any = None, n_init: int = 10, eigen_tol: float | str = "auto", assign_labels: str = "kmeans",
    verbose: bool = False,
) -> Array:  # fmt: skip
    """Takes the parameters of `sklearn.cluster.spectral_clustering`, and gives `SpectralClustering`'s labels."""
    return SpectralClustering(
        n_clusters, n_components=n_components, eigen_solver=eigen_solver, random_state=random_state, n_init=n_init,
        eigen_tol=eigen_tol, assign_labels=assign_labels, verbose=verbose, affinity="precomputed",
    ).fit(affinity).labels_  # fmt: skip
