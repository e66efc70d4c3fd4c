"""A V-cycle that takes a whole panel through the levels of a multigrid: GAMG's under PETSc, and else our aggregates.

Aggregation is plain, and of neighbours only. Each level is then a contraction of the one above, and has fewer nonzeros.
Smoothing the aggregates or squaring the graph would fill in around hubs, beyond any memory.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy.sparse

from ..arrays import (
    Array,
    Csr,
    csr_over,
    index_type,
    keep_entries,
    near_row_maximum,
    per_entry,
    reduce_rows,
    row_sums,
    sum_by,
    unique_inverse,
)
from ..caching import cached_property
from ..graph.ordering import find_aggregates
from ..graph.subgraph import Subgraph, collect_rows
from ..kernels.plain import Plain
from ..kernels.shapes import SINGLE, Scratch, Terms, narrowed
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from ..parallel.route import Lookup, deliver
from ..parallel.rows import Multiplier, Rows
from ..parallel.sorting import number_keys
from .elimination import Level
from .grounded import COARSEST_ROWS, DIRECT_LIMIT, Grounded

GAMG_ENTRIES = 300_000  # a guess that bounds GAMG's set-up; a larger system is first contracted by aggregates
AGGREGATE_SIZE, LEAST_SHRINKING = 8, 2  # guesses: a cube of side two, and a level that at least halves
WEAK = 0.25  # of a vertex's heaviest edge; at 0.1 Gowalla's cycle missed a low vector, and 0.5 gained nothing
MOST_CORRECTION = 1.6  # a guess under the bound of 2
SMOOTHED_FROM = 0.35  # a guess at where the rough part begins, of a spectrum that ends below 2


class Multigrid(Level):
    """Its levels are scaled to a unit diagonal, and run on the kernels."""

    def __init__(self, system: Grounded, sweeps: int, *, is_network: bool) -> None:
        super().__init__(system.layout.count)
        self._kernels, self._cycle = system.subgraph.kernels, _cycle_for(system, sweeps)
        if not is_network:  # whose low vectors are piecewise constant themselves
            self._cycle.overcorrect()

    @cached_property
    def _single_scales(self) -> Array:
        return narrowed(self._cycle.scales)

    def solve(self) -> None:
        scales = self._single_scales if self.work.dtype == SINGLE else self._cycle.scales
        self._kernels.scale_rows(self.work, scales, self.work)
        self._kernels.scale_rows(self._cycle(self.work), scales, self.work)


def _cycle_for(system: Grounded, sweeps: int) -> _Cycle:
    """GAMG's set-up takes many times the memory of its matrix, and on an expander far more than linear time.

    So a large system is first contracted by aggregates.
    """
    comm, kernels, entries = system.layout.comm, system.subgraph.kernels, system.entries()
    if comm.has_petsc and entries <= GAMG_ENTRIES:
        from .gamg import levels

        return _cycle_over(comm, levels(system), sweeps, kernels)
    if system.layout.total <= COARSEST_ROWS:
        return _cycle_over(comm, [(system.split().with_global_columns(), None)], sweeps, kernels)
    coarse, groups = _coarsened(system, max(entries / LEAST_SHRINKING, GAMG_ENTRIES / 2 if comm.has_petsc else 0))
    scales, count = 1 / np.sqrt(system.diagonal()), system.layout.count
    up = Csr((np.ones(count), groups, np.arange(count + 1)), shape=(count, coarse.layout.total))
    return _Cycle(system.layout, system.split(scales), scales, sweeps, (_cycle_for(coarse, sweeps), up))


def _coarsened(system: Grounded, enough: float) -> tuple[Grounded, Array]:
    """With so few entries, if contractions can reach that; and each row's aggregate in it.

    No smoothing comes between the contractions. So an aggregate that little weight leaves, beside the volume that it
    holds, stays by itself: merging it would hide a low vector.
    """
    comm, coarse, groups, volumes = system.layout.comm, system, system.layout.mine(), system.diagonal()
    while coarse.entries() > enough and coarse.layout.total > COARSEST_ROWS:
        stays = coarse.diagonal() < WEAK * volumes
        if 2 * comm.count(stays.sum()) > coarse.layout.total:
            break
        # Seeds in pockets only once, since the leaves of a star would be seeds for ever.
        keys, count, _ = find_aggregates(
            _strong(coarse.subgraph, stays), 1 / AGGREGATE_SIZE, in_pockets=coarse is system
        )
        numbers, _, aggregates = number_keys(comm, np.where(stays, count + coarse.layout.mine(), keys))
        groups = numbers if coarse is system else Lookup(coarse.layout, groups)(numbers)
        places, shares = deliver(aggregates, numbers, volumes)
        volumes = sum_by(places, shares, aggregates.count)
        coarse = coarse.contracted(numbers, aggregates)
    return coarse, groups


def _strong(subgraph: Subgraph, stays: Array) -> Subgraph:
    """An aggregate that hangs together by a weak edge would hide a low vector from the coarse level."""
    rows = subgraph.rows
    is_strong = near_row_maximum(rows, rows.data, WEAK)
    if subgraph.comm.count(stays.any()):
        is_strong &= ~(per_entry(rows, stays) | subgraph.halo.extend(stays)[rows.indices])
    return subgraph if is_strong.all() else Subgraph(keep_entries(rows, is_strong), subgraph.halo)


def _cycle_over(comm: Communicator, levels: Iterable[tuple[Csr, Csr | None]], sweeps: int, kernels: Plain) -> _Cycle:
    """From the coarsest on, this rank's rows of each level, and of the interpolation from the one before."""
    cycles: list[_Cycle] = []
    for rows, up in levels:
        layout = Ranges.of_counts(comm, rows.shape[0])
        # Summing a level's entries can cancel to nothing, where a whole part is as good as disconnected.
        diagonal = np.maximum(rows.diagonal(layout.start) if layout.count else np.empty(0), row_sums(abs(rows)) / 2)
        scales = 1 / np.sqrt(np.maximum(diagonal, np.finfo(float).tiny))
        rows.data *= per_entry(rows, scales) * Lookup(layout, rows.indices)(scales)
        is_inverted = not cycles and layout.total <= DIRECT_LIMIT
        rows = _inverse(layout, rows) if is_inverted else rows
        below = None if up is None else (cycles[-1], up)
        cycles.append(_Cycle(layout, Rows.of(rows, layout, kernels), scales, 0 if is_inverted else sweeps, below))
    return cycles[-1]


class _Cycle:
    """With no sweeps, `rows` is the level's inverse. `below` is the next level, and the interpolation from it."""

    def __init__(
        self, layout: Ranges, rows: Rows, scales: Array, sweeps: int, below: tuple[_Cycle, Csr] | None
    ) -> None:
        self.layout, self.scales, self._rows, self._kernels = layout, scales, rows.multiplier, rows.halo.kernels
        nodes = np.cos(np.pi * (np.arange(sweeps) + 0.5) / max(sweeps, 1))
        self._dampings = 2 / (2 + SMOOTHED_FROM + (2 - SMOOTHED_FROM) * nodes)
        self._scratch, self._coarse_side = Scratch(), Scratch()
        self._coarser: _Cycle | None = None
        self._correction = 1.0
        if below:
            self._attach(rows, *below)

    def _attach(self, rows: Rows, coarser: _Cycle, up: Csr) -> None:
        """`up` interpolates between the levels as they were before scaling. It has at most one entry in a row."""
        self._coarser = coarser
        up.data *= Lookup(coarser.layout, up.indices)(coarser.scales) / per_entry(up, self.scales)
        down = collect_rows(coarser.layout, [up.indices, per_entry(up, self.layout.mine()), up.data], self.layout.total)
        self._down, groups = (
            Rows.of(down, self.layout, self._kernels).multiplier,
            reduce_rows(np.maximum, up, up.indices, 0),
        )
        self._up = swept_interpolation(rows, self._dampings[0], groups, row_sums(up), coarser.layout)

    def overcorrect(self) -> None:
        """A piecewise constant vector has too much energy, the more so the more of the weight its pieces hide."""
        if self._coarser:
            fine, coarse = self.layout.comm.sums([np.sum(each.scales**-2.0) for each in (self, self._coarser)])
            self._correction = float(np.clip(2 - coarse / fine, 1, MOST_CORRECTION))
            self._coarser.overcorrect()

    def __call__(self, side: Array) -> Array:
        solution, spare = self._scratch((2, *side.shape), side.dtype)
        if not len(self._dampings):
            self._rows.multiply(side, solution)
            return solution
        self._kernels.blend(side, solution, self._dampings[0])
        for damping in (*self._dampings[1:], None, *self._dampings[1:]):
            if damping is not None:
                self._rows.multiply(solution, spare, Terms(-damping, 1.0, damping, side))
                solution, spare = spare, solution
                continue
            self._rows.multiply(solution, spare, Terms(-1.0, addend=side))
            if self._coarser:
                coarse_side = self._coarse_side((self._coarser.layout.count, *side.shape[1:]), side.dtype)
                self._down.multiply(spare, coarse_side)
                terms = Terms(self._correction, None, self._dampings[0], spare, 1.0)
                self._up.multiply(self._coarser(coarse_side), solution, terms)
            else:
                self._kernels.blend(spare, solution, self._dampings[0], 1.0)
        return solution


def swept_interpolation(
    rows: Rows, damping: Array | float, groups: Array, weights: Array, coarse: Ranges
) -> Multiplier:
    """(1 − damping·A)·P, where row i of P has its weight in the column of its group. Collective.

    With the residual from before the correction, it does the sweep after it too, with no ghosts of the finer level.
    """
    count, (met, places) = len(groups), unique_inverse(rows.halo.extend(groups))
    up = Csr((rows.halo.extend(weights), places, np.arange(len(places) + 1)), shape=(len(places), len(met)))
    swept = rows.diag @ up[:count] + rows.offdiag @ up[count:]
    swept.data *= -per_entry(swept, np.broadcast_to(damping, count))
    swept += up[:count]
    columns = met.astype(index_type(coarse.total))[swept.indices]
    return Rows.of(csr_over(swept.indptr, columns, swept.data, coarse.total), coarse, rows.halo.kernels).multiplier


def _inverse(layout: Ranges, rows: Csr) -> Csr:
    parts, shares = layout.comm.gather(rows), None
    if parts:
        values, vectors = np.linalg.eigh(scipy.sparse.vstack(parts).toarray())
        shares = np.split(vectors / np.maximum(values, 1e-14) @ vectors.T, layout.bounds[1:-1])
    return Csr(layout.comm.scatter(shares))
