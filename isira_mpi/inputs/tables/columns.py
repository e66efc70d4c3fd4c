"""Which columns of a list of edges are the two vertices and the weight."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import InputError
from ...options import ReadOptions
from ..weights import weight_name
from .cells import (
    ENOUGH_ROWS,
    MISSING_WORDS,
    Reading,
    Row,
    Sample,
    are_dates,
    are_sound_edges,
    are_times,
    column_of,
    counts_rows,
    has_fractions,
    integers_in,
    is_number,
)
from .fits import PLAINLY, USUAL, Candidate, Fit, choose, plainly, possibly, unfit
from .names import are_numbered_alike, could_name_list, is_row_number_name, is_side_name, named_ends, paired_ends


def choose_columns(sample: Sample, reading: Reading, options: ReadOptions) -> None:
    """Fills in the reading, whose header is known. With --unweighted it still tells where the weights are."""
    names, rows = reading.names, sample.rows[reading.skipped :]
    if options.columns is not None:
        source, target, *weight = _asked_columns(options.column_list, names)
        reading.ends, reading.weight = (source, target), weight[0] if weight else None
    elif rows:
        is_named = bool(names) and not counts_rows(names[names[0] == "" :])
        may_guess = is_named or (options.format == "auto" and sample.declares != "edges")
        table = _Columns(sample, options, names if is_named else [], rows, may_guess)
        if is_named and options.format == "auto" and 2 < len(rows) == len(names) - 1:
            for index in (at for at in range(1, len(names)) if {*table.cells(at), names[at]} == set(names)):
                raise InputError(f"{table.title(index)} names the rows of a matrix. Put it first, or see --columns")
        is_indexed = options.format == "indexed" or (len(names) > 2 and not is_named and not names[0])
        reading.ends = table.ends(is_indexed, reading.doubts)
        reading.weight = table.weight(reading.ends, [] if options.unweighted else reading.doubts)
    if reading.weight is not None:
        reading.weight_title = names[reading.weight] if reading.weight < len(names) else str(reading.weight + 1)
    kinds = [column_of(rows, index) for index, name in enumerate(names) if name.lower() == "type"]
    reading.undirected = any(set(map(str.lower, cells)) == {"undirected"} for cells in kinds)


def _asked_columns(columns: Row, names: Row) -> list[int]:
    """Numbers count from 1, so with a 0 among them they are the names that pandas gives."""
    lowered, numbers = [name.lower() for name in names], []
    for column in columns:
        if column.isdecimal() and int(column) and "0" not in columns[:2]:
            numbers.append(int(column) - 1)
        elif column.lower() in lowered:
            numbers.append(names.index(column) if column in names else lowered.index(column.lower()))
        else:
            known = f"its header has {', '.join(names)}" if names else "no header was found (see --header)"
            raise InputError(f"--columns names {column!r}, but {known}. Columns may also be numbered from 1")
    if numbers[0] == numbers[1]:
        raise InputError("--columns names one column as both the source and the target")
    return numbers


@dataclass
class _Columns:
    sample: Sample
    options: ReadOptions
    names: Row  # none if they only number the columns
    rows: list[Row]
    may_guess: bool

    def cells(self, index: int) -> Row:
        return column_of(self.rows, index)

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def title(self, index: int) -> str:
        return f"the column {self.name(index)!r}" if self.name(index) else f"column {index + 1}"

    def option(self, *columns: int | None) -> str:
        return "--columns " + ",".join(str(index + 1) for index in columns if index is not None)

    def filled(self) -> list[int]:
        return [index for index in range(max(2, len(self.names or self.rows[0]))) if any(self.cells(index))]

    def is_weight(self, index: int) -> bool:
        """pandas calls the values of a series 0."""
        is_series = self.name(index) == "0" and index == len(self.names) - 1
        return (is_series or weight_name([self.name(index)]) is not None) and all(map(is_number, self.cells(index)))

    def ends(self, is_indexed: bool, doubts: list[str]) -> tuple[int, int]:
        is_dropped = is_indexed and sum(not self.is_weight(index) for index in self.filled()) > 2
        names = [""] * is_dropped + self.names[is_dropped:]
        if ends := named_ends(names) or paired_ends(names):
            # pandas makes these names up, also for the keys and row numbers of frames that were joined.
            free = self.filled()[ends[0] :]
            if self.may_guess and self.name(ends[0]) == "level_0" and (later := list(self._later_pairs(free))):
                choose("each edge", doubts, self._as_ends([*ends], "", USUAL), *later)
            return ends
        free = sorted(self.filled(), key=lambda index: index not in self.sample.apart)
        free = free[is_indexed:] if len(free) >= 2 + is_indexed else [int(is_indexed), is_indexed + 1]
        listed = free[:]
        for is_no_vertex, order in (
            (lambda index: index in free[:2] and set(self.cells(index)) <= {"", *MISSING_WORDS}, 1),
            (lambda index: self.name(index).lower() in ("weight", "0") and self.is_weight(index), 1),
            (lambda index: self._numbers_rows(index) and len(set(self.cells(index))) == len(self.rows), 1),
            (self.is_weight, -1),
            (self._numbers_rows, 1),
            (self._is_dated, 1),
        ):
            for index in filter(is_no_vertex, free[::order]):
                if len(free) > 2:
                    free.remove(index)
        place = 0
        while self.may_guess and place < 2 < len(free):
            rest = free[:place] + free[place + 1 :]
            fit = self._is_time(free, place) or (unfit("it is second") if place else self._first_fit(free))
            title = "times" if are_times(self.cells(free[place])) else "row numbers or other data on the edges"
            candidates = self._as_ends(free, "vertices", USUAL), self._as_ends(rest, title, fit)
            free = choose(self.title(free[place]), doubts, *candidates)
            place += free is not rest
        if self.names and not doubts:
            rivals = *self._later_pairs(free), *self._passed_over(listed, free)
            free = choose("each edge", doubts, self._as_ends(free, "", USUAL), *rivals)
        if any(self.name(index).lower() == "weight" for index in free[:2]):
            raise InputError("the column 'weight' stands where a vertex belongs. Name the columns with --columns")
        return free[0], free[1]

    def _numbers_rows(self, index: int) -> bool:
        return bool(self.names) and is_row_number_name(self.name(index), self.cells(index))

    def _is_dated(self, index: int) -> bool:
        return is_side_name(self.name(index), times_only=True) or (bool(self.names) and are_dates(self.cells(index)))

    def _passed_over(self, listed: list[int], free: list[int]) -> Iterator[Candidate[list[int]]]:
        """A tree's first column is often called id, and holds the values of the second, which the third does not."""
        if listed[1:3] == free[:2] and self.name(listed[0]).strip() and "unnamed" not in self.name(listed[0]).lower():
            first, second, third = (set(self.cells(index)) for index in listed[:3])
            is_within = len(second - first) <= 1 or (not self.sample.is_whole and bool(first & second))
            if is_within and _share(second, third) < 0.34 and not are_numbered_alike(*map(self.name, free[:2])):
                why = "the second draws on the first"
                fit = plainly(why) if has_fractions(list(third)) else possibly(why)
                if fit.grade == PLAINLY or len(self.rows) >= ENOUGH_ROWS:
                    yield self._as_ends(listed, "", fit)

    def _as_ends(self, free: list[int], title: str, fit: Fit) -> Candidate[list[int]]:
        ends = free[0], free[1]
        title = title or " and ".join(map(self.title, ends))
        return Candidate(free, title, self.option(*ends, self.weight(ends, [])), fit)

    def _later_pairs(self, free: list[int]) -> Iterator[Candidate[list[int]]]:
        """Neighbouring columns that draw on the same values far more than the first two do."""
        values = [set(self.cells(index)) for index in free[:4]]
        for at in range(1, len(values) - 1):
            is_alike = _share(*values[at : at + 2]) >= max(0.5, 2 * _share(*values[:2]))
            is_varied = len(values[at]) > 2 and len(self.rows) >= ENOUGH_ROWS and not has_fractions(list(values[at]))
            if is_alike and is_varied and not is_side_name(self.name(free[at + 1])):
                yield self._as_ends(free[at:], "", possibly("they draw on the same values"))

    def _is_time(self, free: list[int], place: int) -> Fit | None:
        """Labels may be as large as Unix times."""
        are_timely = [are_times(self.cells(index)) for index in free]
        if are_timely[place] and are_timely.count(False) >= 2:
            return possibly("it looks like times", "read" if self.names else "none")
        return None

    def _first_fit(self, free: list[int]) -> Fit:
        """Releases took the ends from a Parquet file's own columns. That holds unless the cells speak against it."""
        fit, (firsts, seconds, thirds) = self._is_aside(free), (set(self.cells(index)) for index in free[:3])
        if free[0] not in self.sample.apart or fit.grade == PLAINLY or has_fractions(list(thirds)):
            return fit
        with_next, of_next = _share(firsts, seconds), _share(seconds, thirds)
        loops = sum(map(str.__eq__, self.cells(free[0]), self.cells(free[1])))
        if loops > 0.1 * len(self.rows):
            return possibly("it stands outside the table", "read")
        is_weighted = len(free) == 3 and all(map(is_number, thirds))
        if free[0] == 0 and is_weighted and len(firsts) < len(self.rows) and of_next <= max(0.2, with_next):
            return possibly("it stands outside the table")  # an index that repeats, before two unlike columns
        is_end = len(self.rows) >= ENOUGH_ROWS and len(firsts) > 2 and with_next > max(0.2, of_next)
        is_end &= len(free) == 3 or not of_next
        return possibly("it stands outside the table", "none" if is_end else "read")

    def _is_aside(self, free: list[int]) -> Fit:
        """Whether the first of these columns is no end, but tells the edges apart or groups them."""
        heads, second, third = map(self.cells, free[:3])
        firsts, seconds, thirds = set(heads), set(second), set(third)
        numbers, others, count = integers_in(heads), integers_in(second + third), len(heads)
        is_unique, share = len(firsts) == count, _share(seconds, thirds)
        if is_side_name(self.name(free[2])) and not paired_ends([self.name(index) for index in free[1:3]]):
            return unfit("the third column is no end")
        if has_fractions(heads) and not has_fractions(second) and not has_fractions(third):
            return possibly("it holds fractions")
        are_words = not any(map(is_number, second + third))
        if not is_unique or (others is None and not are_words) or (are_times(third) and not are_times(second)):
            return unfit("it repeats, or the next two columns are not of one kind")
        why, is_apart = "it never repeats, and the next two columns are alike", not firsts & (seconds | thirds)
        is_pair = are_numbered_alike(self.name(free[1]), self.name(free[2]))
        if (
            is_pair
            and not is_apart
            and not could_name_list([self.name(index) for index in free[:3]])
            and not are_numbered_alike(self.name(free[0]), self.name(free[1]))
        ):
            return possibly(why, "read")
        if are_words:
            if is_apart and (share or (numbers and not self.names and not self.options.unweighted)):
                return plainly(why)
            is_category = len(thirds) <= count / 8 and not self.sample.is_whole
            return possibly(why) if is_apart and not is_category else unfit("the next two columns differ")
        is_sound = are_sound_edges(list(zip(second, third, strict=False)))
        is_shared = share >= 0.25 or (share > 0 and len(thirds) >= max(20, len(seconds) / 2))
        if is_apart and is_shared and (count >= ENOUGH_ROWS or (is_sound and not numbers)):
            # Each user once, with an item and a count, looks much the same.
            if "0" in thirds or is_pair:
                return plainly(why)
            return possibly(why, "read" if share >= 0.5 or len(free) > 3 else "none")
        if numbers is None:
            return possibly(why) if is_sound or share else unfit("the next two columns differ")
        return self._is_index(numbers, free, is_shared, is_sound)

    def _is_index(self, numbers: list[int], free: list[int], is_shared: bool, is_sound: bool) -> Fit:
        """For three columns of integers. A tree's or a path's first column counts upwards too."""
        second, third = (integers_in(self.cells(index)) or [] for index in free[1:3])
        why, count = "it never repeats, as if it numbered the rows", len(numbers)
        is_path = all(abs(head - other) == 1 for head, other in zip(numbers, second, strict=False))
        is_count = sorted(numbers) == list(range(count))
        if count < ENOUGH_ROWS or len(set(third)) == 1 or is_path:
            is_tree = len({*second, *third}) <= count + 1 and (not is_path or max(third) >= max(second))
            is_possible = (
                is_count and is_sound and (count < ENOUGH_ROWS or is_tree or (len(set(third)) == 1 and not is_path))
            )
            return possibly(why) if is_possible else unfit("it may count by chance")
        if counts_rows(self.cells(free[0])):
            has_weights = len(free) > 3 and not self.names and not are_times(self.cells(free[3]))
            return possibly(why, "read" if has_weights else "none")
        is_filtered = numbers == sorted(numbers) and (len(free) > 3 or len(set(second)) <= count / 2)
        return possibly(why) if is_count or is_shared or is_filtered else unfit("the next two columns differ")

    def weight(self, ends: tuple[int, int], doubts: list[str]) -> int | None:
        others = [index for index in range(len(self.names)) if index not in ends]
        if not self.options.unweighted or sum(map(self.is_weight, others)) == 1:
            name = weight_name(map(self.name, others))
            for index in (index for index in others if self.name(index) == name):
                return index if any(self.cells(index)) else None
        others = [index for index in self.filled() if index not in ends]
        last = max((end for end in ends if end not in self.sample.apart), default=-1)
        following = next((index for index in others if index > last and index not in self.sample.apart), None)
        if not self.may_guess or (not self.names and following is None):
            return following
        candidates = [
            Candidate[int | None](
                index, self.title(index), self.option(*ends, index), self._weight_fit(index, following, ends)
            )
            for index in others[:200]
        ]
        return choose(
            "the weight", doubts, Candidate[int | None](None, "1 for all edges", self.option(*ends)), *candidates
        )

    def _weight_fit(self, index: int, following: int | None, ends: tuple[int, int]) -> Fit:
        name, cells = self.name(index), list(filter(None, self.cells(index)))
        if self.names and (is_side_name(name) or not any(map(is_number, cells))):
            return unfit("its name or its cells say otherwise")
        is_idle = not self.names or are_times(cells) or counts_rows(cells) or set(cells) <= set(MISSING_WORDS)
        if are_dates(cells) or (index != following and is_idle):
            return unfit("it stands elsewhere, or holds dates")
        is_count = counts_rows(cells) and len(cells) >= ENOUGH_ROWS * (1 if self.names else 2)
        is_numbering = bool(self.names) and is_row_number_name(name, cells)
        if is_numbering and index != following:
            return unfit("it numbers the rows")
        if is_numbering or are_times(cells) or (is_count and (self.names or not counts_rows(self.cells(ends[0])))):
            return possibly("it holds numbers, though they look like times or edge numbers")
        if index != following:
            return possibly("it holds numbers")
        rivals = (
            self._weight_fit(other, following, ends) for other in self.filled()[:200] if other not in (*ends, index)
        )
        return (
            possibly("it follows the vertices", "read")
            if any(fit.grade for fit in rivals)
            else plainly("it follows the vertices")
        )


def _share(left: set[str], right: set[str]) -> float:
    return len(left & right) / max(len(left), len(right), 1)
