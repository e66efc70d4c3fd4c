"""Numbers the labels that the ranks have met, in an order that does not depend on the rank count."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, index_type, join, places_of, starts_of, unique_inverse
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from ..parallel.route import deliver
from ..parallel.runtime import check_index_width
from ..parallel.sorting import number_keys
from .edges import Vertices


def width_classes(lengths: Array) -> Array:
    """Text is padded to a power of two, so that one long label does not widen all the others."""
    return 2 ** np.ceil(np.log2(np.maximum(lengths, 8))).astype(np.int64)


@dataclass
class LabelBatch:
    """A sequence of labels: integers, or UTF-8 text grouped by width."""

    count: int
    integers: Array | None = None
    # width → (places in the sequence, distinct keys, the key at each place)
    text: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict)

    @classmethod
    def of_integers(cls, values: Array) -> LabelBatch:
        fits = not len(values) or -(2**31) <= values.min() <= values.max() < 2**31
        return cls(len(values), values.astype(np.int32 if fits else np.int64))

    @classmethod
    def of_bytes(cls, values: Array, lengths: Array) -> LabelBatch:
        batch, widths = cls(len(values)), width_classes(lengths)
        for width in np.unique(widths):
            places = np.flatnonzero(widths == width)
            batch.add_text(places, values[places].astype(f"S{width}"))
        return batch

    def add_text(self, places: Array, padded: Array) -> None:
        # Eight bytes sort much faster as one number.
        keys = padded.view(">u8").astype(np.uint64) if padded.itemsize == 8 else padded
        distinct, which = np.unique(keys, return_inverse=True)
        narrow = index_type(self.count)
        self.text[padded.itemsize] = places.astype(narrow), distinct, which.astype(narrow)

    def take(self, places: Array) -> LabelBatch:
        """The labels at these places, which may repeat."""
        if self.integers is not None:
            return LabelBatch(len(places), self.integers[places])
        batch = LabelBatch(len(places))
        for width, (own, distinct, which) in self.text.items():
            key_of = np.full(self.count, -1, which.dtype)
            key_of[own] = which
            found = places_of(key_of[places] >= 0)
            used, keys = unique_inverse(key_of[places[found]])
            batch.text[width] = found, distinct[used], keys
        return batch

    def as_text(self) -> LabelBatch:
        if self.integers is None:
            return self
        distinct, which = unique_inverse(self.integers)
        texts = distinct.astype("S20")
        return LabelBatch.of_bytes(texts, np.char.str_len(texts)).take(which)


def number_labels(comm: Communicator, sides: list[list[LabelBatch]]) -> tuple[Vertices, list[Array]]:
    """The vertices, and for each side the numbers of its batches' labels, concatenated. Collective.

    Each side has its own vertices; a graph that is not bipartite has one side. The batches are consumed.
    """
    textual = comm.count(any(batch.text for batches in sides for batch in batches))
    shares: list[tuple[int, Array]] = []  # this rank's distinct keys of each group, with the first one's number
    numbers, totals = [], [0]
    for batches in sides:
        number_side = _number_text if textual else _number_integers
        side_numbers, total = number_side(comm, batches, totals[-1], shares)
        batches.clear()
        numbers.append(side_numbers)
        totals.append(total)
    check_index_width(totals[-1], "vertices")

    layout = Ranges.even(comm, totals[-1])
    labels = np.empty(layout.count, object if textual else np.int64)
    for first, keys in shares:
        places, keys = deliver(layout, first + np.arange(len(keys)), keys)
        labels[places] = list(map(bytes.decode, as_bytes(keys).tolist())) if textual else keys
    return Vertices(layout, labels, totals[1] if len(sides) > 1 else None), numbers


def _number_integers(
    comm: Communicator, batches: list[LabelBatch], first: int, shares: list[tuple[int, Array]]
) -> tuple[Array, int]:
    parts = [batch.integers for batch in batches if batch.integers is not None]
    wide = comm.count(any(part.itemsize > 4 for part in parts))
    numbers, share, layout = number_keys(comm, join(parts, np.int64 if wide else np.int32))
    shares.append((first + layout.start, share))
    return numbers.astype(index_type(first + layout.total), copy=False) + first, first + layout.total


def _number_text(
    comm: Communicator, batches: list[LabelBatch], first: int, shares: list[tuple[int, Array]]
) -> tuple[Array, int]:
    batches = [batch.as_text() for batch in batches]
    starts = starts_of([batch.count for batch in batches])
    numbers = np.empty(starts[-1], np.int64)
    for width in sorted(set().union(*comm.allgather({width for batch in batches for width in batch.text}))):
        groups = [
            (start, *batch.text[width]) for start, batch in zip(starts, batches, strict=False) if width in batch.text
        ]
        keys = join([distinct for _, _, distinct, _ in groups], np.uint64 if width == 8 else f"S{width}")
        key_numbers, share, layout = number_keys(comm, keys)
        key_numbers = key_numbers.astype(np.int64) + first
        for start, places, distinct, which in groups:
            numbers[start + places] = key_numbers[which]
            key_numbers = key_numbers[len(distinct) :]
        shares.append((first + layout.start, share))
        first += layout.total
    return numbers, first


def as_bytes(keys: Array) -> Array:
    return keys.astype(">u8").view("S8") if keys.dtype.kind == "u" else keys


def counted_vertices(comm: Communicator, count: int, first_label: int, second_count: int | None = None) -> Vertices:
    """Vertices that a format declares by number. With `second_count`, the two sides of a bipartite graph."""
    total = count + (second_count or 0)
    check_index_width(total, "vertices")
    layout = Ranges.even(comm, total)
    numbers = layout.mine().astype(np.int64)
    labels = first_label + numbers - count * (numbers >= count)
    return Vertices(layout, labels, None if second_count is None else count, are_rows=True)


def listed_vertices(comm: Communicator, labels: Array | None, second_side: int | None = None) -> Vertices:
    """Vertices whose labels rank 0 has, in order. Collective."""
    total, second_side = comm.on_root(lambda: (0 if labels is None else len(labels), second_side))
    layout = Ranges.even(comm, total)
    return Vertices(
        layout, comm.scatter(None if labels is None else np.split(labels, layout.bounds[1:-1])), second_side
    )
