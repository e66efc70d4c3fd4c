"""Turns a container's rows into edges, by the reading that the judge gave. All functions are collective."""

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
from ...parallel.team import Team
from ..forms import Entries
from ..labels import Labels
from ..matrices import named_matrix_edges
from ..weights import UNWEIGHED, check_weights
from .cells import Cells, Reading, is_number
from .fits import doubting
from .header import first_edge_fit, is_header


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


def read_table(team: Team, parts: Iterable[Part], options: ReadOptions, summary: dict[str, Any]) -> Edges:
    parts = iter(parts)
    reading, rows = first = next(parts)
    summary["weight_column"], parts = None, chain([first], parts)
    with doubting(reading.doubts):
        if reading.layout == "dense":
            edges = _read_matrix(team, reading, rows, options, summary)
        elif reading.layout == "neighbours":
            edges = _read_neighbours(team, rows, summary)
        elif reading.layout in ("adjlist", "sif"):
            edges = _read_lists(team, parts, summary)
        else:
            listed = EdgeRows(team, options)
            for each, rows in parts:
                if (each.weight is None) != (reading.weight is None) and not options.unweighted:
                    raise InputError(
                        f"{summary['source']}: only some parts have weights. Use --unweighted, or --columns"
                    )
                for run in rows:
                    listed.take(run, each)
            edges = listed.edges(reading, summary)
    edges.notices += [". Also, ".join(reading.doubts)] * bool(reading.doubts)
    return edges


class EdgeRows:
    """Collects rows that are each an edge."""

    def __init__(self, team: Team, options: ReadOptions) -> None:
        self.team, self.options, self.labels = team, options, Labels(team, verbatim=options.format == "verbatim")
        self.sources: list[LabelBatch] = []
        self.targets: list[LabelBatch] = []
        self.others: tuple[list[LabelBatch], list[LabelBatch]] = [], []  # vertices that are declared, on each side
        self.weights: list[Array] = []
        self.lowest, self.unweighed, self.first_place = Lowest(), "", list[tuple[tuple[int, ...], str]]()

    def take(self, rows: Rows, reading: Reading) -> None:
        advice = "Correct or remove the row, or see --delimiter and --format"
        rows.refuse_rows(rows.counts <= max(reading.ends), f"an edge needs two vertices. {advice}")
        if reading.weight is not None and not self.options.unweighted:
            advice = "Fill it in, or see --unweighted and --format"
            rows.refuse_rows(rows.counts <= reading.weight, f"the weight is missing. {advice}")
            self.weights.append(self.checked(rows.column(reading.weight)))
        elif reading.weight is not None and not self.unweighed:
            cells = rows.column(reading.weight)[rows.counts > reading.weight]
            self.unweighed = "".join(map(cells.where, np.flatnonzero(cells.is_missing())[:1]))
        for batches, cells in zip((self.sources, self.targets), map(rows.column, reading.ends), strict=True):
            batches.append(self.labels.of(cells))
        if len(rows.counts) and not self.first_place:
            self.first_place = [(cells.order(0), cells.where(0))]

    def checked(self, cells: Cells) -> Array:
        weights = cells.numbers()
        self.lowest = min(self.lowest, check_weights(weights, cells.where, cells.order))
        return weights

    def edges(self, reading: Reading, summary: dict[str, Any], *, is_bipartite: bool = False) -> Edges:
        team, count, (left, right) = self.team, sum(batch.count for batch in self.sources), self.others
        sides = [self.sources + left, self.targets + right] if is_bipartite else [self.sources + self.targets + left]
        self.sources, self.targets = [], []
        vertices, numbers = self.labels.number(sides)
        sources, targets = numbers[0][:count], numbers[1][:count] if is_bipartite else numbers[0][count : 2 * count]
        weights = join(self.weights, float) if team.count(bool(self.weights)) else None
        summary["weight_column"] = None if weights is None else reading.weight_title
        edges = Edges(vertices, sources, targets, weights, summary, self.labels.notices, lowest=self.lowest)
        edges.undirected, edges.is_index = reading.undirected, reading.layout == "edgeindex"
        if where := team.max(self.unweighed):
            edges.notices.append(UNWEIGHED.format(where))
        if reading.first_edge and team.count(count) > 1:
            places = team.allgather([(*place, sources[0], targets[0]) for place in self.first_place])
            _, where, *ends = min(chain(*places))
            is_alone = (
                team.count(sum(np.count_nonzero(each == end) for each in (sources, targets) for end in ends)) == 2
            )
            try:
                fit = first_edge_fit(reading.first_edge, is_alone, vertices.layout.total, team.count(count))
                is_header(reading.first_edge, fit, reading.doubts)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
        return edges


def _read_lists(team: Team, parts: Iterable[Part], summary: dict[str, Any]) -> Edges:
    """Neighbour searches pad their rows with -1, so that is a vertex only if it has a row of its own."""
    labels, heads, others, places, padded = Labels(team), list[LabelBatch](), list[LabelBatch](), [], []
    seen, has_row, is_inside = 0, False, False
    for reading, runs in parts:
        for rows in runs:
            is_sif, head = reading.layout == "sif", rows.column(0)
            row, _, cells = rows.filled(1 + is_sif)
            if is_sif:
                is_lone = np.bincount(rows.filled(1)[0], minlength=len(rows.counts)) == 1
                rows.refuse_rows(is_lone, "an interaction needs a partner. Add it, or see --format")
            is_label = ~cells.equal("-1") | is_sif
            has_row |= bool(head.equal("-1").any())
            is_inside |= bool((~is_label[:-1] & is_label[1:] & (row[:-1] == row[1:])).any())
            for batches, each in ((heads, head), (others, cells[is_label])):
                batches.append(labels.of(each))
            places.append(seen + row[is_label])
            padded.append(seen + row[~is_label])
            seen += len(rows.counts)
    if team.count(has_row or is_inside):
        places += padded
        others.append(LabelBatch.of_integers(np.full(sum(map(len, padded)), -1)))
    elif team.count(sum(map(len, padded))) and _is_ragged(team, places, padded, seen):
        labels.notices.append("-1 was read as padding; if it is a vertex, give it a row of its own")
    vertices, (numbers,) = labels.number([heads + others])
    return Edges(vertices, numbers[join(places, np.int64)], numbers[seen:], None, summary, labels.notices)


def _is_ragged(team: Team, places: list[Array], padded: list[Array], count: int) -> bool:
    """Padding makes rows of one length, or ends them all."""
    lengths = np.unique(np.bincount(join(places + padded, np.int64), minlength=count))[:2].tolist()
    unpadded = team.count(count - len(np.unique(join(padded, np.int64))))
    return len(set(chain(*team.allgather(lengths)))) > 1 and unpadded > 0


def _read_neighbours(team: Team, runs: Iterable[Rows], summary: dict[str, Any]) -> Edges:
    """The rows count from 0, and the neighbours from 0 or 1."""
    sources, neighbours, count = [], [], 0
    for rows in runs:
        row, _, cells = rows.filled(0)
        numbers, count = _row_numbers(cells, len(row)), count + len(rows.counts)
        sources.append(rows.start + row[numbers != -1])
        neighbours.append(numbers[numbers != -1])
    count, targets = team.count(count), join(neighbours, np.int64)
    low, high = -team.max(-int(targets.min(initial=count))), team.max(int(targets.max(initial=0)))
    first = int(high == count)
    if low < first or high > count:
        raise InputError(
            f"{summary['source']}: the neighbours {low} to {high} are not numbers of the {count} rows. See --format"
        )
    edges = Edges(counted_vertices(team, count, first), join(sources, np.int64), targets - first, None, summary)
    if low > first:
        edges.notices.append(
            "the neighbours were counted from 0, though none is 0; if they count from 1, "
            "use --format adjlist with the vertex first"
        )
    return edges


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
    team: Team, reading: Reading, runs: Iterable[Rows], options: ReadOptions, summary: dict[str, Any]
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
            np.flatnonzero((rows.start + row == column) & (options.loops == "drop")),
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
    row_names = [name for _, name in sorted(chain(*team.allgather(names)))]
    entries = Entries(
        (team.count(count), reading.width), join(places, np.int32), join(columns, np.int32), join(values, float)
    )
    entries.lines = np.concatenate(lines) if lines else None
    del places, columns, values, lines
    return named_matrix_edges(team, entries, row_names or None, reading.names or None, options, summary)
