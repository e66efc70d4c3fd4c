"""Files of masses: text with or without labels, or a vector or diagonal matrix in .npy, .npz or Matrix Market."""

from __future__ import annotations

import os
import re
import zipfile
from functools import partial

import numpy as np
import scipy.sparse

from ...arrays import Array, join
from ...errors import InputError
from ...graph.labels import LabelBatch
from ...options import ReadOptions
from ...parallel.team import Team
from ..cells import MISSING_WORDS, column_of, counts_rows, is_number
from ..labels import Labels
from ..limits import check_expansion
from ..mass_objects import row_masses
from .dialect import SAMPLE_ROWS, Dialect, find_delimiter, split_line
from .fields import Fields
from .libraries import parsing, whole_content
from .lists import text_labels
from .numbers import WeightParser
from .sources import find_sources
from .streams import Source
from .text import BLANKS, TextFile

MASS_NAME = re.compile(r"(?i)^(mass(es)?|area|weight|size|volume|inertia)$")


def read_masses(
    team: Team, path: str, options: ReadOptions, labels: Labels
) -> tuple[Array, Array, list[LabelBatch] | None]:
    """This rank's masses, the number of each one's row, and their labels if the file has any. Collective."""
    source, is_matrix = team.on_root(partial(_find, path))
    if is_matrix:
        masses = np.empty(0) if team.rank else _matrix_masses(source)
        return masses, np.arange(len(masses)), None
    file, dialect, width = team.on_root(partial(_sniff, source, options))
    parser = WeightParser(options.decimal, point_is_doubtful=dialect.delimiter == ";")
    values, rows, batches, seen = [], [], [], 0
    for fields in dialect.fields(team, file):
        fields.refuse_rows(fields.counts != width, f"each row must have {width} fields, like the first. Correct it")
        earlier, in_round = team.before(len(fields))
        rows.append(seen + earlier + np.arange(len(fields)))
        seen += in_round
        values.append(_parse(parser, fields, fields.first + width - 1))
        if width > 1:
            batches.append(text_labels(labels, fields, fields.first + width - 2))
    parser.check_marks(team)
    return join(values, float), join(rows, np.int64), batches if width > 1 else None


def _find(path: str) -> tuple[Source, bool]:
    if os.path.isdir(path):
        raise InputError(f"{path}: masses must be in one file, and this is a folder")
    source, *others = find_sources([path], None).sources
    if others:
        raise InputError(f"{path}: masses must be in one file")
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
        return row_masses(matrix, source.name)


def _sniff(source: Source, options: ReadOptions) -> tuple[TextFile, Dialect, int]:
    """The file, how it is written, and its number of columns: the masses' is the last, after the labels'."""
    file = TextFile.sample(source, options.encoding)
    dialect = Dialect(comments="#%" if options.comments is None else options.comments)
    lines = [
        (number, line)
        for number, line in enumerate(file.lines, 1)
        if line.strip(BLANKS) and not line.lstrip().startswith(tuple(dialect.comments))
    ][:SAMPLE_ROWS]
    if not lines:
        raise InputError(f"{file.name}: there are no masses in the file")
    if lines[0][1].lstrip().startswith(("{", "[")):
        raise InputError(f"{file.name}: masses are not read from JSON. Write a label and a mass in each row")
    file.lines, texts = [], [line for _, line in lines]
    is_as_graph = options.separator not in (None, " ") and all(str(options.separator) in line for line in texts)
    dialect.delimiter = options.separator if is_as_graph else find_delimiter(texts)
    if dialect.delimiter == "," and options.decimal == "comma" and not is_as_graph:
        dialect.delimiter = None
    rows = [split_line(line, dialect.delimiter) for line in texts]
    *labels, value = rows[0] or [""]
    # pandas calls a column without a name 0, which is no mass.
    is_unnamed = value == "0" and bool(labels) and not is_number(labels[-1])
    if is_unnamed or not (is_number(value) or value in MISSING_WORDS):
        dialect.skip_lines, rows = lines[0][0], rows[1:]
        if labels and MASS_NAME.search(labels[-1]) and not MASS_NAME.search(value):
            raise InputError(f"{file.name}: the masses, {labels[-1]!r}, must be the last column, after the labels")
    width = max(map(len, rows[:20]), default=1)
    if width > 2 + counts_rows(column_of(rows, 0)):
        raise InputError(f"{file.name}: has {width} columns. Keep only a vertex's label and its mass in each row")
    return file, dialect, width


def _parse(parser: WeightParser, fields: Fields, which: Array) -> Array:
    """A mass that is left out is NaN, and is refused later by its vertex's name."""
    is_given = ~np.logical_or.reduce([fields.equal(which, word) for word in ("", *MISSING_WORDS)])
    values = np.full(len(which), np.nan)
    values[is_given] = parser.parse(fields, which[is_given], allow_any=True)
    return values
