"""Builds the preconditioners that are chains of levels: elimination, Cholesky, GAMG and Jacobi. All collective."""

from __future__ import annotations

import logging
from functools import partial

import numpy as np

from ..arrays import Array
from ..graph.problem import Problem
from ..kernels.shapes import DOUBLE, SINGLE, Scratch, narrowed
from ..parallel.petsc import Action, by_columns, user_options
from .aggregates import AggregateLevel
from .direct import cholesky_solver
from .elimination import Level, LocalElimination, Stage, eliminate, gather_and_factorize
from .gamg import Multigrid, petsc_cycle
from .grounded import Grounded
from .preconditioner import Preconditioner
from .rounds import Degrees, run_rounds
from .thin import FactorBudget, factorize_interior

log = logging.getLogger("isira_mpi")
CYCLE_OPTIONS, FACTOR_OPTIONS = ("pc_", "mg_"), ("direct_",)
SAMPLED_DEGREES = Degrees(7, 20, 0.01)
THIN_DEGREES = Degrees(4, 4, 0.1)
MAX_STAGES = 6
SMALL_CORE = 800  # a core this small is cheaper to factorize than to shrink further
SMALL_BUDGET = FactorBudget(SMALL_CORE**2, np.inf)


class _ThroughPetsc(Level):
    def __init__(self, count: int, action: Action) -> None:
        super().__init__(count)
        self._action = by_columns(action)

    def solve(self) -> None:
        self._action(self.work.copy(), self.work)


class _Chain:
    """The levels so far, and the system that they leave."""

    def __init__(self, problem: Problem, system: Grounded | None = None) -> None:
        self.problem, self.system = problem, system or Grounded.of(problem)
        self.stages: list[Stage] = []

    def add_stage(self, locally: LocalElimination) -> bool:
        if (result := eliminate(self.system, locally)) is not None:
            self.stages.append(result[0])
            self.system = result[1]
            log.info("elimination: %s vertices remain", f"{self.system.layout.total:,}")
        return result is not None

    def add_rounds(self, degrees: Degrees, seed: int) -> None:
        self.add_stage(lambda patch, leaks: run_rounds(patch, leaks, degrees, f"{seed} {len(self.stages)}"))

    def multigrid(self, sweeps: int) -> Level:
        log.info("setting up GAMG on %s rows", f"{self.system.layout.total:,}")
        if user_options(self.problem.team, *CYCLE_OPTIONS):
            return _ThroughPetsc(self.system.layout.count, petsc_cycle(self.system))
        return Multigrid(self.system, sweeps)

    def finish(self, name: str, core: Level | None, method: str) -> Preconditioner:
        levels = [*self.stages, *([core] if core else [])]
        for stage, following in zip(self.stages, levels[1:], strict=False):
            stage.next = following
        problem, first, count = self.problem, levels[0], len(self.stages)
        roots = problem.roots.copy()
        roots[problem.trimmed] = 0
        scales = {DOUBLE: roots, SINGLE: narrowed(roots) if problem.fits_single else roots}

        has_masses = bool((problem.roots != 1).any())

        def inverse(source: Array) -> Array:
            problem.kernels.scale_rows(source, scales[source.dtype], rows := first.room(source))
            first.solve()
            if has_masses:
                problem.kernels.scale_rows(rows, scales[source.dtype], rows)
            return rows

        stages = f"{count} stage{'s' * (count != 1)}, then a core of size {self.system.layout.total:,}"
        return Preconditioner.on_rows(name, f"{name} ({stages}: {method})" if count else name, problem, inverse)


def elimination(problem: Problem, seed: int) -> Preconditioner:
    chain = _Chain(problem)
    for _ in range(MAX_STAGES):
        before = chain.system.layout.total
        chain.add_rounds(SAMPLED_DEGREES, seed)
        if not SMALL_CORE < chain.system.layout.total < 0.8 * before:
            break
    if chain.system.layout.total <= SMALL_CORE:
        return chain.finish("elimination", gather_and_factorize(chain.system, SMALL_BUDGET), "factorized")
    # Smooth twice if the core then still costs less than two products with the whole Laplacian.
    sweeps = 2 if chain.system.entries() < 0.5 * problem.entries else 1
    return chain.finish("elimination", chain.multigrid(sweeps), "GAMG")


def cholesky(problem: Problem, budget: FactorBudget, seed: int) -> Preconditioner | None:
    """None if the factor would pass the budget. Negative weights are left out if they make a pivot negative."""
    factor = _cholesky(_Chain(problem, Grounded.of(problem, signed=True)), budget, seed)
    if factor is None and problem.graph.has_negative:
        return _cholesky(_Chain(problem), budget, seed)
    return factor


def _cholesky(chain: _Chain, budget: FactorBudget, seed: int) -> Preconditioner | None:
    problem = chain.problem
    chain.add_rounds(THIN_DEGREES, seed)
    core: Level | None
    if user_options(problem.team, *FACTOR_OPTIONS) and chain.system.layout.total:
        core = _ThroughPetsc(chain.system.layout.count, cholesky_solver(chain.system.layout, chain.system.matrix()))
    elif (
        not chain.add_stage(partial(factorize_interior, budget=budget))
        or (core := gather_and_factorize(chain.system, budget)) is None
    ):
        return None
    is_definite = all(level.is_definite for level in (*chain.stages, core))
    return None if problem.team.count(not is_definite) else chain.finish("cholesky", core, "factorized")


def gamg(problem: Problem) -> Preconditioner:
    if (
        problem.placement.has_aggregates
        and problem.fits_single
        and not problem.has_hubs
        and not user_options(problem.team, *CYCLE_OPTIONS)
    ):
        level = AggregateLevel(problem)
        level.next = _Chain(problem, level.contracted()).multigrid(2)
        return Preconditioner.on_rows(
            "gamg", f"gamg (below a first level of {level.layout.total:,} aggregates)", problem, level
        )
    chain = _Chain(problem)
    return chain.finish("gamg", chain.multigrid(2), "GAMG")


def jacobi(problem: Problem) -> Preconditioner:
    scratch, scales = Scratch(), 1 / np.maximum(problem.sizes, problem.rounding)

    def inverse(source: Array) -> Array:
        problem.kernels.scale_rows(source, scales.astype(source.dtype), target := scratch(source.shape, source.dtype))
        return target

    return Preconditioner.on_rows("jacobi", "jacobi", problem, inverse)
