"""Removes the rough part of the Ritz vectors' errors, where the Rayleigh-Ritz step cannot.

A residual of 1e-8 can have an energy of 1e-16, which is lost in the rounding of the projected matrix. Where many values
lie close together, that rounding mixes such directions into the Ritz vectors in every step, and the residuals stall.
"""

from __future__ import annotations

import numpy as np

from ..preconditioners.factors import jacobi
from ..preconditioners.preconditioner import Preconditioner
from .conjugate import MOST_CG_STEPS, Conjugate
from .space import Active, SearchSpace


def smooth(space: SearchSpace, active: Active) -> None:
    """Make x − z the whole search space, for each Ritz vector x and a solution of Az = r. Collective.

    Unlike a good preconditioner, the diagonal does not magnify the residual's rounding along the low values.
    """
    basis, diagonal, goal = space.columns(len(space.values)), jacobi(space.problem), np.exp(-active.reductions.max())
    for batch in active.residuals.batches():
        target, norms = active.residuals[batch], active.norms[batch]
        with space.problem.blocks.spare(target, copies=2) as work:
            work[0].assign(target, active.inverse_norms[batch])
            target.assign(active.vectors[batch])
            solver = Conjugate(diagonal, basis, work, 0.0)
            solver.project_residual()
            while solver.running.any() and solver.steps < MOST_CG_STEPS:
                solver.step()
                target.assign(solver.direction, -norms * solver.lengths, 1.0)
                solver.running &= solver.norms > goal
    space.forget_unlocked()
    space.expand(active.residuals, len(active.values))


def iterate_inverse(space: SearchSpace, active: Active, factor: Preconditioner) -> None:
    """Make the factor's solutions for the Ritz vectors the whole search space. Collective.

    That is for values that are all lost in rounding. The factor's floor magnifies their vectors alike, and most.
    """
    for batch in active.residuals.batches():
        with space.problem.blocks.spare(active.residuals[batch]) as (vectors,):
            vectors.assign(active.vectors[batch])
            factor.apply(vectors, active.residuals[batch])
    space.forget_unlocked()
    space.expand(active.residuals, len(active.values))
