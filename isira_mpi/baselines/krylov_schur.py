"""Runs a SLEPc eigensolver on the Laplacian and measures what it returns. All methods are collective."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..arrays import Action, Array
from ..errors import InputError, StackError
from ..graph.problem import Problem
from ..hashing import normal
from ..options import SolverOptions
from ..parallel import stack
from ..parallel.petsc import comm_of, shell_matrix, use_shell_preconditioner
from ..solver.accuracy import Accuracy, Pairs, measure
from ..solver.definiteness import are_zero, pairs_to_find

try:
    from slepc4py import SLEPc
except ImportError as error:
    raise StackError(f"--compare and the baseline methods need slepc4py: {stack.explain(error, 'SLEPc')}") from error

PRECONDITIONED_TYPES = ("lobpcg", "gd", "jd", "rqcg")
TRANSFORM_OPTIONS = ("st_type", "st_ksp_type", "st_pc_type", "st_pc_factor_mat_solver_type")
MAX_DEFLATED_COMPONENTS = 500


class SlepcRun:
    """`inverse` is L⁺. SLEPc gets it as its shift-and-invert step if `approximate` is given, or else as a MatShell.

    `approximate` preconditions whatever other method or transformation the user picks with PETSc options.
    """

    def __init__(
        self,
        problem: Problem,
        inverse: Action,
        approximate: Action | None,
        options: SolverOptions,
        max_steps: int | None,
        deadline: float = np.inf,
    ) -> None:
        self.problem, self.comm, self.options = problem, problem.comm, options
        self.restarts = 0
        self.stop_reason: str | None = None
        self._inverse, self._approximate, self._deadline = inverse, approximate, deadline
        self._starts, self._max_steps = 0, max_steps
        self._null_rows = np.empty((0, problem.layout.count))  # null vectors beyond the problem's own

    def find(self, count: int, known: Array | None = None) -> Pairs:
        """The rows `known`, and the `count` lowest others as far as SLEPc finds them."""
        problem = self.problem
        known = np.empty((0, problem.layout.count)) if known is None else known
        solver = self.comm.own(SLEPc.EPS().create(comm_of(self.comm)))
        solver.setOptionsPrefix(self.comm.petsc_prefix or None)
        solver.setDimensions(count)
        deflated = [*known, *self._configure(solver)]
        solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
        solver.setStoppingTest(self._stopping_test)
        solver.setFromOptions()
        if deflated:
            solver.setDeflationSpace(self._vectors(deflated))
        self._starts += 1
        start = normal(problem.placement.vertex_of_row, self.options.seed, "slepc", self._starts)
        problem.null.remove_from(start)
        solver.setInitialSpace(self._vectors([start]))
        self.comm.sync()
        solver.solve()
        self.restarts += solver.getIterationNumber()

        found = np.empty((min(count, solver.getConverged()), problem.layout.count))
        (vector,) = self._vectors([start])
        for index, row in enumerate(found):
            solver.getEigenvector(index, vector)
            # One more inverse removes the rough error that a residual of the inverted problem hides.
            self._apply_inverse(vector.array_r, row)
        solver.destroy()
        if len(found) < count:
            self.stop_reason = self.stop_reason or "iteration limit"
        return measure(
            problem,
            problem.blocks.of(self._orthonormalize(np.ascontiguousarray(np.vstack([known, found]))).T),
            mix=True,
        )

    def find_all(self, count: int) -> Pairs:
        """Like `find_positive`, and then from fresh starts until one of them finds nothing lower."""
        pairs, margin = self.find_positive(count), 1 - Accuracy(self.options.tol).relative
        while not self.stop_reason and len(pairs.values) < self.problem.rank:
            bar = margin * pairs.values[~are_zero(self.problem, pairs)][:count][-1]
            before, pairs = pairs.values, self.find(1, pairs.vectors.T)
            if are_zero(self.problem, pairs).sum() > len(self._null_rows):
                pairs = self.find_positive(count, pairs)
            elif np.count_nonzero(pairs.values < bar) <= np.count_nonzero(before < bar):
                break
        return pairs

    def find_positive(self, count: int, earlier: Pairs | None = None) -> Pairs:
        """So many positive pairs, and any null vectors that turn up before them.

        The inverse magnifies those so much that the others are found again, with them projected out.
        """
        pairs = earlier or self.find(count)
        while not self.stop_reason and (is_zero := are_zero(self.problem, pairs)).sum() > len(self._null_rows):
            self._null_rows = pairs.vectors[:, is_zero].T
            if more := pairs_to_find(self.problem, pairs, count) - len(self._null_rows):
                pairs = self.find(more, self._null_rows)
        return pairs

    def _configure(self, solver: Any) -> list[Array]:
        """Return the null vectors that this set-up needs deflated."""
        problem, which, tol = self.problem, SLEPc.EPS.Which, self.options.tol
        solver.setTolerances(max(1e-3 * tol, 1e-15), self._max_steps or 1000)
        if self._approximate is None:
            solver.setOperators(shell_matrix(problem.layout, self._apply_inverse))
            solver.setWhichEigenpairs(which.LARGEST_MAGNITUDE)
            return []
        solver.setOperators(problem.matrix)
        database, transform = PETSc.Options(self.comm.petsc_prefix or None), solver.getST()
        preconditioned = database.getString("eps_type", "") in PRECONDITIONED_TYPES
        customized = preconditioned or any(map(database.hasName, TRANSFORM_OPTIONS))
        if preconditioned or database.getString("st_type", "sinvert") != "sinvert":
            solver.setWhichEigenpairs(which.SMALLEST_REAL)
            solver.setTolerances(0.1 * tol, self._max_steps or 100_000)
        else:
            transform.setType(SLEPc.ST.Type.SINVERT)
            solver.setTarget(-1e-12 * problem.norm_bound if customized else 0.0)
            solver.setWhichEigenpairs(which.TARGET_MAGNITUDE)
        if preconditioned:
            transform.setType(SLEPc.ST.Type.PRECOND)
        if not database.hasName("st_pc_type") and not database.hasName("st_pc_factor_mat_solver_type"):
            if not preconditioned:
                transform.getKSP().setType("cg" if customized else "preonly")
                transform.getKSP().setTolerances(rtol=1e-12)
            use_shell_preconditioner(transform.getKSP(), self._approximate if customized else self._apply_inverse)
        if not customized:
            return []
        null = problem.null
        if null.dimension > MAX_DEFLATED_COMPONENTS:
            raise InputError(
                f"with these -eps or -st options each of the {null.dimension:,} components needs a dense vector. "
                "Drop them, or use --largest-component"
            )
        return list(null.vectors().T)

    def _apply_inverse(self, source: Array, target: Array) -> None:
        if self._should_stop():
            # SLEPc asks whether to stop only at restarts. Get there fast; the residuals will expose what is spoilt.
            target[:] = source
        else:
            self._inverse(self._without_null_rows(source), target)
            target[:] = self._without_null_rows(target)

    def _without_null_rows(self, vector: Array) -> Array:
        rows = self._null_rows
        return (
            vector - np.einsum("i,ij", self.comm.sums(np.einsum("ij,j", rows, vector)), rows) if len(rows) else vector
        )

    def _should_stop(self) -> bool:
        if self.comm.count(self.comm.elapsed() > self._deadline) or self.comm.stop_reason:
            self.stop_reason = self.comm.stop_reason or "time limit"
        return self.stop_reason is not None

    def _stopping_test(self, _: Any, restarts: int, most: int, converged: int, wanted: int) -> int:
        reason = SLEPc.EPS.ConvergedReason
        if converged >= wanted:
            return int(reason.CONVERGED_TOL)
        return int(reason.DIVERGED_ITS if self._should_stop() or restarts >= most else reason.CONVERGED_ITERATING)

    def _vectors(self, rows: Sequence[Array]) -> list[PETSc.Vec]:
        vectors = [self.comm.own(self.problem.matrix.createVecRight()) for _ in rows]
        for vector, row in zip(vectors, rows, strict=True):
            vector.setArray(row)
        return vectors

    def _orthonormalize(self, rows: Array) -> Array:
        for index, row in enumerate(rows):
            for _ in range(2):
                self.problem.null.remove_from(row)
                row -= np.einsum("i,ij", self.comm.sums(np.einsum("ij,j", rows[:index], row)), rows[:index])
                row /= self.comm.norm(row)
        return rows
