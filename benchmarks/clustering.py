"""SpectralClustering beside scikit-learn's on a precomputed graph, and what the tolerance does to the clusters."""

from __future__ import annotations

import statistics
import time
import warnings
from typing import Any

import scipy.sparse
import sklearn.cluster
from sklearn.metrics import adjusted_rand_score

import isira_mpi

from .jobs import graph_parser, markdown_table, short_name

TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-6)


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--clusters", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--eigen-solvers", default="lobpcg,amg", help="scikit-learn's; default: %(default)s")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    settings = {"n_clusters": arguments.clusters, "affinity": "precomputed", "random_state": 0}
    models: dict[str, Any] = {"isira_mpi": isira_mpi.SpectralClustering(**settings)}
    for name in arguments.eigen_solvers.split(","):
        models[f"scikit-learn, {name}"] = sklearn.cluster.SpectralClustering(eigen_solver=name, **settings)
    rows = [["seconds", *models, *(f"agreement at {tol:g}" for tol in TOLERANCES)]]
    for path in arguments.graphs:
        graph = scipy.sparse.load_npz(path).tocsr()
        exact, *loose = (
            isira_mpi.SpectralClustering(eigen_tol=tol, **settings).fit_predict(graph) for tol in (1e-8, *TOLERANCES)
        )
        seconds: dict[str, list[float]] = {name: [] for name in models}
        for _ in range(arguments.repeats):
            for name, model in models.items():
                started = time.perf_counter()
                model.fit(graph)
                seconds[name].append(time.perf_counter() - started)
        medians = (f"{statistics.median(each):.1f}" for each in seconds.values())
        rows.append([short_name(path), *medians, *(f"{adjusted_rand_score(exact, each):.3f}" for each in loose)])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
