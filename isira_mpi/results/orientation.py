"""Each eigenvector's sign, by a rule that knows neither the order of the input nor the ranks."""

from __future__ import annotations

import zlib
from operator import methodcaller

import numpy as np

from ..arrays import Array
from ..graph.edges import Vertices
from ..hashing import normal
from ..parallel.route import Lookup

LEAST_SKEW = 1e-4  # of Σx³ over Σ|x|³: a hundred times the error of a vector whose value stands apart


def orient(vertices: Vertices, numbers: Array, vectors: Array) -> None:
    """Put the longer tail on the positive side, in place. The rows belong to these vertices. Collective.

    A vector that a symmetry of the graph reverses has equal tails. A pseudo-random function of the labels then decides.
    """
    comm = vertices.layout.comm
    magnitudes = np.abs(vectors)
    cubes, sizes = comm.sums([np.einsum("ij,ij,ij->j", each, each, each) for each in (vectors, magnitudes)])
    if (is_even := np.abs(cubes) <= LEAST_SKEW * sizes).any():
        marks = Lookup(vertices.layout, numbers)(normal(_keys(vertices), "sign"))
        cubes = np.where(is_even, comm.sums(np.einsum("i,ij", marks, vectors)), cubes)
    vectors *= np.where(cubes < 0, -1, 1)


def _keys(vertices: Vertices) -> Array:
    labels, sides = vertices.labels, vertices.sides()
    if labels.dtype == object:
        kinds = set(map(type, labels))
        # The default text of an object holds its address, which differs from run to run.
        if vertices.layout.comm.count(any(kind.__repr__ is object.__repr__ for kind in kinds)):
            return vertices.layout.mine()
        texts = map(methodcaller("encode", errors="backslashreplace"), map(str, labels))
        labels = np.fromiter(map(zlib.crc32, texts), np.int64, len(labels))
    return labels if sides is None else 2 * labels + sides
