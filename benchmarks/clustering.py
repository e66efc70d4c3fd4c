"""SpectralClustering beside scikit-learn's on a precomputed graph, and what the tolerance does to the clusters."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import scipy.sparse
import sklearn.cluster
from sklearn.metrics import adjusted_rand_score

import isira_mpi

from .jobs import graph_parser, markdown_table, short_name, take_turns


def main() -> None:
    parser = graph_parser(__doc__)
    parser.add_argument("--clusters", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--eigen-solvers", nargs="*", default=["lobpcg", "amg"], help="scikit-learn's")
    parser.add_argument("--tolerances", nargs="*", type=float, default=[], help="further ones to try")
    parser.add_argument("--jobs", type=int, help="also try this n_jobs")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    settings = {"n_clusters": arguments.clusters, "affinity": "precomputed", "random_state": 0}
    ours = partial(isira_mpi.SpectralClustering, **settings)
    models: dict[str, Any] = {"isira_mpi": ours()}
    models |= {f"isira_mpi, n_jobs={arguments.jobs}": ours(n_jobs=arguments.jobs)} if arguments.jobs else {}
    models |= {f"isira_mpi, eigen_tol={tol:g}": ours(eigen_tol=tol) for tol in arguments.tolerances}
    for name in arguments.eigen_solvers:
        models[f"scikit-learn, {name}"] = sklearn.cluster.SpectralClustering(eigen_solver=name, **settings)
    rows = [["graph", "solver", "seconds", "adjusted Rand index with the clusters of eigen_tol=1e-8"]]
    for path in arguments.graphs:
        graph = scipy.sparse.load_npz(path).tocsr()
        exact = ours(eigen_tol=1e-8).fit_predict(graph)
        fits = {name: partial(model.fit_predict, graph) for name, model in models.items()}
        seconds, labels = take_turns(fits, arguments.repeats)
        for name, found in labels.items():
            rows.append([short_name(path), name, f"{seconds[name]:.1f}", f"{adjusted_rand_score(exact, found):.3f}"])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
