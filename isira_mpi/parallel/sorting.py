"""Distributed numbering and medians, in the sorted order of keys."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, unique_inverse
from .communicator import Communicator
from .layout import Ranges
from .route import Route

SAMPLES_PER_RANK = 128  # the ranks' shares are then even to about 1/√128
MEDIAN_SAMPLES = 10_000  # the estimate is then within about a percentile


def number_keys(comm: Communicator, keys: Array) -> tuple[Array, Array, Ranges]:
    """Number the distinct keys of all ranks in ascending order. Collective.

    Returns the number of each given key, this rank's share of the distinct keys, and the layout of those shares.
    """
    distinct, places = unique_inverse(keys)
    stride = max(1, comm.count(len(distinct)) // (SAMPLES_PER_RANK * comm.size))
    samples = np.sort(np.concatenate(comm.allgather(distinct[stride // 2 :: stride])))
    splitters = samples[np.arange(1, comm.size) * len(samples) // comm.size] if len(samples) else samples
    route = Route(comm, np.searchsorted(splitters, distinct, side="right"))
    share, share_places = unique_inverse(route.send(distinct))
    layout = Ranges.of_counts(comm, len(share))
    return route.reply(layout.mine()[share_places])[places], share, layout


def median(comm: Communicator, values: Array) -> float:
    """The lower median, by narrowing the values to a range around its place in a sample. Collective."""
    left = comm.count(len(values))
    wanted = (left + 1) // 2
    while True:
        sample = np.sort(np.concatenate(comm.allgather(values[:: 1 + left // MEDIAN_SAMPLES])))
        near = len(sample) * (wanted - 1) // left + np.array([-1, 1]) * (len(sample) // 50)
        low, high = sample.take(near, mode="clip")
        masks = values < low, values <= low, values < high, values <= high
        bounds = [0, *comm.sums([np.count_nonzero(mask) for mask in masks]).astype(int), left]
        part = next(index for index in range(5) if wanted <= bounds[index + 1])
        if part % 2:
            return float(low if part == 1 else high)
        values = values[masks[0] if part == 0 else ~masks[3] if part == 4 else masks[2] & ~masks[1]]
        wanted, left = wanted - bounds[part], bounds[part + 1] - bounds[part]
