"""Splits a chunk into fields and converts them, in NumPy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...caching import cached_property
from ...errors import InputError
from ...graph.labels import LabelBatch, width_classes
from ...parallel.communicator import Communicator
from ..labels import MISSING
from ..limits import MAX_LABEL_BYTES
from .text import Chunk, TextFile

NEWLINE, SPACE, QUOTE, MINUS, ZERO = b'\n "-0'
MAX_DIGITS = 18  # always fits in 64 bits


def narrow_lines(lines: Array) -> Array:
    """Ascending line numbers, in the least room."""
    return lines.astype(np.min_scalar_type(lines[-1] if len(lines) else 0))


class Fields:
    """The fields of a chunk's rows. A row is a line that is neither a comment nor, unless kept, blank.

    Without a delimiter, runs of white space separate the fields.
    """

    start = 0  # the rows of the file that precede these

    def __init__(
        self, chunk: Chunk, delimiter: str | None = None, comments: str = "%", *, keep_blank: bool = False
    ) -> None:
        self.chunk = chunk
        self.bytes = np.frombuffer(chunk.data, np.uint8).copy()
        is_comment = self._blank_out_comments(comments)
        self.comment_lines = chunk.first_line + np.flatnonzero(is_comment)
        separates = (
            self.bytes <= SPACE if delimiter is None else (self.bytes == ord(delimiter)) | (self.bytes == NEWLINE)
        )
        quoted = b'"' in chunk.data
        if quoted:
            separates = self._shield_quoted(separates)

        if delimiter is None:
            edges = np.flatnonzero(np.diff(separates, prepend=True))
            self.starts, self.ends = edges[::2].copy(), edges[1::2].copy()
        else:
            self.ends = np.flatnonzero(separates)
            self.starts = np.append(0, self.ends + 1)[:-1]
        bounds = np.append(0, np.searchsorted(self.ends, np.flatnonzero(self.bytes == NEWLINE), side="right"))
        if delimiter is not None:
            self._strip_space()
        if quoted:
            self._strip_quotes()

        filled = np.append(0, np.cumsum(self.ends > self.starts))
        rows = np.flatnonzero(~is_comment if keep_blank else np.diff(filled[bounds]))
        self.first, self.counts = bounds[rows], np.diff(bounds)[rows]  # each row's first field, and how many
        self.lines = chunk.first_line + rows

    @classmethod
    def of(
        cls,
        comm: Communicator,
        file: TextFile,
        skip_lines: int = 0,
        delimiter: str | None = None,
        comments: str = "%",
        *,
        keep_blank: bool = False,
    ) -> Iterator[Fields]:
        """This rank's chunks of a file. Collective."""
        seen = 0
        for chunk in file.chunks(comm, skip_lines):
            fields = cls(chunk, delimiter, comments, keep_blank=keep_blank)
            earlier, in_round = comm.before(len(fields))
            fields.start, seen = seen + earlier, seen + in_round
            yield fields

    def __len__(self) -> int:
        return len(self.lines)

    def keep_rows(self, keep: Array) -> None:
        self.first, self.counts, self.lines = self.first[keep], self.counts[keep], self.lines[keep]

    def drop_columns(self, count: int) -> None:
        """The first columns, which must be empty."""
        for _ in range(count):
            self.refuse_rows(self.lengths(self.first) > 0, "this row begins further left than the others. Correct it")
            self.first, self.counts = self.first + 1, self.counts - 1

    def line_of(self, field: int) -> int:
        return int(self.lines[np.searchsorted(self.first, field, side="right") - 1])

    def where(self, field: int) -> str:
        return f"{self.chunk.source_name}, line {self.line_of(field)}"

    def text(self, field: int, *, whole: bool = False) -> str:
        return (
            self.bytes[self.starts[field] : self.ends[field]][: MAX_LABEL_BYTES if whole else 60]
            .tobytes()
            .decode(errors="replace")
        )

    def refuse_rows(self, bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"{self.chunk.source_name}, line {self.lines[bad.argmax()]}: {problem}")

    def refuse(self, fields: Array, bad: Array, problem: str) -> None:
        """Raise for the first bad field. `problem` may have a slot for its text."""
        if bad.any():
            field = int(fields[bad.argmax()])
            raise InputError(f"{self.where(field)}: {problem.format(repr(self.text(field)))}")

    def lengths(self, fields: Array) -> Array:
        return self.ends[fields] - self.starts[fields]

    def initials(self, fields: Array) -> Array:
        return self.bytes[self.starts[fields]]

    def equal(self, fields: Array, text: str) -> Array:
        wanted = text.encode()
        same = self.lengths(fields) == len(wanted)
        for offset, byte in enumerate(wanted):
            same[same] = self.bytes[self.starts[fields[same]] + offset] == byte
        return same

    def integers(self, fields: Array) -> tuple[Array, Array]:
        """The values, and which fields are integers written in the one usual way, without a plus or leading zeros."""
        starts, ends = self.starts[fields], self.ends[fields]
        negative = self.bytes[starts] == MINUS
        digits = ends - starts - negative
        valid = (digits > 0) & (digits <= MAX_DIGITS)
        valid &= (self.bytes.take(starts + negative, mode="clip") != ZERO) | ((digits == 1) & ~negative)
        values = np.zeros(len(fields), np.int64)
        for place in range(int(digits[valid].max(initial=0)), 0, -1):
            digit = (self.bytes.take(ends - place, mode="clip") - np.uint8(ZERO)) * (digits >= place)
            valid &= digit <= 9
            values *= 10
            values += digit
        return np.where(negative, -values, values), valid

    def indices(self, fields: Array, count: int) -> Array:
        """Vertex numbers from 1 to `count`, returned as counted from 0."""
        values, valid = self.integers(fields)
        self.refuse(fields, ~valid | (values < 1) | (values > count), f"{{}} is not a vertex number from 1 to {count}")
        return (values - 1).astype(np.int32 if count < 2**31 else np.int64)

    def padded(self, fields: Array, width: int) -> Array:
        """The fields' bytes, as rows filled up with zeros."""
        windows = np.lib.stride_tricks.sliding_window_view(np.append(self.bytes, np.zeros(width, np.uint8)), width)
        return windows[self.starts[fields]] * (np.arange(width) < self.lengths(fields)[:, None])

    def labels(self, fields: Array) -> LabelBatch:
        values, valid = self.integers(fields)
        if valid.all():
            return LabelBatch.of_integers(values)
        lengths = self.lengths(fields)
        self.refuse(fields, lengths == 0, MISSING)
        self.refuse(fields, lengths > MAX_LABEL_BYTES, f"a label is over the limit of {MAX_LABEL_BYTES} bytes")
        batch, widths = LabelBatch(len(fields)), width_classes(lengths)
        for width in np.unique(widths):
            places = np.flatnonzero(widths == width)
            batch.add_text(places, self.padded(fields[places], int(width)).view(f"S{width}").ravel())
        return batch

    @cached_property
    def _solid(self) -> Array:
        """Where there is something other than a blank."""
        return np.flatnonzero((self.bytes > SPACE) | (self.bytes == NEWLINE))

    def _blank_out_comments(self, marks: str) -> Array:
        ends = np.flatnonzero(self.bytes == NEWLINE)
        if not any(mark.encode() in self.chunk.data for mark in marks):
            return np.zeros(len(ends), bool)
        starts = np.append(0, ends + 1)[:-1]
        is_comment = np.isin(self.bytes[self._solid[np.searchsorted(self._solid, starts)]], list(marks.encode()))
        self.bytes[self._within(starts[is_comment], ends[is_comment])] = SPACE
        del self._solid
        return is_comment

    def _within(self, starts: Array, ends: Array) -> Array:
        steps = np.zeros(len(self.bytes) + 1, np.int8)
        steps[starts] += 1
        steps[ends] -= 1
        return np.cumsum(steps[:-1], dtype=np.int8).view(bool)

    def _shield_quoted(self, separates: Array) -> Array:
        """Separators between quotes are text, and a doubled quote is one. A quote inside a bare field is just text."""
        quotes = np.flatnonzero(self.bytes == QUOTE)
        line = np.searchsorted(np.flatnonzero(self.bytes == NEWLINE), quotes)
        opening = (np.arange(len(quotes)) - np.searchsorted(line, line)) % 2 == 0
        at_start = separates[quotes - 1] | ((self.bytes[quotes - 1] == SPACE) & separates[quotes - 2])
        doubled = opening & (self.bytes[quotes - 1] == QUOTE)
        odd_lines = np.flatnonzero(np.bincount(line) % 2)
        stray = np.isin(line, np.append(odd_lines, line[opening & ~at_start & ~doubled]))
        if (stray & at_start).any():
            number = self.chunk.first_line + line[(stray & at_start).argmax()]
            raise InputError(
                f"{self.chunk.source_name}, line {number}: a quote is not closed on its line. Close it there"
            )
        separates &= ~self._within(quotes[opening & ~stray], quotes[~opening & ~stray])
        self.bytes = np.delete(self.bytes, quotes[doubled & ~stray])
        return np.delete(separates, quotes[doubled & ~stray])

    def _strip_space(self) -> None:
        loose = np.flatnonzero((self.bytes[self.starts] <= SPACE) | (self.bytes[self.ends - 1] <= SPACE))
        if len(loose):
            ends = self.ends[loose]
            self.starts[loose] = starts = np.minimum(
                self._solid[np.searchsorted(self._solid, self.starts[loose])], ends
            )
            self.ends[loose] = np.where(starts < ends, self._solid[np.searchsorted(self._solid, ends) - 1] + 1, ends)

    def _strip_quotes(self) -> None:
        wrapped = (
            (self.ends - self.starts >= 2) & (self.bytes[self.starts] == QUOTE) & (self.bytes[self.ends - 1] == QUOTE)
        )
        self.starts += wrapped
        self.ends -= wrapped
        self._strip_space()
