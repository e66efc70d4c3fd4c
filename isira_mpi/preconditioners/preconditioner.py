"""What every preconditioner offers."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from ..arrays import Array
from ..graph.problem import Problem
from ..parallel.block import Block

Inverse = Callable[[Block], AbstractContextManager[Block]]


class Preconditioner:
    """A definite approximation to the inverse of the trimmed matrix. All methods are collective."""

    is_exact = False  # whether it is the inverse itself, of A − `base_sigma`
    petsc_pc: Any = None  # PETSc's own, if one runs inside it

    def __init__(self, name: str, description: str, problem: Problem, inverse: Inverse) -> None:
        self.name, self.description, self.problem, self._inverse = name, description, problem, inverse
        self.applications = 0  # to single vectors

    @classmethod
    def on_rows(
        cls, name: str, description: str, problem: Problem, inverse: Callable[[Array], Array]
    ) -> Preconditioner:
        """From a map that treats all columns of an array alike."""
        return cls(name, description, problem, lambda source: nullcontext(source.mapped(inverse)))

    def applied(self, source: Block) -> AbstractContextManager[Block]:
        """To one batch. The result is lent, which spares a copy."""
        self.applications += len(source)
        return self._inverse(source)

    def apply(self, source: Block, target: Block) -> None:
        """To one batch. The two may be the same."""
        with self.applied(source) as result:
            target.assign(result)

    def apply_trimmed(self, source: Array, target: Array) -> None:
        """For a vector of full length, whose entries at the trimmed rows count as zero and come out so."""
        target[:] = source
        target[self.problem.trimmed] = 0
        column = self.problem.blocks.over(target)
        self.apply(column, column)
        target[self.problem.trimmed] = 0

    def aim_at_start(self) -> None:
        """Prepare for vectors of which nothing is known. Most preconditioners are the same for all."""

    def aim_at_gap(self, sigma: float, edge: float, lowest: float, gain: float) -> None:
        """Prepare for A − σ, whose spectrum begins at `lowest` and, once deflated, is thought to begin at `edge`.

        `gain` is the logarithm of the factor by which CG must reduce its residuals.
        """
