"""The container for tables in text: works out from the first lines how they are written, and yields their cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...arrays import Array, starts_of
from ...errors import InputError
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..limits import MAX_DENSE_WIDTH
from ..tables.cells import SAMPLE_ROWS, TITLE_ROWS, Reading, Row, Sample, is_number, is_word
from ..tables.header import find_body
from ..tables.layouts import reading_of
from .fields import Fields, narrow_lines
from .numbers import WeightParser
from .printed import rewrite_printed
from .text import BLANKS, TextFile

SAMPLE_CHARACTERS = 4_000_000
SUFFIXES = {".adjlist": "adjlist", ".sif": "sif", ".ncol": "edgelist"}
FROM_ARRAY = re.compile(r"-?\d\.\d{18}e[+-]\d+")  # as numpy.savetxt writes any number
KONECT = re.compile(r"(?im)^%\s*(sym|asym|bip)[ \t]+(\w+).*(?:\n%\s*(\d+)[ \t]+(\d+)[ \t]+(\d+)$)?")
SNAP = re.compile(r"(?im)^#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)")


@dataclass
class TextCells:
    fields: Fields
    which: Array
    parser: WeightParser
    is_text = True

    def __getitem__(self, keep: Array) -> TextCells:
        return replace(self, which=self.which[keep])

    def item(self, index: int) -> str:
        return self.fields.text(self.which[index], whole=True)

    def where(self, index: int) -> str:
        return self.fields.where(self.which[index])

    def order(self, index: int) -> tuple[int, ...]:
        return self.parser.part, self.fields.line_of(self.which[index])

    def equal(self, text: str) -> Array:
        return self.fields.equal(self.which, text)

    def labels(self) -> LabelBatch:
        return self.fields.labels(self.which)

    def numbers(self) -> Array:
        return self.parser.parse(self.fields, self.which, allow_any=True)


class TextRows:
    def __init__(self, fields: Fields, parser: WeightParser) -> None:
        self.fields, self.cells, self.refuse_rows = (
            fields,
            partial(TextCells, fields, parser=parser),
            fields.refuse_rows,
        )
        self.start, self.counts, self.lines = fields.start, fields.counts, narrow_lines(fields.lines)

    def column(self, index: int) -> TextCells:
        return self.cells(self.fields.first + index)

    def filled(self, first: int, *, skip_zeros: bool = False) -> tuple[Array, Array, TextCells]:
        counts = np.maximum(self.counts - first, 0)
        rows = np.repeat(np.arange(len(counts)), counts)
        columns = np.arange(len(rows)) - starts_of(counts)[rows]
        which = self.fields.first[rows] + first + columns
        keep = self.fields.lengths(which) > 0
        return rows[keep], columns[keep], self.cells(which[keep])


class _Across:
    """An edge index, whose lines stand for columns."""

    start, lines = 0, None

    def __init__(self, runs: list[TextRows], first: int, name: str) -> None:
        filled = [(len(rows.counts), *rows.filled(first)) for rows in runs]
        self._columns = [cells[row == index] for count, row, _, cells in filled for index in range(min(count, 4))]
        if len(self._columns) not in (2, 3) or len({len(cells.which) for cells in self._columns}) > 1:
            raise InputError(f"{name}: an edge index is two or three rows of one length. Correct it, or see --format")
        self.counts, self.column = np.full(len(self._columns[0].which), len(self._columns)), self._columns.__getitem__

    def refuse_rows(self, bad: Array, problem: str) -> None:
        self._columns[0].fields.refuse(self._columns[0].which, bad, problem)


@dataclass
class Delimited:
    file: TextFile
    options: ReadOptions
    delimiter: str | None = None  # None is white space
    skip_lines: int = 0
    skip_columns: int = 0  # empty ones, left of the table
    preamble: str = ""  # the comments above the table
    width: int = 0  # of the first row of data
    reading: Reading = field(default_factory=Reading)
    max_fields: int | None = None  # more would mean a column that was not seen, or an unquoted separator

    @property
    def comments(self) -> str:
        return "#%" if self.options.comments is None else self.options.comments

    @property
    def konect(self) -> re.Match[str] | None:
        """The kinds of graph and of weight, and perhaps the numbers of edges and of each side's vertices."""
        return KONECT.search(self.preamble)

    def sample(self) -> tuple[Sample, list[int]]:
        """The first rows, and the numbers of their lines. This settles how the lines are split."""
        file, marks, size = self.file, tuple(self.comments), 0
        lines: dict[int, str] = {}
        for number, line in enumerate(file.lines, 1):
            if line.strip(BLANKS) and not line.lstrip().startswith(marks):
                if len(lines) >= SAMPLE_ROWS or (size > SAMPLE_CHARACTERS and len(lines) > 2 * TITLE_ROWS):
                    file.is_whole = False
                    break
                lines[number], size = line, size + len(line)
        self.preamble = "\n".join(filter(None, map(str.strip, file.lines[: min(lines) - 1 if lines else None])))
        texts, chosen, file.lines = list(lines.values()), self.options.separator, []
        self.delimiter = find_delimiter(texts) if chosen is None and texts else (chosen or "").strip(" ") or None
        rows = [split_line(line, self.delimiter) for line in texts]
        self.skip_columns = min(
            (next((at for at, cell in enumerate(row) if cell), len(row)) for row in rows), default=0
        )
        rows, count_rows = [row[self.skip_columns :] for row in rows], cache(partial(file.count_rows, self.comments))
        numbers = list(lines)
        sample = Sample(
            rows, file.is_whole, count_rows, lambda at: f"{file.name}, line {numbers[at]}", self.options.header
        )
        sample.lines, sample.delimiter, sample.preamble = texts, self.delimiter, self.preamble.splitlines()
        sample.origin = "array" if rows and rows[-1] and FROM_ARRAY.fullmatch(rows[-1][0]) else "text"
        return sample, numbers

    def weight_parser(self) -> WeightParser:
        return WeightParser(self.options.decimal, point_is_doubtful=self.delimiter == ";")

    def runs(
        self, comm: Communicator, parser: WeightParser | None = None, part: int = 0, parts: int = 1
    ) -> Iterator[Any]:
        """Collective. The parts share one parser, since together they must settle their decimal mark."""
        parser, reading = parser or self.weight_parser(), self.reading
        parser.part = part
        if reading.layout == "edgeindex":  # rank 0 reads the two or three long lines, whose length is limited
            chunks = self.file.own_chunks(self.skip_lines) if comm.rank == 0 else ()
            found = filter(len, (Fields(chunk, self.delimiter, self.comments) for chunk in chunks))
            runs = [TextRows(fields, parser) for _, fields in zip(range(4), found, strict=False)]
            yield from [] if comm.rank else [_Across(runs, self.skip_columns + reading.first, self.file.name)]
        else:
            for fields in Fields.of(comm, self.file, self.skip_lines, self.delimiter, self.comments):
                fields.drop_columns(self.skip_columns)
                if reading.layout == "edgelist":
                    self._trim_edges(fields)
                    self._refuse_edges_among_comments(fields)
                yield TextRows(fields, parser)
        if part == parts - 1:
            parser.check_marks(comm)

    def _refuse_edges_among_comments(self, fields: Fields) -> None:
        """A hashtag, or a spreadsheet's #N/A, makes a row look like a comment."""
        if self.options.comments is not None or not len(fields.comment_lines):
            return
        lines, targets = (
            fields.chunk.data.split(b"\n"),
            (fields.first + self.reading.ends[1])[fields.counts > self.reading.ends[1]],
        )
        has_hashtags = np.isin(fields.initials(targets), list(self.comments.encode())).any()
        for number in fields.comment_lines[:SAMPLE_ROWS].tolist():
            line = lines[number - fields.chunk.first_line].decode().strip()
            is_like_a_row = (
                re.match(r".[^\s#%]", line) and len(split_line(line, self.delimiter)) == self.width + self.skip_columns
            )
            if is_like_a_row and (has_hashtags or line not in self.preamble.splitlines()):
                raise InputError(
                    f"{self.file.name}, line {number}: this begins like a comment, but could be an edge. "
                    "Say which characters begin comments, as in --comments '#' or --comments ''"
                )

    def _trim_edges(self, fields: Fields) -> None:
        """Leaves out comments behind an edge, and the headers of files that were joined."""
        names, (source, target), last = self.reading.names, self.reading.ends, max(self.reading.ends)
        if self.delimiter is None and any(mark.encode() in fields.chunk.data for mark in self.comments):
            is_marked = np.isin(fields.bytes[fields.starts], list(self.comments.encode()))
            marked = np.append(np.flatnonzero(is_marked), len(fields.starts))
            following = marked[np.minimum(np.searchsorted(marked, fields.first + last + 1), len(marked) - 1)]
            fields.counts = np.minimum(fields.counts, following - fields.first)
        if len(names) > last and is_word(names[source]) and (len(names) > 2 or not self.options.header):
            is_header = fields.counts >= len(names)
            for index in (source, target, 0, len(names) - 1):
                is_header[is_header] = fields.equal(fields.first[is_header] + index, names[index])
            fields.keep_rows(~is_header)
        if self.max_fields is not None and (fields.counts > self.max_fields).any():
            filled = np.append(0, np.cumsum(fields.ends > fields.starts))
            fields.refuse_rows(
                filled[fields.first + fields.counts]
                > filled[fields.first + np.minimum(fields.counts, self.max_fields)],
                f"this row has more than the {self.max_fields} fields that the file began with. "
                "Correct it, or see --columns and --format",
            )


def sniff(file: TextFile, options: ReadOptions, first_part: Delimited | None) -> Delimited:
    """This may give the file rewrites."""
    layout, attribute = rewrite_printed(file, options)
    table = Delimited(file, options := replace(options, columns=None) if attribute is not None else options)
    sample, numbers = table.sample()
    if not numbers:
        return table
    is_declared = layout == "edgelist" or table.konect or SNAP.search(table.preamble)
    sample.layout = "edgelist" if is_declared else layout or SUFFIXES.get(file.source.suffix, "")
    if layout and options.header is None and (attribute is not None or table.preamble):  # NetworkX writes none
        sample.has_header = False
    if first_part and (continued := _continued(table, sample, numbers, first_part)):
        return continued
    table.reading = reading = reading_of(sample, options)
    if reading.width > MAX_DENSE_WIDTH:
        raise InputError(f"{file.name}: a dense matrix may have up to {MAX_DENSE_WIDTH:,} columns. Write an edge list")
    table.skip_lines = numbers[reading.skipped - 1] if reading.skipped else 0
    table.width = len(sample.rows[reading.skipped]) if reading.skipped < len(numbers) else 0
    reading.weight_title = attribute or reading.weight_title
    if options.columns is None and not table.konect and reading.names and table.delimiter:
        table.max_fields = len(reading.names)
    elif options.columns is None and not (table.konect or options.unweighted):
        table.max_fields = max(table.width, len(reading.names))
    return table


def _continued(table: Delimited, sample: Sample, numbers: list[int], first_part: Delimited) -> Delimited | None:
    """A later part that has no header of its own is read as the first one is, since `split` leaves the header there."""
    names, top = first_part.reading.names, sample.rows[0]
    if table.delimiter != first_part.delimiter or (
        first_part.reading.layout == "edgelist" and len(top) != first_part.width and top != names
    ):
        return None
    if (
        top != names
        and len(sample.rows) > 1
        and top != list(map(str, range(len(top))))
        and find_body(replace(sample, has_header=None), table.options).skipped
    ):
        return None
    return replace(first_part, file=table.file, skip_lines=numbers[0] * (top == names), preamble=table.preamble)


def find_delimiter(lines: list[str]) -> str | None:
    """The separator that nearly all rows have. The first rows count least, since they may be a title or header."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\x1a "), re.IGNORECASE):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "q", line[:2000]) for line in lines]
    body = bare[min(TITLE_ROWS, len(lines) // 3) :]
    body = body if any(re.search(r"[\s;,|]", line.strip()) for line in body) else bare
    for delimiter in "\t;,|":
        having = [line for line in body if delimiter in line.strip()]
        # An adjacency list may have many rows with no neighbour.
        are_lone = having and all(delimiter in line or len(line.split()) == 1 for line in body)
        if len(having) <= len(body) / 2 and not are_lone:
            continue
        if delimiter == "\t":
            cells = [line.strip().split("\t") for line in body]
            plain = all(" " not in cell.strip() for row in cells for cell in row)
            aligned = plain and any(not row[1].strip() for row in cells if len(row) > 2)
            mixed = any(
                len(words := cell.split()) > 1 and all(map(is_number, words)) for row in cells for cell in row[:2]
            )
            return None if aligned or mixed or (len(having) < len(body) and _words_line_up(body)) else "\t"
        spaced = [line.split() for line in having]
        # In `a b 0,5` the comma is a decimal mark, and in `1 2 3 x,y` it is part of an extra column.
        are_numbers = all(
            len(row) > 3 and all(re.fullmatch(r"-?\d+(,\d+)?([eE][+-]?\d+)?", cell) for cell in row[1:-1])
            for row in spaced
        )
        if not are_numbers and not all(
            len(row) > 2 and delimiter not in row[0] + row[1] and is_number(row[2]) for row in spaced
        ):
            return delimiter
    return None


def _words_line_up(lines: list[str]) -> bool:
    return len({len(line.split()) for line in lines}) == 1


def split_line(line: str, delimiter: str | None) -> Row:
    line = line.strip("\x1a")
    if delimiter is None and not any(mark in line for mark in '"#%'):
        return line.split()
    if delimiter is None:
        cells = [quoted or bare for quoted, bare in re.findall(r'"((?:[^"]|"")*)"(?!\S)|(\S+)', line)]
        return next((cells[:index] for index, cell in enumerate(cells) if index > 1 and cell[:1] in "#%"), cells)
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:  # an endless cell, which is refused when it is read
        cells = line.split(delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells
