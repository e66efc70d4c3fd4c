"""`clusters="auto"`: how many clusters a spectrum suggests. It needs NumPy alone.

K groups that are well apart give K low eigenvalues, and then a jump. A network seldom has such a jump, so there the
quality of the clusters decides. The gap still has a say, since quality alone rewards chance splits of a sparse graph.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import TINY, Array

CLEAR_RATIO = 4.5  # a shape with no groups has ratios up to 4, which is that of a ring's first two harmonics
GAP_POWER = 0.25  # from 0.2 to 0.3 the benchmark's problems scored alike; docs/performance.md has the scores
TRIAL_STARTS = 2  # of k-means, for a candidate


def choose_count(values: Array, most: int, quality_of: Callable[[int], float], quality: str) -> tuple[int, str]:
    """A number from 2 to `most`, and the reason. Of the ascending values, K clusters take the first K.

    `quality_of` clusters into so many, and gives a number up to 1. It is called only for those that may still win.
    """
    if (most := min(most, len(values) - 1)) <= 2:
        return 2, "no other number was allowed"
    logarithms = np.log(np.maximum(values[1 : most + 1], TINY))
    jumps = np.maximum(np.diff(logarithms), 0)  # after 2, 3, … values
    if len(clear := np.flatnonzero(jumps >= np.log(CLEAR_RATIO))):
        count = int(clear[-1]) + 2
        return (
            count,
            f"the last clear gap between the eigenvalues is from {values[count - 1]:.3g} to {values[count]:.3g}",
        )
    if not jumps.any():
        return most, f"that is the most allowed, and the lowest {most + 1} eigenvalues are all {values[-1]:.3g}"
    best, weights = (-np.inf, 0), jumps**GAP_POWER
    for index in np.argsort(-weights, kind="stable").tolist():
        if weights[index] <= best[0]:
            break
        best = max(best, (quality_of(index + 2) * weights[index], index + 2))
    limit = ", but it is the most allowed" * (best[1] == most)
    return best[1], f"no gap is clear, and this number scored best on {quality} and gap together{limit}"
