"""scikit-learn's k-means, with its restarts on a sample where there are many points."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.cluster import k_means

from .. import blas
from ..arrays import Array

# With these, 10 to 25 clusters came to the best optimum as often as with restarts on all points.
DRAWS_PER_CLUSTER, LEAST_DRAWS = 500, 10_000


@blas.capped(blas_only=True)
def cluster_means(points: Array, count: int, starts: int, random: Any, verbose: bool) -> Array:
    """Each point's cluster. The best of the starts is always finished on all points."""
    settings, draws = {"random_state": random, "verbose": verbose}, max(DRAWS_PER_CLUSTER * count, LEAST_DRAWS)
    if len(points) < 2 * draws or not (squares := np.square(points - points.mean(axis=0)).sum(axis=1)).any():
        return np.asarray(k_means(points, count, n_init=starts, **settings)[1])
    # Half of the draws go by the squared distance from the mean. A small cluster lies far out, and so is not missed.
    chances = (1 / len(points) + squares / squares.sum()) / 2
    drawn, times = np.unique(random.choice(len(points), draws, p=chances), return_counts=True)
    centres = k_means(points[drawn], count, sample_weight=times / chances[drawn], n_init=starts, **settings)[0]
    return np.asarray(k_means(points, count, init=centres, n_init=1, **settings)[1])
