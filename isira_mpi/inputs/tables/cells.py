"""A table's first rows, what their cells look like, and how the table is to be read."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from ...arrays import Array

if TYPE_CHECKING:
    from ...graph.labels import LabelBatch

Row = list[str]
MISSING_WORDS = ("NaN", "nan", "NA", "N/A", "#N/A", "<NA>", "None", "null", "NULL", "NaT", "\\N")
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
GROUPED = re.compile(r"-?\d{1,3}([.,' \u00a0\u202f])\d{3}(\1\d{3})*([.,]\d+)?")
UNIX_SECONDS = 6e8, 2.2e9  # 1989 to 2039
SAMPLE_ROWS, TITLE_ROWS = 1000, 20
ENOUGH_ROWS = 6  # fewer may count upwards, or differ from each other, by chance


class Cells(Protocol):
    """Some cells of a run of rows, as a container yields them."""

    def __getitem__(self, keep: Array) -> Cells: ...
    def item(self, index: int, /) -> Any: ...
    def where(self, index: int, /) -> str: ...
    def order(self, index: int, /) -> tuple[int, ...]: ...
    def equal(self, text: str) -> Array: ...
    def is_missing(self) -> Array: ...
    def labels(self) -> LabelBatch: ...
    def numbers(self) -> Array: ...


@dataclass
class Sample:
    """All that a container tells the judge. The rows are text, and begin with the columns' names if it has any."""

    rows: list[Row]
    is_whole: bool
    count_rows: Callable[[int | None], int]  # of the whole table: exactly up to a limit, or roughly without one
    has_header: bool | None = None
    suffix: str = ""
    lines: Row = field(default_factory=list)  # in a text file, the rows before they were split
    delimiter: str | None = None
    preamble: Row = field(default_factory=list)  # the comments above them
    index: Row | None = None  # names of the rows that stand outside the table
    apart: tuple[int, ...] = ()  # columns that Parquet keeps outside the table, and which may or may not come first
    declares: str = ""  # "edges" with their columns in order, "SNAP" edges, Python's "records", or a "tuple"

    @property
    def is_named(self) -> bool:
        return bool(self.has_header) and not counts_rows(self.rows[0])


@dataclass
class Reading:
    layout: str = "edgelist"  # as --format has it
    skipped: int = 0  # rows above the data
    names: Row = field(default_factory=list)  # of the columns
    first: int = 0  # 1 if the first column of a matrix or an edge index names the rows
    is_indexed: bool = False  # whether that column is a data frame's index, which is yet to be put there
    width: int = 0  # of a matrix
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    weight_title: str | None = None
    undirected: bool = False
    first_edge: Row = field(default_factory=list)  # if only the whole table can show that this row is no header
    doubts: list[str] = field(default_factory=list)

    @property
    def used(self) -> tuple[int, ...]:
        return self.ends if self.weight is None else (*self.ends, self.weight)


def texts_of(cells: Iterable[Any]) -> Row:
    return ["" if cell is None else str(int(cell) if isinstance(cell, bool) else cell) for cell in cells]


def is_number(text: str) -> bool:
    """Either decimal mark will do."""
    return number_in(text) is not None


def number_in(text: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if "_" not in text and text.isascii() else float("x")
    except ValueError:
        return float(re.sub(r"\D", "", text)) if GROUPED.fullmatch(text) else None


def integers_in(cells: Sequence[str]) -> list[int] | None:
    """None unless all are whole numbers, however they are written."""
    integers = []
    for cell in cells:
        if (number := number_in(cell)) is None or not number.is_integer():
            return None
        integers.append(int(number))
    return integers


def column_of(rows: Sequence[Row], index: int) -> Row:
    return [row[index] for row in rows if index < len(row)]


def counts_rows(cells: Sequence[str]) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    numbers = integers_in(cells)
    return bool(numbers and numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers))))


def has_fractions(cells: Sequence[str]) -> bool:
    return all(map(is_number, cells)) and integers_in(cells) is None


def are_dates(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(DATE.match, cells))


def are_times(cells: Sequence[str]) -> bool:
    """Dates, or Unix times in seconds or a finer unit."""
    numbers, (low, high) = [number_in(cell) or 0.0 for cell in cells], UNIX_SECONDS
    units = (1, 1e3, 1e6, 1e9) if len(set(numbers)) > 1 else ()
    return are_dates(cells) or any(low * unit < min(numbers) <= max(numbers) < high * unit for unit in units)


def are_sound_edges(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the rows are edges as people list them: no loop, no fraction for a label, and only positive weights."""
    return all(
        len(row) > 1
        and row[0] != row[1]
        and not any(has_fractions([end]) for end in row[:2])
        and all((number_in(weight) or 0) > 0 for weight in row[2:3])
        for row in rows
    )
