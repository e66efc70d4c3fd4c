"""What the outer loop asks of an inner solve."""

from __future__ import annotations

from typing import Protocol

from ..parallel.block import Precision
from .space import Active


class InnerSolve(Protocol):
    """A polynomial, conjugate gradients, or PETSc's KSP. All methods are collective."""

    is_short: bool  # whether a solve takes so few steps that the outer loop gains from its earlier directions
    petsc_names: dict[str, str] | None  # of the KSP, and of the PC that does its work

    def correct(self, active: Active, precision: Precision) -> None:
        """Replace each residual r by a loose solution of (A − σ)z = r, with σ near its Ritz value."""
