"""Applies an elimination: one sparse product per round forward, the core solve, one per round back."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from ..arrays import (
    EPSILON,
    Array,
    Csr,
    csr_from_rows,
    join,
    keep_entries,
    per_entry,
    row_lengths,
    row_sums,
    unique_inverse,
)
from ..graph.assembly import Graph
from ..graph.placement import Placement
from ..parallel.layout import Ranges
from ..parallel.petsc import Action, local_matrix, local_view, symmetric_matrix
from ..parallel.route import Route
from .rounds import Eliminator

# Pivots are raised by this share of the original degree. Below it the rounded Laplacian holds no information,
# and the inverse would only magnify noise.
PIVOT_FLOOR = 8 * EPSILON

CoreSolver = Callable[[Ranges, PETSc.Mat], Action]


class Halo:
    """The copies that ranks keep of other ranks' vertices of one stage."""

    def __init__(self, layout: Ranges, ghosts: Array, ghost_values: Array, work: PETSc.Vec) -> None:
        team = layout.team
        route = Route(team, layout.owner(ghosts))
        asked = layout.local(route.send(ghosts))
        buffer = np.empty(len(asked))
        ones = np.ones(len(asked))
        self._select = local_matrix(team, csr_from_rows(ones, asked, ones, work.getSize()))
        self._comm, self._work, self._buffer = team.comm, work, local_view(team, buffer)
        self._copies, self._originals = [ghost_values, route.sent.tolist()], [buffer, route.received.tolist()]

    def add_to_owners(self) -> None:
        self._comm.Alltoallv(self._copies, self._originals)
        self._select.multTransposeAdd(self._buffer, self._work, self._work)

    def copy_from_owners(self) -> None:
        self._select.mult(self._work, self._buffer)
        self._comm.Alltoallv(self._originals, self._copies)


class EliminationFactor:
    """An `Action` that approximates L̂⁻¹, on vectors in the order of `elimination_placement`. Collective."""

    def __init__(
        self, graph: Graph, eliminator: Eliminator, stages: Array, placement: Placement, core_solver: CoreSolver
    ) -> None:
        team, layout, rounds = graph.team, placement.layout, len(eliminator.rounds)
        rows = placement.move_matrix(_edges_when_removed(eliminator))
        bounds = np.searchsorted(placement.to_solver(stages), np.arange(rounds + 2))
        all_bounds = np.array(team.allgather(layout.start + bounds))  # [rank, stage] → first row
        pivots = row_sums(rows) + PIVOT_FLOOR * placement.to_solver(graph.degrees)
        self._count, self._core = layout.count, slice(bounds[rounds], bounds[rounds + 1])
        self._inverse_pivots = 1 / pivots[: self._core.start]

        core_layout, core = _core_matrix(layout, rows[self._core], pivots[self._core], all_bounds[:, rounds:])
        self.core_size = core_layout.total
        self._solve_core = core_solver(core_layout, core) if core_layout.total else None
        self._core_solution = np.empty(core_layout.count)

        rows = rows[: self._core.start]
        rows.data *= per_entry(rows, self._inverse_pivots)
        self._build_sweeps(layout, rows, bounds, all_bounds)

    def _build_sweeps(self, layout: Ranges, rows: Csr, bounds: Array, all_bounds: Array) -> None:
        """Work on [own rows | ghosts by stage], so that each ghost travels once in each direction."""
        team, stage_count = layout.team, len(bounds)
        remote = np.flatnonzero((rows.indices < layout.start) | (rows.indices >= layout.stop))
        ghosts, ghost_of_entry = unique_inverse(rows.indices[remote])
        ghost_stages = (np.searchsorted(all_bounds.ravel(), ghosts, side="right") - 1) % stage_count
        order = np.argsort(ghost_stages, kind="stable")
        columns = layout.local(rows.indices)
        columns[remote] = layout.count + np.argsort(order)[ghost_of_entry]
        ghosts, ghost_bounds = ghosts[order], np.searchsorted(ghost_stages[order], np.arange(stage_count))

        self._values = np.zeros(layout.count + len(ghosts))
        self._work = local_view(team, self._values)
        rows = csr_from_rows(row_lengths(rows), columns, rows.data, len(self._values))
        self._sweeps = []
        for stage in range(stage_count - 2):
            own, following = slice(*bounds[stage : stage + 2]), slice(*ghost_bounds[stage + 1 : stage + 3])
            halo = None
            if team.count(following.stop - following.start):
                halo = Halo(layout, ghosts[following], self._values[layout.count :][following], self._work)
            self._sweeps.append((local_matrix(team, rows[own]), local_view(team, self._values[own]), halo))

    def __call__(self, source: Array, target: Array) -> None:
        values, work, core = self._values, self._work, self._core
        values[: self._count] = source
        values[self._count :] = 0
        for multipliers, own, next_halo in self._sweeps:
            multipliers.multTransposeAdd(own, work, work)
            if next_halo:
                next_halo.add_to_owners()
        values[: core.start] *= self._inverse_pivots
        if self._solve_core:
            self._solve_core(values[core], self._core_solution)
            values[core] = self._core_solution
        values[core.stop :] = 0  # the trimmed vertices, and their ghosts with the others
        for multipliers, own, next_halo in reversed(self._sweeps):
            if next_halo:
                next_halo.copy_from_owners()
            multipliers.multAdd(work, own, own)
        target[:] = values[: self._count]


def _edges_when_removed(eliminator: Eliminator) -> Csr:
    """Each vertex's edges when it was eliminated, or now if it remains."""
    rounds, core = eliminator.rounds, eliminator.remaining
    stacked = csr_from_rows(
        join([*(done.degrees for done in rounds), row_lengths(core)], np.int64),
        join([*(done.neighbours for done in rounds), core.indices], core.indices.dtype),
        join([*(done.weights for done in rounds), core.data], float),
        core.shape[1],
    )
    row_of_place = np.empty(stacked.shape[0], np.int64)
    row_of_place[join([*(done.places for done in rounds), eliminator.places], np.int64)] = np.arange(len(row_of_place))
    return stacked[row_of_place]


def _core_matrix(layout: Ranges, rows: Csr, diagonal: Array, spans: Array) -> tuple[Ranges, PETSc.Mat]:
    """The trimmed Laplacian of the core, whose rows on rank r are spans[r, 0] to spans[r, 1]."""
    core = Ranges.of_counts(layout.team, rows.shape[0])
    rows = keep_entries(rows, rows.indices < spans[layout.owner(rows.indices), 1])
    columns = rows.indices + (core.bounds[:-1] - spans[:, 0])[layout.owner(rows.indices)]
    return core, symmetric_matrix(core, csr_from_rows(row_lengths(rows), columns, -rows.data, core.total), diagonal)
