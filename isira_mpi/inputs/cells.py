"""What single cells of a table's first rows look like."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Row = list[str]
MISSING_WORDS = ("NaN", "nan", "NA", "N/A", "#N/A", "<NA>", "None", "null", "NULL", "NaT", "\\N")
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
GROUPED = re.compile(r"-?\d{1,3}([.,' \u00a0\u202f])\d{3}(\1\d{3})*([.,]\d+)?")
UNIX_SECONDS = 6e8, 2.2e9  # 1989 to 2039


@dataclass
class Sample:
    """The first rows of a table, as text and without empty cells at their ends."""

    rows: list[Row]
    is_whole: bool
    count_rows: Callable[[int | None], int]  # of the whole table: exactly up to a limit, or roughly without one
    suffix: str = ""
    has_header: bool | None = None  # if that is known, no title stands above


def is_number(text: str | bytes) -> bool:
    """Either decimal mark will do."""
    return number_in(text.decode(errors="replace") if isinstance(text, bytes) else text) is not None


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


def are_times(cells: Sequence[str]) -> bool:
    """Dates, or Unix times in seconds or a finer unit."""
    if cells and all(map(DATE.match, cells)):
        return True
    numbers = [number_in(cell) or 0.0 for cell in cells]
    low, high = UNIX_SECONDS
    return len(set(numbers)) > 1 and any(
        low * unit < min(numbers) <= max(numbers) < high * unit for unit in (1, 1e3, 1e6, 1e9)
    )
