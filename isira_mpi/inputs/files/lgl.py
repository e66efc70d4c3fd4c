"""LGL: `# VERTEX`, and then a line for each neighbour, with or without a weight."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import join, starts_of
from ...errors import InputError
from ...graph.edges import Edges
from ...options import ReadOptions
from ...parallel.communicator import Communicator
from ..labels import Labels
from ..tables.cells import is_number
from .delimited import TextCells
from .fields import Fields
from .numbers import WeightParser
from .text import TextFile


def read_lgl(comm: Communicator, file: TextFile, options: ReadOptions) -> Edges:
    """Collective."""
    labels, parser, is_weighted = Labels(comm), WeightParser(options.decimal), False
    batches, marks, weights = [], [], []
    for fields in Fields.of(comm, file, comments=""):
        is_head = fields.equal(fields.first, "#")
        is_bad = (fields.counts > 2) | (is_head & (fields.counts < 2))
        fields.refuse_rows(is_bad, "expected '# VERTEX' or 'NEIGHBOUR [WEIGHT]' in LGL. See --format")
        batches.append(labels.of(TextCells(fields, fields.first + is_head, parser), declares=True))
        marks.append(is_head)
        weighed = ~is_head & (fields.counts == 2) & (not options.unweighted)
        weights.append(np.ones(len(fields)))
        weights[-1][weighed] = parser.parse(fields, fields.first[weighed] + 1)
        is_weighted |= bool(weighed.any())
    parser.check_marks(comm)
    vertices, (numbers,) = labels.number([batches])
    sources, head = [], -1
    for is_head, part in zip(marks, np.split(numbers, starts_of(list(map(len, marks)))[1:-1]), strict=False):
        # A chunk's first lines belong to the last head of the chunks before it.
        lasts = comm.allgather(part[is_head][-1:].tolist())
        before, head = ([head, *(at for last in lasts[:stop] for at in last)][-1] for stop in (comm.rank, comm.size))
        sources.append(np.append(before, part[is_head])[np.cumsum(is_head)])
    is_edge, firsts = ~join(marks, bool), join(sources, np.int64)
    if (firsts < 0).any():
        raise InputError(f"{file.name}: an LGL file begins with '# VERTEX'. Correct it, or see --format")
    values = join(weights, float)[is_edge] if comm.count(is_weighted) else None
    summary = {"source": file.name, "format": "LGL", "weight_column": None if values is None else "2"}
    ends = firsts[is_edge], numbers[is_edge]
    return Edges(vertices, *ends, values, summary, undirected=True, lowest=parser.lowest)


def is_lgl(file: TextFile) -> bool:
    rows = [line.split() for line in file.lines[:2000] if line.strip()]
    heads = [row for row in rows if row[0] == "#"]
    if not rows or rows[0][0] != "#" or any(len(row) != 2 for row in heads) or any(len(row) > 2 for row in rows):
        return False
    if file.source.suffix == ".lgl":
        return True
    # Comments would all stand at the top.
    if not any(row[0] == "#" for row in rows[len(heads) :]) or any(re.search("[,;|]", row[0]) for row in rows):
        return False
    if all(len(row) == 2 for row in rows) and all(is_number(row[1]) for row in rows if row[0] != "#"):
        raise InputError(f"{file.name}: reads both as LGL and as an edge list. Choose with --format lgl or edgelist")
    return any(len(row) == 1 for row in rows)
