"""The exact factor of a thin graph: each rank eliminates all but its border, and rank 0 then the borders."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from ..arrays import Array, Csr, csr_over, places_of, reduce_rows
from ..graph.patch import Patch
from ..kernels.plain import Plain
from ..kernels.shapes import Links, Steps
from .rounds import Eliminated


@dataclass(frozen=True)
class FactorBudget:
    """For one rank."""

    entries: int
    multiplications: float


def factorize_interior(patch: Patch, leaks: Array, budget: FactorBudget) -> Eliminated | None:
    """The border is what touches a lower rank. None if the factor would pass the budget."""
    count, rows = patch.layout.count, patch.rows
    lower = np.append(np.zeros(count, bool), patch.layout.owner(patch.halo.ghosts) < patch.team.rank)
    interior = places_of(~reduce_rows(np.logical_or, rows, lower[rows.indices], False))
    return factorize(rows, interior, leaks, budget, patch.kernels)


def factorize(rows: Csr, interior: Array, leaks: Array, budget: FactorBudget, kernels: Plain) -> Eliminated | None:
    """Eliminate the `interior` rows exactly. Their fill is counted before any of it is allocated."""
    count, size = len(interior), rows.shape[1]
    if not count:
        empty = np.empty(0, np.int32)
        return Eliminated(
            Steps(empty, np.zeros(1, np.int32), empty, *np.empty((2, 0))), Links(empty, empty, np.empty(0))
        )
    rest = np.ones(size, bool)
    rest[interior] = False
    order = np.concatenate([interior[_small_fill_order(rows[interior][:, interior])], places_of(rest)])
    place_of = np.empty(size, np.int32)
    place_of[order] = np.arange(size)
    inner = rows[order[:count]]
    inner = csr_over(inner.indptr, place_of[inner.indices], inner.data, size)
    border = inner[:, count:].T.tocsr()
    graph = scipy.sparse.vstack([inner, csr_over(border.indptr, border.indices, border.data, size)], format="csr")
    ordered_leaks = leaks[order]
    if (factor := kernels.factorize(graph, ordered_leaks, count, budget.entries, budget.multiplications)) is None:
        return None
    (steps, links), leaks[order] = factor, ordered_leaks
    kernels.renumber(steps.neighbours, order, steps.neighbours)
    steps.vertices = order[:count]
    return Eliminated(steps, Links(order[links.firsts], order[links.seconds], links.weights))


def _small_fill_order(graph: Csr) -> Array:
    graph = graph + scipy.sparse.identity(graph.shape[0], format="csr")
    graph.sort_indices()
    arrays = graph.indptr.astype(PETSc.IntType), graph.indices.astype(PETSc.IntType), graph.data
    matrix = PETSc.Mat().createAIJWithArrays(graph.shape, arrays, comm=PETSc.COMM_SELF)
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    rows, columns = matrix.getOrdering("amd" if PETSc.Sys.hasExternalPackage("suitesparse") else "nd")
    order = rows.getIndices().copy()
    for each in (rows, columns, matrix):
        each.destroy()
    return order
