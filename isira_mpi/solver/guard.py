"""The guard against missed eigenvalues. All functions are collective.

No eigenvalue lies below σ outside V exactly when L − σ is positive definite there. Conjugate gradients tests that.
While it meets only positive curvature, its residual polynomial has only positive roots, and so cannot shrink the
component of the right-hand side along a direction of negative curvature. For a standard normal right-hand side that
component is standard normal too. So a residual norm of η leaves a chance below 0.8η that one was missed, and sixteen
independent right-hand sides leave that chance to the sixteenth power.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import EPSILON, Array
from ..kernels.shapes import DOUBLE, SINGLE
from ..parallel.memory import return_freed_memory
from .accuracy import Accuracy
from .conjugate import Conjugate, deflation_basis
from .course import Course
from .monitor import StoppedShort
from .space import SearchSpace

MISS_PROBABILITY = 1e-6  # for each pass; a run makes few, and promises 1e-4
RESIDUAL_TO_REACH = MISS_PROBABILITY ** (1 / 16) / np.sqrt(2 / np.pi)
MAX_STEPS = 5000


@dataclass
class _Test:
    deflated: int  # columns of the space
    shift: float
    dtype: np.dtype[Any]


def seek_missed(space: SearchSpace, wanted: int, course: Course, accuracy: Accuracy) -> bool:
    """Whether an eigenvalue below the last wanted one is missing from V. If so, the search space now points to it."""
    index = int(np.argsort(space.values[: space.locked])[wanted - 1])
    last, level = space.values[index], space.problem.noise(space.columns(index + 1)[index:])[0]
    sigma = float(last - max(accuracy.relative * last, 10 * level, 16 * EPSILON))
    if sigma <= 0 or space.locked == space.problem.rank:
        return False
    if space.values[space.locked :].min(initial=np.inf) < sigma:
        return True
    if space.is_complete:
        return False
    quick = _quick_test(space, sigma, course.precision)
    for test in [*([quick] if quick else []), _Test(space.locked, sigma, DOUBLE)]:
        confirmed, directions = _run(space, test, course)
        if confirmed:
            return False
        if directions.shape[1]:
            space.add(directions)
            if test is not quick or space.values[space.locked] < sigma:
                return True
    raise StoppedShort("unconfirmed")


def _quick_test(space: SearchSpace, sigma: float, dtype: np.dtype[Any]) -> _Test | None:
    """Deflate the next Ritz vectors too, which widens the gap. Raising the shift makes up for their residuals.

    By the Schur complement, L − σ is definite outside V if L − σ − Σ‖rⱼ‖²/(θⱼ − σ) is so outside V and these vectors.
    """
    if len(space.values) == space.locked:
        return None
    gaps = np.maximum(space.values[space.locked :] - sigma, np.finfo(float).tiny ** 0.5)
    raised = np.cumsum(space.residual_bounds() ** 2 / gaps)
    count = int(np.flatnonzero(raised <= gaps / 4).max(initial=-1)) + 1
    if not count:
        return None
    # In float32 the shift also covers, many times over, what rounding can do to a Rayleigh quotient.
    blur = 10 * space.problem.single_rounding(space.columns(space.locked + count)[-16:])
    if dtype == SINGLE and blur < gaps[count - 1] / 10:
        return _Test(space.locked + count, sigma + raised[count - 1] + blur, SINGLE)
    return _Test(space.locked + count, sigma + raised[count - 1], DOUBLE)


def _run(space: SearchSpace, test: _Test, course: Course) -> tuple[bool, Array]:
    """Whether the system is definite, and any directions of negative curvature."""
    preconditioner, blocks = course.inner.preconditioner, space.problem.blocks
    preconditioner.aim_at_gap(test.shift, float(space.values[test.deflated - 1]), space.lowest_value)
    return_freed_memory()
    with (
        deflation_basis(space, test.deflated, test.dtype) as basis,
        blocks.spare(space.columns(blocks.batch), test.dtype, 3) as work,
    ):
        solver = Conjugate(preconditioner, basis, work, test.shift)
        solver.residual.randomize(space.random.standard_normal)
        for _ in range(2 if test.dtype == DOUBLE else 1):
            solver.project_residual()
        while solver.running.any():
            if space.team.stop_reason:
                raise StoppedShort(space.team.stop_reason)
            running, curvatures = solver.running.copy(), solver.aim()
            if (running & ~solver.running).any() or solver.steps > MAX_STEPS:
                return False, solver.direction.as_array()[:, running & (curvatures <= 0)]
            solver.running &= ~(solver.advance() <= RESIDUAL_TO_REACH)
    return True, np.empty((0, 0))
