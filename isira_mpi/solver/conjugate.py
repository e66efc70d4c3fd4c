"""Conjugate gradients on L − σ, with the lowest vectors deflated, for sixteen right-hand sides at once.

This is the paper's trimmed system in the limit of a large δ, where deflating a vector becomes projecting it out.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels.shapes import DOUBLE, LANES, Terms, panels_for
from ..preconditioners.preconditioner import Preconditioner
from .space import SearchSpace


class Conjugate:
    """Each lane has its own shift and step lengths. Fill `residual`, and call `begin`. All methods are collective."""

    def __init__(self, space: SearchSpace, deflated: int, preconditioner: Preconditioner, dtype: np.dtype[Any]) -> None:
        self.laplacian, self.team, self.kernels = space.laplacian, space.team, space.kernels
        self._preconditioner, self._deflated, self._null = preconditioner, deflated, self.laplacian.null.only(dtype)
        self._basis = basis = space.block[: panels_for(deflated)]
        panels = self.laplacian.scratch((4 + (0 if dtype == DOUBLE else len(basis)), *basis.shape[1:]), dtype)
        self.residual, self.direction, self._product, self.solution = panels[:4]
        if dtype != DOUBLE:
            self._basis = panels[4:]
            for panel, copy in zip(basis, self._basis, strict=True):
                self.kernels.blend(panel, copy)

    def begin(self, shifts: Array | float, running: Array) -> None:
        self._shifts, self.running, self.steps = shifts, running.copy(), 0
        self._energies = self.lengths = np.ones(LANES)

    def project_residual(self) -> Array:
        """Returns the norms."""
        mixer, _ = self._overlaps(self.residual)
        return self._norms(
            self.kernels.add_deflated(self._basis, self._null, mixer, self.residual, self.residual, 1.0, None)
        )

    def aim(self) -> Array:
        """Find the next directions. Returns their curvatures, which are NaN where the preconditioner broke down."""
        columns = int(self.running.sum())
        smoothed = self._preconditioner.apply(self.residual, columns)
        mixer, energies = self._overlaps(smoothed)
        sound = self.running & (energies > 0) & np.isfinite(energies)
        energies = np.where(sound, energies, 1)
        carry = sound * energies / self._energies if self.steps else None
        self.kernels.add_deflated(self._basis, self._null, mixer, smoothed, self.direction, 1.0, carry)
        curvatures = self.team.sums(
            self.laplacian.multiply(self.direction, self._product, Terms(own=-self._shifts), columns)[1]
        )
        self.running &= sound & (curvatures > 0)
        self._energies, self.lengths = energies, self.running * energies / np.where(self.running, curvatures, 1)
        self.steps += 1
        return np.where(sound, curvatures, np.nan)

    def advance(self) -> Array:
        """Update the residuals, and return their norms."""
        mixer, _ = self._overlaps(self._product)
        return self._norms(
            self.kernels.add_deflated(self._basis, self._null, mixer, self._product, self.residual, -self.lengths, 1.0)
        )

    def _overlaps(self, panel: Array) -> tuple[Array, Array]:
        """The mixer that deflates the panel, and its inner products with the residuals."""
        if self.laplacian.null.dimension > 1:
            self.laplacian.null.remove_from(panel)
        sums = self.team.sums(self.kernels.deflation_sums(self._basis, self._null, panel, self.residual))
        sums[self._deflated : -2] = 0
        return -sums[:-1], sums[-1]

    def _norms(self, squares: Array) -> Array:
        return np.sqrt(self.team.sums(squares))
