"""Spectral clustering. Arrays are in the solver's order, and all functions are collective."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, sum_by
from ..graph.problem import Problem
from ..options import ProblemOptions
from ..parallel.communicator import Communicator
from ..solver.accuracy import Pairs
from . import quality
from .camps import describe_camps, find_camps, has_main_null
from .count import TRIAL_STARTS, choose_count
from .kmeans import STARTS, kmeans
from .points import FAR, least_cluster_size, regularized_points
from .sweep import sweep_cut


def telling_zeros(comm: Communicator, degrees: Array, zeros: int, count: int) -> int:
    """The null vectors that go into `count` clusters. An isolated vertex gets none, while other vertices are left."""
    isolated = comm.count(np.count_nonzero(degrees == 0))
    return zeros - isolated if zeros and comm.count(len(degrees)) - isolated >= count else zeros


def pairs_for_clusters(problem: Problem, asked: ProblemOptions) -> int:
    """To choose their number takes one more, for the gap after the last."""
    count = min(asked.most_clusters + (asked.clusters == "auto"), problem.layout.total)
    if problem.has_signs:
        return count - 1
    return count - telling_zeros(problem.comm, problem.degrees, problem.null.dimension, count)


def find_clusters(problem: Problem, pairs: Pairs, asked: ProblemOptions, seed: int) -> tuple[Array, dict[str, Any]]:
    """Each vertex's cluster, the largest numbered 0, and the report."""
    if asked.clusters != "auto":
        return _clusters(problem, pairs, asked.most_clusters, seed, STARTS)

    def quality_of(count: int) -> float:
        described = _clusters(problem, pairs, count, seed, TRIAL_STARTS)[1]
        return float(1 - described["frustration"] if problem.has_signs else described["modularity"])

    values = problem.comm.on_root(lambda: pairs.values * problem.unit)
    if problem.has_signs:  # K camps take K − 1 values, and only a main component's null vector is among them
        values, quality = np.append(np.zeros(1 + has_main_null(problem)), values), "frustration"
    else:
        zeros = telling_zeros(problem.comm, problem.degrees, problem.null.dimension, 2)
        values, quality = np.append(np.zeros(min(zeros, asked.most_clusters + 1)), values), "modularity"
    count, reason = choose_count(values, asked.most_clusters, quality_of, quality)
    clusters, report = _clusters(problem, pairs, count, seed, STARTS)
    return clusters, report | {"count_reason": reason}


def _clusters(problem: Problem, pairs: Pairs, count: int, seed: int, starts: int) -> tuple[Array, dict[str, Any]]:
    comm, components = problem.comm, problem.components
    if problem.has_signs:
        method, camps = find_camps(problem, pairs.vectors, count, seed, starts)
        camps = _by_falling_size(problem, camps, count)
        return camps, {"method": method, **describe_camps(problem, camps, count)}
    zeros = telling_zeros(comm, problem.degrees, problem.null.dimension, count)
    numbers, subgraph = problem.placement.vertex_of_row, problem.edges()
    vectors = pairs.vectors[:, : max(count - zeros, 0)]
    if zeros >= count:
        method, clusters = "components", np.full(len(numbers), count - 1)
        for cluster, component in enumerate(components.largest(count - 1)):
            clusters[components.of_vertex == component] = cluster
    elif count == 2 and zeros:
        method, clusters = "sweep cut", sweep_cut(subgraph, problem.degrees, vectors[:, 0] / problem.roots)
    else:
        method, clusters = (
            "k-means",
            kmeans(comm, _points(problem, vectors, zeros, count), numbers, count, seed, starts),
        )

    clusters = _by_falling_size(problem, clusters, count)
    return clusters, {"method": method, **quality.describe(subgraph, problem.degrees, clusters, count)}


def _by_falling_size(problem: Problem, clusters: Array, count: int) -> Array:
    numbers = problem.placement.vertex_of_row
    sizes, number_sums = problem.comm.sums([np.bincount(clusters, minlength=count), sum_by(clusters, numbers, count)])
    return np.argsort(np.lexsort((number_sums, -sizes))).astype(np.int32)[clusters]


def cluster_notices(report: dict[str, Any]) -> list[str]:
    """Not collective."""
    if report["clusters"]["method"] == "components":
        return ["the clusters are just components; to split the largest, add --largest-component"]
    return quality.lopsided_notices(report["clusters"]["sizes"], report["laplacian"])


def _points(problem: Problem, vectors: Array, zeros: int, count: int) -> Array:
    if problem.form.shift:
        components = problem.components
        weights = np.column_stack([components.at_vertices(components.totals(column**2)) for column in vectors.T])
        sizes = components.at_vertices(components.totals(np.ones(len(vectors))))
        large = components.of_vertex[sizes >= least_cluster_size(problem.layout.total, count)]
        return regularized_points(
            vectors,
            weights,
            components.of_vertex,
            np.unique(np.concatenate(problem.comm.allgather(np.unique(large)))),
        )
    if zeros > 1:
        members = problem.components.of_vertex[:, None] == problem.components.largest(zeros)
        vectors = np.hstack([members * problem.null.entries[:, None], vectors])
    return np.clip(vectors / problem.roots[:, None], -FAR, FAR)
