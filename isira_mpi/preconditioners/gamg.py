"""PETSc's algebraic multigrid, and a V-cycle that takes a whole panel through its levels.

Aggregation is plain, and of neighbours only. Each level is then a contraction of the one above, and has fewer nonzeros.
Smoothing the aggregates or squaring the graph would fill in around hubs, beyond any memory.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ..arrays import Array, Csr, per_entry
from ..kernels.plain import Plain
from ..kernels.shapes import DOUBLE, SINGLE, Scratch, Terms, narrowed
from ..parallel.layout import Ranges
from ..parallel.petsc import Action, Bridge, default_options, rows_of
from ..parallel.route import Lookup
from ..parallel.rows import Rows
from ..parallel.team import Team
from .elimination import Level
from .grounded import Grounded

COARSEST_ROWS = 200
DIRECT_LIMIT = 600  # rows of a last level that is still inverted
OVER_CORRECTION = 1.5  # makes up for the energy in the steps of a piecewise constant vector
SMOOTHED_FROM = 0.35  # of a spectrum that ends below 2


def _hierarchy(team: Team, matrix: PETSc.Mat, smoother: dict[str, Any]) -> PETSc.PC:
    defaults = {
        "pc_type": "gamg",
        "pc_gamg_agg_nsmooths": 0,
        "pc_gamg_aggressive_coarsening": 0,
        "pc_gamg_coarse_eq_limit": COARSEST_ROWS,
        "mg_levels_pc_type": "jacobi",
        # Coarsening can stop early around hubs, and leave a level far too large to factorize.
        "mg_coarse_ksp_type": "preonly",
        "mg_coarse_pc_type": "jacobi",
        "mg_coarse_sub_pc_type": "lu",
    }
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    cycle = team.own(PETSc.PC().create(team.comm))
    cycle.setOptionsPrefix(team.petsc_prefix or None)
    cycle.setOperators(matrix)
    with default_options(team.petsc_prefix, defaults | smoother):
        cycle.setFromOptions()
        cycle.setUp()
        if cycle.getType() == "gamg":
            coarse = cycle.getMGCoarseSolve()
            if coarse.getOperators()[0].getSize()[0] <= DIRECT_LIMIT:
                # GAMG gathers its last level on one rank. PCREDUNDANT would leak communicators in PETSc 3.26.
                coarse.getPC().setType("bjacobi")
                coarse.getPC().setUp()
    return cycle


def petsc_cycle(system: Grounded) -> Action:
    """PETSc's own cycle, one vector at a time, which heeds all of the user's options. Collective."""
    team, matrix = system.layout.team, system.matrix()
    cycle, bridge = _hierarchy(team, matrix, {"mg_levels_ksp_max_it": 2}), Bridge(matrix, team)
    return lambda source, target: bridge(cycle.apply, source, target)


class Multigrid(Level):
    """GAMG's levels, each scaled to a unit diagonal, on the kernels."""

    def __init__(self, system: Grounded, sweeps: int) -> None:
        super().__init__(system.layout.count)
        team, matrix, self._kernels = system.layout.team, system.matrix(), system.patch.kernels
        hierarchy = _hierarchy(team, matrix, {"mg_levels_ksp_type": "richardson"})
        cycle = None
        for level in range(hierarchy.getMGLevels()):
            operator = hierarchy.getMGSmoother(level).getOperators()[0]
            coarser, cycle = cycle, _Cycle(team, operator, sweeps, self._kernels, is_last=not level)
            if coarser:
                cycle.attach(coarser, team.own(hierarchy.getMGInterpolation(level)))
            operator.destroy()
        hierarchy.destroy()
        matrix.destroy()
        assert cycle is not None
        self._cycle, self._scales = cycle, {DOUBLE: cycle.scales, SINGLE: narrowed(cycle.scales)}

    def solve(self) -> None:
        scales = self._scales[self.work.dtype]
        self._kernels.scale_rows(self.work, scales, self.work)
        self._kernels.scale_rows(self._cycle(self.work), scales, self.work)


class _Cycle:
    def __init__(self, team: Team, operator: PETSc.Mat, sweeps: int, kernels: Plain, *, is_last: bool) -> None:
        rows = rows_of(operator)
        self.layout, self._kernels, self._scratch = Ranges.of_counts(team, rows.shape[0]), kernels, Scratch()
        # Summing a level's entries can cancel to nothing, where a whole part is as good as disconnected.
        diagonal = rows.diagonal(self.layout.start) if self.layout.count else np.empty(0)
        self.scales = 1 / np.sqrt(np.maximum(diagonal, np.finfo(float).tiny))
        rows = _scaled(rows, self.scales, Lookup(self.layout, rows.indices)(self.scales))
        self._is_inverse = is_last and self.layout.total <= DIRECT_LIMIT
        self._rows = Rows.of(_inverse(self.layout, rows) if self._is_inverse else rows, self.layout, kernels)
        nodes = np.cos(np.pi * (np.arange(sweeps) + 0.5) / sweeps)
        self._dampings = 2 / (2 + SMOOTHED_FROM + (2 - SMOOTHED_FROM) * nodes)
        self._coarser: _Cycle | None = None

    def attach(self, coarser: _Cycle, interpolation: PETSc.Mat) -> None:
        self._coarser, team = coarser, self.layout.team
        restriction = team.own(interpolation.transpose(PETSc.Mat()))
        up, down = rows_of(interpolation), rows_of(restriction)
        up = _scaled(up, 1 / self.scales, Lookup(coarser.layout, up.indices)(coarser.scales))
        down = _scaled(down, coarser.scales, Lookup(self.layout, down.indices)(1 / self.scales))
        self._up, self._down = Rows.of(up, coarser.layout, self._kernels), Rows.of(down, self.layout, self._kernels)
        self._coarse_side = Scratch()
        for each in (interpolation, restriction):
            each.destroy()

    def __call__(self, side: Array) -> Array:
        solution, spare = self._scratch((2, *side.shape), side.dtype)
        if self._is_inverse:
            self._rows.multiply(side, solution)
            return solution
        self._kernels.blend(side, solution, self._dampings[0])
        for damping in (*self._dampings[1:], None, *self._dampings):
            if damping is not None:
                self._rows.multiply(solution, spare, Terms(-damping, 1.0, damping, side))
                solution, spare = spare, solution
            elif self._coarser:
                self._rows.multiply(solution, spare, Terms(-1.0, addend=side))
                coarse_side = self._coarse_side((self._coarser.layout.count, *side.shape[1:]), side.dtype)
                self._down.multiply(spare, coarse_side)
                self._up.multiply(self._coarser(coarse_side), solution, Terms(OVER_CORRECTION, carry=1.0))
        return solution


def _scaled(rows: Csr, of_rows: Array, of_entries: Array) -> Csr:
    rows.data *= per_entry(rows, of_rows) * of_entries
    return rows


def _inverse(layout: Ranges, rows: Csr) -> Csr:
    parts, shares = layout.team.gather(rows), None
    if parts:
        values, vectors = np.linalg.eigh(scipy.sparse.vstack(parts).toarray())
        shares = np.split(vectors / np.maximum(values, 1e-14) @ vectors.T, layout.bounds[1:-1])
    return Csr(layout.team.scatter(shares))
