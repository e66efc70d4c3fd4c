"""Improves a partition by moving many vertices at once, as in Jet (Gilbert, Madduri, Boman and Rajamanickam 2024).

A round offers every vertex that gains, or loses little, its best move. It keeps the moves that still gain once the
more promising neighbours have made theirs. Parts may grow meanwhile, and other rounds shed their surplus at the least
loss. All methods are collective.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, places_of, reduce_rows, row_lengths, sum_by
from ..hashing import uniform
from .subgraph import Subgraph

SLACK = 0.03  # of a part's work, by which it may pass the mean; METIS's default
BUCKETS = 32  # of the loss for each unit of work, in steps of a factor of √2 on either side of none
FINEST_LOSS = 64  # the first bucket ends at about a hundredth of the mean
MOST_SHEDDINGS = 4  # in a row; a guess, which ends the attempt where vertices are too heavy to balance


class Refinement:
    """`weights` holds what each entry of the subgraph costs to cut. If it is empty, each costs 1."""

    def __init__(
        self, subgraph: Subgraph, weights: Array, work: Array, parts: int, daring: float, attempt: int = 0
    ) -> None:
        """`daring` is the share of its ties to its part that a vertex may offer to lose."""
        self._patch, self._weights, self._work, self._parts, self._daring = subgraph, weights, work, parts, daring
        self._comm, self._kernels, self._rows = subgraph.comm, subgraph.kernels, subgraph.rows
        self._numbers = subgraph.layout.mine() + np.int64(attempt) * subgraph.layout.total  # the keys of random choices
        self._mean = self._comm.sum(work.sum()) / parts
        self._totals = (
            reduce_rows(np.add, subgraph.rows, weights, 0) if len(weights) else row_lengths(subgraph.rows) * 1.0
        )
        self._unit = self._mean * parts / max(self._comm.sum(self._totals.sum()), 1)  # the work for a unit of weight
        self.least = np.inf, np.inf  # the surplus and the cut of the best partition
        self._everyone = np.arange(len(work), dtype=np.int32)

    def improved(self, owners: Array, rounds: int) -> Array:
        """The best partition that was met: the most even, until it is even enough, and then that of the least cut."""
        owners, best, sheddings = owners.copy(), owners, 0
        has_moved = np.zeros(len(owners), bool)
        for turn in range((1 + MOST_SHEDDINGS) * rounds + 1):
            labels = self._extended(owners)
            border = places_of(self._kernels.other_labels(self._rows, self._everyone, labels) != owners)
            goals, staying, leaving = self._kernels.best_moves(self._rows, self._weights, border, labels, self._parts)
            *loads, cut = self._comm.sums([*sum_by(owners, self._work, self._parts), self._cut(border, staying)])
            surplus = max(max(loads) - (1 + SLACK) * self._mean, 0)
            if (surplus, cut) < self.least:
                best, self.least = owners.copy(), (surplus, cut)
            if surplus and sheddings < MOST_SHEDDINGS:
                sheddings += 1
                self._shed(owners, labels, np.array(loads), border, staying, turn)
                continue
            if not rounds:
                break
            rounds, sheddings = rounds - 1, 0
            # One that has just moved must wait, or neighbours would only trade places.
            offers = (leaving > (1 - self._daring) * staying) & ~has_moved[border]
            has_moved = self._move(owners, labels, border[offers], goals[offers], (leaving - staying)[offers], turn)
        return best

    def _extended(self, owners: Array) -> Array:
        return self._patch.halo.extend(owners.astype(np.min_scalar_type(self._parts))).astype(np.int32)

    def _cut(self, border: Array, staying: Array) -> float:
        return float(self._totals[border].sum() - staying.sum())

    def _move(self, owners: Array, labels: Array, offered: Array, goals: Array, gains: Array, turn: int) -> Array:
        wishes, priorities = owners.copy(), np.zeros(len(owners), np.float32)
        wishes[offered], priorities[offered] = goals, gains + 0.5 * uniform(self._numbers[offered], "move", turn)
        extended = self._extended(wishes), self._patch.halo.extend(priorities).astype(float)
        movers = offered[self._kernels.gains_in_turn(self._rows, self._weights, offered, labels, *extended) >= 0]
        before, owners[movers] = labels[: len(owners)], wishes[movers]
        return owners != before

    def _shed(self, owners: Array, labels: Array, loads: Array, border: Array, staying: Array, turn: int) -> None:
        """Heavy parts give up the vertices that lose least, to parts with room."""
        parts, target = self._parts, (1 + SLACK / 2) * self._mean
        is_heavy = loads > (1 + SLACK) * self._mean
        which = places_of(is_heavy[owners] & (self._work < 2 * (loads - self._mean)[owners]))
        ties = self._totals.copy()
        ties[border] = staying
        open_labels = np.where(loads < target, np.arange(parts), parts).astype(np.int32)
        goals, _, leaving = self._kernels.best_moves(
            self._rows, self._weights, which, open_labels.take(labels), parts + 1
        )
        draws, room = uniform(self._numbers[which], "shed", turn), np.maximum(self._mean - loads, 0)
        anywhere = np.searchsorted(np.cumsum(room), uniform(self._numbers[which], "where", turn) * room.sum())
        goals = np.where(goals < parts, goals, np.minimum(anywhere, parts - 1))

        work = self._work[which]
        losses = (ties[which] - leaving) / work * self._unit
        steps = np.sign(losses) * np.minimum(2 * np.log2(1 + FINEST_LOSS * np.abs(losses)), BUCKETS // 2 - 1)
        places = owners[which] * BUCKETS + (BUCKETS // 2 + steps).astype(int)
        offered = self._comm.sums(sum_by(places, work, parts * BUCKETS)).reshape(parts, BUCKETS)
        wanted = (loads - target)[:, None] - (np.cumsum(offered, axis=1) - offered)
        goes = draws < (wanted / np.maximum(offered, 1)).ravel()[places]
        owners[which[goes]] = goals[goes]
