"""Builds the preconditioners that are chains of levels: elimination, Cholesky, multigrid and Jacobi. All collective."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from ..arrays import Action, Array
from ..graph.problem import Problem
from ..hashing import uniform
from ..kernels.shapes import DOUBLE, SINGLE, Fill, Scratch, narrowed
from ..parallel.engine import CYCLE_OPTIONS, FACTOR_OPTIONS, user_options
from ..parallel.layout import Ranges
from ..parallel.rows import COVERED_RANKS
from .aggregates import AggregateLevel
from .elimination import CoveredStage, Level, Moved, OnDoubleCover, Remainder, Stage, end_stage, ghosts_in_use
from .exact import eliminate_interior, gather_and_factorize
from .grounded import COARSEST_ROWS, PIVOT_FLOOR, Grounded, base_sigma
from .multigrid import Multigrid
from .preconditioner import Preconditioner
from .rounds import Degrees, run_rounds

log = logging.getLogger("isira_mpi")
# Stopping at degree 16 took half as many steps again on a social network, and going on to 120 a sixth more.
SAMPLED_DEGREES = Degrees(8, 40, 0.003)
EXACT_FLOOR = 1e-22  # times the root of 2³¹ vertices, its error at the trimmed one is still below rounding
MAX_STAGES = 6  # a guess, which bounds the exchanges in one application
SMALL_CORE = 800  # a guess at the core that is cheaper to factorize than to shrink further
SMALL_BUDGET = Fill(SMALL_CORE**2, np.inf, np.inf)


class _ThroughPetsc(Level):
    def __init__(self, count: int, action: Action) -> None:
        super().__init__(count)
        self._action = action

    def solve(self) -> None:
        result = np.empty(self.count)
        for column in np.atleast_2d(self.work.T):
            self._action(column.astype(float), result)
            column[:] = result


class _Chain:
    """The levels so far, and the system that they leave."""

    def __init__(self, problem: Problem, system: Grounded | None = None) -> None:
        self.problem, self.system = problem, system or Grounded.of(problem)
        self._is_cover = system is None and problem.graph.is_signed
        self.stages: list[Stage] = []
        self.petsc_pc: Any = None  # which the user's options have made of the multigrid
        self.moves: dict[int, tuple[Ranges, Ranges]] = {}  # of the remainders that went to fewer ranks, by stage

    def add_rounds(self, seed: int) -> Remainder:
        subgraph, excess = self.system.subgraph, self.system.excess_with_ghosts()
        done = run_rounds(subgraph, excess, SAMPLED_DEGREES, f"{seed} {len(self.stages)}")
        kind = CoveredStage if subgraph.comm.processes >= COVERED_RANKS else Stage
        stage, rest = end_stage(subgraph, done, excess, ghosts_in_use(subgraph, done.steps), kind)
        self.stages.append(stage)
        log.info("elimination: %s vertices remain", f"{rest.layout.total:,}")
        return rest

    def go_on_with(self, rest: Remainder) -> None:
        self.system = rest.distributed(self.problem.kernels)
        if self.system.layout is not rest.layout:
            self.moves[len(self.stages) - 1] = rest.layout, self.system.layout

    def multigrid(self, sweeps: int) -> Level:
        log.info("setting up the multigrid on %s rows", f"{self.system.layout.total:,}")
        if user_options(self.problem.comm, *CYCLE_OPTIONS):
            from .gamg import petsc_cycle

            cycle = petsc_cycle(self.system)
            self.petsc_pc = cycle.pc
            return _ThroughPetsc(self.system.layout.count, cycle)
        return Multigrid(self.system, sweeps, is_network=self.problem.has_hubs)

    @property
    def cycle_name(self) -> str:
        return self.petsc_pc.getType() if self.petsc_pc else "gamg" if self.problem.comm.has_petsc else "multigrid"

    def is_definite(self, core: Level) -> bool:
        return not self.problem.comm.count(not all(level.is_definite for level in (*self.stages, core)))

    def finish(self, name: str, core: Level | None, method: str) -> Preconditioner:
        levels = [*self.stages, *([core] if core else [])]
        for place, (stage, following) in enumerate(zip(self.stages, levels[1:], strict=False)):
            move = self.moves.get(place)
            stage.next = Moved(move[0], following, move[1]) if move else following
        problem, first, count = self.problem, levels[0], len(self.stages)
        if self._is_cover:
            first = OnDoubleCover(first, problem.kernels)
        roots = problem.scales.copy()
        roots[problem.trimmed] = 0
        scales = {DOUBLE: roots, SINGLE: narrowed(roots) if problem.fits_single else roots}

        has_masses = bool((problem.scales != 1).any())

        def inverse(source: Array) -> Array:
            problem.kernels.scale_rows(source, scales[source.dtype], rows := first.room(source))
            first.solve()
            if has_masses:
                problem.kernels.scale_rows(rows, scales[source.dtype], rows)
            return rows

        size = problem.comm.count(core.count if core else 0)
        stages = f"{count} stage{'s' * (count != 1)}, then a core of size {size:,}"
        result = Preconditioner.on_rows(name, f"{name} ({stages}: {method})" if count else name, problem, inverse)
        result.petsc_pc = self.petsc_pc
        return result


def elimination(problem: Problem, seed: int) -> Preconditioner:
    chain, is_steered = _Chain(problem), bool(user_options(problem.comm, *CYCLE_OPTIONS))
    whole = problem.entries * (1 + problem.graph.is_signed)
    for _ in range(MAX_STAGES):
        before, rest = chain.system.layout.total, chain.add_rounds(seed)
        if is_steered and rest.layout.total <= COARSEST_ROWS:  # PETSc's options need a cycle to act on
            chain.stages.pop()
            break
        is_small = rest.layout.total <= SMALL_CORE and not is_steered
        if is_small and (core := gather_and_factorize(rest, SMALL_BUDGET, problem.kernels)):
            return chain.finish("elimination", core, "factorized")
        chain.go_on_with(rest)
        if rest.layout.total >= 0.8 * before:
            break
    # Smooth twice if the core then still costs less than two products with the whole Laplacian.
    sweeps = 2 if chain.system.entries() < 0.5 * whole else 1
    cycle, name = chain.multigrid(sweeps), chain.cycle_name
    return chain.finish("elimination" if chain.stages else name, cycle, name.replace("gamg", "GAMG"))


def cholesky(problem: Problem, budget: Fill) -> Preconditioner | None:
    """None if the factor would pass the budget, or if negative weights leave it a pivot that is not positive.

    The usual excess would keep it from being exact. That is added only if it has a value that is lost in rounding.
    """
    log.info("counting the factor's fill, and making it if it is small enough")
    for floor in (EXACT_FLOOR, PIVOT_FLOOR + 2 * problem.form.zero_share):
        chain = _Chain(problem, Grounded.of(problem, exact=True, floor=floor))
        if (core := _factorize(chain, budget)) is None:
            return None
        if not chain.is_definite(core):
            continue
        factor = chain.finish("cholesky", core, "factorized")
        factor.is_exact = floor == EXACT_FLOOR
        if not factor.is_exact:
            return factor
        with factor.applied(problem.blocks.over(uniform(problem.placement.vertex_of_row, "probe") - 0.5)) as probe:
            if probe.norms()[0] * problem.rounding < 1:
                return factor
    return None


def lowered_cholesky(problem: Problem, budget: Fill, sigma: float) -> Preconditioner | None:
    """Of the trimmed A − σ, which sets values just above σ far apart. None if that is not definite."""
    chain = _Chain(problem, Grounded.of(problem, exact=True))
    is_free = np.ones(problem.layout.count, bool)
    is_free[problem.trimmed] = False
    chain.system.excess -= (sigma - base_sigma(problem)) * problem.scales**2 * is_free
    core = _factorize(chain, budget)
    return chain.finish("cholesky", core, "factorized") if core and chain.is_definite(core) else None


def _factorize(chain: _Chain, budget: Fill) -> Level | None:
    system = chain.system
    if user_options(system.layout.comm, *FACTOR_OPTIONS):
        from .direct import solver_of

        return _ThroughPetsc(system.layout.count, solver_of(system))
    if (first := eliminate_interior(system, budget)) is None:
        return None
    chain.stages.append(first[0])
    return gather_and_factorize(first[1], budget, system.subgraph.kernels)


def multigrid(problem: Problem) -> Preconditioner:
    if problem.suits_aggregates and not user_options(problem.comm, *CYCLE_OPTIONS):
        level = AggregateLevel(problem)
        chain = _Chain(problem, level.contracted())
        level.next, name = chain.multigrid(2), chain.cycle_name
        return Preconditioner.on_rows(
            name, f"{name} (below a first level of {level.layout.total:,} aggregates)", problem, level
        )
    chain = _Chain(problem)
    return chain.finish(core=chain.multigrid(2), name=chain.cycle_name, method="")


def jacobi(problem: Problem) -> Preconditioner:
    scratch, scales = Scratch(), 1 / np.maximum(problem.sizes, problem.rounding)

    def inverse(source: Array) -> Array:
        problem.kernels.scale_rows(source, scales.astype(source.dtype), target := scratch(source.shape, source.dtype))
        return target

    return Preconditioner.on_rows("jacobi", "jacobi", problem, inverse)
