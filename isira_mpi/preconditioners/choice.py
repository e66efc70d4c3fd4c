"""Takes the preconditioner that costs least, and a stronger one when the solve proves slower than that.

All decisions rest on counts, never on the clock, so the same input gives the same choice. All methods are collective.
"""

from __future__ import annotations

import logging

import numpy as np

from ..graph.problem import Problem
from ..parallel.engine import CYCLE_OPTIONS, user_options
from . import costs, factors
from .chebyshev import Polynomial
from .grounded import base_sigma
from .preconditioner import Preconditioner

log = logging.getLogger("isira_mpi")
HOPELESS_PRODUCTS = 10_000  # for a polynomial that was named: twenty times what a cycle would take
WORTH_A_FACTOR = 16  # by which it must widen the relative gaps; that quarters the steps
LEAST_GAP = 1e-7  # relative; closer values need not be told apart


class Choice:
    def __init__(self, problem: Problem, name: str, seed: int, wanted: int = 10, *, for_ksp: bool = False) -> None:
        """A KSP builds a polynomial itself, so it gets none as its preconditioner."""
        self.problem, self._seed, self._is_automatic = problem, seed, name == "auto"
        self.reason = "it was asked for"
        self.notices: list[str] = []
        self._earlier_applications, self._batches = 0, 1 + wanted / problem.blocks.batch / 2
        self._sigma, self._caution = base_sigma(problem), 1.0  # of a factor, and of the next one
        self._cycle = ""  # until `auto` has weighed the cycles
        self._tried = 0.0  # the cost, in products, for which the next attempt at a factor waits
        if not self._is_automatic:
            self.current = self._named(name)
        elif user_options(problem.comm, *CYCLE_OPTIONS):
            self.reason = "-pc_* or -mg_* options were given"
            self.current = self._named(costs.cheaper_cycle(problem))
        else:
            self.current = self._first(np.inf if for_ksp else costs.of_polynomial(problem, wanted))
        log.info("preconditioner: %s", self.current.description)

    @property
    def applications(self) -> int:
        return self._earlier_applications + self.current.applications

    @property
    def suits_inversion(self) -> bool:
        """Whether CG on the matrix itself, with no σ, would converge quickly with the current preconditioner."""
        return self.current.name not in ("jacobi", "chebyshev") and self._sigma == base_sigma(self.problem)

    def reconsider_polynomial(self, products_left: float, products_spent: int) -> bool:
        """Whether the solve can go on, with the polynomial or with something cheaper, given the forecast."""
        if self._is_automatic and products_left > self._cycle_cost:
            self._change_to(self._stronger("its first steps showed that a polynomial would cost more"))
        elif self._is_automatic and products_spent > max(self._cycle_cost * self._batches, self._tried):
            # The forecast cannot see a crowd of values beyond the block, which only a shifted factor can part.
            self._try_factor(products_spent, is_patient=False)
        return self._is_automatic or products_left < HOPELESS_PRODUCTS

    def reconsider_cycle(self, solves_left: float) -> None:
        """Given a forecast, in multiples of a usual solve."""
        if not self._is_automatic or not self._tried:
            return
        cycle, products = self.current, solves_left * self._cycle_cost * self._batches
        if products > self._tried:
            self._try_factor(products, is_patient=True)
        # The first level of aggregates is blind to weights, and the elimination is not.
        cost = costs.of_cycle(self.problem, "elimination")
        if self.current is cycle and self._cycle == "gamg" and products > cost * self._batches:
            self._cycle = "elimination"
            self.reason = f"the steps of {cycle.name} gained too little, and the factor would be large"
            self._change_to(self._named(self._cycle))

    def reconsider_factor(self, lowest: float, spread: float) -> None:
        """For slow steps on Ritz values that lie within `spread` of the lowest. A factor just below them parts them."""
        gap = self._caution * max(spread, LEAST_GAP * lowest, 1e3 * self.problem.rounding)
        if gap * WORTH_A_FACTOR < lowest - self._sigma:
            budget = costs.factor_budget(self.problem, np.inf, is_patient=True)
            if factor := factors.lowered_cholesky(self.problem, budget, lowest - gap):
                self._sigma = lowest - gap
                self._change_to(factor)
            else:
                self._caution *= WORTH_A_FACTOR

    @property
    def _cycle_cost(self) -> float:
        return costs.of_cycle(self.problem, self._cycle)

    def _first(self, polynomial_cost: float) -> Preconditioner:
        self._cycle = costs.cheaper_cycle(self.problem)
        if polynomial_cost > self._cycle_cost:
            why = "the graph's depth or its spread of degrees makes a polynomial cost more"
            return self._stronger(why if polynomial_cost < np.inf else "a KSP gains nothing from a polynomial")
        # A small graph's factor is counted in a moment. A very sparse one's may beat even a short polynomial.
        is_sparse = self.problem.entries <= costs.PLANAR_ENTRIES * self.problem.layout.total
        budget = is_sparse * polynomial_cost * self._batches
        if (is_sparse or self.problem.placement.is_small) and (factor := self._factor(budget)):
            return factor
        self.reason = "a polynomial costs least on this graph"
        return Polynomial(self.problem)

    def _stronger(self, why: str) -> Preconditioner:
        earlier, self._tried = self._tried, self._cycle_cost * self._batches
        if self._tried > earlier and (factor := self._factor(self._tried)):
            return factor
        self.reason = f"the factor would be large, and {why}"
        return self._named(self._cycle)

    def _factor(self, products: float) -> Preconditioner | None:
        self.reason = "the Cholesky factor is small enough to cost least"
        return factors.cholesky(self.problem, costs.factor_budget(self.problem, products))

    def _try_factor(self, products: float, *, is_patient: bool) -> None:
        """In place of steps that gain too little. The next attempt waits for twice the budget."""
        self._tried = 2 * products
        if factor := factors.cholesky(self.problem, costs.factor_budget(self.problem, products, is_patient=is_patient)):
            self.reason = f"the steps of {self.current.name} gained too little, and the factor costs less"
            self._change_to(factor)

    def _change_to(self, preconditioner: Preconditioner) -> None:
        self._earlier_applications, self.current = self.applications, preconditioner
        log.info("preconditioner: %s", preconditioner.description)

    def _named(self, name: str) -> Preconditioner:
        problem = self.problem
        if name == "cholesky":
            if factor := factors.cholesky(problem, costs.factor_budget(problem, np.inf, is_patient=True)):
                return factor
            self.reason = "the Cholesky factor would not fit in memory, would take too long, or is not definite"
            self.notices.append(f"{self.reason}, so the elimination was used instead")
        if name == "chebyshev":
            return Polynomial(problem)
        if name in ("gamg", "jacobi"):
            return factors.multigrid(problem) if name == "gamg" else factors.jacobi(problem)
        return factors.elimination(problem, self._seed)
