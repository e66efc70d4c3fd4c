"""The compiled kernels behind the interface of their twins, whose docstrings hold here too."""

from __future__ import annotations

from collections.abc import Callable
from concurrent import futures
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Csr, csr_over, places_of, row_lengths, slabs, starts_of
from .library import Library
from .plain import Plain
from .shapes import DOUBLE, GAVE_UP, SINGLE, STRIP, Fill, Links, Steps, Terms, aligned, inverses

SPARE_ENTRIES = 128  # room to sort a short row
POLL_SECONDS = 0.1
SHORT_WORK = 2e8  # items or multiplications: under a second. Where ranks fill the cores, a thread cost up to 25 ms
BUCKETS = 4096  # for hashing one element's vertices, of which there are seldom a quarter as many


def _arrays(rows: Csr) -> tuple[Array, Array, Array]:
    return rows.indptr, rows.indices, rows.data


def _columns(steps: Steps) -> tuple[Array, ...]:
    return steps.vertices, steps.starts, steps.neighbours, steps.shares, steps.nested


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

    def __init__(self, library: Library, must_stop: Callable[[], bool] = bool) -> None:
        self._call, self._must_stop = library, must_stop

    def _call_long(self, loop: str, most_work: float, *arguments: Array) -> int:
        """On a thread if it may take long, so that this one can hear of a signal or a limit, and make it give up."""
        call = partial(self._call, loop, *arguments, flag := _indices(1, 0))
        if most_work <= SHORT_WORK:
            return call()
        with futures.ThreadPoolExecutor(1) as pool:
            try:
                running = pool.submit(call)
            except RuntimeError:  # no room for its stack
                return call()
            try:
                while futures.wait([running], POLL_SECONDS).not_done and not self._must_stop():
                    pass
            finally:
                flag[0] = 1
        return running.result()

    def product(
        self,
        diag: Csr,
        offdiag: Csr,
        source: Array,
        ghosts: Array,
        target: Array,
        terms: Terms,
        wait: Callable[[], object] = bool,
    ) -> Array:
        factors = _lane_factors(target, terms.scale, terms.own, terms.add, terms.carry)
        sums, addend = np.zeros((2, *target.shape[1:])), target if terms.addend is None else terms.addend
        present = (term is not None for term in (terms.own, terms.addend, terms.carry))
        lowering = np.empty(0, target.dtype) if terms.lowering is None else terms.lowering
        panels = source, ghosts, addend, target, factors, sums
        arguments: tuple[Any, ...] = *_arrays(diag), *_arrays(offdiag), *panels, lowering, *present
        self._call("product", *arguments, False)
        wait()
        if offdiag.nnz:
            self._call("product", *arguments, True)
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
        lanes = left.shape[-1]
        sums = aligned((len(right), lanes * len(left), lanes), DOUBLE)
        sums[:] = 0
        self._call("gram", left, right, sums)
        return sums.swapaxes(0, 1).reshape(lanes * len(left), lanes * len(right))

    def combine(self, source: Array, mixer: Array, target: Array, *, adding: bool = False) -> None:
        lanes = source.shape[-1]
        by_panel = aligned((len(target), lanes * len(source), lanes), source.dtype)
        by_panel[:] = mixer.reshape(lanes * len(source), len(target), lanes).swapaxes(0, 1)
        self._call("combine", source, by_panel, target, aligned((len(target), STRIP, lanes), source.dtype), adding)

    def deflation_sums(self, basis: Array, null: Array, source: Array, other: Array) -> Array:
        sums = aligned((source.shape[-1] * len(basis) + 2, source.shape[-1]), DOUBLE)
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
        table, sums = aligned((len(mixer) + 2, source.shape[-1]), target.dtype), np.zeros((1, source.shape[-1]))
        table[:-2], table[-2:] = mixer, _lane_factors(target, scale, carry)
        self._call(
            "add_deflated",
            basis,
            null,
            table,
            source,
            target,
            aligned((STRIP, source.shape[-1]), target.dtype),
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
        count, far = len(order), 0
        if rows.shape[1] > count:  # an exact size, since unused room in a reused heap is resident all the same
            far = sum(np.count_nonzero(rows.indices[slab] >= count) for slab in slabs(rows.nnz))
        diag, offdiag = _room(count, rows.nnz - far + count), _room(count, far)
        spare = _indices(SPARE_ENTRIES), np.empty(SPARE_ENTRIES)
        self._call("split_rows", *_arrays(rows), order, scales, diagonal, *diag, *offdiag, *spare)
        return csr_over(*diag, count), csr_over(*offdiag, rows.shape[1] - count)

    def edge_weights(self, diag: Csr, offdiag: Csr, roots: Array, *, signed: bool = False) -> Csr:
        joined = _room(diag.shape[0], diag.nnz + offdiag.nnz)
        self._call("edge_weights", *_arrays(diag), *_arrays(offdiag), roots, *joined, signed)
        return csr_over(*joined, len(roots))

    def pieces(self, rows: Csr) -> Array:
        parents = np.arange(rows.shape[1], dtype=np.int32)
        self._call("pieces", rows.indptr, rows.indices, parents)
        return parents

    def other_labels(self, rows: Csr, which: Array, labels: Array) -> Array:
        found = _indices(len(which))
        self._call("other_labels", rows.indptr, rows.indices, which, labels, found)
        return found

    def count_other_labels(self, rows: Csr, labels: Array) -> Array:
        counts = _indices(rows.shape[0])
        self._call("count_other_labels", rows.indptr, rows.indices, labels, counts)
        return counts

    def directed_hash(self, sources: Array, targets: Array, weights: Array) -> int:
        return self._call("directed_hash", sources, targets, weights)

    def majority(self, rows: Csr, labels: Array, count: int) -> Array:
        winners = _indices(rows.shape[0])
        self._call("majority", rows.indptr, rows.indices, labels, _indices(count, 0), winners)
        return winners

    def best_moves(
        self, rows: Csr, weights: Array, which: Array, labels: Array, count: int
    ) -> tuple[Array, Array, Array]:
        goals, (staying, leaving) = _indices(len(which)), np.empty((2, len(which)))
        self._call(
            "best_moves", rows.indptr, rows.indices, weights, which, labels, np.zeros(count), goals, staying, leaving
        )
        return goals, staying, leaving

    def gains_in_turn(
        self, rows: Csr, weights: Array, which: Array, labels: Array, goals: Array, priorities: Array
    ) -> Array:
        gains = np.empty(len(which))
        self._call("gains_in_turn", rows.indptr, rows.indices, weights, which, labels, goals, priorities, gains)
        return gains

    def renumber(self, columns: Array, numbers: Array, result: Array) -> None:
        self._call("renumber", columns, numbers, result)

    def independent_set(self, rows: Csr, vertices: Array, priorities: Array) -> Array:
        chosen = np.zeros(len(vertices), bool)
        self._call("independent_set", rows.indptr, rows.indices, vertices, priorities, chosen)
        return chosen

    def remove_stars(
        self, rows: Csr, which: Array, vertices: Array, draws: Array, excess: Array, exact_degree: int
    ) -> tuple[Steps, Links]:
        degrees = row_lengths(rows)[which]
        starts = starts_of(degrees).astype(np.int32)
        count = int(np.where(degrees <= exact_degree, degrees * (degrees - 1) // 2, degrees - 1).sum())
        steps = Steps(vertices, starts, _indices(starts[-1]), np.empty(starts[-1]), np.empty(len(which)))
        links = Links(_indices(count), _indices(count), np.empty(count))
        self._call(
            "remove_stars", *_arrays(rows), which, vertices, draws, excess,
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

    def small_fill_order(self, rows: Csr, free: Array, highest_degree: int, budget: Fill) -> tuple[Array, Fill] | None:
        size, counts = rows.shape[1], np.zeros(4)
        lists = _indices(int(min(rows.nnz + budget.entries, 8 * rows.nnz, 2**31 - 2 * size - 2)) + 2 * size + 1)
        lists[: rows.nnz] = rows.indices
        records, order = np.full((rows.shape[0], 12), -1, np.int32), _indices(size)
        count = self._call_long(
            "minimum_degree", min(budget.scanned, float(size) ** 3) + size,
            rows.indptr, lists, free, records, _indices(size, 1), _indices(size, -1),
            _indices(size, -1), _indices(size + 1, -1), _indices(BUCKETS, -1), _indices(size + 1), _indices(size),
            order, np.array([highest_degree, *astuple(budget)], float), counts,
        )  # fmt: skip
        return None if count == GAVE_UP else (order[:count], Fill(*counts))

    def factorize(self, rows: Csr, order: Array, excess: Array, max_links: float) -> tuple[Steps, Links] | None:
        size, count = rows.shape[1], len(order)
        place_of = _indices(size, -1)
        place_of[order] = np.arange(count, dtype=np.int32)
        vertex_at = np.append(order, places_of(place_of < 0))
        place_of[vertex_at[count:]] = np.arange(count, size, dtype=np.int32)
        graph, ordered_excess = (rows.indptr, rows.indices, order, place_of), excess[vertex_at]
        parents, marks, lengths = _indices(count, -1), _indices(size, -1), _indices(count, 0)
        self._call("elimination_tree", *graph, parents, _indices(count, -1))
        # The standing vertices' rows, as far as they lead to the others.
        outer = _indices(size - count + 2, 0), _indices(rows.nnz)
        self._call("outer_rows", *graph, *outer)
        entries = self._call("trace_fill", *graph, *outer, parents, marks, lengths, _indices(0))
        most_links = int(np.square(lengths[parents < 0], dtype=float).sum() / 2)
        room = int(min(most_links, max_links, 2**31 - size - 1))
        if entries >= 2**31:
            return None
        bounds = starts_of(lengths).astype(np.int32)
        pattern, shares, pivots = _indices(entries), np.empty(entries), np.empty(count)
        links = Links(_indices(room + size), _indices(room + size), np.empty(room + size))
        marks[:] = -1
        self._call("trace_fill", *graph, *outer, parents, marks, bounds.copy(), pattern)
        filled = self._call_long(
            "factorize", np.square(lengths, dtype=float).sum() / 2 + size,
            *graph, rows.data, ordered_excess, bounds, pattern, shares, pivots,
            _indices(size, 0), _indices(size, -1), _indices(size), _indices(size), np.zeros(size), np.empty(size),
            links.firsts, links.seconds, links.weights,
        )  # fmt: skip
        if filled == GAVE_UP:
            return None
        excess[vertex_at] = ordered_excess
        firsts, seconds = links.firsts[:filled], links.seconds[:filled]
        for places in (pattern, firsts, seconds):
            self.renumber(places, vertex_at, places)
        nested = (parents == np.arange(1, count + 1)) & (np.diff(lengths, append=0) == -1)
        steps = Steps(order, bounds, pattern, shares, inverses(pivots), nested)
        return steps, Links(firsts, seconds, links.weights[:filled])

    def forward(self, steps: Steps, work: Array) -> None:
        self._call("forward", *_columns(steps), steps.inverse_pivots, work)

    def back(self, steps: Steps, work: Array) -> None:
        self._call("back", *_columns(steps), work)
