"""Chooses a preconditioner from measurements of the graph, and changes course if the polynomial proves slow.

All decisions rest on counts, never on the clock, so the same input gives the same choice. All methods are collective.
"""

from __future__ import annotations

import logging

from ..graph.problem import Problem
from ..parallel.memory import available_bytes
from ..parallel.petsc import user_options
from . import factors
from .chebyshev import Polynomial
from .preconditioner import Preconditioner
from .thin import FactorBudget

log = logging.getLogger("isira_mpi")
# For each nonzero of the Laplacian: what a factor may hold and cost, and still beat the other choices.
THIN_ENTRIES, THIN_MULTIPLICATIONS = 16, 3000
BYTES_PER_FACTOR_ENTRY = 32  # both precisions and the index, and as much again for the vectors
MOST_MULTIPLICATIONS = 1e12  # minutes on one rank
# The polynomial's work grows with the root of the spectrum's width over the wanted values. Where their ratio is below
# these, measurements showed the other choices to be faster.
RATIO_FOR_GAMG, RATIO_FOR_ELIMINATION, RATIO_WITH_HUBS = 0.03, 0.02, 0.005
DENSE_ROW = 12  # nonzeros in the mean row, above which few vertices can be eliminated
SET_UP_PRODUCTS = 80  # what changing course costs, in products with a batch
SLOW_PRODUCTS, HOPELESS_PRODUCTS = 3000, 10_000


class Choice:
    def __init__(self, problem: Problem, name: str, seed: int, *, polynomial_allowed: bool = True) -> None:
        self.problem, self._seed, self._is_automatic = problem, seed, name == "auto"
        self.reason = "it was asked for"
        self.notices: list[str] = []
        self._earlier_applications = 0
        self.current = self._automatic(polynomial_allowed) if self._is_automatic else self._named(name)
        log.info("preconditioner: %s", self.current.description)

    @property
    def applications(self) -> int:
        return self._earlier_applications + self.current.applications

    def reconsider(self, ratio: float, products_left: float) -> bool:
        """Whether the solve can go on, with the polynomial or with something better.

        `ratio` is the block's highest value over the top of the spectrum, and `products_left` the forecast.
        """
        problem = self.problem
        if not self._is_automatic:
            return products_left < HOPELESS_PRODUCTS
        row = problem.entries / problem.layout.total
        name, least = ("gamg", RATIO_FOR_GAMG) if row > DENSE_ROW else ("elimination", RATIO_FOR_ELIMINATION)
        if problem.has_hubs:
            name, least = "elimination", RATIO_WITH_HUBS * min(1, DENSE_ROW / row)
        if (ratio < least and products_left > SET_UP_PRODUCTS) or products_left > SLOW_PRODUCTS:
            self._earlier_applications = self.applications
            del self.current
            self.current = self._because(
                name, f"the polynomial's first steps found the wanted values within {ratio:.2g} of the spectrum's width"
            )
            log.info("preconditioner: %s", self.current.description)
        return True

    def _named(self, name: str) -> Preconditioner:
        problem = self.problem
        if name == "cholesky":
            budget = FactorBudget(available_bytes(problem.team) // BYTES_PER_FACTOR_ENTRY, MOST_MULTIPLICATIONS)
            if factor := factors.cholesky(problem, budget, self._seed):
                return factor
            self.reason = "the Cholesky factor would not fit in memory, or would take too long"
            self.notices.append(f"{self.reason}, so the elimination was used instead")
        if name == "chebyshev":
            return Polynomial(problem)
        if name in ("gamg", "jacobi"):
            return factors.gamg(problem) if name == "gamg" else factors.jacobi(problem)
        return factors.elimination(problem, self._seed)

    def _automatic(self, polynomial_allowed: bool) -> Preconditioner:
        problem, team = self.problem, self.problem.team
        if user_options(team, *factors.CYCLE_OPTIONS) and not problem.placement.is_thin:
            return self._because("elimination", "PETSc options for its multigrid cycle were given")
        if problem.placement.is_thin:
            share = problem.entries / team.size
            budget = FactorBudget(int(THIN_ENTRIES * share) + 10**6, THIN_MULTIPLICATIONS * share + 1e8)
            if factor := factors.cholesky(problem, budget, self._seed):
                self.reason = "the graph has small separators, and so a small factor"
                return factor
            return self._because("elimination", "the graph is thin, but its factor would be large")
        if not problem.fits_single and not problem.shift:
            return self._because("elimination", "the degrees span many powers of ten")
        if problem.has_hubs and not problem.is_level:
            return self._because("elimination", "hubs stretch the spectrum too far for a polynomial")
        if user_options(team, "ksp_"):
            return self._because("elimination", "PETSc options for the inner solve were given")
        if not polynomial_allowed:
            return self._because("elimination", "accurate solves need more than a polynomial")
        return self._because("chebyshev", "the first steps showed a gap wide enough for a polynomial")

    def _because(self, name: str, reason: str) -> Preconditioner:
        self.reason = reason
        return self._named(name)
