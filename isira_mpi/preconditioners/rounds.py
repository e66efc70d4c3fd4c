"""Approximate Cholesky elimination (Kyng and Sachdeva), in rounds of independent low-degree vertices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Csr, csr_from_entries, join, per_entry, row_lengths
from ..graph.assembly import Graph
from ..hashing import hashed, uniform
from ..parallel.route import Route, deliver

FREE_DEGREE = 3  # up to here the exact clique has no more edges than the star that it replaces
EXACT_DEGREE = 8  # up to here exact cliques save more iterations than their edges cost
# Exact cliques may grow the graph to this multiple of its first size. A network pays for them in its core.
EDGE_BUDGET, EDGE_BUDGET_WITH_HUBS = 2.2, 1.1
MAX_DEGREE = 32
GOLDEN_RATIO = 0.6180339887498949
SMALL_CORE = 400  # a core this small is cheaper to factorize than to shrink by more rounds
SMALLEST_WEIGHT = 1e-100  # keeps products of weights from underflowing, which would disconnect the graph
UNDECIDED, CHOSEN, BLOCKED = 0, 1, 2


@dataclass
class Round:
    """The vertices that one rank eliminated in one round, with their edges at that moment."""

    places: Array  # local places in the graph's layout
    degrees: Array
    neighbours: Array  # the rows, one after another, each by rising weight
    weights: Array

    def heaviest_neighbours(self) -> Array:
        return self.neighbours[np.cumsum(self.degrees) - 1]


class Eliminator:
    """The graph that remains, and the rounds that led to it. All methods are collective."""

    def __init__(self, graph: Graph, trimmed: Array, seed: int) -> None:
        self.layout, self.team = graph.layout, graph.team
        self.rounds: list[Round] = []
        self.places = np.arange(self.layout.count)  # of the vertices that remain
        self.remaining: Csr = graph.adjacency
        self._numbers, self._trimmed, self._seed = self.layout.mine(), trimmed, seed
        self._row_of_place = self.places.astype(self._numbers.dtype)
        self._budget = (EDGE_BUDGET_WITH_HUBS if graph.has_hubs else EDGE_BUDGET) * 2 * graph.edge_count
        self._enough = min(SMALL_CORE, self.layout.total // 8)

    def run(self, *, exact: bool, least_share: float, exact_limit: int = FREE_DEGREE) -> None:
        """Eliminate until a round would remove under `least_share` of the vertices.

        Exact rounds take degrees up to `exact_limit`, as far as the budget of edges allows.
        """
        while True:
            degrees, free = row_lengths(self.remaining), ~self._trimmed[self.places]
            at_most = np.cumsum(self._histogram(degrees[free]))
            left = at_most[-1]
            quartile = int(np.searchsorted(at_most, left / 4))
            limit = exact_limit if exact else min(MAX_DEGREE, max(FREE_DEGREE, quartile))
            if left <= self._enough or at_most[limit] < least_share * left:
                return
            chosen = self._independent_set(np.flatnonzero(free & (degrees <= limit)), degrees)
            of_degree = self._histogram(degrees[chosen])
            affordable = self._affordable_degree(of_degree)
            if exact:
                chosen, of_degree = chosen[degrees[chosen] <= affordable], of_degree[: affordable + 1]
            if of_degree.sum() < least_share * left:
                return
            self._eliminate(chosen, degrees[chosen], affordable)

    def _histogram(self, degrees: Array) -> Array:
        return self.team.sums(np.bincount(np.minimum(degrees, MAX_DEGREE + 1), minlength=MAX_DEGREE + 2))

    def _affordable_degree(self, of_degree: Array) -> int:
        """The largest degree that can have exact cliques in this round."""
        degrees = np.arange(FREE_DEGREE + 1, EXACT_DEGREE + 1)
        sizes = self.team.count(self.remaining.nnz) + np.cumsum(of_degree[degrees] * degrees * (degrees - 3))
        return FREE_DEGREE + int(np.count_nonzero(sizes <= self._budget))

    def _independent_set(self, candidates: Array, degrees: Array) -> Array:
        """Three Luby passes. Lower degrees go first, and a hash of the vertex breaks ties."""
        noise = hashed(self._numbers[self.places[candidates]], self._seed, "order", len(self.rounds))
        own = (degrees[candidates].astype(np.int32) << 24) | (noise >> np.uint64(40)).astype(np.int32)
        priority = np.full(self.layout.count, np.iinfo(np.int32).max, np.int32)
        priority[self.places[candidates]] = own

        rows = self.remaining[candidates]
        route = Route(self.team, self.layout.owner(rows.indices))
        theirs = route.reply(priority.take(self.layout.local(route.send(rows.indices))))
        # In a tie each waits for the other, so neither is chosen.
        ahead = np.flatnonzero(theirs <= per_entry(rows, own))
        waiting = per_entry(rows, self.places[candidates])[ahead]
        route = Route(self.team, self.layout.owner(rows.indices[ahead]))
        asked = self.layout.local(route.send(rows.indices[ahead]))

        state = np.full(self.layout.count, CHOSEN, np.int8)
        state[waiting] = UNDECIDED
        for _ in range(2):
            state[waiting[route.reply(state.take(asked)) == CHOSEN]] = BLOCKED
            still_waiting = waiting[route.reply(state.take(asked)) == UNDECIDED]
            ready = state == UNDECIDED
            ready[still_waiting] = False
            state[ready] = CHOSEN
        return candidates[state[self.places[candidates]] == CHOSEN]

    def _eliminate(self, chosen: Array, degrees: Array, exact_degree: int) -> None:
        order = np.argsort(degrees.astype(np.uint8), kind="stable")
        chosen, degrees = chosen[order], degrees[order]
        numbers, narrow = self._numbers[self.places[chosen]], self._numbers.dtype
        rows = self.remaining[chosen]
        neighbours, weights = rows.indices.astype(narrow, copy=False), np.maximum(rows.data, SMALLEST_WEIGHT)
        firsts, seconds, fills = [], [], []
        for degree in np.flatnonzero(np.bincount(degrees)[2:]) + 2:
            low, high = np.searchsorted(degrees, [degree, degree + 1])
            span = slice(rows.indptr[low], rows.indptr[high])
            rising = np.argsort(weights[span].reshape(-1, degree), axis=1, kind="stable")
            rising = (rising + degree * np.arange(high - low)[:, None]).ravel()
            neighbours[span], weights[span] = neighbours[span][rising], weights[span][rising]
            star, star_weights = neighbours[span].reshape(-1, degree), weights[span].reshape(-1, degree)
            if degree <= exact_degree:
                first, second, fill = exact_clique(star, star_weights)
            else:
                # Evenly spread draws keep a star's new edges from piling up on one neighbour.
                draws = uniform(numbers[low:high, None], self._seed, "fill") + GOLDEN_RATIO * np.arange(degree - 1)
                first, second, fill = sampled_clique(star, star_weights, draws % 1)
            firsts.append(first.ravel())
            seconds.append(second.ravel())
            fills.append(fill.ravel())
        self.rounds.append(Round(self.places[chosen], degrees, neighbours, weights))
        # Adding minus infinity marks the edges to the eliminated vertices for removal.
        self._update(
            chosen,
            join([*firsts, *seconds, neighbours], narrow),
            join([*seconds, *firsts, np.repeat(numbers, degrees)], narrow),
            join([*fills, *fills, np.full(len(neighbours), -np.inf)], float),
        )

    def _update(self, eliminated: Array, rows: Array, columns: Array, weights: Array) -> None:
        stays = np.ones(len(self.places), bool)
        stays[eliminated] = False
        kept = np.flatnonzero(stays)
        self.places = self.places[kept]
        self._row_of_place[self.places] = np.arange(len(kept))
        places, columns, weights = deliver(self.layout, rows, columns, weights)
        change = csr_from_entries(self._row_of_place.take(places), columns, weights, (len(kept), self.layout.total))
        survivors = self.remaining[kept]
        survivors.has_canonical_format = True
        self.remaining = survivors + change
        np.maximum(self.remaining.data, 0, out=self.remaining.data)
        self.remaining.eliminate_zeros()


def exact_clique(neighbours: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The Schur complement of stars of one degree: an edge of weight wᵢwⱼ/W between all neighbours."""
    i, j = np.triu_indices(neighbours.shape[1], 1)
    return neighbours[:, i], neighbours[:, j], weights[:, i] * (weights[:, j] / weights.sum(axis=1, keepdims=True))


def sampled_clique(neighbours: Array, weights: Array, draws: Array) -> tuple[Array, Array, Array]:
    """A tree whose expectation is the clique: each neighbour joins one later one, drawn by weight."""
    count, degree = weights.shape
    shares = np.cumsum(weights, axis=1)
    shares /= shares[:, -1:]
    later = 1 - shares[:, :-1]
    row = np.arange(count)[:, None]
    # Adding the row number makes the rows one sorted sequence, so that one search serves all.
    partners = np.searchsorted((shares + row).ravel(), shares[:, :-1] + draws * later + row)
    partners = np.clip(partners, row * degree + np.arange(1, degree), row * degree + degree - 1)
    return neighbours[:, :-1], neighbours.ravel()[partners], weights[:, :-1] * later
