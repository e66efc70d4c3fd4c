"""METIS graphs: line i lists the neighbours of vertex i, and a blank line is an isolated vertex."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import join, starts_of
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import counted_vertices
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..limits import check_declared_count
from ..tables.cells import is_number
from .fields import Fields
from .numbers import WeightParser
from .text import TextFile

SAMPLE_LINES = 5000
SUFFIXES = (".graph", ".metis", ".mgraph", ".chaco")


def _line_layout(size: list[int]) -> tuple[int, int] | None:
    """How many fields precede the neighbours, and how many each neighbour takes."""
    code = f"{size[2] if len(size) > 2 else 0:03}"
    if not re.fullmatch("[01]{3}", code):
        return None
    has_size, has_weights, has_edge_weights = map(int, code)
    return has_size + has_weights * (max(size[3], 1) if len(size) > 3 else 1), 1 + has_edge_weights


def is_metis(file: TextFile) -> bool:
    """METIS has no banner, but its lines must name each other, which an edge list's hardly ever do."""
    is_even = len({len(line.split()) for line in file.lines[:SAMPLE_LINES]}) == 1  # as an edge list is
    lines = file.lines[:SAMPLE_LINES] if is_even else file.lines
    is_whole = file.is_whole and len(lines) == len(file.lines)
    rows = [line.split() for line in lines if not line.lstrip().startswith("%")]
    while rows and not rows[0]:
        del rows[0]
    if not rows or not 2 <= len(rows[0]) <= 4 or not all(cell.isdecimal() for cell in rows[0]):
        return False
    size, rows = [int(cell) for cell in rows[0]], rows[1:]
    layout = _line_layout(size)
    if layout is None or not all(map(is_number, (cell for row in rows[:200] for cell in row))):
        return False
    leading, stride = layout
    ragged = len({len(row) for row in rows if row}) > 1
    named = file.source.suffix in SUFFIXES
    if any(rows[size[0] :]):
        return named and ragged
    if not all(cell.isdecimal() and 1 <= int(cell) <= size[0] for row in rows for cell in row[leading::stride]):
        return named and ragged
    listed = {(str(vertex), neighbour) for vertex, row in enumerate(rows, 1) for neighbour in row[leading::stride]}
    checkable = [
        (vertex, neighbour) for vertex, neighbour in listed if int(neighbour) <= len(rows) and vertex != neighbour
    ]
    mutual = all((neighbour, vertex) in listed for vertex, neighbour in checkable)
    complete = is_whole and len(listed) == 2 * size[1] > 0
    if named:
        return ragged or (mutual and (complete or bool(checkable) or not is_whole))
    if mutual and complete and not ragged and len(rows[0]) == len(size) and size[0] < 10:
        if file.source.suffix in (".tsv", ".csv", ".edges", ".edgelist", ".el"):
            return False
        raise InputError(
            f"{file.name}: reads both as METIS and as an edge list. Choose with --format metis or edgelist"
        )
    return mutual and (complete or len(checkable) > 20 or (ragged and not is_whole and len(listed) > 1000))


def read_metis(comm: Communicator, file: TextFile, options: ReadOptions) -> Edges:
    """Collective."""
    size_line, size = file.size_line("%", (2, 3, 4), "VERTICES EDGES [CODE [CONSTRAINTS]]")
    layout = _line_layout(size)
    if layout is None:
        raise InputError(f"{file.name}, line {size_line}: the weight code {size[2]} is not up to three binary digits")
    (count, declared_edges), (leading, stride) = size[:2], layout
    weighted = stride == 2 and not options.unweighted
    parser, lines = WeightParser(), 0
    sources, targets, weights = [], [], []
    for fields in Fields.of(comm, file, size_line, keep_blank=True):
        vertices, lines = fields.start + np.arange(len(fields)), lines + len(fields)
        filled = fields.counts > 0
        fields.refuse_rows(
            filled & (vertices >= count), f"the file declares only {count} vertices. Correct it, or see --format"
        )
        degrees, surplus = np.divmod(np.where(filled, fields.counts - leading, 0), stride)
        fields.refuse_rows(
            (degrees < 0) | (surplus > 0), "the number of fields does not fit the weight code in the first line"
        )
        places = np.repeat(fields.first + leading - stride * starts_of(degrees)[:-1], degrees) + stride * np.arange(
            degrees.sum()
        )
        sources.append(np.repeat(vertices, degrees))
        targets.append(fields.indices(places, count))
        if weighted:
            weights.append(parser.parse(fields, places + 1))
    listed, seen = comm.count(sum(map(len, sources))), comm.count(lines)
    # Editors drop the last blank line, which is harmless when all edges are there.
    if seen < count - 1 or (seen < count and listed != 2 * declared_edges):
        check_declared_count(file.name, "vertex lines", count, seen)
    check_declared_count(file.name, "neighbours (twice its edges)", 2 * declared_edges, listed)
    summary = {"source": file.name, "format": "METIS", "weight_column": "edge weights" if weighted else None}
    ends, values = (join(sources, np.int64), join(targets, np.int64)), join(weights, float) if weighted else None
    return Edges(counted_vertices(comm, count, 1), ends[0], ends[1], values, summary, lowest=parser.lowest)
