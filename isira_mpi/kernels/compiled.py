"""The compiled kernels behind the interface of their twins, whose docstrings hold here too."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Csr, csr_over, row_lengths, starts_of
from .library import Library
from .plain import Plain
from .shapes import DOUBLE, LANES, SINGLE, STRIP, Links, Steps, Terms, aligned

SPARE_ENTRIES = 128  # room to sort a short row


def _arrays(rows: Csr) -> tuple[Array, Array, Array]:
    return rows.indptr, rows.indices, rows.data


def _indices(count: int, value: int | None = None) -> Array:
    return np.empty(count, np.int32) if value is None else np.full(count, value, np.int32)


def _room(rows: int, entries: int) -> tuple[Array, Array, Array]:
    """For a matrix's arrays. Pages that are never written cost nothing."""
    return _indices(rows + 1), _indices(entries + 1), np.empty(entries + 1)


def _lane_factors(panel: Array, *factors: Array | float | None) -> Array:
    table = np.zeros((len(factors), *panel.shape[1:]), panel.dtype)
    for row, factor in enumerate(factors):
        if factor is not None:
            table[row] = factor
    return table


class Compiled(Plain):
    name = "numba"

    def __init__(self, library: Library) -> None:
        self._call = library

    def product(self, near: Csr, far: Csr, source: Array, ghosts: Array, target: Array, terms: Terms) -> Array:
        factors = _lane_factors(target, terms.scale, terms.own, terms.add, terms.carry)
        sums, addend = np.zeros((2, *target.shape[1:])), target if terms.addend is None else terms.addend
        strip = aligned((2 * STRIP, *target.shape[1:]), target.dtype)
        present = (term is not None for term in (terms.own, terms.addend, terms.carry))
        lowering = np.empty(0, target.dtype) if terms.lowering is None else terms.lowering
        panels = source, ghosts, addend, target, factors, sums, strip
        self._call("product", *_arrays(near), *_arrays(far), *panels, lowering, *present)
        return sums

    def take_rows(self, source: Array, rows: Array, target: Array) -> None:
        self._call("take_rows", source, rows, target)

    def put_rows(self, source: Array, rows: Array, target: Array, *, adding: bool = False) -> None:
        self._call("put_rows", source, rows, target, adding)

    def scale_rows(self, source: Array, weights: Array, target: Array) -> None:
        self._call("scale_rows", source, weights, target)

    def group_sums(self, groups: Array, weights: Array, source: Array, count: int) -> Array:
        sums = np.zeros((count, *source.shape[1:]))
        self._call("group_sums", groups, weights, source, sums)
        return sums

    def add_by_group(self, groups: Array, weights: Array, amounts: Array, target: Array) -> None:
        self._call("add_by_group", groups, weights, amounts, target)

    def gram(self, left: Array, right: Array) -> Array:
        sums = aligned((len(right), LANES * len(left), LANES), DOUBLE)
        sums[:] = 0
        self._call("gram", left, right, sums)
        return sums.swapaxes(0, 1).reshape(LANES * len(left), LANES * len(right))

    def combine(self, source: Array, mixer: Array, target: Array, *, adding: bool = False) -> None:
        by_panel = aligned((len(target), LANES * len(source), LANES), source.dtype)
        by_panel[:] = mixer.reshape(LANES * len(source), len(target), LANES).swapaxes(0, 1)
        self._call("combine", source, by_panel, target, aligned((len(target), STRIP, LANES), source.dtype), adding)

    def deflation_sums(self, basis: Array, null: Array, source: Array, other: Array) -> Array:
        sums = aligned((LANES * len(basis) + 2, LANES), DOUBLE)
        sums[:] = 0
        self._call("deflation_sums", basis, null, source, other, sums)
        return sums

    def add_deflated(
        self,
        basis: Array,
        null: Array,
        mixer: Array,
        source: Array,
        target: Array,
        scale: Array | float,
        carry: Array | float | None,
    ) -> Array:
        table, sums = aligned((len(mixer) + 2, LANES), target.dtype), np.zeros((1, LANES))
        table[:-2], table[-2:] = mixer, _lane_factors(target, scale, carry)
        self._call(
            "add_deflated",
            basis,
            null,
            table,
            source,
            target,
            aligned((STRIP, LANES), target.dtype),
            sums,
            carry is not None,
        )
        return sums[0]

    def blend(
        self, source: Array, target: Array, scale: Array | float = 1.0, carry: Array | float | None = None
    ) -> None:
        if source.dtype == target.dtype:
            self._call("blend", source, target, _lane_factors(target, scale, carry), carry is not None)
        elif target.dtype == SINGLE:
            self._call("to_single", source, target, _lane_factors(source, scale))
        else:
            self._call("from_single", source, target, _lane_factors(target, scale))

    def dots(self, left: Array, right: Array, weights: Array | None = None) -> Array:
        sums = np.zeros((1, *left.shape[1:]))
        self._call("dots", left, right, np.empty(0, left.dtype) if weights is None else weights, sums)
        return sums[0]

    def split_rows(self, rows: Csr, order: Array, scales: Array, diagonal: Array) -> tuple[Csr, Csr]:
        count = len(order)
        near, far = _room(count, rows.nnz + count), _room(count, rows.nnz)
        spare = _indices(SPARE_ENTRIES), np.empty(SPARE_ENTRIES)
        self._call("split_rows", *_arrays(rows), order, scales, diagonal, *near, *far, *spare)
        return csr_over(*near, count), csr_over(*far, rows.shape[1] - count)

    def edge_weights(self, near: Csr, far: Csr, roots: Array, *, signed: bool = False) -> Csr:
        joined = _room(near.shape[0], near.nnz + far.nnz)
        self._call("edge_weights", *_arrays(near), *_arrays(far), roots, *joined, signed)
        return csr_over(*joined, len(roots))

    def pieces(self, rows: Csr) -> Array:
        parents = np.arange(rows.shape[1], dtype=np.int32)
        self._call("pieces", rows.indptr, rows.indices, parents)
        return parents

    def other_labels(self, rows: Csr, which: Array, labels: Array) -> Array:
        found = _indices(len(which))
        self._call("other_labels", rows.indptr, rows.indices, which, labels, found)
        return found

    def majority(self, rows: Csr, labels: Array, count: int) -> Array:
        winners = _indices(rows.shape[0])
        self._call("majority", rows.indptr, rows.indices, labels, _indices(count, 0), winners)
        return winners

    def renumber(self, columns: Array, numbers: Array, result: Array) -> None:
        self._call("renumber", columns, numbers, result)

    def independent_set(self, rows: Csr, vertices: Array, priorities: Array) -> Array:
        chosen = np.zeros(len(vertices), bool)
        self._call("independent_set", rows.indptr, rows.indices, vertices, priorities, chosen)
        return chosen

    def remove_stars(
        self, rows: Csr, which: Array, vertices: Array, draws: Array, leaks: Array, exact_degree: int
    ) -> tuple[Steps, Links]:
        degrees = row_lengths(rows)[which]
        starts = starts_of(degrees).astype(np.int32)
        count = int(np.where(degrees <= exact_degree, degrees * (degrees - 1) // 2, degrees - 1).sum())
        steps = Steps(vertices, starts, _indices(starts[-1]), np.empty(starts[-1]), np.empty(len(which)))
        links = Links(_indices(count), _indices(count), np.empty(count))
        self._call(
            "remove_stars", *_arrays(rows), which, vertices, draws, leaks,
            steps.neighbours, steps.shares, steps.inverse_pivots,
            links.firsts, links.seconds, links.weights, exact_degree,
        )  # fmt: skip
        return steps, links

    def merge_rows(self, rows: Csr, kept: Array, gone: Array, row_of: Array, links: Links) -> Csr:
        added = 2 * len(links.weights)
        merged = _room(len(kept), rows.nnz + added)
        self._call(
            "merge_rows", *_arrays(rows), kept, gone, row_of, links.firsts, links.seconds, links.weights,
            _indices(len(kept) + 2, 0), _indices(added), np.empty(added), _indices(len(gone), -1), *merged,
        )  # fmt: skip
        return csr_over(*merged, rows.shape[1])

    def factorize(
        self, graph: Csr, leaks: Array, count: int, max_entries: int, max_work: float
    ) -> tuple[Steps, Links] | None:
        size, limit = graph.shape[0], min(max_entries, 2**31 - 1)
        parents, marks, lengths = _indices(size, -1), _indices(size, -1), _indices(size, 0)
        self._call("elimination_tree", graph.indptr, graph.indices, parents, marks)
        entries = self._call("trace_fill", graph.indptr, graph.indices, parents, marks, lengths, _indices(0), limit)
        if entries > limit or np.square(lengths[:count], dtype=float).sum() / 2 > max_work:
            return None
        bounds = starts_of(lengths).astype(np.int32)
        pattern, shares, pivots = _indices(entries), np.empty(entries), np.empty(count)
        self._call("trace_fill", graph.indptr, graph.indices, parents, marks, bounds.copy(), pattern, limit)
        self._call(
            "factorize", *_arrays(graph), leaks, bounds, pattern, shares, pivots,
            _indices(size), _indices(size, -1), _indices(size), _indices(size), np.zeros(size), np.empty(size),
        )  # fmt: skip
        cut = bounds[count]
        steps = Steps(np.arange(count, dtype=np.int32), bounds[: count + 1], pattern[:cut], shares[:cut], 1 / pivots)
        firsts, filled = np.repeat(np.arange(count, size, dtype=np.int32), lengths[count:]), shares[cut:] != 0
        return steps, Links(firsts[filled], pattern[cut:][filled], shares[cut:][filled])

    def forward(self, steps: Steps, work: Array) -> None:
        self._call("forward", steps.vertices, steps.starts, steps.neighbours, steps.shares, steps.inverse_pivots, work)

    def back(self, steps: Steps, work: Array) -> None:
        self._call("back", steps.vertices, steps.starts, steps.neighbours, steps.shares, work)
