"""What each preconditioner would cost a solve, in products of A with one wide batch. All functions are collective.

The constants are rough fits to the measured times of networks, meshes and nearest-neighbour graphs, on two ranks.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse

from ..arrays import near_row_maximum, per_entry, reduce_rows
from ..graph.problem import Problem
from ..kernels.shapes import Fill
from ..parallel.memory import available_bytes

PRODUCT_ROW, STEP_ROW = 6, 80  # what a row costs, in nonzeros: in a product, and in the passes of one step of CG
STEP_PRODUCTS = 3.2  # in that step: one with A, and the cycle's sweeps
SOLVES = {"gamg": (10, 25), "elimination": (60, 50)}  # the set-up, and the steps of CG for each batch
PER_DEPTH = 5  # the polynomial's products for ten pairs, for each edge across the graph; 4 to 13 were seen
PER_ROOT = 60  # and for each unit of the root of the largest row size over the k-th smallest
PLANAR_ENTRIES = 7  # for each row: the most that a tree or a planar graph has
SHORT_ROW = 10  # edges; a round removes a vertex with fewer at little fill
LIGHT_EDGE = 0.01  # a guess; a 3D mesh whose weights span eight decades then takes the elimination, in half the time
SAMPLED_ROWS = 2000  # they give a share to within a hundredth or two
# A factor's entry, over all its solves, and its multiplication, in a product's nonzeros.
PER_ENTRY, PER_MULTIPLICATION = 21, 0.075
PER_SCANNED = 21  # the ordering reads an item in the time of three nonzeros, so a vain one wastes a seventh at most
# Over the graph's own edges. Roads, images, meshes and web graphs stay under this while they are eliminated, and
# graphs with large factors pass it early.
EDGE_GROWTH = 1.75
SMALL_FACTOR = Fill(1e6, 1e8, 3e5, 2e7)  # which takes a twentieth of a second, whatever the graph
BYTES_PER_FACTOR_ENTRY = 32  # both precisions and the index, and as much again for the vectors
MOST_MULTIPLICATIONS = 1e12  # minutes on one rank


def of_polynomial(problem: Problem, wanted: int) -> float:
    """A first estimate for each batch. It must carry a change across the graph, and span the spectrum's width."""
    exponents = np.frexp(problem.sizes[problem.sizes > 0] / problem.norm_bound)[1].clip(-60, 0)
    below = np.cumsum(problem.comm.sums(np.bincount(exponents + 60, minlength=61)))
    smallest = 2.0 ** (int(np.searchsorted(below, min(wanted + 1, below[-1]))) - 60)
    # More pairs lie further apart, as on a mesh in three dimensions.
    across = PER_DEPTH * (problem.placement.depth or 0) / max(wanted / 10, 1) ** (1 / 3)
    return max(across, PER_ROOT / smallest**0.5)


def cheaper_cycle(problem: Problem) -> str:
    """`elimination` where it would make progress, or where aggregates fail."""
    return "elimination" if not problem.suits_aggregates or _share_of_short_rows(problem) > 1 / 3 else "gamg"


def of_cycle(problem: Problem, name: str) -> float:
    """For each batch."""
    set_up, steps = SOLVES[name]
    return set_up + steps * (STEP_PRODUCTS + STEP_ROW * problem.layout.total / _product(problem))


def factor_budget(problem: Problem, products: float, *, is_patient: bool = False) -> Fill:
    """For one rank: a factor that fits, and costs no more than so many products."""
    share, ranks = products * _product(problem) / problem.ranks_at_work, problem.ranks_at_work
    entries = min(share / PER_ENTRY + SMALL_FACTOR.entries, available_bytes(problem.comm) // BYTES_PER_FACTOR_ENTRY)
    multiplications = min(share / PER_MULTIPLICATION + SMALL_FACTOR.multiplications, MOST_MULTIPLICATIONS)
    edges = entries if is_patient else min(EDGE_GROWTH * problem.entries / ranks + SMALL_FACTOR.edges, 0.99 * entries)
    return Fill(entries, multiplications, edges, share / PER_SCANNED + SMALL_FACTOR.scanned)


def _share_of_short_rows(problem: Problem) -> float:
    """From a sample. Edges far lighter than their row's heaviest do not count, since sampling seldom keeps them."""
    some = np.arange(0, problem.layout.count, 1 + problem.layout.total // SAMPLED_ROWS)
    rows = -scipy.sparse.hstack([problem.rows.diag[some], problem.rows.offdiag[some]], "csr")
    if problem.has_signs:
        rows.data = np.abs(rows.data) * (rows.indices != per_entry(rows, some))
    counts = near_row_maximum(rows, rows.data, LIGHT_EDGE)
    is_short = reduce_rows(np.add, rows, counts.astype(int), 0) < SHORT_ROW
    short, sampled = problem.comm.sums([np.count_nonzero(is_short), len(some)])
    return short / sampled


def _product(problem: Problem) -> float:
    return problem.entries + PRODUCT_ROW * problem.layout.total
