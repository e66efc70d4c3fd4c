"""The twins of the kernels that eliminate vertices, and that apply the result.

They factorize a graph's Laplacian plus a diagonal of `leaks`, the weights of edges to the ground.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..arrays import (
    Array,
    Csr,
    csr_from_entries,
    join,
    keep_entries,
    per_entry,
    reduce_rows,
    row_lengths,
    row_sums,
    sum_by,
)
from .shapes import Links, Steps

LAST_PRIORITY = 2**31 - 1
LUBY_PASSES = 3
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
        self, rows: Csr, which: Array, vertices: Array, draws: Array, leaks: Array, exact_degree: int
    ) -> tuple[Steps, Links]:
        """Eliminate independent rows, and pass their leaks on.

        Each leaves a clique among its neighbours or, above `exact_degree`, a tree whose expectation is that clique.
        """
        stars = rows[which]
        degrees = row_lengths(stars)
        rising = np.lexsort((stars.indices, stars.data, per_entry(stars, np.arange(len(which)))))
        neighbours, weights = stars.indices[rising], stars.data[rising]
        inverse_pivots = 1 / (row_sums(stars) + leaks[vertices])
        shares = weights * per_entry(stars, inverse_pivots)
        leaks += sum_by(neighbours, shares * per_entry(stars, leaks[vertices]), len(leaks))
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

    def factorize(
        self, graph: Csr, leaks: Array, count: int, max_entries: int, max_work: float
    ) -> tuple[Steps, Links] | None:
        """Eliminate the first `count` vertices of a symmetric graph exactly, and pass their leaks on.

        None if the factor would have more entries, or need more multiplications, than allowed. This twin cannot count
        them ahead, and estimates them from the envelope.
        """
        size, widths = graph.shape[0], envelope_widths(graph, reverse_cuthill_mckee(graph, symmetric_mode=True))
        if widths.sum() > ENVELOPE_PER_FILL * max_entries or widths @ widths > ENVELOPE_PER_FILL**2 * max_work:
            return None
        # The vertices that stay are grounded, which only keeps their pivots, unused here, away from zero.
        diagonal = row_sums(graph) * np.where(np.arange(size) < count, 1, 2) + leaks + (np.arange(size) >= count)
        factor = _in_given_order(scipy.sparse.diags(diagonal) - graph)
        shares = -scipy.sparse.tril(factor.L, -1, format="csc")[:, :count].T.tocsr()
        pivots = np.maximum(factor.U.diagonal()[:count], leaks[:count])
        steps = Steps(np.arange(count, dtype=np.int32), shares.indptr, shares.indices, shares.data, 1 / pivots)
        leaks[:] = self._triangle(steps, size)[0].solve(leaks)
        rest = shares[:, count:]
        fill = scipy.sparse.triu(rest.T @ scipy.sparse.diags(pivots) @ rest, 1)
        steps.prepared.clear()
        return steps, Links(fill.row + count, fill.col + count, fill.data)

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
