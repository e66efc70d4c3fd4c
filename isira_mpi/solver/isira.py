"""A whole iSIRA solve: the outer loop, then the guard and polishing until both are content."""

from __future__ import annotations

import logging

import numpy as np

from ..errors import SolverError
from ..kernels.shapes import DOUBLE
from ..options import SolverOptions
from ..parallel.memory import return_freed_memory
from ..parallel.petsc import user_options
from ..preconditioners.choice import Choice
from ..preconditioners.factors import CYCLE_OPTIONS, FACTOR_OPTIONS
from .accuracy import Accuracy, Pairs
from .course import Course
from .guard import seek_missed
from .monitor import Monitor, StoppedShort
from .outer import converge
from .polish import falls_short, polish
from .projection import Breakdown
from .shape import BlockShape
from .space import SearchSpace

log = logging.getLogger("isira_mpi")
MAX_FALSE_ALARMS, MAX_REPAIRS = 8, 2


class Isira:
    """All methods are collective."""

    def __init__(self, choice: Choice, wanted: int, options: SolverOptions, max_steps: int | None = None) -> None:
        self.choice, self.wanted, self.accuracy = choice, wanted, Accuracy(options.tol)
        steered = bool(user_options(choice.problem.team, "ksp_", *CYCLE_OPTIONS, *FACTOR_OPTIONS))
        through_petsc = steered or options.block_size == 1 or options.sigma != "auto" or options.delta is not None
        block_size = options.block_size or (1 if through_petsc else None)
        self.shape = BlockShape(choice.problem.blocks, block_size, options.basis_size, options.restart_size)
        self.space = SearchSpace(choice.problem, options.seed, self.shape.columns(wanted))
        self.monitor = Monitor(self.space, self.accuracy, max_steps)
        through_petsc |= self.shape.block_size == 1 or options.inner == "ksp"
        self.course = Course(choice, self.monitor, options, through_petsc=through_petsc)
        self.guard_applications = 0
        self.repairs: list[str] = []

    def run(self) -> tuple[Pairs, str | None]:
        """The pairs, and the reason if the run stopped short."""
        while True:
            try:
                return self._attempt()
            except Breakdown as error:
                self._repair(error)

    def _attempt(self) -> tuple[Pairs, str | None]:
        space, wanted = self.space, self.wanted
        try:
            while True:
                self._converge(wanted)
                self._add_missed_pairs()
                space.problem.blocks.free_spare_memory()  # makes room for the copy of the vectors
                return_freed_memory()
                pairs = polish(space, self.accuracy)
                short = falls_short(pairs, space.problem, self.accuracy)
                if not short[:wanted].any() or self.monitor.strictness < 0.01:
                    return pairs.first(wanted), None
                self.monitor.strictness /= 4
                space.reset(pairs.values[~short], pairs.vectors[:, ~short])
                space.add(pairs.vectors[:, short])
                self._converge(len(short))
        except StoppedShort as stop:
            pairs = polish(space, self.accuracy)
            return pairs.select(~falls_short(pairs, space.problem, self.accuracy)).first(wanted), str(stop)

    def _converge(self, count: int) -> None:
        converge(self.space, count, self.shape, self.course, self.monitor)

    def _add_missed_pairs(self) -> None:
        space, false_alarms = self.space, 0
        for _ in range(2 * self.wanted + 10 * MAX_FALSE_ALARMS):
            log.info("checking that no eigenvalue was missed")
            before = self.choice.applications
            missed = seek_missed(space, self.wanted, self.course, self.accuracy)
            self.guard_applications += self.choice.applications - before
            if not missed:
                return
            last = np.sort(space.values[: space.locked])[self.wanted - 1]
            self._converge(space.locked + 1)
            false_alarms += space.values[space.locked - 1] >= last
            if false_alarms > MAX_FALSE_ALARMS:
                break
        raise StoppedShort("unconfirmed")

    def _repair(self, error: Breakdown) -> None:
        """Build the basis anew from its best vectors, and go on in float64."""
        self.repairs.append(str(error))
        if len(self.repairs) > MAX_REPAIRS:
            raise SolverError(
                f"{error}, again after {MAX_REPAIRS} repairs. The arithmetic is at fault: check this machine's memory, "
                "and its BLAS (OpenBLAS 0.3.21 sums wrongly on processors that it does not know)"
            ) from None
        space, self.course.precision = self.space, DOUBLE
        vectors = np.nan_to_num(space.columns(len(space.values)).as_array(), posinf=0, neginf=0)
        space.reset(np.empty(0), vectors[:, :0])
        try:
            space.add(vectors)
        except Breakdown as again:
            self._repair(again)
