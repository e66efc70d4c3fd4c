"""Turns a container's rows into edges, by the reading that the rules gave. All functions are collective."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, Protocol

import numpy as np

from ...arrays import Array, join
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import LabelBatch, counted_vertices
from ...graph.lowest import Lowest
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..forms import Entries
from ..labels import Labels
from ..matrices import named_matrix_edges
from ..weights import check_weights
from .cells import Cells, Reading, is_number


class Rows(Protocol):
    """A run of rows that one rank has. An edge index comes transposed."""

    start: int  # how many rows of the table precede them
    counts: Array  # of cells, in each row
    lines: Any  # in a text file, or else None

    def refuse_rows(self, bad: Array, problem: str) -> None: ...
    def column(self, index: int) -> Cells: ...
    def filled(self, first: int, *, skip_zeros: bool = False) -> tuple[Array, Array, Cells]:
        """The rows, the columns counted from `first`, and the cells that hold anything."""


Part = tuple[Reading, Iterable[Rows]]


def read_table(comm: Communicator, parts: Iterable[Part], options: ReadOptions, summary: dict[str, Any]) -> Edges:
    parts = iter(parts)
    reading, rows = first = next(parts)
    summary["weight_column"], parts = None, chain([first], parts)
    if reading.layout == "dense":
        return _read_matrix(comm, reading, rows, options, summary)
    if reading.layout == "neighbours":
        return _read_neighbours(comm, reading, rows, options, summary)
    if reading.layout in ("adjlist", "sif"):
        return _read_lists(comm, parts, options, summary)
    listed = EdgeRows(comm, options)
    for each, rows in parts:
        if (each.weight is None) != (reading.weight is None) and not options.unweighted:
            raise InputError(f"{summary['source']}: only some parts have weights. Use --unweighted, or --columns")
        for run in rows:
            listed.take(run, each)
    return listed.edges(reading, summary, is_bipartite=bool(options.bipartite))


class EdgeRows:
    """Collects rows that are each an edge."""

    def __init__(self, comm: Communicator, options: ReadOptions) -> None:
        self.comm, self.options, self.labels = comm, options, Labels(comm, verbatim=options.format == "verbatim")
        self.sources: list[LabelBatch] = []
        self.targets: list[LabelBatch] = []
        self.others: tuple[list[LabelBatch], list[LabelBatch]] = [], []  # vertices that are declared, on each side
        self.weights: list[Array] = []
        self.lowest, self.first_place = Lowest(), list[tuple[int, ...]]()

    def take(self, rows: Rows, reading: Reading) -> None:
        advice = "Correct or remove the row, or see --delimiter"
        rows.refuse_rows(rows.counts <= max(reading.ends), f"an edge needs two vertices. {advice}")
        if reading.weight is not None and not self.options.unweighted:
            rows.refuse_rows(rows.counts <= reading.weight, "the weight is missing. Fill it in, or use --unweighted")
            self.weights.append(self.checked(rows.column(reading.weight)))
        for batches, cells in zip((self.sources, self.targets), map(rows.column, reading.ends), strict=True):
            batches.append(self.labels.of(cells))
        if len(rows.counts) and not self.first_place:
            self.first_place = [cells.order(0)]

    def checked(self, cells: Cells) -> Array:
        weights = cells.numbers()
        self.lowest = min(self.lowest, check_weights(weights, cells.where, cells.order))
        return weights

    def edges(self, reading: Reading, summary: dict[str, Any], *, is_bipartite: bool = False) -> Edges:
        comm, count, (left, right) = self.comm, sum(batch.count for batch in self.sources), self.others
        sides = [self.sources + left, self.targets + right] if is_bipartite else [self.sources + self.targets + left]
        self.sources, self.targets = [], []
        self.labels.refuse_a_stray_row()
        vertices, numbers = self.labels.number(sides)
        sources, targets = numbers[0][:count], numbers[1][:count] if is_bipartite else numbers[0][count : 2 * count]
        weights = join(self.weights, float) if comm.count(bool(self.weights)) else None
        summary["weight_column"] = None if weights is None else reading.weight_title
        edges = Edges(vertices, sources, targets, weights, summary, lowest=self.lowest)
        edges.undirected, edges.is_index = reading.undirected, reading.layout == "edgeindex" and not is_bipartite
        firsts = comm.allgather([(place, (int(sources[0]), int(targets[0]))) for place in self.first_place])
        for _, first in sorted(chain(*firsts))[:1]:
            for test, message in reading.refusals:
                if test(edges, first):
                    raise InputError(message)
        return edges


def _read_lists(comm: Communicator, parts: Iterable[Part], options: ReadOptions, summary: dict[str, Any]) -> Edges:
    """Neighbour searches pad their rows with -1, so that is a vertex only if it has a row of its own."""
    labels, heads, others, places, padded = Labels(comm), list[LabelBatch](), list[LabelBatch](), [], []
    seen, has_row = 0, False
    for reading, runs in parts:
        for rows in runs:
            is_sif, head = reading.layout == "sif", rows.column(0)
            row, _, cells = rows.filled(1 + is_sif)
            if is_sif:
                is_lone = np.bincount(rows.filled(1)[0], minlength=len(rows.counts)) == 1
                rows.refuse_rows(is_lone, "an interaction needs a partner. Add it, or see --format")
            is_label = ~cells.equal("-1") | is_sif
            has_row |= bool(head.equal("-1").any())
            heads.append(labels.of(head, declares=True))
            others.append(labels.of(cells[is_label], declares=is_sif))
            places.append(seen + row[is_label])
            padded.append(seen + row[~is_label])
            seen += len(rows.counts)
    if comm.count(has_row):
        places += padded
        others.append(LabelBatch.of_integers(np.full(sum(map(len, padded)), -1)))
    vertices, numbers = labels.number([heads, others] if options.bipartite else [heads + others])
    targets = numbers[1] if options.bipartite else numbers[0][seen:]
    return Edges(vertices, numbers[0][join(places, np.int64)], targets, None, summary)


def _read_neighbours(
    comm: Communicator, reading: Reading, runs: Iterable[Rows], options: ReadOptions, summary: dict[str, Any]
) -> Edges:
    """The rows count from 0, and the neighbours from 0 or 1."""
    sources, neighbours, count = [], [], 0
    for rows in runs:
        row, _, cells = rows.filled(0)
        numbers, count = _row_numbers(cells, len(row)), count + len(rows.counts)
        sources.append(rows.start + row[numbers != -1])
        neighbours.append(numbers[numbers != -1])
    count, targets, source = comm.count(count), join(neighbours, np.int64), summary["source"]
    low, high = -comm.max(-int(targets.min(initial=count))), comm.max(int(targets.max(initial=0)))
    first = int(high == count) if reading.counts_from is None else reading.counts_from
    if low < first or high >= count + first:
        raise InputError(f"{source}: the neighbours {low} to {high} are not numbers of the {count} rows. See --format")
    if 0 < low <= high < count and options.vertices is None and reading.counts_from is None:
        raise InputError(
            f"{source}: no neighbour is 0 or {count}, so they may count from 0 or from 1. "
            f"If from 0, use --vertices {count}; if from 1, subtract 1 from each"
        )
    return Edges(counted_vertices(comm, count, first), join(sources, np.int64), targets - first, None, summary)


def _row_numbers(cells: Cells, count: int) -> Array:
    try:
        numbers = cells.numbers()
        bad = np.flatnonzero(~(np.abs(numbers) < 2**53) | (np.floor(numbers) != numbers))[:1].tolist()
    except InputError:  # which speaks of weights
        if not (bad := list(islice((at for at in range(count) if not is_number(str(cells.item(at)))), 1))):
            raise
    for at in bad:
        raise InputError(f"{cells.where(at)}: {cells.item(at)!r} is not the number of a row. See --format")
    return numbers


def _read_matrix(
    comm: Communicator, reading: Reading, runs: Iterable[Rows], options: ReadOptions, summary: dict[str, Any]
) -> Edges:
    """Only the entries that are not zero are kept, and an empty cell is a zero."""
    places, columns, values, lines, count = [], [], [], [], 0
    names: list[tuple[int, Any]] = []
    for rows in runs:
        row, column, cells = rows.filled(reading.first, skip_zeros=True)
        is_too_long = np.bincount(row[column >= reading.width], minlength=len(rows.counts)) > 0
        rows.refuse_rows(
            is_too_long | (rows.counts < reading.first + reading.width),
            f"a row of this matrix has {reading.width} entries. Correct it, or see --format",
        )
        # What stands on the diagonal need not be a number, unless it counts.
        diagonal, keep = (
            np.flatnonzero((rows.start + row == column) & (options.loops != "keep" and not options.bipartite)),
            np.ones(len(row), bool),
        )
        keep[diagonal] = [is_number(str(cells.item(index))) for index in diagonal]
        numbers = cells[keep].numbers()
        keep[keep] = numbers != 0
        places.append((rows.start + row[keep]).astype(np.int32))
        columns.append(column[keep].astype(np.int32))
        values.append(numbers[numbers != 0])
        lines += [] if rows.lines is None else [rows.lines[row[keep]]]
        names += enumerate(map(rows.column(0).item, range(len(rows.counts) * reading.first)), rows.start)
        count += len(rows.counts)
    row_names = [name for _, name in sorted(chain(*comm.allgather(names)))]
    entries = Entries(
        (comm.count(count), reading.width), join(places, np.int32), join(columns, np.int32), join(values, float)
    )
    entries.lines = np.concatenate(lines) if lines else None
    del places, columns, values, lines
    return named_matrix_edges(comm, entries, row_names or None, reading.names or None, options, summary)
