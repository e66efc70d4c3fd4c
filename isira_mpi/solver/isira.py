"""A whole iSIRA solve: the outer loop, then the guard and polishing until both are content."""

from __future__ import annotations

import logging

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..graph.problem import SCRATCH_BATCHES
from ..kernels.shapes import DOUBLE, SINGLE
from ..options import SolverOptions
from ..parallel.memory import LIBRARY_BYTES, require
from ..preconditioners.chebyshev import Polynomial
from ..preconditioners.choice import Choice
from .accuracy import Accuracy, Pairs, are_lost
from .course import Course
from .guard import Guard
from .monitor import Monitor, StoppedShort
from .outer import converge
from .polish import falls_short, polish
from .projection import Breakdown
from .shape import BlockShape, batch_for
from .solution import Found
from .space import SearchSpace

log = logging.getLogger("isira_mpi")
MAX_FALSE_ALARMS, MAX_REPAIRS = 8, 2  # guesses, which only end a loop that should not be entered twice
UNCOUNTED = 1.15  # for the preconditioner's own vectors; a grid took 1.1 to 1.15 times the count
LEAST_STRICTNESS = 0.01  # four refinements, each by a factor of four


def _require_room_for_vectors(choice: Choice, shape: BlockShape, wanted: int) -> None:
    """Only now is it known what the preconditioner has taken, and which inner solve follows. Collective."""
    problem, batch = choice.problem, choice.problem.blocks.batch
    # A polynomial has no earlier directions and no CG, and a leap fits itself to the memory that is left.
    is_lean = choice.current.is_exact or isinstance(choice.current, Polynomial)
    columns = shape.columns(wanted) - is_lean * shape.width(0, wanted) + wanted
    per_vertex = DOUBLE.itemsize * columns + SINGLE.itemsize * batch * (SCRATCH_BATCHES - 2 * is_lean)
    if (needed := per_vertex * problem.layout.total + SINGLE.itemsize * problem.entries) > LIBRARY_BYTES:
        require(problem.team, UNCOUNTED * needed, f"the search for {wanted} pairs with {choice.current.name}", 0)


class Isira:
    """All methods are collective."""

    def __init__(self, choice: Choice, wanted: int, options: SolverOptions, max_steps: int | None = None) -> None:
        self.choice, self.wanted, self.accuracy = choice, wanted, Accuracy(options.tol)
        block_size = options.block_size or (1 if choice.for_ksp and options.inner != "ksp" else None)
        if batch_for(block_size, wanted) == choice.problem.blocks.narrow_batch:
            choice.problem.blocks.narrow()
        self.shape = BlockShape(choice.problem.blocks, block_size, options.basis_size, options.restart_size)
        _require_room_for_vectors(choice, self.shape, wanted)
        self.space = SearchSpace(choice.problem, options.seed, self.shape.columns(wanted))
        self.monitor = Monitor(self.space, self.accuracy, max_steps)
        through_petsc = choice.for_ksp or (self.shape.block_size == 1 and bool(choice.problem.team.has_petsc))
        self.course = Course(choice, self.monitor, wanted, options, through_petsc=through_petsc)
        self.guard = Guard(self.space, self.course, self.accuracy)
        self.guard_applications = self._alarms = self._false_alarms = 0
        self.repairs: list[str] = []

    def run(self) -> tuple[Found, str | None]:
        """The pairs, and the reason if the run stopped short."""
        while True:
            try:
                return self._attempt()
            except Breakdown as error:
                self._repair(error)

    def _attempt(self) -> tuple[Found, str | None]:
        space, problem, wanted = self.space, self.space.problem, self.wanted
        try:
            self._converge(wanted)
            while True:
                pairs = polish(space, self.accuracy)
                short, may_refine = (
                    falls_short(pairs, problem, self.accuracy),
                    self.monitor.strictness >= LEAST_STRICTNESS,
                )
                if short[:wanted].any() and may_refine:
                    self._refine(pairs, short)
                elif (outside := self._bound_outside(pairs)) is not None:
                    found = Found.proven(problem, pairs, wanted, outside, self.accuracy)
                    # The residuals of a value's many copies add up in its bound.
                    is_loose = found.errors > self.accuracy.allowed(found.pairs.values)
                    short = pairs.symmetric_residuals > np.maximum(
                        self.monitor.targets(pairs.values) / 4, 10 * pairs.noise
                    )
                    short[: int(is_loose.argmax())] = False
                    short &= ~are_lost(problem, pairs.values)
                    if not (is_loose.any() and short.any() and may_refine):
                        return found, None
                    self._refine(pairs, short)
        except StoppedShort as stop:
            pairs = polish(space, self.accuracy)
            return Found.unguarded(pairs.select(~falls_short(pairs, problem, self.accuracy)).first(wanted)), str(stop)

    def _converge(self, count: int) -> None:
        converge(self.space, count, self.shape, self.course, self.monitor)

    def _refine(self, pairs: Pairs, short: Array) -> None:
        self.monitor.strictness /= 4
        self.space.reset(pairs.values[~short], pairs.vectors[:, ~short])
        self.space.add(pairs.vectors[:, short])
        self._converge(len(short))

    def _bound_outside(self, pairs: Pairs) -> float | None:
        """None if the guard found a lower value, which has then been added to V, with any others that it led to."""
        log.info("checking that no eigenvalue was missed")
        space, before = self.space, self.choice.applications
        outside = self.guard.bound_outside(pairs, self.wanted)
        self.guard_applications += self.choice.applications - before
        if outside is None:
            last = pairs.values[self.wanted - 1]
            lower = np.count_nonzero(space.values[space.locked :] < (1 - self.accuracy.relative) * last)
            self._converge(space.locked + int(np.clip(lower, 1, self.wanted)))
            self._alarms += 1
            self._false_alarms += space.values[len(pairs.values) : space.locked].min() >= last
            if self._false_alarms > MAX_FALSE_ALARMS or self._alarms > 2 * self.wanted + 10 * MAX_FALSE_ALARMS:
                raise StoppedShort("unconfirmed")
        return outside

    def _repair(self, error: Breakdown) -> None:
        """Build the basis anew from its best vectors, and go on in float64."""
        self.repairs.append(str(error))
        if len(self.repairs) > MAX_REPAIRS:
            raise SolverError(
                f"{error}, again after {MAX_REPAIRS} repairs. The arithmetic is at fault: check this machine's memory, "
                "and its BLAS (OpenBLAS 0.3.21 sums wrongly on processors that it does not know)"
            ) from None
        space, self.course.allows_single = self.space, False
        vectors = np.nan_to_num(space.columns(len(space.values)).as_array(), posinf=0, neginf=0)
        space.reset(np.empty(0), vectors[:, :0])
        try:
            space.add(vectors)
        except Breakdown as again:
            self._repair(again)
