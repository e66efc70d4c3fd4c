"""The kernels in NumPy and SciPy: the oracle of the compiled ones, and what runs without Numba or on a small graph."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import (
    Array,
    Csr,
    csr_over,
    keep_entries,
    near_row_maximum,
    per_entry,
    reduce_rows,
    row_lengths,
    slabs,
    starts_of,
    sums_earlier_in_group,
)
from ..hashing import mixed
from .plain_elimination import PlainElimination
from .shapes import RUN, Terms

STRIP = 1 << 13  # rows for one call of the BLAS, some versions of which sum very long vectors wrongly


def _by_runs(rows: Csr, source: Array) -> Array:
    """rows·source, with no more rounding than the compiled loop, which has two sums in each run."""
    runs = np.maximum(-(-row_lengths(rows) // (RUN // 2)), 1)
    if runs.max(initial=1) == 1:
        return rows @ source
    firsts = starts_of(runs)
    starts = np.repeat(rows.indptr[:-1] - RUN // 2 * firsts[:-1], runs) + RUN // 2 * np.arange(firsts[-1])
    sums = (
        csr_over(np.append(starts, rows.nnz).astype(rows.indices.dtype), rows.indices, rows.data, rows.shape[1])
        @ source
    )
    total, long = sums[firsts[:-1]], runs > 1
    total[long] = np.add.reduceat(sums[np.repeat(long, runs)], starts_of(runs[long])[:-1], dtype=np.longdouble)
    return total


def _weighted(rows: Csr, weights: Array) -> Csr:
    return csr_over(rows.indptr, rows.indices, weights if len(weights) else np.ones(rows.nnz), rows.shape[1])


class Plain(PlainElimination):
    name = "numpy"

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
        """Apply A = [diag offdiag] to [source; ghosts] as `terms` says. The ghosts are there once `wait` has returned.

        Returns two sums for each lane: of target², and, if there is an `own` term, of target·source.
        """
        total = _by_runs(diag, source)
        wait()
        if offdiag.nnz:
            total += _by_runs(offdiag, ghosts)
        total *= np.asarray(terms.scale, total.dtype)
        for factor, panel in ((terms.add, terms.addend), (terms.carry, target), (terms.own, source)):
            if factor is not None and panel is not None:
                total += np.asarray(factor, total.dtype) * panel
        if terms.lowering is not None:
            total -= (terms.lowering * source.T).T
        target[:] = total
        squares = self.dots(target, target)
        return np.array([squares, np.zeros_like(squares) if terms.own is None else self.dots(target, source)])

    def take_rows(self, source: Array, rows: Array, target: Array) -> None:
        target[:] = source[rows]

    def put_rows(self, source: Array, rows: Array, target: Array, *, adding: bool = False) -> None:
        """target[rows] (+)= source. Rows may repeat when adding."""
        if adding:
            target += self.group_sums(rows, np.ones(len(rows), source.dtype), source, len(target))
        else:
            target[rows] = source

    def scale_rows(self, source: Array, weights: Array, target: Array) -> None:
        target[:] = (weights * source.T).T

    def group_sums(self, groups: Array, weights: Array, source: Array, count: int) -> Array:
        members = Csr((weights.astype(float), groups, np.arange(len(groups) + 1)), shape=(len(groups), count))
        return members.T @ source

    def add_by_group(self, groups: Array, weights: Array, amounts: Array, target: Array) -> None:
        target += (weights * amounts[groups].T).T

    def gram(self, left: Array, right: Array) -> Array:
        """The inner products of one block's columns with another's."""
        sums = np.zeros((len(left), len(right), left.shape[-1], left.shape[-1]))
        for start in range(0, left.shape[1], STRIP):
            sums += left[:, None, start : start + STRIP].swapaxes(2, 3) @ right[None, :, start : start + STRIP]
        return sums.swapaxes(1, 2).reshape(left.shape[-1] * len(left), left.shape[-1] * len(right))

    def combine(self, source: Array, mixer: Array, target: Array, *, adding: bool = False) -> None:
        """target (+)= source·mixer, for blocks that may overlap."""
        mixer = mixer.astype(source.dtype)
        for start in range(0, source.shape[1], STRIP):
            strip = np.hstack(list(source[:, start : start + STRIP])) @ mixer
            mixed = strip.reshape(len(strip), len(target), source.shape[-1]).swapaxes(0, 1)
            target[:, start : start + STRIP] = target[:, start : start + STRIP] + mixed if adding else mixed

    def deflation_sums(self, basis: Array, null: Array, source: Array, other: Array) -> Array:
        """A panel's inner products: a row for each column of the basis, one for `null`, and one lane by lane with
        `other`.
        """
        along_null = np.einsum("i,ij", null, source, dtype=float)
        return np.vstack([self.gram(basis, source[None]), along_null, self.dots(source, other)])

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
        """target = scale·(source + [basis null]·mixer) + carry·target. Returns each lane's sum of target²."""
        deflated = source + np.outer(null, mixer[-1].astype(null.dtype))
        self.combine(basis, mixer[:-1], deflated[None], adding=True)
        self.blend(deflated, target, scale, carry)
        return self.dots(target, target)

    def blend(
        self, source: Array, target: Array, scale: Array | float = 1.0, carry: Array | float | None = None
    ) -> None:
        """target = scale·source + carry·target. Without `carry` the two may differ in precision."""
        scaled = np.asarray(scale, np.result_type(source, target)) * source
        target[:] = scaled if carry is None else scaled + np.asarray(carry, target.dtype) * target

    def dots(self, left: Array, right: Array, weights: Array | None = None) -> Array:
        """Each lane's inner product, after both sides' rows are multiplied by `weights`."""
        if weights is not None:
            left, right = (weights * left.T).T, (weights * right.T).T
        return np.einsum("i...,i...->...", left, right, dtype=float)

    def split_rows(self, rows: Csr, order: Array, scales: Array, diagonal: Array) -> tuple[Csr, Csr]:
        """diagonal − S·rows[order]·S, for the diagonal S of `scales`, as a square part and the rest, both sorted."""
        rows = rows[order]
        rows.data *= -(per_entry(rows, scales[: len(order)]) * scales[rows.indices])
        diag, offdiag = rows[:, : len(order)].tocoo(), rows[:, len(order) :].sorted_indices()
        parts = (diag.data, diag.row, diag.col), (diagonal, np.arange(len(order)), np.arange(len(order)))
        values, *places = (np.concatenate(column) for column in zip(*parts, strict=True))
        return Csr((values, tuple(places)), shape=diag.shape), offdiag

    def edge_weights(self, diag: Csr, offdiag: Csr, roots: Array, *, signed: bool = False) -> Csr:
        """Off the diagonal, the positive or nonzero entries of −R·[diag offdiag]·R, for the diagonal R of `roots`.

        The two roots are multiplied first, so that an entry and its mirror image underflow together.
        """
        rows = scipy.sparse.hstack([diag, offdiag], format="csr")
        rows.data = -rows.data * (per_entry(rows, roots[: rows.shape[0]]) * roots[rows.indices])
        return keep_entries(
            rows,
            (rows.indices != per_entry(rows, np.arange(rows.shape[0]))) & (rows.data != 0 if signed else rows.data > 0),
        )

    def pieces(self, rows: Csr) -> Array:
        """For each column, the lowest one that these rows connect it with."""
        size = rows.shape[1]
        starts = np.pad(rows.indptr, (0, size - rows.shape[0]), "edge")
        links = Csr((np.ones(rows.nnz, bool), rows.indices, starts), shape=(size, size))
        labels = connected_components(links, directed=False)[1] if size else np.empty(0, int)
        return np.unique(labels, return_index=True)[1].astype(np.int32)[labels]

    def other_labels(self, rows: Csr, which: Array, labels: Array) -> Array:
        """For these rows, the label of the first neighbour whose label differs, or else their own."""
        some = rows[which]
        theirs = labels[some.indices]
        places = np.where(theirs != per_entry(some, labels[which]), np.arange(some.nnz), some.nnz)
        first = reduce_rows(np.minimum, some, places, some.nnz)
        return np.where(first < some.nnz, np.append(theirs, 0)[first], labels[which]).astype(labels.dtype)

    def count_other_labels(self, rows: Csr, labels: Array) -> Array:
        """For each row, the neighbours whose label differs."""
        differs = labels[rows.indices] != per_entry(rows, labels[: rows.shape[0]])
        return reduce_rows(np.add, rows, differs.astype(np.int32), 0)

    def directed_hash(self, sources: Array, targets: Array, weights: Array) -> int:
        """A sum of hashes in which an edge and its reverse cancel. All three are uint64; the last may be empty."""
        bits = mixed(mixed(np.minimum(sources, targets)) + np.maximum(sources, targets))
        bits = mixed(bits + weights) if len(weights) else bits
        return int((bits.view(np.int64) * np.where(sources > targets, 1, -1)).sum())

    def majority(self, rows: Csr, labels: Array, count: int) -> Array:
        """For each row, the column whose vote first gives a label its most votes. The row itself votes first."""
        own = np.arange(rows.shape[0])
        voters = Csr(
            (
                np.ones(rows.nnz + len(own)),
                np.insert(rows.indices, rows.indptr[:-1], own),
                rows.indptr + np.arange(len(own) + 1),
            ),
            shape=rows.shape,
        )
        ballots = per_entry(voters, own) * count + labels[voters.indices]
        votes = sums_earlier_in_group(ballots, np.ones(len(ballots), np.int64))
        is_most = near_row_maximum(voters, votes)
        return voters.indices[reduce_rows(np.minimum, voters, np.where(is_most, np.arange(len(votes)), len(votes)), 0)]

    def best_moves(
        self, rows: Csr, weights: Array, which: Array, labels: Array, count: int
    ) -> tuple[Array, Array, Array]:
        """For these rows: the other label that draws most weight, the weight to their own label, and that to the other.

        The lowest label wins a tie. A row with no other label around it gets its own.
        With no `weights`, each entry has 1.
        """
        some, own = _weighted(rows, weights)[which], labels[which]
        pulls = Csr((some.data, labels[some.indices], some.indptr), shape=(len(which), count))
        pulls.sum_duplicates()
        is_own = pulls.indices == per_entry(pulls, own)
        staying, others = reduce_rows(np.add, pulls, pulls.data * is_own, 0), pulls.data * ~is_own
        leaving = reduce_rows(np.maximum, pulls, others, 0)
        goals = reduce_rows(np.minimum, pulls, np.where(others == per_entry(pulls, leaving), pulls.indices, count), 0)
        return np.where(leaving > 0, goals, own).astype(np.int32), staying, leaving

    def gains_in_turn(
        self, rows: Csr, weights: Array, which: Array, labels: Array, goals: Array, priorities: Array
    ) -> Array:
        """The weight that each of these rows takes out of the cut, if those of higher priority have moved first."""
        some = _weighted(rows, weights)[which]
        is_earlier = priorities[some.indices] > per_entry(some, priorities[which])
        theirs = np.where(is_earlier, goals[some.indices], labels[some.indices])
        signs = (theirs == per_entry(some, goals[which])).astype(float) - (theirs == per_entry(some, labels[which]))
        return reduce_rows(np.add, some, some.data * signs, 0)

    def renumber(self, columns: Array, numbers: Array, result: Array) -> None:
        """result = numbers[columns], which may be in place."""
        for slab in slabs(len(columns)):
            result[slab] = numbers.take(columns[slab])
