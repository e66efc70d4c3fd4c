"""Matrix Market, in coordinate or array form."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, join, starts_of
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..forms import Entries
from ..limits import check_declared_count, check_declared_vertices
from ..matrices import matrix_edges, with_repeats_summed
from .fields import Fields, narrow_lines
from .numbers import WeightParser
from .text import TextFile

VALUES_PER_ENTRY = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}
SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_matrix_market(comm: Communicator, file: TextFile, options: ReadOptions) -> Edges:
    """Collective."""
    form, kind, symmetry = _read_banner(file, options)
    dense = form == "array"
    size_line, (height, width, *declared) = file.size_line("%", (2,) if dense else (3,), "ROWS COLUMNS ENTRIES")
    if symmetry != "general" and height != width:
        raise InputError(f"{file.name}, line {size_line}: a {symmetry} matrix must be square")
    indices = 0 if dense else 2
    parser = WeightParser(options.decimal)
    rows, columns, values, lines, seen = [], [], [], [], 0
    for fields in Fields.of(comm, file, size_line):
        needed = indices + VALUES_PER_ENTRY[kind]
        fields.refuse_rows(
            fields.counts != needed, f"an entry of a {form} {kind} matrix has {needed} fields. Correct it"
        )
        if dense:
            row, column = _array_positions(fields.start + np.arange(len(fields)), height, symmetry)
        else:
            row, column = fields.indices(fields.first, height), fields.indices(fields.first + 1, width)
        seen += len(fields)
        if kind != "pattern":
            value, line = _read_values(fields, indices, kind, parser, options), narrow_lines(fields.lines)
            if dense:
                row, column, line, value = (each[value != 0] for each in (row, column, line, value))
            values.append(value)
            lines.append(line)
        rows.append(row)
        columns.append(column)
    parser.check_marks(comm)
    seen = comm.count(seen)
    full = height * width if symmetry == "general" else height * (height + (-1 if "skew" in symmetry else 1)) // 2
    check_declared_count(file.name, "entries", full if dense else declared[0], seen)
    check_declared_vertices(file.name, height if height == width else height + width, seen)
    weights = None if kind == "pattern" else join(values, float)
    entries = Entries((height, width), join(rows, np.int64), join(columns, np.int64), weights, symmetry != "general")
    entries.lines = np.concatenate(lines) if lines else None
    del rows, columns, values, lines
    if symmetry == "skew-symmetric" and weights is not None:  # the other triangle has the other sign
        ends = np.append(entries.rows, entries.columns), np.append(entries.columns, entries.rows)
        lines_twice = None if entries.lines is None else np.tile(entries.lines, 2)
        entries = Entries(entries.shape, *ends, np.append(weights, -weights), lines=lines_twice)
    del weights
    entries = with_repeats_summed(comm, entries)
    return matrix_edges(comm, entries, options, {"source": file.name, "format": "Matrix Market"}, first_label=1)


def _read_banner(file: TextFile, options: ReadOptions) -> tuple[str, str, str]:
    banner = next((line for line in file.lines[:100] if "matrixmarket" in line.lower()), "")
    form, kind, symmetry = (*banner.lower().split("matrixmarket")[-1].split()[1:4], "", "", "")[:3]
    if form not in ("coordinate", "array") or kind not in VALUES_PER_ENTRY or symmetry not in SYMMETRIES:
        raise InputError(
            f"{file.name}, line 1: expected a banner like '%%MatrixMarket matrix coordinate real general'. "
            "Add or correct it, or choose another --format"
        )
    if kind == "complex" and not options.unweighted:
        raise InputError(f"{file.name}, line 1: a complex matrix has no real weights. Use --unweighted")
    return form, kind, symmetry


def _read_values(fields: Fields, first: int, kind: str, parser: WeightParser, options: ReadOptions) -> Array:
    parts = [
        parser.parse(fields, fields.first + first + part, allow_any=options.unweighted)
        for part in range(VALUES_PER_ENTRY[kind])
    ]
    return np.hypot(*parts) if kind == "complex" else parts[0]


def _array_positions(serials: Array, height: int, symmetry: str) -> tuple[Array, Array]:
    """Arrays list their columns in turn, symmetric ones only from the diagonal down."""
    if symmetry == "general":
        return serials % max(height, 1), serials // max(height, 1)
    below = int(symmetry == "skew-symmetric")
    starts = starts_of(height - below - np.arange(min(height, int(serials.max(initial=0)) + 1)))
    columns = np.searchsorted(starts, serials, side="right") - 1
    return serials - starts[columns] + columns + below, columns
