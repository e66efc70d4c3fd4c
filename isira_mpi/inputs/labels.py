"""What a label is, for files and Python objects alike."""

from __future__ import annotations

import numbers
import re
import unicodedata
import zlib
from collections.abc import Callable
from itertools import chain, islice

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.edges import Vertices
from ..graph.labels import LabelBatch, as_bytes, number_labels
from ..parallel.communicator import Communicator
from .limits import MAX_LABEL_BYTES
from .tables.cells import MISSING_WORDS, Cells

NUMBERS = re.compile(rb"(?:-?(?:0|[1-9]\d*)(?:[.,]\d*)?(?:[eE][+-]?\d+)?\n)*")
GROUPED = re.compile(rb"[.,]\d{3}\n")  # 1,000 may be one, or a thousand
WORD = re.compile(rb"(?m)^(?!-?[\d.,]+(?:[eE][+-]?\d+)?$).+$")
FEWEST_NUMBERS = 6  # beside which a row of words stands out
NO_VERTICES = np.array([*MISSING_WORDS, "-", "Total", "TOTAL", "Subtotal"], "S8").view(">u8").astype(np.uint64)
MISSING = "a vertex is missing. Fill it in, or remove the row"
Locate = Callable[[int], str]


class Labels:
    """Collects batches of labels, and decides from all of them together whether they are integers."""

    def __init__(self, comm: Communicator, *, verbatim: bool = False) -> None:
        self.comm, self._verbatim = comm, verbatim
        self._has_words, self._count, self._are_declared = verbatim, 0, False
        self._missing = self._fraction = ""  # where the first stands, and what it is
        self._words: list[tuple[str, str]] = []  # the first few cells of a text file that are no numbers, and where

    def of(self, cells: Cells, *, declares: bool = False) -> LabelBatch:
        """If the cells declare vertices, NA and 1.5 are labels like any other."""
        batch = cells.labels()
        self._count += batch.count
        for width, (places, distinct, which) in batch.text.items():
            if width == 8 and cells.is_text and (is_missing := np.isin(distinct, NO_VERTICES)).any():
                self._missing = self._missing or _example(cells, places[is_missing[which]])
                self._are_declared |= declares
            if not self._has_words or (cells.is_text and len(self._words) < 3):
                text = b"\n".join([*as_bytes(distinct).tolist(), b""])
                self._has_words |= not NUMBERS.fullmatch(text)
                for word in islice(WORD.finditer(text), 3 * cells.is_text):
                    found = places[which == text.count(b"\n", 0, word.start())][:3].tolist()
                    self._words += [(cells.where(at), word[0].decode()) for at in found]
            if not self._has_words:
                values = _values(distinct)
                self._has_words = not np.abs(values).max() < 2**53
                if not self._has_words and ((values % 1).any() or GROUPED.search(text)):
                    self._fraction = self._fraction or _example(
                        cells, places[(values % 1 > 0)[which]] if (values % 1).any() else places
                    )
                    self._are_declared |= declares or not cells.is_text
        return batch

    def refuse_a_stray_row(self) -> None:
        """Such as one of units, or of totals. Collective."""
        words = list(chain(*self.comm.allgather(self._words)))
        is_alone = not self.comm.max(self._missing) and len(words) < 3 and len({where for where, _ in words}) == 1
        if self.comm.count(self._count) >= FEWEST_NUMBERS + len(words) and is_alone and not self._verbatim:
            raise InputError(
                f"{words[0][0]}: {words[0][1][:60]!r} is a word, and all other rows have numbers for vertices. "
                "Remove the row if it is a header or a total, or else use --format verbatim"
            )

    def number(self, sides: list[list[LabelBatch]]) -> tuple[Vertices, list[Array]]:
        """Collective."""
        mine = self._has_words, self._fraction, self._missing, self._are_declared or self._verbatim
        has_words, fraction, missing, are_declared = map(max, zip(*self.comm.allgather(mine), strict=True))
        if missing and not are_declared:
            raise InputError(
                f"{missing} says that a vertex is missing, or that this is a total. Correct or remove the row; "
                "if it is a label, use --format verbatim"
            )
        if fraction and not has_words and not are_declared:
            raise InputError(f"{fraction} is not plainly a whole number. If it is a label, use --format verbatim")
        if not has_words and not fraction:
            for batches in sides:
                batches[:] = map(_as_integers, batches)
        return number_labels(self.comm, sides)


def _example(cells: Cells, places: Array) -> str:
    return f"{cells.where(int(places[0]))}: {cells.item(int(places[0]))!r}"


def _values(distinct: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.array(b" ".join(as_bytes(distinct).tolist()).replace(b",", b".").split(), float)


def _as_integers(batch: LabelBatch) -> LabelBatch:
    if not batch.text:
        return batch
    integers = np.empty(batch.count, np.int64)
    for places, distinct, which in batch.text.values():
        integers[places] = _values(distinct)[which]
    return LabelBatch.of_integers(integers)


def are_plain(labels: Array) -> bool:
    """Whether these are numbers and text, and not objects such as tuples."""
    kinds = set(map(type, labels)) if labels.dtype == object else ()
    return not any(issubclass(kind, tuple | frozenset) for kind in kinds)


def is_missing(labels: Array) -> Array:
    if labels.dtype.kind in "fmM":
        return labels != labels
    if labels.dtype.kind in "US":
        return labels == labels.dtype.type()
    if labels.dtype != object or set(map(type, labels)) <= {int}:
        return np.zeros(len(labels), bool)
    is_text = np.fromiter(map(str.__instancecheck__, labels), bool, len(labels))
    texts = np.array(list(map(str, labels)), object)
    return (texts == "") | (~is_text & np.logical_or.reduce([texts == word for word in ("None", "nan", "<NA>", "NaT")]))


def array_batch(labels: Array, locate: Locate) -> LabelBatch:
    """The labels of an array or of a data frame's column."""
    if (missing := is_missing(labels)).any():
        raise InputError(f"{locate(int(missing.argmax()))}: {MISSING}")
    if labels.dtype == object:
        kinds = set(map(type, labels))
        if all(issubclass(kind, numbers.Integral) for kind in kinds) and all(
            abs(end(labels, default=0)) < 2**63 for end in (min, max)
        ):
            labels = labels.astype(np.int64)
        elif (
            all(issubclass(kind, numbers.Real) for kind in kinds)
            and not kinds <= {int}
            and np.abs(labels).max() < 1e300
        ):
            labels = labels.astype(float)
    if labels.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(labels.dtype).nmant + 1)
        if (inexact := ~(np.abs(labels) <= exact) | (np.floor(labels) != labels)).any():
            raise InputError(
                f"{locate(int(inexact.argmax()))}: the labels are neither text nor exact integers. "
                "Name the vertices' columns with --columns, or see --format"
            )
        labels = labels.astype(np.int64)
    if labels.dtype.kind in "iub" and labels.max(initial=0) < 2**63:
        return LabelBatch.of_integers(labels)
    items = labels.tolist()
    try:
        texts = list(map(str.encode, map(_spelt if bytes in set(map(type, items)) else str, items)))
    except UnicodeError as error:
        raise InputError(f"a label is not valid text ({error}). Correct it") from None
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    if lengths.max(initial=0) > MAX_LABEL_BYTES:
        raise InputError(f"{locate(int(lengths.argmax()))}: a label is over the limit of {MAX_LABEL_BYTES} bytes")
    return LabelBatch.of_bytes(np.array(texts, object), lengths)


def _spelt(label: object) -> str:
    """A binary id, such as a hash, in hexadecimal."""
    if not isinstance(label, bytes):
        return str(label)
    text = label.decode(errors="surrogateescape")
    return text if text.isprintable() else f"0x{label.hex()}"


def note_lookalikes(vertices: Vertices) -> list[str]:
    """One notice if two labels differ only in Unicode form, width, case, outer spaces or a final stop. Collective."""
    comm, labels = vertices.layout.comm, vertices.labels
    if labels.dtype != object:
        return []
    is_text = np.fromiter(map(str.__instancecheck__, labels), bool, len(labels))
    texts, sides = labels[is_text].tolist(), vertices.sides()
    folded = unicodedata.normalize("NFKC", "\0".join(texts).replace("\u200b", "")).casefold()
    keys = (
        list(map(str.strip, re.sub(r"(?:(?<![^\0])(\d+)\.0+|\.)(?![^\0])", r"\1", folded).split("\0"))) if texts else []
    )
    if not comm.count(keys != texts and len(keys) == len(texts)):
        return []
    keys = keys if len(keys) == len(texts) else texts
    if sides is not None:
        keys = list(map("{} {}".format, sides[is_text].tolist(), keys))
    pairs = np.column_stack([np.array(each, object) for each in (keys, texts)])
    owners = np.fromiter(map(zlib.crc32, map(str.encode, map(ascii, keys))), np.int64, len(keys)) % comm.size
    comm.sync()
    keys, texts = np.concatenate(comm.raw.alltoall([pairs[owners == rank] for rank in range(comm.size)])).T.tolist()
    last = dict(zip(keys, texts, strict=True))
    alike = (
        []
        if len(last) == len(keys)
        else [sorted((text, last[key])) for key, text in zip(keys, texts, strict=True) if last[key] != text]
    )
    if not (examples := [each for each in comm.allgather(min(alike, default=None)) if each]):
        return []
    first, second = min(examples)
    return [
        f"some labels differ only in spelling, such as {first!a} and {second!a}; they were read as different vertices"
    ]
