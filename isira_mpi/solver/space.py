"""The converged vectors V and the search space U, as the orthonormal columns of one block."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem
from ..parallel.block import Block, Product, Shelf
from .definiteness import refuse_if_indefinite
from .projection import Breakdown, Extraction, Orthogonalization, Projection, orthogonalize

T = TypeVar("T")
ORTHOGONALIZATION_PASSES = 4  # two are enough in theory, and a direction that was lost to rounding needs three
REFRESH_PERIOD = 3  # expansions between two checks of the whole basis; a guess
# Passes are saved by letting rounding errors grow a little in each step, for as long as they are measured to be small.
EASY_LEANING, STRICT_LEANING = 10.0, 0.1  # guesses
FIRST_SKEW_CHECK, SKEW_PERIOD = 20, 8  # in expansions; guesses, which leave the usual solve without a check
SMALL_SKEW = 5e-13  # networks stayed under 3e-13 for a hundred steps


@dataclass
class Active:
    """Ritz pairs that are being worked on."""

    vectors: Block
    residuals: Block  # the inner solve turns these into corrections, in place
    values: Array
    norms: Array  # less the part along V that V's own errors cause and no expansion can remove
    whole_norms: Array
    # For the wanted pairs, which come first: the logarithm of the factor by which the residual must still fall.
    reductions: Array = field(default_factory=lambda: np.empty(0))

    @property
    def inverse_norms(self) -> Array:
        return 1 / np.where(self.norms > 1e-300, self.norms, 1)

    def __getitem__(self, part: slice) -> Active:
        return Active(
            self.vectors[part], self.residuals[part], self.values[part], self.norms[part], self.whole_norms[part]
        )


class SearchSpace:
    """The columns are V, then Ritz vectors by rising value, then earlier directions. All methods are collective.

    AU is not stored. One product with A costs less than a pass over it, and gives the true residual.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.comm = problem, problem.comm
        self._shelf = Shelf(problem.blocks, 0)
        self.values = np.empty(0)  # of V in the order found, and of the Ritz vectors
        self.locked = self.size = 0
        self.highest_value = 0.0  # of all Ritz values so far
        self.revision = 0  # changes when converged vectors are altered, not when one is added
        self.random = np.random.default_rng([seed, self.comm.rank])
        self._projection: Projection | None = Projection(np.empty((0, 0)))  # None until an expansion needs it
        self._expansions, self._is_strict = 0, False

    @property
    def is_complete(self) -> bool:
        return self.size >= self.problem.rank

    @property
    def lowest_value(self) -> float:
        """Of the whole spectrum, as far as it is known."""
        return 0.0 if self.problem.null.dimension else float(self.values.min())

    def reserve(self, capacity: int) -> None:
        """Make room for so many columns, while there is none yet."""
        self._shelf = Shelf(self.problem.blocks, capacity)
        self.problem.reserve_scratch()

    def columns(self, count: int) -> Block:
        return self._shelf[:count]

    def room(self, count: int) -> Block:
        """Where new directions go."""
        return self._shelf.room(self.size, slice(count))

    def residuals(self, count: int) -> Active:
        """Of the lowest Ritz pairs."""
        columns = slice(self.locked, min(self.locked + count, len(self.values)))
        residuals = self._shelf.room(self.size, columns)
        vectors, values = self._shelf[columns], self.values[columns].copy()
        squares = _finite(self.comm.sums(self.problem.multiply(vectors, residuals, Product(own=-values))[0]))
        # Against the whole basis only now and then, to check it and to keep rounding errors from adding up.
        checked = self.size if self._projection and self._expansions % REFRESH_PERIOD == 1 else self.locked
        overlaps = _finite(self.columns(checked).gram(residuals))
        if self._projection and checked > self.locked:
            if np.abs(overlaps[self.locked :]).max() > 1e-6 * self.problem.norm_bound:
                raise Breakdown("a residual was not orthogonal to the search space")
            self.values[columns] += np.diag(overlaps[columns])
            if self.comm.rank == 0:
                self._projection.refresh(columns, overlaps.copy())
        along_converged = np.square(overlaps[: self.locked]).sum(axis=0)
        norms = np.sqrt(np.maximum(squares - along_converged, 1e-12 * squares))
        return Active(vectors, residuals, values, norms, np.sqrt(squares))

    def lock(self, count: int) -> None:
        """Move the lowest Ritz vectors to V, which purges them from U."""
        self.locked += count

    def expand(self, new: Block, ritz_count: int, previous: int = 0) -> int:
        """Add the directions that lie in `room`, then restart with so many Ritz vectors and earlier directions.

        Returns how many directions were new.
        """
        whole = self.columns(self.size).followed_by(new)
        orthogonal = self._orthogonalize(whole, new)
        energies, old = _finite(self.problem.project(whole, new)), self.columns(self.size)
        self._projection = projection = self._projection or Projection(_finite(self.problem.project(old, old)))

        def extract() -> Extraction:
            projection.extend(orthogonal, energies[: self.size], energies[self.size :])
            return projection.extract(orthogonal, self.locked, ritz_count, previous)

        self._rotate(whole, self._on_root(extract))
        return orthogonal.mixer.shape[1]

    def add(self, columns: Array) -> None:
        """Add these directions, and drop nothing."""
        if columns.shape[1]:
            new = self.room(columns.shape[1])
            new.fill(columns)
            self.expand(new, self.size + len(new))

    def adopt(self, directions: Block, values: Array, mixer: Array) -> None:
        """Take these Ritz vectors of orthonormal directions, which lie in the room of an empty U."""
        self.size = self.locked + len(values)
        whole = self.columns(self.locked).followed_by(directions)
        self._shelf[self.locked : self.size].assign_mixture(
            whole, np.vstack([np.zeros((self.locked, len(values))), mixer])
        )
        self.values, self._projection = np.append(self.values, values), None

    def narrow(self) -> None:
        """Go on with narrow batches."""
        columns = self.columns(self.size).as_array()
        self.problem.blocks.narrow()
        self._shelf = Shelf(self.problem.blocks, self.size)
        self.columns(self.size).fill(columns)

    def forget_unlocked(self) -> None:
        """Empty U. What lies in the room stays there."""
        self.values, self.size = self.values[: self.locked], self.locked
        self._projection = self._projection and Projection(self._projection.matrix[: self.locked, : self.locked])

    def reset(self, values: Array, vectors: Array) -> None:
        """Take these orthonormal columns as V, and empty U."""
        self.size = 0
        block = self.room(len(values))
        block.fill(vectors)
        self.values, self.locked, self.size = np.array(values), len(values), len(values)
        self.revision += 1
        self._projection, self._is_strict = None, True

    def _orthogonalize(self, whole: Block, new: Block) -> Orthogonalization:
        """Mostly the Gram matrix is enough. Nearly dependent directions are first moved apart in memory."""
        size, room = self.size, self.problem.rank - self.size
        leaning = self._allowed_leaning()
        for passes in range(1, ORTHOGONALIZATION_PASSES + 1):
            new.map_in_place(self.problem.null.remove_from)
            gram, last_try = _finite(whole.gram(new)), passes == ORTHOGONALIZATION_PASSES
            result = self._on_root(partial(orthogonalize, gram[:size], gram[size:], room, leaning, last_try=last_try))
            if result.is_accurate:
                break
            mixer = np.zeros(gram.shape)
            mixer[:, : result.mixer.shape[1]] = np.vstack([-result.overlaps @ result.mixer, result.mixer])
            new.assign_mixture(whole, mixer)
        return result

    def _allowed_leaning(self) -> float:
        since = self._expansions - FIRST_SKEW_CHECK
        if not self._is_strict and since >= 0 and since % SKEW_PERIOD == 0:
            self._is_strict = not self.columns(self.size).skew() < SMALL_SKEW
        return STRICT_LEANING if self._is_strict else EASY_LEANING

    def _rotate(self, whole: Block, extraction: Extraction) -> None:
        values, problem = extraction.values, self.problem
        if values.max(initial=0) > 1.001 * problem.norm_bound:
            raise Breakdown(f"a Ritz value was above the whole spectrum ({values[-1] * problem.unit:.3g})")
        size = self.locked + extraction.of_new.shape[1]
        if size > self.locked:
            self._shelf[self.locked : size].assign_mixture(whole, np.vstack([extraction.of_basis, extraction.of_new]))
        self.values, self.size = np.append(self.values[: self.locked], values[: extraction.ritz_count]), size
        self._expansions += 1
        self.highest_value = max(self.highest_value, values.max(initial=0))
        if values.min(initial=0) < 0 and problem.graph.may_be_indefinite:
            refuse_if_indefinite(problem, self._shelf[self.locked : self.locked + 1].as_array())
        if values.min(initial=0) < -(1e-9 + problem.form.zero_share) * problem.norm_bound:
            raise Breakdown(f"a Ritz value was negative ({values[0] * problem.unit:.3g})")

    def _on_root(self, compute: Callable[[], T]) -> T:
        def attempt() -> T | Breakdown:
            try:
                return compute()
            except (Breakdown, np.linalg.LinAlgError) as error:
                return Breakdown(str(error))

        if isinstance(result := self.comm.on_root(attempt), Breakdown):
            raise result
        return result


def _finite(sums: Array) -> Array:
    if not np.isfinite(sums).all():
        raise Breakdown("a sum was not finite")
    return sums
