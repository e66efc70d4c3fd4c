"""`SpectralClustering` and `spectral_clustering`."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.metrics.pairwise import pairwise_kernels

from ..arrays import Array, row_sums
from ..caching import cached_property
from ..clustering.choice import LaplacianRule
from ..clustering.count import TRIAL_STARTS, choose_count
from ..clustering.quality import describe, lopsided_notices
from ..errors import InputError
from ..options import LAPLACIANS, MAX_CLUSTERS
from ..spelling import for_python
from .affinity import Affinity, affinity_of
from .base import BY_NEIGHBOURS, TAU_RULE, SpectralEstimator, announce
from .borrowed import CLUSTERING_RULES, Interval, StrOptions, cluster_qr, discretize
from .chart import Chart
from .eigenmap import BLURRED_BY_ROUNDING, Eigenmap, Request, eigenmap
from .extension import ByKernel, Linker
from .means import cluster_means

CLUSTERING_TOL = 1e-4  # finer tolerances give the same clusters; docs/performance.md has the measurement


@dataclass
class Clustering:
    graph: Affinity
    eigenmap: Eigenmap
    chart: Chart
    clusters: Array
    count_reason: str | None = None

    @cached_property
    def modularity(self) -> float:
        quality = describe(self.graph.subgraph, row_sums(self.graph.matrix), self.clusters, self.clusters.max() + 1)
        return float(quality["modularity"])


class SpectralClustering(ClusterMixin, SpectralEstimator):
    """Takes the parameters of `sklearn.cluster.SpectralClustering`, and `laplacian` and `tau` as `eigenpairs` does.

    `laplacian="auto"` is the normalized Laplacian, as in scikit-learn, or the regularized one where vertices with few
    neighbours spoil that one's clusters, or `tau` is given. `eigen_solver` is ignored, and `n_jobs` is also the number
    of threads for a large graph.

    `n_clusters="auto"` chooses their number, up to `max_clusters`.

    Fitting sets `labels_`, `n_clusters_`, `affinity_matrix_`, `eigenvalues_` and the solver's `report_`, whose
    `laplacian_reason` and `count_reason` explain the choices. Unlike scikit-learn's, it can then `predict` new points.
    """

    _parameter_constraints: ClassVar = CLUSTERING_RULES | {
        "laplacian": [StrOptions({"auto", *LAPLACIANS})],
        "tau": TAU_RULE,
        "n_clusters": [*CLUSTERING_RULES["n_clusters"], StrOptions({"auto"})],
        "max_clusters": [Interval(numbers.Integral, 2, None, closed="left")],
    }

    def __init__(
        self, n_clusters: int | str = 8, *, eigen_solver: str | None = None, n_components: int | None = None,
        random_state: Any = None, n_init: int = 10, gamma: float = 1.0, affinity: Any = "rbf", n_neighbors: int = 10,
        eigen_tol: float | str = "auto", assign_labels: str = "kmeans", degree: float = 3, coef0: float = 1,
        kernel_params: dict[str, Any] | None = None, n_jobs: int | None = None, verbose: bool = False,
        laplacian: str = "auto", tau: float | None = None, max_clusters: int = MAX_CLUSTERS,
    ) -> None:  # fmt: skip
        self.n_clusters, self.eigen_solver, self.n_components = n_clusters, eigen_solver, n_components
        self.random_state, self.n_init, self.gamma, self.affinity = random_state, n_init, gamma, affinity
        self.n_neighbors, self.eigen_tol, self.assign_labels = n_neighbors, eigen_tol, assign_labels
        self.degree, self.coef0, self.kernel_params = degree, coef0, kernel_params
        self.n_jobs, self.verbose, self.laplacian, self.tau = n_jobs, verbose, laplacian, tau
        self.max_clusters = max_clusters

    def fit(self, X: Any, y: Any = None) -> SpectralClustering:
        # In float64, as scikit-learn does: a kernel in float32 underflows much sooner.
        self.affinity_matrix_, linker = self._affinity(self._checked(X, np.float64))
        graph = affinity_of(self.affinity_matrix_)
        is_automatic = self.n_clusters == "auto"
        if is_automatic and self.n_components:
            raise InputError('n_clusters="auto" also chooses how many eigenvectors to use, so leave out n_components')
        count = min(self.max_clusters + 1, graph.size) if is_automatic else self.n_components or int(self.n_clusters)
        cluster_with = partial(self._solve_and_cluster, graph, self._request(count, CLUSTERING_TOL))
        if self.laplacian != "auto":
            found, reason = cluster_with(self.laplacian), "it was asked for"
        elif self.tau is not None:
            found, reason = cluster_with("regularized"), "tau was given"
        else:
            found, reason = LaplacianRule(graph.subgraph, graph.as_components()).choose(cluster_with)
        self.labels_, self.eigenvalues_ = found.clusters, found.eigenmap.values
        self.n_clusters_, self._chart = found.chart.count, found.chart
        self._prepare_extension(linker, graph, found.chart.eigenmap)
        sizes = np.bincount(self.labels_, minlength=self.n_clusters_).tolist()
        graph.notices += map(for_python, lopsided_notices(sizes, found.eigenmap.laplacian))
        reasons = {"laplacian_reason": reason} | ({"count_reason": found.count_reason} if found.count_reason else {})
        self.report_ = announce(graph, found.eigenmap.report | reasons)
        return self

    def predict(self, X: Any) -> Array:
        """The clusters of new points, by Nyström's extension. A precomputed `X` has a column for each old point."""
        data = self._checked_new(X, np.float64)
        return self.labels_[np.concatenate([self._chart.closest(*chunk) for chunk in self._extension(data)])]

    def _affinity(self, data: Any) -> tuple[Any, Linker]:
        if self.affinity == "precomputed":
            return data, ByKernel(None, data)
        if self.affinity in BY_NEIGHBOURS:
            return self._by_neighbours(data, self.n_neighbors)
        settings = dict(self.kernel_params or {})
        if not callable(self.affinity):
            settings |= {"gamma": self.gamma, "degree": self.degree, "coef0": self.coef0}
        kernel = partial(pairwise_kernels, metric=self.affinity, filter_params=True, **settings)
        return kernel(data), ByKernel(kernel, data)

    def _solve_and_cluster(self, graph: Affinity, request: Request, laplacian: str) -> Clustering:
        found = eigenmap(graph, laplacian, request)
        if self.n_clusters != "auto":
            used = self._with_all_null_vectors(graph, request, found)
            return replace(self._cluster(graph, used, int(self.n_clusters), self.n_init, request), eigenmap=found)

        def into(count: int, starts: int) -> Clustering:
            return self._cluster(graph, found.first(count), count, starts, request)

        count, reason = choose_count(
            found.values, self.max_clusters, lambda count: into(count, TRIAL_STARTS).modularity, "modularity"
        )
        return replace(into(count, self.n_init), eigenmap=found, count_reason=reason)

    def _cluster(self, graph: Affinity, found: Eigenmap, count: int, starts: int, request: Request) -> Clustering:
        chart = Chart(graph.component, found, count, allows_origin=self.assign_labels == "kmeans")
        if self.assign_labels == "kmeans":
            labels = cluster_means(chart.points(), count, starts, request.random, self.verbose)
        elif self.assign_labels == "cluster_qr":
            labels = cluster_qr(chart.points())
        else:
            labels = discretize(chart.points(), random_state=request.random)
        return Clustering(graph, found, chart, labels)

    def _with_all_null_vectors(self, graph: Affinity, request: Request, found: Eigenmap) -> Eigenmap:
        """A few null vectors tell only as many components apart, where scikit-learn's random mixtures tell all."""
        if found.values.any() or request.count >= (count := int(self.n_clusters)) or self.assign_labels != "kmeans":
            return found
        wider = eigenmap(replace(graph, notices=[]), found.laplacian, replace(request, count=count))
        return wider.first(np.count_nonzero(wider.values <= BLURRED_BY_ROUNDING * wider.values[-1]))


def spectral_clustering(
    affinity: Any, *, n_clusters: int | str = 8, n_components: int | None = None, eigen_solver: str | None = None,
    random_state: Any = None, n_init: int = 10, eigen_tol: float | str = "auto", assign_labels: str = "kmeans",
    verbose: bool = False,
) -> Array:  # fmt: skip
    """Takes the parameters of `sklearn.cluster.spectral_clustering`, and gives `SpectralClustering`'s labels."""
    return SpectralClustering(
        n_clusters, n_components=n_components, eigen_solver=eigen_solver, random_state=random_state, n_init=n_init,
        eigen_tol=eigen_tol, assign_labels=assign_labels, verbose=verbose, affinity="precomputed",
    ).fit(affinity).labels_  # fmt: skip
