"""One rank's local subgraph of a distributed graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import SLAB, Array, Csr, csr_from_entries, csr_over, index_type, row_lengths, slabs, starts_of, sum_by
from ..kernels.plain import Plain
from ..parallel.halo import Halo, localize
from ..parallel.layout import Layout
from ..parallel.route import Route, deliver


@dataclass
class Subgraph:
    """Rows of edge weights, whose columns are this rank's vertices and then its ghosts. All methods are collective."""

    rows: Csr
    halo: Halo

    def __post_init__(self) -> None:
        self.layout, self.comm, self.kernels = self.halo.layout, self.halo.comm, self.halo.kernels

    @classmethod
    def of(cls, layout: Layout, rows: Csr, kernels: Plain) -> Subgraph:
        """From rows with global columns, which are used up."""
        return cls(*localize(layout, rows, kernels))

    def at_neighbours(self, values: Array) -> Array:
        """Per-vertex values at the column of every entry."""
        return self.halo.extend(values).take(self.rows.indices)

    def renumbered(self, numbers: Array, total: int) -> Csr:
        """The rows, with each vertex's column at its number."""
        rows, numbers = self.rows, self.halo.extend(numbers.astype(index_type(total), copy=False))
        if numbers.dtype == np.int32:
            self.kernels.renumber(rows.indices, numbers, columns := np.empty_like(rows.indices))
        else:
            columns = numbers[rows.indices]
        return csr_over(rows.indptr.astype(columns.dtype, copy=False), columns, rows.data, total)

    def has_hubs(self) -> bool:
        """Whether a typical edge ends at a vertex of several times the mean degree."""
        lengths = row_lengths(self.rows).astype(float)
        rows, entries, squares = self.comm.sums([np.count_nonzero(lengths), lengths.sum(), np.square(lengths).sum()])
        return bool(squares * rows > 2 * entries**2)


def collect_rows(layout: Layout, entries: list[Array], width: int | None = None) -> Csr:
    """Send [rows, columns, values] to the rows' owners, in pieces, and add up repeats. The list is emptied."""
    comm, narrow = layout.comm, index_type(width := width or layout.total)
    longest, piece = comm.max(len(entries[0])), 4 * SLAB

    def send(start: int) -> tuple[Array, ...]:
        rows, columns, values = (column[start : start + piece] for column in entries)
        return deliver(
            layout, rows.astype(index_type(layout.total), copy=False), columns.astype(narrow, copy=False), values
        )

    if longest <= piece or comm.size == 1:
        piece = longest
        arrived = list(send(0))
    else:
        counts = sum(
            np.bincount(layout.owner(entries[0][slab]), minlength=comm.size) for slab in slabs(len(entries[0]))
        )
        count, filled = int(comm.sums(counts + np.zeros(comm.size))[comm.rank]), 0
        arrived = [np.empty(count, kind) for kind in (narrow, narrow, entries[2].dtype)]
        for start in range(0, longest, piece):
            for whole, part in zip(arrived, send(start), strict=True):
                whole[filled : filled + len(part)] = part
            filled += len(part)
    entries.clear()
    return csr_from_entries(arrived[0], arrived[1], arrived[2], (layout.count, width))


def collect_whole_rows(layout: Layout, entries: list[Array]) -> Csr:
    """As `collect_rows`, but faster if the entries come by rows, as a matrix's do. The arrays are left as they are."""
    comm, (rows, columns, values) = layout.comm, entries
    is_sorted = bool((rows[1:] >= rows[:-1]).all())
    reports = comm.allgather((is_sorted, len(rows), rows[:1].tolist() + rows[-1:].tolist()))
    ends = [end for _, _, own in reports for end in own]
    is_narrow = max(layout.total, sum(count for _, count, _ in reports)) < 2**31
    if not (all(is_sorted for is_sorted, _, _ in reports) and ends == sorted(ends) and is_narrow):
        del rows, columns, values
        return collect_rows(layout, entries)
    starts = np.flatnonzero(np.concatenate([[True], rows[1:] != rows[:-1], [True]]))[: len(rows) + 1].astype(np.int32)
    numbers, runs = rows[starts[:-1]], csr_over(starts, columns.astype(np.int32, copy=False), values, layout.total)
    del rows, columns, values
    entries.clear()
    route = Route(comm, layout.owner(numbers))
    runs = route.send_rows(runs) if comm.size > 1 else runs.copy()
    numbers = route.send(numbers.astype(np.int32))
    lengths = sum_by(layout.local(numbers), row_lengths(runs), layout.count).astype(np.int32)
    matrix = csr_over(starts_of(lengths).astype(np.int32), runs.indices, runs.data, layout.total)
    matrix.sum_duplicates()
    return matrix
