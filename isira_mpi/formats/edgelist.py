"""Edge lists: SNAP, KONECT, Network Repository, CSV and TSV, in one file or in parts."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial

import numpy as np

from ..arrays import Array, join
from ..errors import InputError
from ..graph.edges import Edges, Vertices
from ..graph.labels import LabelBatch, number_labels
from ..options import ReadOptions
from ..parallel.layout import Ranges
from ..parallel.team import Team
from .dialect import Dialect, sniff
from .fields import Fields
from .limits import check_declared_count, check_declared_vertices
from .numbers import WeightParser
from .text import TextFile


def read_edge_lists(team: Team, files: Iterable[TextFile], options: ReadOptions, name: str) -> Edges:
    """Collective."""
    reader = _Reader(team, options)
    for file in files:
        reader.read(file)
    return reader.finish(name)


class _Reader:
    def __init__(self, team: Team, options: ReadOptions) -> None:
        self.team, self.options = team, options
        self.first: Dialect | None = None
        self.sources: list[LabelBatch] = []
        self.targets: list[LabelBatch] = []
        self.weights: list[Array] = []
        self.declared_edges: list[int] = []
        self.first_edge: tuple[int, str] | None = None  # on the rank that has it: its line and where it is
        self.late_comment = self.marked_label = ""

    def read(self, file: TextFile) -> None:
        dialect = self.team.on_root(partial(sniff, file, self.options, self.first))
        if dialect.declared_edges is not None:
            self.declared_edges.append(dialect.declared_edges)
        if not dialect.first_row and file.is_whole:
            return
        self.first = first = self.first or dialect
        if (dialect.weight is None) != (first.weight is None):
            raise InputError(
                f"{file.name}: some parts have weights and others have none. Use --unweighted, or --columns"
            )
        parser = WeightParser(self.options.decimal, point_is_doubtful=dialect.delimiter == ";")
        for chunk in file.chunks(self.team, dialect.skip_lines):
            self._take(Fields(chunk, dialect.delimiter, dialect.comments), dialect, parser)
        parser.check_marks(self.team)

    def _take(self, fields: Fields, dialect: Dialect, parser: WeightParser) -> None:
        source, target = dialect.ends
        if dialect.delimiter is None:
            _cut_trailing_comments(fields, dialect.comments, max(source, target))
        fields.refuse_rows(
            fields.counts <= max(source, target),
            "an edge needs two vertices, and this row has too few fields. Correct or remove it, or set --delimiter",
        )
        if len(dialect.header) > max(source, target) and not dialect.header[source].isdigit():
            # Files that were joined repeat their header.
            repeated = [fields.equal(fields.first + end, dialect.header[end]) for end in dialect.ends]
            fields.keep_rows(~(repeated[0] & repeated[1]))
        if dialect.max_fields is not None:
            _refuse_extra_fields(fields, dialect.max_fields)
        if dialect.weight is not None:
            fields.refuse_rows(
                fields.counts <= dialect.weight, "the weight is missing. Fill it in, or use --unweighted"
            )
            self.weights.append(parser.parse(fields, fields.first + dialect.weight))
        if len(fields) and self.first_edge is None and dialect is self.first:
            self.first_edge = int(fields.lines[0]), fields.where(fields.first[0])
        self.sources.append(fields.labels(fields.first + source))
        self.targets.append(fields.labels(fields.first + target))

        for field in (fields.first + target)[
            np.isin(fields.initials(fields.first + target), list(dialect.comments.encode()))
        ][:1]:
            self.marked_label = self.marked_label or f"{fields.where(field)}: the label {fields.text(field)!r}"
        for line in fields.comment_lines[-1:]:
            self.late_comment = f"line {line}"

    def finish(self, name: str) -> Edges:
        team, dialect = self.team, self.first
        count = sum(batch.count for batch in self.sources)
        total = team.count(count)
        self._check_length(name, total)
        if dialect is None or not total:
            raise InputError(f"{name}: there are no edges in the file")
        self._check_comment_marks()

        sides = [self.sources, self.targets] if dialect.bipartite else [self.sources + self.targets]
        self.sources, self.targets = [], []
        if dialect.declared_vertices:
            check_declared_vertices(name, sum(dialect.declared_vertices), total)
            for batches, declared in zip(sides, dialect.declared_vertices, strict=True):
                if not team.count(any(not _within(batch, declared) for batch in batches)):
                    batches.append(LabelBatch.of_integers(Ranges.even(team, declared).mine() + 1))
        vertices, numbers = number_labels(team, sides)
        sources, targets = (
            numbers[0][:count],
            numbers[1][:count] if dialect.bipartite else numbers[0][count : 2 * count],
        )
        if self.options.header is None and not dialect.header and dialect.weight is None:
            self._check_first_row(dialect.first_row, vertices, sources, targets, total)
        weights = None if dialect.weight is None else join(self.weights, float)
        summary = {"source": name, "format": dialect.title, "weight_column": dialect.weight_title}
        return Edges(vertices, sources, targets, weights, summary)

    def _check_length(self, name: str, found: int) -> None:
        # Parts may each declare their own size or repeat the whole's, and some sizes count both directions.
        declared = self.declared_edges
        if declared and found < sum(declared) and not (len(set(declared)) == 1 and declared[0] in (found, 2 * found)):
            check_declared_count(name, "edges", sum(declared), found)

    def _check_comment_marks(self) -> None:
        labels, comments = (
            list(filter(None, self.team.allgather(each))) for each in (self.marked_label, self.late_comment)
        )
        if labels and comments and self.options.comments is None:
            raise InputError(
                f"{labels[0]} begins like a comment, so {comments[0]} could be an edge too. "
                "Say which characters begin comments, as in --comments '%' or --comments ''"
            )

    def _check_first_row(self, row: list[str], vertices: Vertices, sources: Array, targets: Array, total: int) -> None:
        """Refuse a first row that could well be an unknown header, or the graph's size."""
        places = self.team.allgather(self.first_edge and (*self.first_edge, int(sources[0]), int(targets[0])))
        _, where, *ends = min(place for place in places if place)
        mentions = self.team.count(np.isin(sources, ends).sum() + np.isin(targets, ends).sum())
        others = vertices.layout.total - 2
        wordy = not re.search(r"\d", "".join(row[:2])) and max(map(len, row[:2])) > 1
        if wordy and mentions == 2 and total > 2 and others <= 1.5 * (total - 1):
            doubt = "a header, since neither name appears again"
        elif total > 10 and row[1:] == [str(total - 1)] and row[0].isdigit() and 0 <= int(row[0]) - others <= 2:
            doubt = "the numbers of vertices and edges"
        else:
            return
        raise InputError(f"{where}: {' '.join(row[:2])!r} could be an edge, or {doubt}. Use --header or --no-header")


def _within(batch: LabelBatch, count: int) -> bool:
    return batch.integers is not None and bool(((batch.integers >= 1) & (batch.integers <= count)).all())


def _cut_trailing_comments(fields: Fields, marks: str, last_end: int) -> None:
    if any(mark.encode() in fields.chunk.data for mark in marks):
        marked = np.append(
            np.flatnonzero(np.isin(fields.bytes[fields.starts], list(marks.encode()))), len(fields.starts)
        )
        following = marked[np.minimum(np.searchsorted(marked, fields.first + last_end + 1), len(marked) - 1)]
        fields.counts = np.minimum(fields.counts, following - fields.first)


def _refuse_extra_fields(fields: Fields, allowed: int) -> None:
    if (fields.counts > allowed).any():
        filled = np.append(0, np.cumsum(fields.ends > fields.starts))
        fields.refuse_rows(
            filled[fields.first + fields.counts] > filled[fields.first + np.minimum(fields.counts, allowed)],
            f"this row has more than the {allowed} fields that the file began with. "
            "Correct it, or name the columns to read with --columns",
        )
