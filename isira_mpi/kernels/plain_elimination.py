"""The twins of the kernels that eliminate vertices, and that apply the result.

They factorize a graph's Laplacian plus a diagonal `excess`: the weights of edges to the ground.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu, splu

from ..arrays import (
    Array,
    Csr,
    csr_from_entries,
    join,
    keep_entries,
    per_entry,
    places_of,
    reduce_rows,
    row_lengths,
    row_sums,
    sum_by,
)
from .shapes import Fill, Links, Steps

LAST_PRIORITY = 2**31 - 1
LUBY_PASSES = 3  # a guess; each pass settles most of the vertices that are left
GOLDEN_RATIO = 0.6180339887498949  # evenly spread draws keep a star's new edges from piling up on one neighbour
ENVELOPE_PER_FILL = 20  # what a good order saves on a large flat mesh


class PlainElimination:
    def independent_set(self, rows: Csr, vertices: Array, priorities: Array) -> Array:
        """Which rows win Luby's passes. The lower priority goes first, and `priorities` is used up."""
        chosen = np.zeros(len(vertices), bool)
        for _ in range(LUBY_PASSES):
            winners = priorities[vertices] < reduce_rows(np.minimum, rows, priorities[rows.indices], LAST_PRIORITY)
            priorities[vertices[winners]] = priorities[rows.indices[per_entry(rows, winners)]] = LAST_PRIORITY
            chosen |= winners
        return chosen

    def remove_stars(
        self, rows: Csr, which: Array, vertices: Array, draws: Array, excess: Array, exact_degree: int
    ) -> tuple[Steps, Links]:
        """Eliminate independent rows, and pass their excess on.

        Each leaves a clique among its neighbours or, above `exact_degree`, a tree whose expectation is that clique.
        """
        stars = rows[which]
        degrees = row_lengths(stars)
        rising = np.lexsort((stars.indices, stars.data, per_entry(stars, np.arange(len(which)))))
        neighbours, weights = stars.indices[rising], stars.data[rising]
        inverse_pivots = 1 / (row_sums(stars) + excess[vertices])
        shares = weights * per_entry(stars, inverse_pivots)
        excess += sum_by(neighbours, shares * per_entry(stars, excess[vertices]), len(excess))
        firsts, seconds, fills = [], [], []
        for degree in np.unique(degrees[degrees > 1]):
            steps = np.flatnonzero(degrees == degree)
            entries = stars.indptr[steps, None] + np.arange(degree)
            if degree <= exact_degree:
                first, second = (entries[:, end] for end in np.triu_indices(degree, 1))
                fill = shares[first] * weights[second]
            else:
                so_far = np.cumsum(weights[entries], axis=1)
                first, later = entries[:, :-1], so_far[:, -1:] - so_far[:, :-1]
                marks = so_far[:, :-1] + (draws[steps, None] + GOLDEN_RATIO * np.arange(degree - 1)) % 1 * later
                passed = sum(so_far[:, [place]] < marks for place in range(degree - 1))
                second, fill = np.maximum(entries[:, :1] + passed, first + 1), shares[first] * later
            firsts.append(neighbours[first].ravel())
            seconds.append(neighbours[second].ravel())
            fills.append(fill.ravel())
        links = Links(join(firsts, np.int32), join(seconds, np.int32), join(fills, float))
        return Steps(vertices, stars.indptr, neighbours, shares, inverse_pivots), links

    def merge_rows(self, rows: Csr, kept: Array, gone: Array, row_of: Array, links: Links) -> Csr:
        """The `kept` rows without the columns that are `gone`, and with the links at vertices that have a row."""
        old = rows[kept]
        old = keep_entries(old, ~gone[old.indices])
        ends = row_of[np.concatenate([links.firsts, links.seconds])]
        others, weights = np.concatenate([links.seconds, links.firsts]), np.tile(links.weights, 2)
        return csr_from_entries(
            np.concatenate([per_entry(old, np.arange(len(kept))), ends[ends >= 0]]),
            np.concatenate([old.indices, others[ends >= 0]]),
            np.concatenate([old.data, weights[ends >= 0]]),
            old.shape,
        )

    def small_fill_order(self, rows: Csr, free: Array, highest_degree: int, budget: Fill) -> tuple[Array, Fill] | None:
        """An order in which to eliminate the `free` columns, with its fill. None if that passes the budget.

        It may end where every degree is above the highest. This twin never does. It takes SuperLU's minimum degree,
        which gives no counts, and estimates them from the envelope.
        """
        vertices = places_of(free)
        if not len(vertices):
            return vertices, Fill(0, 0, 0)
        graph = abs(rows[vertices][:, vertices])
        widths = envelope_widths(graph, reverse_cuthill_mckee(graph, symmetric_mode=True))
        fill = Fill(widths.sum() / ENVELOPE_PER_FILL, float(widths @ widths) / ENVELOPE_PER_FILL**2, 0)
        if fill.entries > budget.entries or fill.multiplications > budget.multiplications:
            return None
        definite = (scipy.sparse.diags(2 * row_sums(graph) + 1) - graph).tocsc()
        settings = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        return vertices[np.argsort(spilu(definite, drop_tol=1, fill_factor=1, **settings).perm_c)], fill

    def factorize(self, rows: Csr, order: Array, excess: Array, max_links: float) -> tuple[Steps, Links] | None:
        """Eliminate these rows exactly, and pass their excess on. None if they would leave more links than allowed."""
        size, count = rows.shape[1], len(order)
        if not count:
            nothing = np.empty(0, np.int32)
            return Steps(nothing, np.zeros(1, np.int32), nothing, *np.empty((2, 0))), Links(
                nothing, nothing, np.empty(0)
            )
        vertex_at = np.append(order, np.setdiff1d(np.arange(size), order)).astype(np.int32)
        inner = rows[order][:, vertex_at]
        # The standing vertices are grounded, which only keeps their pivots, unused here, away from zero.
        border, degrees = inner[:, count:], row_sums(inner) + excess[order]
        grounds = scipy.sparse.diags(2 * row_sums(abs(border.T.tocsr())) + 1) if size > count else Csr((0, 0))
        try:
            factor = _in_given_order(
                scipy.sparse.bmat([[scipy.sparse.diags(degrees) - inner[:, :count], -border], [-border.T, grounds]])
            )
        except RuntimeError:  # a pivot of zero
            return None
        shares = -scipy.sparse.tril(factor.L, -1, format="csc")[:, :count].T.tocsr()
        pivots = factor.U.diagonal()[:count]
        if (
            min(inner.data.min(initial=0), excess[order].min()) >= 0
        ):  # then only rounding takes a pivot below its excess
            pivots = np.maximum(pivots, excess[order])
        steps = Steps(order, shares.indptr, vertex_at[shares.indices], shares.data, 1 / pivots)
        fill = scipy.sparse.triu(shares[:, count:].T @ scipy.sparse.diags(pivots) @ shares[:, count:], 1)
        if fill.nnz > max_links:
            return None
        triangle, vertices = self._triangle(steps, size)
        excess[vertices] = triangle.solve(excess[vertices])
        steps.prepared.clear()
        return steps, Links(vertex_at[fill.row + count], vertex_at[fill.col + count], fill.data)

    def forward(self, steps: Steps, work: Array) -> None:
        """Pass each eliminated row on to its neighbours, and divide it by its pivot."""
        triangle, order = self._triangle(steps, len(work))
        passed = triangle.solve(work[order].astype(float))
        passed.T[..., : len(steps.vertices)] *= steps.inverse_pivots
        work[order] = passed

    def back(self, steps: Steps, work: Array) -> None:
        """In reverse order, add to each eliminated row its shares of the neighbours."""
        triangle, order = self._triangle(steps, len(work))
        work[order] = triangle.solve(work[order].astype(float), "T")

    def _triangle(self, steps: Steps, size: int) -> tuple[Any, Array]:
        if not steps.prepared:
            order = np.concatenate([steps.vertices, np.setdiff1d(np.arange(size), steps.vertices)])
            starts = np.pad(steps.starts, (0, size - len(steps.vertices)), "edge")
            shares = Csr((steps.shares.astype(float), np.argsort(order)[steps.neighbours], starts), shape=(size, size))
            steps.prepared |= {"triangle": _in_given_order(scipy.sparse.identity(size) - shares.T), "order": order}
        return steps.prepared["triangle"], steps.prepared["order"]


def envelope_widths(graph: Csr, order: Array) -> Array:
    """How far back each row reaches in this order."""
    positions = np.argsort(order)
    return np.maximum(positions - reduce_rows(np.minimum, graph, positions[graph.indices], len(order)), 0).astype(float)


def _in_given_order(matrix: Csr) -> Any:
    return splu(matrix.tocsc(), "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True, "Equil": False})
