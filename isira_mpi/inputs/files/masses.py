"""Files of masses, potentials or held vertices: text, or a vector or diagonal matrix in .npy, .npz or Matrix Market."""

from __future__ import annotations

import os
import re
import zipfile
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse

from ...arrays import Array, join
from ...errors import InputError
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..labels import Labels
from ..limits import check_expansion
from ..mass_objects import row_values, value_columns
from ..tables.cells import MISSING_WORDS, Reading, is_number
from .delimited import Delimited, find_delimiter
from .libraries import parsing, whole_content
from .sources import find_sources
from .streams import Source
from .text import TextFile


def read_values(
    comm: Communicator, path: str, options: ReadOptions, labels: Labels, noun: str
) -> tuple[Array, Array, list[LabelBatch] | None]:
    """This rank's values, the number of each one's row, and their labels if the file has any. Collective."""
    source, is_matrix = comm.on_root(partial(_find, path))
    if is_matrix:
        masses = np.empty(0) if comm.rank else _matrix_masses(source)
        return masses, np.arange(len(masses)), None
    table, label, column = comm.on_root(partial(_sniff, source, options, noun))
    values, numbers, batches = [], [], []
    for rows in table.runs(comm):
        rows.refuse_rows(rows.counts <= max(column, label or 0), "this row has fewer fields than the first. Correct it")
        rows.refuse_rows(rows.counts > table.width, "this row has more fields than the first. Correct it")
        numbers.append(rows.start + np.arange(len(rows.counts)))
        # A mass that is left out is NaN, and is refused later by its vertex's name.
        values.append(np.full(len(rows.counts), np.nan))
        is_given = ~np.logical_or.reduce([rows.column(column).equal(word) for word in ("", *MISSING_WORDS)])
        values[-1][is_given] = rows.column(column)[is_given].numbers()
        batches += [] if label is None else [labels.of(rows.column(label))]
    return join(values, float), join(numbers, np.int64), None if label is None else batches


def read_labels(
    comm: Communicator, path: str, options: ReadOptions, labels: Labels
) -> tuple[list[LabelBatch], Array | None]:
    """This rank's share of a text file with a label in each row, or on rank 0 the array of a .npy file. Collective."""
    source, is_matrix = comm.on_root(partial(_find, path))
    if is_matrix:
        with parsing(source, "a .npy file"):
            return [], None if comm.rank else np.asarray(np.load(whole_content(source), allow_pickle=False))
    batches = []
    for rows in comm.on_root(partial(_table, source, options)).runs(comm):
        rows.refuse_rows(
            rows.counts > 1, "this row has several fields. Give each label a row, in quotes if it has blanks"
        )
        batches.append(labels.of(rows.column(0)))
    return batches, None


def _find(path: str) -> tuple[Source, bool]:
    if os.path.isdir(path):
        raise InputError(f"{path}: this must be one file, and is a folder")
    source, *others = find_sources([path], None).sources
    if others:
        raise InputError(f"{path}: this must be one file")
    with source.open() as stream:
        return source, bool(re.match(rb"(?i)\x93NUMPY|PK\x03\x04|%%MatrixMarket", stream.read(16)))


def _matrix_masses(source: Source) -> Array:
    from scipy.io import mmread

    content = whole_content(source)
    with parsing(source, "a vector or matrix"):
        if content.getvalue().startswith(b"PK"):
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(content).infolist())
            check_expansion(source.name, len(content.getvalue()), unpacked)
            content.seek(0)
            matrix = scipy.sparse.load_npz(content)
            getattr(matrix, "check_format", bool)()
        else:
            matrix = mmread(content) if content.getvalue().startswith(b"%") else np.load(content, allow_pickle=False)
        return row_values(matrix, source.name)


def _table(source: Source, options: ReadOptions) -> Delimited:
    """The graph's delimiter counts only if this file has it."""
    file = TextFile.sample(source, options.encoding)
    lines = [line for line in file.lines[:1000] if line.strip()[:1] not in "#%"]
    if lines and lines[0].lstrip().startswith(("{", "[")):
        raise InputError(f"{file.name}: JSON is not read here. Give each vertex a row")
    if options.separator in (None, " ") or not all(str(options.separator) in line for line in lines):
        is_blank_split = options.decimal == "comma" and find_delimiter(lines or [""]) == ","
        options = replace(options, delimiter="space" if is_blank_split else None)
    return Delimited(file, options, reading=Reading("masses"))


def _sniff(source: Source, options: ReadOptions, noun: str) -> tuple[Delimited, int | None, int]:
    """The table, and its columns of labels and of values."""
    file = (table := _table(source, options)).file
    sample, numbers = table.sample()
    if not numbers:
        raise InputError(f"{file.name}: there are no values in the file")
    first, rows = sample.rows[0], sample.rows
    # pandas calls a column without a name 0, which is no mass but could be a potential.
    is_unnamed = first[1:][-1:] == ["0"] and not (is_number(first[-2]) if noun == "mass" else first[-2])
    if is_unnamed or not any(is_number(cell) or cell in MISSING_WORDS for cell in first):
        table.skip_lines, rows = numbers[0], rows[1:]
    table.width = max(map(len, sample.rows[:20]))
    return table, *value_columns(first if table.skip_lines else [], rows, file.name, noun)
