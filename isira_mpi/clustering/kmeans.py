"""Distributed k-means, whose random choices do not depend on the rank count."""

from __future__ import annotations

import numpy as np
from scipy.cluster.vq import vq

from ..arrays import Array, Csr
from ..hashing import uniform
from ..parallel.communicator import Communicator

STARTS, MAX_STEPS = 10, 100  # guesses, of the order that other k-means codes take


def kmeans(comm: Communicator, points: Array, keys: Array, count: int, seed: int, starts: int = STARTS) -> Array:
    """The cluster of each of this rank's points, from the best of several k-means++ starts. Collective."""
    runs = (
        _lloyd(comm, points, _spread_centres(comm, points, keys, count, f"{seed} {start}")) for start in range(starts)
    )
    best_cost, best = next(runs)
    for cost, clusters in runs:
        if cost < (1 - 1e-9) * best_cost:
            best_cost, best = cost, clusters
    return best


def _spread_centres(comm: Communicator, points: Array, keys: Array, count: int, stream: str) -> Array:
    centres, squares = [], np.ones(len(points))
    for index in range(count):
        # The largest weight over an exponential draw is a sample in proportion to the weights.
        scores = squares / -np.log(uniform(keys, stream, index))
        offer = (scores.max(), points[scores.argmax()]) if len(points) else (-1.0, points[:0])
        centres.append(max(comm.allgather(offer), key=lambda each: each[0])[1])
        offsets = points - centres[-1]
        distances = np.einsum("ij,ij->i", offsets, offsets)
        squares = np.minimum(squares, distances) if index else distances
    return np.array(centres)


def _lloyd(comm: Communicator, points: Array, centres: Array) -> tuple[float, Array]:
    cost, ones = np.inf, np.ones(len(points))
    for _ in range(MAX_STEPS):
        clusters, distances = vq(points, centres, check_finite=False) if len(points) else (np.empty(0, np.int32), ones)
        previous, cost = cost, comm.dot(distances, distances)
        if cost >= (1 - 1e-5) * previous:
            break
        members = Csr((ones, clusters, np.arange(len(points) + 1)), shape=(len(points), len(centres))).T
        sizes = comm.sums(members @ ones)[:, None]
        centres = np.where(sizes > 0, comm.sums(members @ points) / np.maximum(sizes, 1), centres)
    return cost, clusters
