"""Connected components, in a number of exchanges that is logarithmic even on long paths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, csr_from_entries, group_maxima, index_type, sum_by, unique_inverse
from ..parallel.layout import Layout, Ranges
from ..parallel.route import Lookup, Route, deliver
from ..parallel.sorting import number_keys
from .subgraph import Subgraph

FEW_COMPONENTS = 1000  # all ranks may hold a number for each of so many


@dataclass
class Components:
    """The component of each of this rank's vertices, numbered in the order of their lowest vertices."""

    of_vertex: Array
    layout: Ranges

    def __post_init__(self) -> None:
        self.met, places = unique_inverse(self.of_vertex)  # the components on this rank
        self.places = places.astype(np.int32, copy=False)  # of each vertex's among them
        self._route = Route(self.layout.comm, self.layout.owner(self.met))
        self._arrived = self.layout.local(self._route.send(self.met))

    @property
    def count(self) -> int:
        return self.layout.total

    def totals(self, values: Array) -> Array:
        """The sum of per-vertex values over each component that this rank holds in `layout`. Collective."""
        partial = self._route.send(sum_by(self.places, values, len(self.met)))
        return sum_by(self._arrived, partial, self.layout.count)

    def summed_over_ranks(self, partial: Array) -> Array:
        """Complete the sums that each rank has for the components it `met`, one row for each. Collective."""
        if self.count <= FEW_COMPONENTS:
            rows = np.zeros((self.count, *partial.shape[1:]))
            rows[self.met] = partial
            return self.layout.comm.sums(rows)[self.met]
        count = len(self._arrived)
        adder = csr_from_entries(self._arrived, np.arange(count), np.ones(count), (self.layout.count, count))
        return self._route.reply((adder @ self._route.send(partial))[self._arrived])

    def any(self, flags: Array) -> Array:
        """At each vertex, whether its component has a flagged one. Collective."""
        return self.at_vertices(self.totals(flags)) > 0

    def maxima(self, values: Array) -> Array:
        """Like `totals`, for the largest value. Collective."""
        partial = group_maxima(self.places, values, len(self.met))
        return group_maxima(self._arrived, self._route.send(partial), self.layout.count)

    def at_vertices(self, per_component: Array) -> Array:
        """Collective."""
        return self._route.reply(per_component[self._arrived])[self.places]

    def largest(self, wanted: int = 1) -> list[int]:
        """The components with the most vertices, the lower number first in a tie. Collective."""
        sizes = self.totals(np.ones(len(self.of_vertex)))
        best = np.argsort(-sizes, kind="stable")[:wanted]
        offers = self.layout.comm.allgather([(-sizes[place], self.layout.start + int(place)) for place in best])
        return [number for _, number in sorted(offer for each in offers for offer in each)[:wanted]]


def find_components(subgraph: Subgraph) -> Components:
    """Join each rank's own pieces; then hook each tree to its lowest neighbour and flatten, in turn. Collective.

    Edges between pieces stay on the rank that found them, so the root of a giant component draws no crowd.
    """
    layout, pieces = subgraph.layout, subgraph.kernels.pieces(subgraph.rows)
    own, parents = pieces[: layout.count], layout.mine()
    roots = np.flatnonzero(own == np.arange(layout.count))
    reached = layout.count + np.flatnonzero(pieces[layout.count :] < layout.count)  # a ghost may have lost its edges
    ends: tuple[Array, ...] = parents[pieces[reached]], subgraph.halo.extend(parents[own])[reached]
    while True:
        high, low = _distinct_pairs(np.maximum(*ends), np.minimum(*ends), layout.total)
        if not layout.comm.count(len(high)):
            break
        lowest = np.flatnonzero(np.diff(high, prepend=-1))
        np.minimum.at(parents, *deliver(layout, high[lowest], low[lowest]))
        _flatten(layout, parents, roots)
        ends = tuple(np.split(Lookup(layout, np.concatenate([high, low]))(parents), 2))
    numbers, _, component_layout = number_keys(layout.comm, parents[roots])
    parents[roots] = numbers
    return Components(parents[own], component_layout)


def _distinct_pairs(high: Array, low: Array, total: int) -> tuple[Array, Array]:
    keys = (high.astype(np.uint64) * np.uint64(total) + low.astype(np.uint64))[high != low]
    high, low = np.divmod(np.unique(np.append(keys[:1], keys[1:][keys[1:] != keys[:-1]])), np.uint64(total))
    return high.astype(index_type(total)), low.astype(index_type(total))


def _flatten(layout: Layout, parents: Array, moving: Array) -> None:
    """Pointer jumping, until these vertices point at roots."""
    while layout.comm.count(len(moving)):
        before = parents[moving]
        parents[moving] = after = Lookup(layout, before)(parents)
        moving = moving[after != before]
