"""`--start`: an earlier result's vectors, matched to this graph's vertices by label. All functions are collective."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.labels import number_labels
from ..graph.problem import Problem
from ..parallel.communicator import Communicator
from ..parallel.layout import Ranges
from ..parallel.route import Lookup, deliver, rearrange
from ..results.spectrum import Spectrum
from ..results.stored import load_rows
from .labels import array_batch


def earlier_rows(comm: Communicator, start: Any) -> Spectrum:
    """This rank's share of a stored result, or of one in memory."""
    if isinstance(start, str | os.PathLike):
        return load_rows(start, comm.rank, comm.size)
    if not isinstance(start, Spectrum):
        raise InputError(f"--start must be a result or the path of one; got a {type(start).__name__}")
    is_whole = len(start.labels) == start.report["graph"]["vertices"]
    return start._share(comm.rank, comm.size) if is_whole else start


def starting_vectors(earlier: Spectrum, problem: Problem) -> Array:
    """Columns in the solver's order, with zeros at new vertices."""
    comm, vertices = problem.comm, problem.graph.vertices
    batches = [array_batch(labels, lambda _: "--start") for labels in (earlier.labels, vertices.labels)]
    both, (numbers,) = number_labels(comm, [batches])
    old, new = np.split(2 * numbers.astype(np.int64), [len(earlier.labels)])
    if earlier.sides is not None and vertices.second_side is not None:
        old, new = old + earlier.sides, new + vertices.sides()
    keys = Ranges.even(comm, 2 * both.layout.total)
    places, rows = deliver(
        keys, new, rearrange(vertices.layout, problem.placement.vertex_of_row, problem.layout.mine())
    )
    row_of_key = np.full(keys.count, -1)
    row_of_key[places] = rows
    rows = Lookup(keys, old)(row_of_key)
    if not comm.count((rows >= 0).any()):
        raise InputError("--start: the result has no label in common with this graph")
    places, entries = deliver(problem.layout, rows[rows >= 0], earlier.eigenvectors[rows >= 0])
    vectors = np.zeros((problem.layout.count, earlier.eigenvectors.shape[1]))
    vectors[places] = np.nan_to_num(entries, posinf=0, neginf=0)
    if earlier.report["laplacian"] in ("random-walk", "combinatorial", "given"):
        vectors *= problem.roots[:, None]
    return vectors / (comm.max(np.abs(vectors).max(initial=0)) or 1)
