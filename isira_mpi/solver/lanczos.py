"""Shift-invert block Lanczos: the phase that stands in for SIRA where the inner solve is exact.

All residuals of a Krylov space then span one block, and SIRA is block Lanczos on the inverse. That needs no product
with A, and two passes over the basis in each step. SIRA then judges the Ritz vectors like any others.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg

from ..arrays import EPSILON, Array, Csr
from ..parallel.block import Block
from ..preconditioners.grounded import base_sigma
from ..preconditioners.preconditioner import Preconditioner
from .bounds import count_to_deflate
from .history import Reading
from .monitor import Monitor, StoppedShort
from .space import SearchSpace

MOST_SPARES = 16  # beyond the usual ones, or an eighth of the pairs; more cost the guard more than they save
MOST_STEPS = 60  # beside four columns for each pair; roads and meshes needed 10, and a web graph's tight cluster 35
USEFUL_TAIL = 0.01  # a guess; a spare vector with a smaller relative residual widens the guard's gap
BYTES_PER_ENTRY = 16  # the basis may take half of the memory that is left
STEPS_PER_ROOT_GAP = 4.6  # CG's bound for the nine e-folds that the guard needs
MOST_PASSES = 4  # a direction that was lost to rounding needs three
MOST_READINGS = 16  # of a phase, for the plot: enough for a smooth curve, and each costs a dense eigenproblem


def block_lanczos(monitor: Monitor, inverse: Preconditioner, pairs: int, spare: int) -> int:
    """Replace the search space by so many Ritz vectors that have converged, if all goes well, and spare ones.

    Returns how many it then holds.
    """
    space, problem = monitor.space, monitor.space.problem
    batch = problem.blocks.batch
    fitting = problem.blocks.most_columns(BYTES_PER_ENTRY)
    most = min(4 * pairs + MOST_STEPS * batch, max(fitting, pairs + spare + batch), problem.rank - space.locked - batch)
    if most < pairs + spare + batch:
        return len(space.values) - space.locked
    with problem.blocks.spare(space.room(batch)) as (start,):
        _begin(space, start)
        basis = space.room(problem.blocks.in_whole_batches(most) + batch)
        locked = space.columns(space.locked)
        inverse.apply(start, basis[:batch])
    if _orthonormalize(space, locked, basis[:batch], 0) is None:
        return 0
    projected, size, next_check, ritz = np.zeros((len(basis), len(basis))), 0, 2 * pairs + spare, None
    while ritz is None:
        last, new = basis[size : size + batch], basis[size + batch : size + 2 * batch]
        inverse.apply(last, new)
        column = _orthonormalize(space, locked.followed_by(basis[: size + batch]), new, min(size + batch, 2 * batch))
        if column is None:
            return 0
        projected[: size + 2 * batch, size : size + batch] = column[len(locked) :]
        size += batch
        is_last = size >= most or not _may_go_on(monitor)
        if size >= next_check or is_last:
            found = space.comm.on_root(
                partial(_extract, projected[: size + batch, :size], monitor, pairs, spare, is_last=is_last)
            )
            # Each step brings fewer pairs than it has columns. If none is missing, the steps are for the guard.
            ritz, next_check = found.ritz, size + (found.missing or 2 * batch)
    # The matrix is block tridiagonal, so little of it is kept.
    band = Csr(np.triu(np.tril(projected[: size + batch, :size], 2 * batch), -2 * batch))
    places = space.locked + np.arange(pairs)
    monitor.history.add(_readings(band, batch, places, monitor.steps, problem.rounding))
    space.adopt(basis[: size + batch], *ritz)
    return len(space.values) - space.locked


def _readings(band: Csr, batch: int, places: Array, last_step: int, floor: float) -> Iterator[Reading]:
    """The residuals on the way, which Lanczos had no need to compute: each step's matrix is a corner of the last."""
    steps = band.shape[1] // batch
    for step in np.unique(np.linspace(1, steps, MOST_READINGS).round().astype(int)).tolist():
        inverses, _, tails = _ritz_pairs(band[: (step + 1) * batch, : step * batch].toarray(), len(places))
        residuals = np.linalg.norm(tails, axis=0) / inverses
        yield Reading(last_step - steps + step, places[: len(residuals)], np.maximum(residuals, floor))


def _may_go_on(monitor: Monitor) -> bool:
    """After a stop the loop still keeps what has converged, and then meets the stop itself."""
    try:
        monitor.begin_step()
    except StoppedShort:
        return False
    return True


def _begin(space: SearchSpace, start: Block) -> None:
    """Random mixtures of the Ritz vectors in hand, or noise if they are too few. It empties the search space."""
    known = space.columns(len(space.values))[space.locked :]
    if len(known) >= len(start):
        start.assign_mixture(known, space.comm.on_root(lambda: space.random.standard_normal((len(known), len(start)))))
    else:
        start.randomize(space.random.standard_normal)
    start.map_in_place(space.problem.null.remove_from)
    space.forget_unlocked()


def _orthonormalize(space: SearchSpace, basis: Block, new: Block, near: int) -> Array | None:
    """In place. Returns C, such that the block as it was is [basis new]·C, or None if a column was zero.

    Most of it lies along the basis's last `near` columns. With those removed first, one pass over all is enough.
    """
    whole, width, null = basis.followed_by(new), len(new), space.problem.null
    column = np.eye(len(whole), width, -len(basis))
    for passes in range(MOST_PASSES + 1):
        part = whole if passes else whole[len(basis) - near :]
        # After the first pass only rounding is left along a lone null vector, which then needs no pass of its own.
        if not passes or null.dimension > 1:
            new.map_in_place(null.remove_from)
        sums, _ = new.overlaps(part, null.only(new.precision), new)
        if (step := space.comm.on_root(partial(_one_pass, np.roll(sums, 1, axis=0)))) is None:
            return None
        # The null vector stood first, as one more column of the basis.
        of_null, mixer, factors, is_accurate = step[0][0], step[0][1:], step[1][1:], step[2]
        if passes:
            taken = np.vstack([np.eye(len(part), width, -len(basis)) - mixer, -of_null])
            new.assign_deflated(new, part, null.only(new.precision), taken, 1.0, None)
        else:  # the columns may be far from unit length, and subtracting most of them would cancel
            new.assign_mixture(part, mixer)
        spread = factors @ column[-width:]
        column[-width:] = 0
        column[-len(part) :] += spread
        if passes and is_accurate:
            return column
    return None


def _one_pass(gram: Array) -> tuple[Array, Array, bool] | None:
    """From [B Z]ᵀZ: M and F such that Q = [B Z]·M is orthonormal and Z = [B Q]·F, and whether Q is so to rounding."""
    overlaps, own = np.split(gram, [len(gram) - gram.shape[1]])
    if not (np.isfinite(gram).all() and np.diag(own).min() > 0):
        return None
    lengths = np.sqrt(np.diag(own))
    squares, directions = np.linalg.eigh((own - overlaps.T @ overlaps) / lengths / lengths[:, None])
    roots = np.sqrt(np.maximum(squares, 1e-15))
    mixer = directions / roots / lengths[:, None]
    factors = roots[:, None] * directions.T * lengths
    return np.vstack([-overlaps @ mixer, mixer]), np.vstack([overlaps, factors]), bool(squares.min() > 0.5)


@dataclass
class _Extraction:
    missing: int  # pairs that have not converged
    ritz: tuple[Array, Array] | None = None  # if the steps end: the values, and the vectors' mixer


def _ritz_pairs(projected: Array, count: int) -> tuple[Array, Array, Array]:
    """The inverse's largest Ritz values, their vectors, and their relative residuals in the block after the basis."""
    size = projected.shape[1]
    inverses, vectors = scipy.linalg.eigh(projected[:size], lower=False, driver="evd", check_finite=False)
    inverses, vectors = np.maximum(inverses[::-1][:count], EPSILON * inverses[-1]), vectors[:, ::-1][:, :count]
    return inverses, vectors, projected[size:] @ vectors / inverses


def _extract(projected: Array, monitor: Monitor, pairs: int, spare: int, *, is_last: bool) -> _Extraction:
    """Each Ritz vector is taken through the inverse once more. That is free, and shrinks its residual with A."""
    problem, size = monitor.space.problem, projected.shape[1]
    count, least = min(pairs + spare + max(MOST_SPARES, pairs // 8), size), base_sigma(problem)
    inverses, vectors, tails = _ritz_pairs(projected, count)
    relative = np.linalg.norm(tails, axis=0)
    residuals, targets = (relative / inverses)[:pairs], monitor.targets(least + 1 / inverses[:pairs])
    is_missing = residuals > np.maximum(targets / 2, problem.rounding / 4)
    result = _Extraction(int(is_missing.sum()) + pairs - len(residuals))
    bound = 1 / inverses[:pairs][-1] - monitor.accuracy.relative * (least + 1 / inverses[:pairs][-1])
    spares = 1 / inverses[pairs:], (relative / inverses)[pairs:]
    if is_last or not (result.missing or _would_slow_the_guard(*spares, bound, size // problem.blocks.batch)):
        useful = slice(max(pairs + spare, problem.blocks.in_whole_batches(np.count_nonzero(relative < USEFUL_TAIL))))
        # These vectors X have XᵀAX = diag(1 / inverses), which is all that a Rayleigh-Ritz step needs.
        scaled = np.vstack([vectors, tails])[:, useful] * np.sqrt(inverses[useful])
        mixer, roots, _ = np.linalg.svd(scaled, full_matrices=False)
        result.ritz = least + roots**-2.0, mixer
    return result


def _would_slow_the_guard(values: Array, residuals: Array, bound: float, steps: int) -> bool:
    """Whether these spare pairs are a tight cluster that is cheaper to converge than to leave to the guard."""
    if not len(values):
        return False
    count, _ = count_to_deflate(values - bound, residuals, safely=True)
    gap, widest = 1 - bound / values[[max(count - 1, 0), -1]]
    return bool(steps**2 * gap < STEPS_PER_ROOT_GAP**2 and widest > 16 * gap)
