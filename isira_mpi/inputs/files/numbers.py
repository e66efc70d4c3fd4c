"""Weights in text, with a decimal point or a decimal comma."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...graph.lowest import Lowest
from ...parallel.communicator import Communicator
from ..limits import MAX_NUMBER_BYTES
from ..weights import check_weights
from .fields import Fields

POINT, COMMA, UNDERSCORE, ZERO, MINUS = b".,_0-"
NOT_A_NUMBER = "the weight {} is not a number. Correct it, name the columns with --columns, or use --unweighted"


class WeightParser:
    """Parses one graph's weights, and afterwards checks that as a whole they settle their decimal mark."""

    def __init__(self, decimal: str = "point", *, point_is_doubtful: bool = False) -> None:
        self.lowest, self.part = Lowest(), 0
        self._decimal, self._point_is_doubtful = decimal, point_is_doubtful
        # (mark, whether it could also separate thousands) → the first example, with its part and line
        self._seen: dict[tuple[int, bool], tuple[int, int, str]] = {}
        self._groupers: set[int] = set()  # the marks that plainly group thousands somewhere
        self._has_whole = False  # whether a weight has no mark

    def parse(self, fields: Fields, which: Array, *, allow_any: bool = False) -> Array:
        whole, valid = fields.integers(which)
        values = whole.astype(np.float64)
        lengths = fields.lengths(which)
        self._has_whole = self._has_whole or bool(whole[valid].any())
        fields.refuse(which, lengths == 0, "the weight is missing. Fill it in, or use --unweighted")
        fields.refuse(which, lengths > MAX_NUMBER_BYTES, NOT_A_NUMBER)
        for group in (~valid & (lengths <= 32), ~valid & (lengths > 32)):
            if group.any():
                values[group] = self._parse_fractions(fields, which[group], lengths[group])
        if not allow_any:
            lowest = check_weights(
                values, lambda at: fields.where(which[at]), lambda at: (self.part, fields.line_of(which[at]))
            )
            self.lowest = min(self.lowest, lowest)
        return values

    def _parse_fractions(self, fields: Fields, which: Array, lengths: Array) -> Array:
        characters = fields.padded(which, int(lengths.max()))
        fields.refuse(which, (characters == UNDERSCORE).any(axis=1), NOT_A_NUMBER)
        characters[(characters | np.uint8(32) == ord("d")) & (np.roll(characters, 1, axis=1) <= ord("9"))] = ord(
            "e"
        )  # Fortran's
        for spacer in (b" ", b"'", "\u00a0".encode(), "\u202f".encode()):
            if (characters == spacer[0]).any():
                characters = _without_grouping(
                    fields, which, _dropped(characters, np.isin(characters, list(spacer[1:]))), spacer[0]
                )
                lengths = np.count_nonzero(characters, axis=1)
        if self._decimal == "auto":
            characters = _without_plain_grouping(fields, which, characters, self._groupers)
            lengths = np.count_nonzero(characters, axis=1)
            self._note_marks(fields, which, characters, lengths)
        else:
            characters = _without_grouping(fields, which, characters, COMMA if self._decimal == "point" else POINT)
        characters[characters == COMMA] = POINT
        texts = characters.view(f"S{characters.shape[1]}").ravel()
        try:
            return texts.astype(np.float64)
        except ValueError:
            fields.refuse(which, np.array([not _is_float(text) for text in texts]), NOT_A_NUMBER)
            raise

    def _note_marks(self, fields: Fields, which: Array, characters: Array, lengths: Array) -> None:
        marks = (characters == POINT) | (characters == COMMA)
        fields.refuse(
            which, marks.sum(axis=1) > 1, "the weight {} has several marks. Say which is decimal with --decimal"
        )
        digits, is_signed = (characters - np.uint8(ZERO) <= 9).sum(axis=1), characters[:, 0] == MINUS
        grouped = (
            (marks.argmax(axis=1) == lengths - 4) & (digits == lengths - is_signed - 1) & (digits >= 4) & (digits <= 6)
        )
        grouped &= characters[np.arange(len(which)), is_signed * (lengths > 1) * 1] != ZERO
        for mark in (POINT, COMMA):
            marked = (characters == mark).any(axis=1)
            for doubtful in (False, True):
                for field in which[marked & (grouped == doubtful)][:1]:
                    example = f"{fields.where(field)}: the weight {fields.text(field)!r}"
                    self._seen.setdefault((mark, doubtful), (self.part, fields.line_of(field), example))

    def check_marks(self, comm: Communicator) -> None:
        """Collective."""
        seen: dict[tuple[int, bool], tuple[int, int, str]] = {}
        for key, example in (item for each in comm.allgather(self._seen) for item in each.items()):
            seen[key] = min(seen.get(key, example), example)
        marks = {mark for mark, _ in seen}
        if len(marks) > 1:
            later = max(min(example for (each, _), example in seen.items() if each == mark) for mark in marks)
            raise InputError(
                f"{later[-1]} has another decimal mark than earlier ones. Settle it with --decimal point or comma"
            )
        groupers, has_whole = set().union(*comm.allgather(self._groupers)), comm.count(self._has_whole)
        for mark in marks:
            # Three digits behind each mark are no accident, unless all weights were written with three.
            is_doubtful = (mark, False) not in seen and (mark == COMMA or self._point_is_doubtful or has_whole)
            if is_doubtful or mark in groupers:
                raise InputError(
                    f"{seen[mark, (mark, True) in seen][-1]} could have a decimal mark or a thousands separator. "
                    "Settle it with --decimal point or comma"
                )


def _without_grouping(fields: Fields, which: Array, characters: Array, separator: int) -> Array:
    rows, places = np.nonzero(characters == separator)
    if not len(rows):
        return characters
    is_digit = np.pad(characters - np.uint8(ZERO) <= 9, ((0, 0), (0, 4)))
    groups_three = (is_digit[rows[:, None], places[:, None] + np.arange(1, 5)] == [True, True, True, False]).all(axis=1)
    problem = "the weight {} has the wrong decimal mark; see --decimal" if separator in (POINT, COMMA) else NOT_A_NUMBER
    fields.refuse(which[rows], ~groups_three, problem)
    return _dropped(characters, characters == separator)


def _without_plain_grouping(fields: Fields, which: Array, characters: Array, groupers: set[int]) -> Array:
    """Of two different marks the first groups the thousands, and so does one that comes twice."""
    points, commas = characters == POINT, characters == COMMA
    several = np.flatnonzero(np.count_nonzero(points | commas, axis=1) > 1)
    first_marks = characters[several, (points | commas)[several].argmax(axis=1)]
    for mark in np.unique(first_marks):
        rows = several[first_marks == mark]
        groupers.add(int(mark))
        characters[rows] = _without_grouping(fields, which[rows], characters[rows], mark)
    return characters


def _dropped(characters: Array, which: Array) -> Array:
    characters[which] = 0
    return np.take_along_axis(characters, np.argsort(characters == 0, axis=1, kind="stable"), axis=1)


def _is_float(text: bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
