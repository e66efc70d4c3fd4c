"""The Laplacian's null space, and the vertices that are trimmed to be rid of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels.plain import Plain
from ..kernels.shapes import DOUBLE, SINGLE, narrowed
from .components import Components


class NullSpace:
    """One unit vector, along the `scales`, for each component that is singular. All methods are collective."""

    def __init__(self, components: Components, scales: Array, is_singular: Array, kernels: Plain) -> None:
        self.components, self.is_singular, self._kernels = components, is_singular, kernels
        self._own = components.layout.start + np.flatnonzero(components.totals(is_singular))
        self.dimension = components.layout.comm.count(len(self._own))
        self.entries = is_singular * scales / np.sqrt(components.at_vertices(components.totals(scales**2)))
        self._entries = {DOUBLE: self.entries, SINGLE: narrowed(self.entries)}

    def vectors(self, most: int | None = None) -> Array:
        """As dense columns, for a few."""
        numbers = np.concatenate(self.components.layout.comm.allgather(self._own[:most]))[:most]
        return (self.components.of_vertex[:, None] == numbers) * self.entries[:, None]

    def only(self, dtype: np.dtype[Any]) -> Array:
        """The null vector if there is just one, and else zeros."""
        return self._entries[dtype] if self.dimension <= 1 else np.zeros(len(self.entries), dtype)

    def add_projection(self, factor: float, source: Array, target: Array) -> None:
        """target += factor·Q·Qᵀ·source, for panels or vectors."""
        if self.dimension and factor:
            components, entries = self.components, self._entries[source.dtype]
            partial = self._kernels.group_sums(components.places, entries, source, len(components.met))
            amounts = factor * components.summed_over_ranks(partial)
            self._kernels.add_by_group(components.places, entries, amounts.astype(source.dtype), target)

    def remove_from(self, vectors: Array) -> None:
        self.add_projection(-1.0, vectors, vectors)


def choose_trimmed(components: Components, numbers: Array, degrees: Array, chosen: int | None) -> Array:
    """The places of one vertex in each component: `chosen`, or else the first of the largest degree. Collective."""
    numbers = numbers.astype(float)
    degrees = degrees if chosen is None else np.where(numbers == chosen, np.inf, degrees)
    top = degrees == components.at_vertices(components.maxima(degrees))
    return np.flatnonzero(-numbers == components.at_vertices(components.maxima(np.where(top, -numbers, -np.inf))))
