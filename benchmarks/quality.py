"""How well `laplacian="auto"` finds known groups, beside other Laplacians and with the number of clusters left open."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import numpy as np
import sklearn.cluster
from sklearn.metrics import adjusted_rand_score

import isira_mpi

from .jobs import markdown_table
from .labelled import FAMILIES

MARGIN = 0.05  # of the adjusted Rand index, by which a case counts as lost


def score(kind: Any, matrix: Any, groups: Any, count: str | None = None, **settings: Any) -> float:
    """The adjusted Rand index on the vertices that have a group."""
    known = groups >= 0
    model = kind(count or len(np.unique(groups[known])), affinity="precomputed", random_state=0, **settings)
    return float(adjusted_rand_score(groups[known], model.fit_predict(matrix)[known]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=f"of: {', '.join(FAMILIES)}")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows: list[list[Any]] = [["", "auto", "scikit-learn", "regularized", "lost to scikit-learn", "lost to regularized"]]
    rows[0].append("without the number of clusters")
    for name in arguments.families:
        cases = (FAMILIES[name](np.random.default_rng(seed)) for seed in range(arguments.seeds))
        ours, *others, uncounted = np.transpose(
            [
                [
                    score(isira_mpi.SpectralClustering, *case),
                    score(sklearn.cluster.SpectralClustering, *case),
                    score(isira_mpi.SpectralClustering, *case, laplacian="regularized"),
                    score(isira_mpi.SpectralClustering, *case, "auto"),
                ]
                for case in cases
            ]
        )
        losses = (np.count_nonzero(ours < other - MARGIN) for other in others)
        rows.append(
            [
                name.replace("_", " "),
                *(f"{each.mean():.2f}" for each in (ours, *others)),
                *losses,
                f"{uncounted.mean():.2f}",
            ]
        )
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
