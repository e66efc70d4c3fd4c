"""Which columns of an edge table are the two vertices and the weight, for files and Python objects alike."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import InputError
from ..options import ReadOptions
from .cells import Row, are_times, column_of, counts_rows, integers_in, is_number
from .names import is_row_number_name, is_side_name, named_ends, paired_ends
from .weights import weight_name

ENOUGH_ROWS = 6  # fewer may count upwards by chance


@dataclass
class Columns:
    ends: tuple[int, int] = (0, 1)
    weight: int | None = None
    undirected: bool = False
    notices: list[str] = field(default_factory=list)

    def weight_title(self, names: Row) -> str | None:
        if self.weight is None:
            return None
        return names[self.weight] if self.weight < len(names) else str(self.weight + 1)


def choose_columns(names: Row, rows: list[Row], options: ReadOptions, *, is_plain: bool = False) -> Columns:
    """`names` is the header, or empty. A table that `is_plain` is known to begin with source, target and weight."""
    if options.columns is not None:
        source, target, *weight = (_column_number(column, names) for column in options.column_list)
        columns = Columns((source, target), weight[0] if weight else None)
    elif names and not counts_rows([name for name in names if name]):
        columns = _by_name(names, rows, options)
    else:
        first = int(options.format == "indexed" or (len(names) > 2 and not names[0]))
        columns = _by_content(rows, first, guess=not is_plain and options.format == "auto")
    if options.unweighted:
        columns.weight = None
    kinds = [index for index, name in enumerate(names) if name.lower() == "type"]
    columns.undirected = any({cell.lower() for cell in column_of(rows, index)} == {"undirected"} for index in kinds)
    return columns


def _column_number(column: str, names: Row) -> int:
    lowered = [name.lower() for name in names]
    if column.isdigit() and int(column) > 0:
        return int(column) - 1
    if column.lower() not in lowered:
        known = f"its header has {', '.join(names)}" if names else "no header was found (see --header)"
        raise InputError(f"--columns names {column!r}, but {known}. Columns may also be numbered from 1")
    return lowered.index(column.lower())


def _by_name(names: Row, rows: list[Row], options: ReadOptions) -> Columns:
    ends, notices = named_ends(names) or paired_ends(names), []
    if ends is None:
        free = [index for index, name in enumerate(names) if name.lower() != "weight" or len(names) > 2]
        if len(free) < 2:
            raise InputError("the column 'weight' stands where a vertex belongs. Name the columns with --columns")
        for is_no_vertex in (
            lambda index: (
                is_row_number_name(names[index], column_of(rows, index)) or (not index and options.format == "indexed")
            ),
            lambda index: weight_name([names[index]]) is not None and all(map(is_number, column_of(rows, index))),
            lambda index: is_side_name(names[index], times_only=True) or are_times(column_of(rows, index)),
        ):
            for index in filter(is_no_vertex, free[:]):
                if len(free) > 2:
                    free.remove(index)
        if (
            len(free) > 2
            and len(rows) >= ENOUGH_ROWS
            and counts_rows(column_of(rows, free[0]))
            and integers_in(column_of(rows, free[2]))
        ):
            notices.append(
                f"the column {names[free[0]]!r} counts the rows, but was read as vertices; if it is not, use --columns"
            )
        ends = free[0], free[1]
        if any(names[index].lower() == "weight" for index in ends):
            raise InputError("the column 'weight' stands where a vertex belongs. Name the columns with --columns")
    if options.unweighted:
        return Columns(ends, notices=notices)
    others = {name: index for index, name in reversed(list(enumerate(names))) if index not in ends}
    if (name := weight_name(others)) is not None:
        return Columns(ends, others[name] if any(column_of(rows, others[name])) else None, notices=notices)

    def could_weigh(index: int) -> bool:
        cells = list(filter(None, column_of(rows, index)))
        is_other = is_side_name(names[index]) or is_row_number_name(names[index], cells) or are_times(cells)
        return any(map(is_number, cells)) and not is_other and not (len(cells) >= ENOUGH_ROWS and counts_rows(cells))

    candidates = sorted(filter(could_weigh, others.values()))
    weight = max(ends) + 1 if max(ends) + 1 in candidates else None
    if unused := [names[index] for index in candidates if index != weight]:
        taken = "no column was read" if weight is None else f"the column {names[weight]!r} was read"
        notices.append(f"{taken} as the weight; if {unused[0]!r} is, name it with --columns")
    return Columns(ends, weight, notices=notices)


def _by_content(rows: list[Row], first: int, *, guess: bool) -> Columns:
    width = len(rows[0]) - first if rows else 2
    notices: list[str] = []
    if guess and not first and width > 2 and len(rows) >= ENOUGH_ROWS:
        first, notices = _row_numbers(rows)
        width -= first
    columns = Columns((first, first + 1), first + 2 if width > 2 else None, notices=notices)
    if not guess or width == 2:
        return columns
    third, all_three = column_of(rows, first + 2), ",".join(str(first + number) for number in (1, 2, 3))
    if are_times(third) or (
        len(third) >= 2 * ENOUGH_ROWS and counts_rows(third) and not counts_rows(column_of(rows, first))
    ):
        columns.weight, kind = None, "times" if are_times(third) else "edge numbers"
        columns.notices.append(
            f"column {first + 3} looks like {kind}, and was ignored; if it holds weights, use --columns {all_three}"
        )
    if width > 4 and all(map(is_number, (cell for row in rows[:20] for cell in row[first:200]))):
        ends = column_of(rows, first) + column_of(rows, first + 1)
        if integers_in(ends) is None or (len(set(ends)) <= 3 < len(rows)) or width > 20:
            raise InputError(
                f"this table of {width} columns of numbers is not square, and does not look like edges. "
                "Use --format dense "
                "for a bipartite matrix or --format edgelist for edges; points need a neighbour graph first"
            )
        columns.notices.append(f"only {first + 3} of the {first + width} columns were read; see --columns and --format")
    return columns


def _row_numbers(rows: list[Row]) -> tuple[int, list[str]]:
    """Whether the first column only numbers the rows. A tree's or a path's first column counts upwards too."""
    heads, second, third = (column_of(rows, index) for index in range(3))
    numbers = integers_in(heads)
    if numbers is None or len(set(numbers)) < len(numbers):
        return 0, []
    if not any(map(is_number, second + third)) and set(second) & set(third):
        return 1, []
    if integers_in(second + third) is None or len(set(third)) == 1 or are_times(third) or numbers != sorted(numbers):
        return 0, []
    is_path = all(abs(head - other) == 1 for head, other in zip(numbers, integers_in(second) or [], strict=False))
    if is_path or (not counts_rows(heads) and len(rows[0]) == 3 and len(set(second)) > len(rows) / 2):
        return 0, []
    if counts_rows(heads) and len(rows[0]) > 3 and not are_times(column_of(rows, 3)):
        return 1, ["the first column counts the rows, and was ignored; if it holds vertices, use --columns 1,2,3"]
    return 0, [
        "the first column was read as vertices, but could be row numbers; if so, use --format indexed or --columns"
    ]
