"""The converged vectors V and the search space U, as the orthonormal columns of one block."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import Array
from ..graph.laplacian import Laplacian
from ..kernels.shapes import DOUBLE, LANES, Terms, aligned, block_of, columns_of, panels_for
from .projection import Breakdown, Extraction, Orthogonalization, Projection, orthogonalize

T = TypeVar("T")
ORTHOGONALIZATION_PASSES = 4
REFRESH_PERIOD = 3
# A short solve can let rounding errors grow a little in each step, and so save passes. A long one cannot.
EARLY_EXPANSIONS, EARLY_LEANING, LATE_LEANING = 20, 10.0, 0.1


@dataclass
class Active:
    """Ritz pairs that are being worked on. Each array has a row for each panel, and a column for each lane."""

    columns: slice  # of the space
    vectors: Array
    residuals: Array  # the inner solve turns these into corrections, in place
    used: Array
    values: Array
    norms: Array


class SearchSpace:
    """The columns are V, then Ritz vectors by rising value, then earlier directions. All methods are collective.

    LU is not stored. One product with L costs less than a pass over it, and gives the true residual.
    """

    def __init__(self, laplacian: Laplacian, seed: int, columns: int = 0) -> None:
        self.laplacian, self.team, self.kernels = laplacian, laplacian.team, laplacian.kernels
        self.block = aligned((panels_for(columns), laplacian.layout.count, LANES), DOUBLE)
        self.values = np.empty(0)  # of V in the order found, and of the Ritz vectors
        self.locked = self.size = 0
        self.highest_value = 0.0  # of all Ritz values so far
        self.revision = 0  # changes when converged vectors are altered, not when one is added
        self.random = np.random.default_rng([seed, self.team.rank])
        self._projection = Projection(np.empty((0, 0)))
        self._expansions = 0
        self._bounds: tuple[slice, Array] | None = None

    @property
    def is_complete(self) -> bool:
        return self.size >= self.laplacian.rank

    def columns(self, count: int) -> Array:
        return columns_of(self.block, count)

    def room(self, panels: int) -> Array:
        """Where new directions go."""
        used = panels_for(self.size)
        if used + panels > len(self.block):
            larger = aligned((used + panels + used // 4, *self.block.shape[1:]), DOUBLE)
            larger[:used] = self.block[:used]
            self.block = larger
        return self.block[used : used + panels]

    def residuals(self, count: int) -> Active:
        """Of the lowest Ritz pairs, less the part along V that V's own errors cause and no expansion can remove."""
        columns = slice(self.locked, min(self.locked + count, len(self.values)))
        first, stop = self.locked // LANES, panels_for(columns.stop)
        residuals, numbers = self.room(stop - first), np.arange(first * LANES, stop * LANES).reshape(-1, LANES)
        used, vectors = (numbers >= columns.start) & (numbers < columns.stop), self.block[first:stop]
        values = used * self.values.take(numbers, mode="clip")
        squares = [
            self.laplacian.multiply(x, r, Terms(mask, -theta), int(mask.sum()))[0]
            for x, r, mask, theta in zip(vectors, residuals, used, values, strict=True)
        ]
        # Against the whole basis only now and then, to check it and to keep rounding errors from adding up.
        checked = self.size if self._expansions % REFRESH_PERIOD == 1 else self.locked
        own = self.kernels.gram(self.block[: panels_for(checked)], residuals)[:checked]
        sums = self._sums(np.vstack([own, np.ravel(squares)]))
        overlaps, squares = sums[:-1, used.ravel()], sums[-1]
        self._bounds = columns, np.sqrt(squares[used.ravel()])
        if checked > self.locked:
            if np.abs(overlaps[self.locked :]).max() > 1e-6 * self.laplacian.norm_bound:
                raise Breakdown("a residual was not orthogonal to the search space")
            self.values[columns] += np.diag(overlaps[columns])
            if self.team.rank == 0:
                self._projection.refresh(columns, overlaps.copy())
        along_converged = np.square(sums[: self.locked]).sum(axis=0)
        norms = np.sqrt(np.maximum(squares - along_converged, 1e-12 * squares)).reshape(used.shape)
        return Active(columns, vectors, residuals, used, values, norms)

    def residual_bounds(self) -> Array:
        """The norms of all Ritz pairs' residuals, from the last extraction if that had them all."""
        if self._bounds is None or self._bounds[0].stop < len(self.values):
            self.residuals(len(self.values))
        assert self._bounds is not None
        return self._bounds[1][self.locked - self._bounds[0].start :]

    def lock(self, count: int) -> None:
        """Move the lowest Ritz vectors to V, which purges them from U."""
        self.locked += count

    def expand(self, new: Array, ritz_count: int, previous: int = 0) -> int:
        """Add the directions that lie in `room`, then restart with so many Ritz vectors and earlier directions.

        Returns how many directions were new.
        """
        size, whole = self.size, self.block[: panels_for(self.size) + len(new)]
        orthogonal = self._orthogonalize(whole, new)
        product = self.laplacian.scratch((1, *new.shape[1:]), DOUBLE)
        parts = []
        for index, panel in enumerate(new):
            columns = int(orthogonal.mixer[LANES * index : LANES * (index + 1)].any(axis=1).sum())
            self.laplacian.multiply(panel, product[0], columns=columns)
            parts.append(self.kernels.gram(whole, product))
        energies = self._sums(np.hstack(parts))

        def extract() -> Extraction:
            self._projection.extend(orthogonal, energies[:size], energies[-LANES * len(new) :])
            return self._projection.extract(orthogonal, self.locked, ritz_count, previous)

        self._rotate(whole, self._on_root(extract))
        return orthogonal.mixer.shape[1]

    def add(self, columns: Array) -> None:
        """Add these directions, and drop nothing."""
        if columns.shape[1]:
            new = self.room(panels_for(columns.shape[1]))
            new[:] = block_of(columns)
            self.expand(new, self.size + columns.shape[1])

    def reset(self, values: Array, vectors: Array) -> None:
        """Take these orthonormal columns as V, and empty U."""
        self.size, self._bounds = 0, None
        block = self.room(panels_for(len(values)))
        block[:] = block_of(vectors)
        self.values, self.locked, self.size, self.revision = (
            np.array(values),
            len(values),
            len(values),
            self.revision + 1,
        )
        product, parts = self.laplacian.scratch((1, *block.shape[1:]), DOUBLE), [np.empty((LANES * len(block), 0))]
        for panel in block:
            self.laplacian.multiply(panel, product[0])
            parts.append(self.kernels.gram(block, product))
        self._projection = Projection(self._sums(np.hstack(parts))[: self.size, : self.size])

    def _orthogonalize(self, whole: Array, new: Array) -> Orthogonalization:
        """Mostly the Gram matrix is enough. Nearly dependent directions are first moved apart in memory."""
        width, room = LANES * len(new), self.laplacian.rank - self.size
        leaning = EARLY_LEANING if self._expansions < EARLY_EXPANSIONS and not self.revision else LATE_LEANING
        for passes in range(1, ORTHOGONALIZATION_PASSES + 1):
            for panel in new:
                self.laplacian.null.remove_from(panel)
            gram = self._sums(self.kernels.gram(whole, new))
            last_try = passes == ORTHOGONALIZATION_PASSES
            result = self._on_root(
                partial(orthogonalize, gram[: self.size], gram[-width:], room, leaning, last_try=last_try)
            )
            if result.is_accurate:
                break
            mixer = np.zeros((len(gram), width))
            mixer[: self.size, : result.mixer.shape[1]] = -result.overlaps @ result.mixer
            mixer[-width:, : result.mixer.shape[1]] = result.mixer
            self.kernels.combine(whole, mixer, new)
        return result

    def _rotate(self, whole: Array, extraction: Extraction) -> None:
        values, laplacian = extraction.values, self.laplacian
        if values.min(initial=0) < -1e-9 * laplacian.norm_bound:
            raise Breakdown(f"a Ritz value was negative ({values[0] * laplacian.unit:.3g})")
        if values.max(initial=0) > 1.001 * laplacian.norm_bound:
            raise Breakdown(f"a Ritz value was above the whole spectrum ({values[-1] * laplacian.unit:.3g})")
        first, size = self.locked // LANES, self.locked + extraction.of_new.shape[1]
        mixer = np.zeros((LANES * len(whole), LANES * panels_for(size)))
        np.fill_diagonal(mixer[: self.locked, : self.locked], 1)
        mixer[: self.size, self.locked : size] = extraction.of_basis
        mixer[-len(extraction.of_new) :, self.locked : size] = extraction.of_new
        self.kernels.combine(whole, mixer[:, LANES * first :], self.block[first : panels_for(size)])
        self.values, self.size = np.append(self.values[: self.locked], values[: extraction.ritz_count]), size
        self._expansions, self._bounds = self._expansions + 1, None
        self.highest_value = max(self.highest_value, values.max(initial=0))

    def _sums(self, own: Array) -> Array:
        sums = self.team.sums(own)
        if not np.isfinite(sums).all():
            raise Breakdown("a sum was not finite")
        return sums

    def _on_root(self, compute: Callable[[], T]) -> T:
        def attempt() -> T | Breakdown:
            try:
                return compute()
            except (Breakdown, np.linalg.LinAlgError) as error:
                return Breakdown(str(error))

        if isinstance(result := self.team.on_root(attempt), Breakdown):
            raise result
        return result
