"""Distributed numbering, prefix sums and medians, in the sorted order of keys."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, unique_inverse
from .layout import Ranges
from .route import Route
from .team import Team

SAMPLES_PER_RANK = 128


def number_keys(team: Team, keys: Array) -> tuple[Array, Array, Ranges]:
    """Number the distinct keys of all ranks in ascending order. Collective.

    Returns the number of each given key, this rank's share of the distinct keys, and the layout of those shares.
    """
    distinct, places = unique_inverse(keys)
    stride = max(1, team.count(len(distinct)) // (SAMPLES_PER_RANK * team.size))
    samples = np.sort(np.concatenate(team.allgather(distinct[stride // 2 :: stride])))
    splitters = samples[np.arange(1, team.size) * len(samples) // team.size] if len(samples) else samples
    route = Route(team, np.searchsorted(splitters, distinct, side="right"))
    share, share_places = unique_inverse(route.send(distinct))
    layout = Ranges.of_counts(team, len(share))
    return route.reply(layout.mine()[share_places])[places], share, layout


def sums_before(team: Team, sizes: Array, turns: Array | None) -> tuple[Array, int]:
    """The sizes summed before each, by their distinct `turns` or else by rank and place, and in all. Collective."""
    if turns is None:
        earlier, total = team.before(int(sizes.sum()))
        return earlier + np.cumsum(sizes) - sizes, total
    ranges = Ranges.even(team, team.max(int(turns.max(initial=0))) + 1)
    route = Route(team, ranges.owner(turns))
    places = ranges.local(route.send(turns))
    in_order = np.zeros(ranges.count, np.int64)
    in_order[places] = route.send(sizes)
    before, total = sums_before(team, in_order, None)
    return route.reply(before[places]), total


def median(team: Team, values: Array) -> float:
    """The lower median of positive floats, by bisection on their bit patterns. Collective."""
    bits = np.sort(values).view(np.int64)
    wanted = (team.count(len(bits)) + 1) // 2
    low, high = 0, 2**63 - 1
    while low < high:
        middle = (low + high) // 2
        if team.count(np.searchsorted(bits, middle, side="right")) >= wanted:
            high = middle
        else:
            low = middle + 1
    return float(np.array(low, np.int64).view(np.float64))
