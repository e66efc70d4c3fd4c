"""DIMACS graphs: `p sp N M`, then `a U V W` for each arc, or `p edge N M`, then `e U V`."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import join
from ...errors import InputError
from ...graph.edges import Edges
from ...graph.labels import counted_vertices
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..limits import check_declared_count, check_declared_vertices
from .fields import Fields
from .numbers import WeightParser
from .text import TextFile

PROBLEM_LINE = re.compile(r"\s*p\s+[a-z]+\s+(\d+)\s+(\d+)\s*$")
OTHER_LINES = "cndvx"  # comments, and what describes vertices, their geometry or the generator


def problem_line(file: TextFile) -> tuple[int, int, int] | None:
    """The line that declares the size, and the numbers of vertices and arcs."""
    for number, line in enumerate(file.lines, 1):
        if size := PROBLEM_LINE.match(line):
            return number, int(size[1]), int(size[2])
        if line.strip()[:1] not in OTHER_LINES:
            break
    return None


def read_dimacs(comm: Communicator, file: TextFile, options: ReadOptions) -> Edges:
    """Collective."""
    if (problem := problem_line(file)) is None:
        raise InputError(f"{file.name}: no line like 'p sp VERTICES ARCS' precedes the arcs. Add it, or see --format")
    size_line, count, declared = problem
    arcs = (re.search(rb"(?m)^[ \t]*[ae][ \t].*", block) for block in file.blocks())
    first_arc = comm.on_root(lambda: next((arc[0].decode().split() for arc in arcs if arc), []))
    width = 3 if len(first_arc) < 4 else 4
    weighted = width == 4 and not options.unweighted
    parser = WeightParser(options.decimal)
    sources, targets, weights = [], [], []
    for fields in Fields.of(comm, file, size_line, comments=OTHER_LINES):
        is_arc = fields.equal(fields.first, "a") | fields.equal(fields.first, "e")
        fields.refuse_rows(
            ~is_arc | (fields.counts != width), f"expected 'a FROM TO{' WEIGHT' * (width - 3)}'. Correct the line"
        )
        sources.append(fields.indices(fields.first + 1, count))
        targets.append(fields.indices(fields.first + 2, count))
        if weighted:
            weights.append(parser.parse(fields, fields.first + 3))
    parser.check_marks(comm)
    found = comm.count(sum(map(len, sources)))
    # Colouring benchmarks count each edge once or twice, whichever way they list it.
    is_doubled = first_arc[:1] == ["e"] and (declared == 2 * found or found == 2 * declared)
    if not is_doubled:
        check_declared_count(file.name, "arcs", declared, found)
    check_declared_vertices(file.name, count, found)
    summary = {"source": file.name, "format": "DIMACS", "weight_column": "arc lengths" if weighted else None}
    ends, values = (join(sources, np.int64), join(targets, np.int64)), join(weights, float) if weighted else None
    return Edges(counted_vertices(comm, count, 1), ends[0], ends[1], values, summary, lowest=parser.lowest)
