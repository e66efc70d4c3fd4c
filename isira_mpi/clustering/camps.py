"""The camps of a signed network: friends within, and foes between. All functions are collective."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, per_entry, reduce_rows, sum_by
from ..graph.problem import Problem
from ..hashing import uniform
from .kmeans import kmeans
from .points import NOISE_WEIGHT, regularized_points

POWER_STEPS = 300  # each at most doubles the vector; a guess, which resolves a relative gap of a few hundredths


def has_main_null(problem: Problem) -> bool:
    """All null vectors share a column. It counts among the lowest only if it is not that of a few stray components."""
    return 2 * problem.comm.count(np.count_nonzero(problem.null.entries)) > problem.layout.total


def find_camps(problem: Problem, vectors: Array, count: int, seed: int, starts: int) -> tuple[str, Array]:
    """The method, and each vertex's camp. K camps are the corners of a simplex in the lowest K − 1 vectors."""
    comm, components, null = problem.comm, problem.components, problem.null
    vectors = vectors if count == 2 else vectors[:, : count - 1 - has_main_null(problem)]
    columns = np.column_stack([null.entries, vectors]) if null.dimension else vectors
    weights = np.column_stack([components.at_vertices(components.totals(column**2)) for column in columns.T])
    if count > 2:
        points = regularized_points(columns, weights, components.of_vertex, np.empty(0))
        return "k-means", kmeans(comm, points, problem.placement.vertex_of_row, count, seed, starts)
    # A balanced component's camps are known exactly. Any other takes the lowest vector that lives on it.
    rows, lives = problem.edges().rows, weights > NOISE_WEIGHT
    is_unbalanced = components.any(reduce_rows(np.minimum, rows, rows.data, 0) < 0)
    lowest = np.take_along_axis(columns * lives, lives.argmax(axis=1)[:, None], axis=1)[:, 0]
    if comm.count((is_left := is_unbalanced & ~lives.any(axis=1)).any()):
        lowest[is_left] = _power_iteration(problem, is_left)
    is_foe = np.where(is_unbalanced, lowest, problem.scales) < 0
    # Each component's larger side comes first, whatever the sign of its vector.
    numbers = problem.placement.vertex_of_row + 1.0
    sides = np.where(is_foe, 1.0, -1.0)
    by_size, by_number = (components.at_vertices(components.totals(each)) for each in (sides, sides / numbers))
    return "signs", (is_foe != (np.where(by_size, by_size, by_number) > 0)).astype(np.int32)


def _power_iteration(problem: Problem, which: Array) -> Array:
    """Toward the lowest vector of the signed random walk, in each of these components at once."""
    edges, x = problem.edges(), uniform(problem.placement.vertex_of_row, "camps") - 0.5
    walk = edges.rows[which]
    walk.data /= per_entry(walk, problem.degrees[which])
    for _ in range(POWER_STEPS):
        x[which] += walk @ edges.halo.extend(x)
    return x[which]


def describe_camps(problem: Problem, camps: Array, count: int) -> dict[str, Any]:
    """An edge is frustrated if it is negative within a camp, or positive between two."""
    comm, edges, signs = problem.comm, problem.edges(), np.sign(problem.scales)
    weights = edges.rows.data * per_entry(edges.rows, signs) * edges.at_neighbours(signs)
    own = per_entry(edges.rows, camps)
    is_frustrated = (own == edges.at_neighbours(camps)) == (weights < 0)
    frustrated, volumes = comm.sums([sum_by(own, np.abs(weights) * each, count) for each in (is_frustrated, 1)])
    return {
        "sizes": comm.sums(np.bincount(camps, minlength=count)).astype(int).tolist(),
        "frustrations": (frustrated / np.where(volumes > 0, volumes, 1)).tolist(),
        "frustration": float(frustrated.sum() / volumes.sum()),
    }
