"""Approximate Cholesky elimination (Kyng and Sachdeva), in rounds of independent low-degree vertices.

A rank runs many rounds without a message. For that, each edge between ranks has an end that sits the stage out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, join, places_of, reduce_rows, row_lengths, starts_of
from ..graph.subgraph import Subgraph
from ..hashing import hashed
from ..kernels.plain_elimination import LAST_PRIORITY
from ..kernels.shapes import Links, Steps

FREE_DEGREE = 3  # up to here the exact clique has no more edges than the star that it replaces
NOISE_BITS = 24  # leaves seven bits of an int32 for the degree
SORTED_STEPS = 1024  # whose rows stay in the cache together
NO_LINKS = Links(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


@dataclass(frozen=True)
class Degrees:
    exact: int  # up to here a vertex leaves a clique, and above it a sampled tree
    most: int
    least_share: float  # of the vertices that a round must remove to be worth its time


@dataclass
class Eliminated:
    """What one rank did in one stage, in the numbers of its subgraph."""

    steps: Steps
    links: Links  # the new edges between vertices that remain


def run_rounds(subgraph: Subgraph, excess: Array, degrees: Degrees, seed: str) -> Eliminated:
    """`excess`, which covers the ghosts too, is updated. Collective."""
    kernels, size = subgraph.kernels, subgraph.rows.shape[1]
    bits = hashed(subgraph.layout.mine(), seed)
    vertices = places_of(
        apart_across_ranks(subgraph, row_lengths(subgraph.rows) <= 2 * degrees.most, row_lengths(subgraph.rows))
    )
    gone, row_of = np.zeros(size, bool), np.full(size, -1, np.int32)
    rows, left = kernels.merge_rows(subgraph.rows, vertices, gone, row_of, NO_LINKS), subgraph.layout.count
    steps: list[Steps] = []
    links: list[Links] = []
    while len(vertices):
        lengths = np.minimum(row_lengths(rows), degrees.most + 1)
        quartile = np.searchsorted(np.cumsum(np.bincount(lengths)), len(lengths) / 3)
        candidates = np.flatnonzero(lengths <= min(degrees.most, max(FREE_DEGREE, quartile)))
        priorities = np.full(size, LAST_PRIORITY, np.int32)
        priorities[vertices[candidates]] = _priorities(lengths[candidates], bits[vertices[candidates]], len(steps))
        chosen = kernels.independent_set(rows, vertices, priorities)
        which, kept = places_of(chosen), places_of(~chosen)
        if len(which) < max(1, degrees.least_share * left):
            break
        # Steps of equal length follow one another, so that the processor can foresee where each ends.
        which = which[
            np.argsort(np.arange(len(which)) // SORTED_STEPS * (degrees.most + 1) + lengths[which], kind="stable")
        ]
        leaving, vertices, left = vertices[which], vertices[kept], left - len(which)
        draws = (bits[leaving] >> np.uint64(12)) * 2.0**-52
        new_steps, new_links = kernels.remove_stars(rows, which, leaving, draws, excess, degrees.exact)
        gone[leaving], row_of[leaving], row_of[vertices] = True, -1, np.arange(len(vertices))
        rows = kernels.merge_rows(rows, kept, gone, row_of, new_links)
        steps.append(new_steps)
        links.append(new_links)
    return Eliminated(joined_steps(steps), _between_survivors(links, gone))


def _priorities(lengths: Array, bits: Array, turn: int) -> Array:
    """Lower degrees go first, and a hash of the vertex breaks ties."""
    noise = (bits * np.uint64(2 * turn + 1) ** np.uint64(3)) >> np.uint64(64 - NOISE_BITS)
    return (lengths.astype(np.int32) << NOISE_BITS) | noise.astype(np.int32)


def apart_across_ranks(subgraph: Subgraph, willing: Array, degrees: Array) -> Array:
    """Willing vertices, no two of which are neighbours on different ranks. Luby's passes prefer low degrees."""
    count = subgraph.layout.count
    if subgraph.comm.size == 1:
        return willing
    active, waiting = np.zeros(count, bool), places_of(willing)
    # Between equal degrees the lower rank goes first, so that one side of a mesh's border stays whole.
    priorities = np.full(count, LAST_PRIORITY, np.int32)
    priorities[waiting] = (degrees[waiting] << NOISE_BITS) | (subgraph.comm.rank + 1)
    own = np.arange(subgraph.rows.shape[1]) < count
    far = subgraph.kernels.merge_rows(subgraph.rows, waiting, own, np.full(len(own), -1, np.int32), NO_LINKS)
    for _ in range(2):
        lowest = reduce_rows(np.minimum, far, subgraph.halo.extend(priorities)[far.indices], LAST_PRIORITY)
        active[waiting[priorities[waiting] < lowest]] = True
        blocked = reduce_rows(np.logical_or, far, subgraph.halo.extend(active)[far.indices], False)
        priorities[waiting[blocked]] = LAST_PRIORITY
    return active


def joined_steps(rounds: list[Steps]) -> Steps:
    return Steps(
        join([each.vertices for each in rounds], np.int32),
        starts_of(join([np.diff(each.starts) for each in rounds], np.int32)).astype(np.int32),
        join([each.neighbours for each in rounds], np.int32),
        join([each.shares for each in rounds], float),
        join([each.inverse_pivots for each in rounds], float),
        join([each.nested if len(each.nested) else np.zeros(len(each.vertices), bool) for each in rounds], bool),
    )


def _between_survivors(rounds: list[Links], gone: Array) -> Links:
    kept = [np.flatnonzero(~(gone.take(each.firsts) | gone.take(each.seconds))) for each in rounds]
    return Links(
        *(
            join([getattr(each, name).take(places) for each, places in zip(rounds, kept, strict=True)], dtype)
            for name, dtype in (("firsts", np.int32), ("seconds", np.int32), ("weights", float))
        )
    )
