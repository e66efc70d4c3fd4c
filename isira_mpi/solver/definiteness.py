"""Refuses a matrix that is not semidefinite, and tells which values are zero where the null space is not known."""

from __future__ import annotations

import numpy as np

from ..arrays import EPSILON, Array
from ..graph.assembly import not_semidefinite
from ..graph.dominance import ZERO_ROUNDINGS
from ..graph.problem import Problem
from .accuracy import Pairs

# Of the negative edges' energy, what the positive edges must have to spare: 1e4 times the rounding of the sums.
LEAST_SURPLUS = 1e-12
SUM_ROUNDINGS = 64  # of a long sum of energies, where its two signs cancel


def refuse_if_indefinite(problem: Problem, suspects: Array) -> None:
    """If the span of these columns holds a vector whose energy is negative. Collective.

    Where the null space is known, so is an energy that cancels. Elsewhere it must be negative beyond rounding.
    """
    if not problem.graph.may_be_indefinite or not suspects.shape[1]:
        return
    positive, negative = problem.energies(suspects)
    surplus, least = positive - (1 + LEAST_SURPLUS) * negative, LEAST_SURPLUS / 10
    if problem.form.zero_share:
        sized = problem.blocks.of(suspects * np.sqrt(problem.form.zero_share * problem.sizes)[:, None])
        positive += sized.own_gram()
        surplus, least = positive - negative, SUM_ROUNDINGS * EPSILON * len(positive)
    # Scaled to a unit diagonal, so that a light part of the graph counts as much as a heavy one.
    scales = 1 / np.sqrt(np.maximum(np.diag(positive + negative), np.finfo(float).tiny))
    if problem.comm.on_root(lambda: np.linalg.eigvalsh(surplus * scales * scales[:, None])[0] < -least):
        raise not_semidefinite(problem.graph)


def are_zero(problem: Problem, pairs: Pairs) -> Array:
    """Which values the rounding of the matrix's own type cannot tell from zero."""
    # A dominant diagonal shows a component to be definite, however coarse the type is.
    share = problem.form.zero_share if problem.graph.may_be_indefinite else ZERO_ROUNDINGS * EPSILON
    limits = share * pairs.sizes + SUM_ROUNDINGS / 8 * (pairs.value_noise - problem.form.doubt * pairs.sizes)
    return (pairs.values <= limits) & (problem.form.zero_share > 0)


def pairs_to_find(problem: Problem, pairs: Pairs, positive: int) -> int:
    """For so many positive values, given the lowest pairs. The count doubles for as long as all of those are zero."""
    zeros = int(np.count_nonzero(are_zero(problem, pairs)))
    return min(zeros + max(positive, zeros if zeros == len(pairs.values) else 0), problem.rank)
