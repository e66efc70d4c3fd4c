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
        self._preconditioner, self._deflated = preconditioner, deflated
        self._basis = basis = space.block[: panels_for(deflated)]
        panels = self.laplacian.scratch((4 + (0 if dtype == DOUBLE else len(basis)), *basis.shape[1:]), dtype)
        self.residual, self.direction, self._product, self.solution = panels[:4]
        if dtype != DOUBLE:
            self._basis = panels[4:]
            for panel, copy in zip(basis, self._basis, strict=True):
                self.kernels.blend(panel, copy)

    def project(self, panel: Array) -> None:
        if self._deflated:
            overlaps = self.team.sums(self.kernels.gram(self._basis, panel[None]))
            overlaps[self._deflated :] = 0
            self.kernels.combine(self._basis, -overlaps, panel[None], adding=True)

    def begin(self, shifts: Array | float, running: Array) -> None:
        self._shifts, self.running, self.steps = shifts, running.copy(), 0
        self._energies = self.lengths = np.ones(LANES)

    def aim(self) -> Array:
        """Find the next directions. Returns their curvatures, which are NaN where the preconditioner broke down."""
        kernels, columns = self.kernels, int(self.running.sum())
        smoothed = self._preconditioner.apply(self.residual, columns)
        self.laplacian.null.remove_from(smoothed)
        self.project(smoothed)
        energies = self.team.sums(kernels.dots(self.residual, smoothed))
        sound = self.running & (energies > 0) & np.isfinite(energies)
        energies = np.where(sound, energies, 1)
        kernels.blend(smoothed, self.direction, 1.0, sound * energies / self._energies if self.steps else None)
        curvatures = self.team.sums(self.laplacian.multiply(self.direction, self._product, Terms(own=-self._shifts), columns)[1])
        self.running &= sound & (curvatures > 0)
        self._energies, self.lengths = energies, self.running * energies / np.where(self.running, curvatures, 1)
        self.steps += 1
        return np.where(sound, curvatures, np.nan)

    def advance(self) -> Array:
        """Update the residuals, and return their norms."""
        self.kernels.blend(self._product, self.residual, -self.lengths, 1.0)
        self.project(self.residual)
        return np.sqrt(self.team.sums(self.kernels.dots(self.residual, self.residual)))
