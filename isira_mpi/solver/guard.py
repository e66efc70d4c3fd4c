"""The guard against missed eigenvalues. docs/method.md has the argument, with its rounding.

No eigenvalue lies below s outside V exactly when A − s is positive definite there. Conjugate gradients tests that.
While it meets only positive curvature, it cannot shrink the component of the right-hand side along a direction of
negative curvature. For a standard normal right-hand side that component is standard normal too. So a residual norm of
η leaves a chance below 0.8η that one was missed, and b independent right-hand sides leave that chance to the power b.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..kernels.shapes import DOUBLE, SINGLE
from ..parallel.block import Block, Precision
from ..parallel.memory import return_freed_memory
from .accuracy import Accuracy, Pairs
from .bounds import count_to_deflate, least_outside
from .conjugate import Conjugate
from .monitor import StoppedShort
from .space import SearchSpace
from .strategy import Strategy

MISS_PROBABILITY = 1e-6  # for each test; a run makes few, and promises 1e-4
MAX_STEPS = 5000  # a guess, which only ends the loop: at 7 e-folds it resolves a preconditioned gap of 5e-7
# Steps. Float32 leaves a long residual a trace of the null vector, which can be removed only once the residual has
# shrunk. On three million vertices CG stalled on that trace after thirty steps.
PROJECTION_PERIOD = 16
MARGIN = 1.5  # allowances, by which a test stays below a value that may have copies
GAP_SHARE = 1 / 16  # of the next gap, which is proven too: that tightens the bounds, for 3% more steps


def residual_to_reach(columns: int) -> float:
    return float(MISS_PROBABILITY ** (1 / columns) / np.sqrt(2 / np.pi))


@dataclass
class _Test:
    deflated: int  # columns of the space
    sigma: float
    precision: Precision


@dataclass
class _Spares:
    """The Ritz pairs beyond V, measured afresh."""

    values: Array
    residuals: Array
    doubt: float  # how far the values may lie from those of the vectors' span
    allowance: float  # what float32 would take from them


class Guard:
    """All methods are collective."""

    def __init__(self, space: SearchSpace, strategy: Strategy, accuracy: Accuracy) -> None:
        self._space, self._problem, self._strategy, self._accuracy = space, space.problem, strategy, accuracy

    def bound_outside(self, pairs: Pairs, wanted: int) -> float | None:
        """A number below which no eigenvalue lies outside V, whose measured `pairs` these are.

        None if one lies below the last wanted value. The search space then points to it.
        """
        space, problem, last = self._space, self._problem, float(pairs.values[wanted - 1])
        if space.locked == problem.rank:
            return np.inf
        own_allowance = 2 * problem.allowance_share(DOUBLE) * pairs.sizes[wanted - 1]
        below = last - max(self._accuracy.relative * last, MARGIN * own_allowance)
        if self._points_below(below):
            return None
        return_freed_memory()
        spares, directions = self._spares(), np.empty((0, 0))
        for bound in space.comm.on_root(partial(self._bounds_to_try, pairs, wanted, below, spares)):
            if bound <= problem.least_value:
                return problem.least_value
            for test in space.comm.on_root(partial(self._tests, bound, spares)):
                is_definite, directions = self._run(test)
                if not is_definite and test.precision == SINGLE:  # its allowance may have hidden a narrow gap
                    is_definite, directions = self._run(replace(test, precision=DOUBLE))
                if is_definite:
                    return bound
                space.add(directions)
                if self._points_below(below):
                    return None
            spares = self._spares()
        if not directions.shape[1]:
            raise StoppedShort("unconfirmed")
        return None

    def _points_below(self, value: float) -> bool:
        return bool(
            value > self._problem.least_value and self._space.values[self._space.locked :].min(initial=np.inf) < value
        )

    def _spares(self) -> _Spares:
        space, problem = self._space, self._problem
        if len(space.values) == space.locked:
            return _Spares(np.empty(0), np.empty(0), 0.0, 0.0)
        active = space.residuals(len(space.values))
        noise = problem.noise(active.vectors)
        doubt = np.linalg.norm(active.vectors.gram(active.residuals)) + noise.max()
        allowance = 2 * problem.allowance_share(SINGLE) * problem.sizes_under(active.vectors).max()
        return _Spares(active.values, active.whole_norms + noise, float(doubt), float(allowance))

    def _bounds_to_try(self, pairs: Pairs, wanted: int, below: float, spares: _Spares) -> list[float]:
        """Falling. Whichever is proven, the errors are then worked out from it, so a lower one hides nothing."""
        problem, last = self._problem, pairs.values[wanted - 1]
        following = spares.values.min(initial=np.inf)
        needs = least_outside(pairs, 0.99 * self._accuracy.allowed(pairs.values[:wanted]))
        hoped = needs[needs < (last + following) / 2].max(initial=below)
        if len(spares.values) and (gap := following - spares.residuals[0] - last) > 0:
            hoped = max(hoped, last + GAP_SHARE * gap)
        # A vector on the heaviest vertices can spoil every test above this one.
        lowest = min(below, last - MARGIN * problem.allowance_share(DOUBLE) * problem.norm_bound)
        return sorted({float(hoped), below, lowest}, reverse=True)

    def _tests(self, bound: float, spares: _Spares) -> list[_Test]:
        """Each proves the bound. The first deflates the next Ritz vectors too, which widens the gap."""
        locked, gaps = self._space.locked, spares.values - spares.doubt - bound
        gaps = gaps[: self._problem.rank - locked - 1]  # CG needs a direction to work on
        safe, bold = (count_to_deflate(gaps, spares.residuals[: len(gaps)], safely=safely) for safely in (True, False))
        count, raised = safe if safe[0] and 2 * gaps[safe[0] - 1] > gaps[bold[0] - 1] else bold
        plain = _Test(locked, bound, DOUBLE)
        if not count:
            return [plain]
        is_wide = spares.allowance < gaps[count - 1] / 5
        return [_Test(locked + count, bound + raised, self._strategy.guard_precision if is_wide else DOUBLE), plain]

    def _run(self, test: _Test) -> tuple[bool, Array]:
        """Whether the system is definite, and any directions of negative curvature."""
        space, preconditioner = self._space, self._strategy.preconditioner
        with self._blocks_for(test) as (basis, work):
            goal = residual_to_reach(len(work[0]))
            gain = np.log(self._problem.layout.total**0.5 / goal)
            preconditioner.aim_at_gap(test.sigma, float(space.values[test.deflated - 1]), space.lowest_value, gain)
            solver = Conjugate(preconditioner, basis, work, test.sigma, self._problem.allowances(test.precision))
            solver.residual.randomize(space.random.standard_normal)
            # The inverse magnifies what one pass leaves along a tiny value.
            for _ in range(2):
                solver.project_residual()
            while solver.running.any():
                if space.comm.stop_reason:
                    raise StoppedShort(space.comm.stop_reason)
                running, curvatures = solver.running.copy(), solver.step()
                if (running & ~solver.running).any() or solver.steps > MAX_STEPS:
                    return False, solver.direction.as_array()[:, running & (curvatures <= 0)]
                solver.running &= ~(solver.norms <= goal)
                if solver.steps % PROJECTION_PERIOD == 0:
                    solver.project_residual()
        return True, np.empty((0, 0))

    @contextmanager
    def _blocks_for(self, test: _Test) -> Iterator[tuple[Block, list[Block]]]:
        """What is deflated, and two batches for CG.

        A narrow batch takes two fifths more steps, and each sends a quarter of the bytes. That pays only where the
        network sets the speed. It needs a copy of the basis, as float32 does anyway.
        """
        space, blocks = self._space, self._problem.blocks
        if test.precision == SINGLE and blocks.batch > blocks.narrow_batch and self._problem.is_bound_by_traffic:
            with (
                blocks.narrow_copy(space.columns(test.deflated), SINGLE) as basis,
                blocks.spare(basis.whole_batch(), SINGLE, 2) as work,
            ):
                yield basis, work
            return
        work = space.room(blocks.batch).recast(test.precision)
        with (
            blocks.in_precision(space.columns(test.deflated), test.precision) as basis,
            blocks.spare(work[0], test.precision, 2 - len(work)) as more,
        ):
            yield basis, work + more
