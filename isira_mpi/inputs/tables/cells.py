"""A table's first rows, what their cells look like, and how the table is to be read."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NoReturn, Protocol

from ...arrays import Array
from ...errors import InputError

if TYPE_CHECKING:
    from ...graph.labels import LabelBatch
    from ...options import ReadOptions
    from .whole import Test

Row = list[str]
MISSING_WORDS = (
    "NaN",
    "nan",
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "None",
    "null",
    "NULL",
    "NaT",
    "\\N",
    "(null)",
    "(blank)",
)
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
GROUPED = re.compile(r"-?\d{1,3}([.,' \u00a0\u202f])\d{3}(\1\d{3})*([.,]\d+)?")
UNIX_SECONDS = 6e8, 2.2e9  # 1989 to 2039
SAMPLE_ROWS, SAMPLE_COLUMNS, TITLE_ROWS = 1000, 200, 20
ENOUGH_ROWS = 6  # fewer may count upwards, or differ from each other, by chance


class Cells(Protocol):
    """Some cells of a run of rows, as a container yields them."""

    is_text: bool  # whether they come from a text file, which can only spell a missing value

    def __getitem__(self, keep: Array) -> Cells: ...
    def item(self, index: int, /) -> Any: ...
    def where(self, index: int, /) -> str: ...
    def order(self, index: int, /) -> tuple[int, ...]: ...
    def equal(self, text: str) -> Array: ...
    def labels(self) -> LabelBatch: ...
    def numbers(self) -> Array: ...


@dataclass
class Sample:
    """All that a container tells the rules. The rows are text, and begin with the columns' names if it has any."""

    rows: list[Row]
    is_whole: bool
    count_rows: Callable[[int], int]  # of the whole table, exactly up to a limit
    where: Callable[[int], str]  # a row is
    has_header: bool | None = None
    layout: str = ""  # if the source declares one
    origin: Literal["text", "array", "records"] = "text"  # an array may lie either way, and records are rows
    lines: Row = field(default_factory=list)  # in a text file, the rows before they were split
    delimiter: str | None = None
    preamble: Row = field(default_factory=list)  # the comments above them
    index: Row = field(default_factory=list)  # names of the rows that stand outside the table
    apart: tuple[int, ...] = ()  # columns that are a frame's named index, or Parquet's partitions


@dataclass
class Body:
    """The rows below any title and header."""

    sample: Sample
    options: ReadOptions
    skipped: int
    names: Row
    rows: list[Row]

    def __post_init__(self) -> None:
        self.widths = set(map(len, self.rows))
        self.width = max(self.widths, default=0)
        # pandas and R leave the column of the rows' names unnamed.
        self.first = int(self.names[:1] == [""] and any(self.names[1:2]))
        columns = range(min(max(2, self.width), SAMPLE_COLUMNS))
        self.filled = [at for at in columns if any(row[at] not in ("", "nan") for row in self.rows if at < len(row))]
        self.is_named = any(map(is_word, self.names))

    def cells(self, index: int) -> Row:
        return column_of(self.rows, index)

    def name(self, index: int) -> str:
        """Nothing, if the header only numbers the columns."""
        return self.names[index] if self.is_named and index < len(self.names) else ""

    def refuse(self, problem: str, row: int = 0) -> NoReturn:
        raise InputError(self.about(problem, row))

    def about(self, problem: str, row: int = 0) -> str:
        return f"{self.sample.where(min(self.skipped + row, len(self.sample.rows) - 1))}: {problem}"

    def read_as(self, layout: str) -> Reading:
        return Reading(layout, self.skipped, self.names)


@dataclass
class Reading:
    layout: str = "edgelist"  # as --format has it
    skipped: int = 0  # rows above the data
    names: Row = field(default_factory=list)  # of the columns
    first: int = 0  # 1 if the first column of a matrix or an edge index names the rows
    is_indexed: bool = False  # whether that column is a data frame's index, which is yet to be put there
    width: int = 0  # of a matrix
    counts_from: int | None = None  # in a table of neighbours, if its rows show that
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    weight_title: str | None = None
    undirected: bool = False
    are_ends_named: bool = False
    refusals: list[tuple[Test, str]] = field(default_factory=list)  # that only the whole table can bear out

    @property
    def used(self) -> tuple[int, ...]:
        return self.ends if self.weight is None else (*self.ends, self.weight)


def texts_of(cells: Iterable[Any]) -> Row:
    return ["" if cell is None else str(int(cell) if isinstance(cell, bool) else cell) for cell in cells]


def number_in(text: str) -> float | None:
    """Either decimal mark will do."""
    try:
        return float(text.replace(",", ".")) if "_" not in text and text.isascii() else float("x")
    except ValueError:
        return float(re.sub(r"\D", "", text)) if GROUPED.fullmatch(text) else None


def is_number(text: str) -> bool:
    return number_in(text) is not None


def is_word(text: str) -> bool:
    """Neither a number nor what stands for a missing one."""
    return text not in ("", "-", *MISSING_WORDS) and not is_number(text)


def integers_in(cells: Iterable[str]) -> list[int] | None:
    """None unless all are whole numbers, however they are written."""
    integers = []
    for cell in cells:
        if (number := number_in(cell)) is None or not number.is_integer():
            return None
        integers.append(int(number))
    return integers


def column_of(rows: Sequence[Row], index: int) -> Row:
    return [row[index] for row in rows if index < len(row)]


def are_distinct(cells: Sequence[Any]) -> bool:
    return len(set(cells)) == len(cells)


def counts_rows(cells: Sequence[str], firsts: tuple[int, ...] = (0, 1)) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    numbers = integers_in(cells)
    return bool(numbers and numbers[0] in firsts and numbers == list(range(numbers[0], numbers[0] + len(numbers))))


def are_ascending_ids(cells: Sequence[str]) -> bool:
    numbers = integers_in(cells)
    return numbers is not None and numbers == sorted(set(numbers))


def has_fractions(cells: Sequence[str]) -> bool:
    """Whether all are numbers, and some are not whole."""
    numbers = list(map(number_in, cells))
    return None not in numbers and any(number and number % 1 > 0 for number in numbers)


def are_dates(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(DATE.match, cells))


def are_unix_times(cells: Sequence[str]) -> bool:
    """In seconds or a finer unit."""
    numbers, (low, high) = [number_in(cell) or 0.0 for cell in cells], UNIX_SECONDS
    units = (1, 1e3, 1e6, 1e9) if len(set(numbers)) > 1 else ()
    return any(low * unit < min(numbers) <= max(numbers) < high * unit for unit in units)


def are_sound_edges(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the rows are edges as people list them: no loop, no fraction for a label, and only positive weights."""
    return all(
        len(row) > 1
        and row[0] != row[1]
        and all(row[:2])
        and not any(has_fractions([end]) for end in row[:2])
        and all((number_in(weight) or 0) > 0 for weight in row[2:3])
        for row in rows
    )


def are_mutual(lists: dict[str, Row], is_whole: bool) -> bool:
    """No list repeats a neighbour, and each neighbour lists that list's vertex in turn."""
    sets = {head: set(cells) for head, cells in lists.items()}
    returned = [head in sets.get(cell, ()) for head in lists for cell in lists[head] if is_whole or cell in sets]
    return all(returned) and len(returned) >= (2 if is_whole else 20) and all(map(are_distinct, lists.values()))
