"""Watches a solve's progress, and takes all its decisions: the phase, the preconditioner, the precision and the block.

`Choice` says which preconditioner costs least, and `BlockShape` how wide the block would be. Only `Strategy` asks them.
"""

from __future__ import annotations

from ..caching import cached_property
from ..graph.problem import SCRATCH_BATCHES
from ..kernels.shapes import DOUBLE, SINGLE
from ..options import SolverOptions
from ..parallel.block import Precision
from ..parallel.engine import CYCLE_OPTIONS, FACTOR_OPTIONS, user_options
from ..parallel.memory import LIBRARY_BYTES, require, return_freed_memory
from ..preconditioners.chebyshev import Polynomial
from ..preconditioners.choice import Choice
from ..preconditioners.preconditioner import Preconditioner
from .accuracy import are_lost
from .conjugate import ConjugateSolve
from .inner import InnerSolve
from .lanczos import MOST_STEPS
from .monitor import Monitor, StoppedShort
from .polynomial import PolynomialSolve, forecast
from .shape import SPARE_COLUMNS, BlockShape, batch_for
from .smoothing import iterate_inverse, smooth
from .space import Active

SINGLE_STALL = 3  # outer steps without progress; a guess, and float64 too early only costs time
SINGLE_SPREAD = 1e-5  # the lowest value over the highest: the inverse then magnifies float32's 1e-7 to a hundredth
SINGLE_OVER_DOUBLE = 2.0**29  # their rounding errors
MOST_LANCZOS_PAIRS = 400  # in one phase; a guess that bounds the memory, and the work between two checkpoints
USUAL_STEPS = 10  # outer steps of a solve with a cycle, on the benchmark's networks and meshes
NARROW_PAIRS = 150  # below this, narrow batches were faster with a factor: they need fewer solves and passes
UNCOUNTED = 1.15  # for the preconditioner's own vectors; a grid took 1.1 to 1.15 times the count


class Strategy:
    """All methods are collective."""

    def __init__(self, monitor: Monitor, wanted: int, options: SolverOptions, *, through_petsc: bool = False) -> None:
        self._monitor, self._space, self._problem = monitor, monitor.space, monitor.space.problem
        self._wanted, self._options, self._through_petsc = wanted, options, through_petsc
        self.choice = Choice(self._problem, options.preconditioner, options.seed, wanted, for_ksp=through_petsc)
        return_freed_memory()
        block_size = options.block_size or (1 if through_petsc and options.inner != "ksp" else None)
        if batch_for(block_size, wanted) == self._problem.blocks.narrow_batch:
            self._problem.blocks.narrow()
        self._shape = BlockShape(self._problem.blocks, block_size, options.basis_size, options.restart_size)
        self._through_petsc |= self._shape.block_size == 1 and bool(self._problem.comm.has_petsc)
        self._require_room_for_vectors()
        self._space.reserve(self._shape.columns(wanted))
        self._allows_single = self._problem.fits_single
        self.inner = self._inner_solve()
        self._allows_lanczos = not (self._through_petsc or self._shape.block_size)
        self._lanczos_goal, self._has_judged, self._edge = 0, False, 0.0
        self._narrow_for_lanczos()

    @property
    def preconditioner(self) -> Preconditioner:
        return self.choice.current

    @property
    def precision(self) -> Precision:
        """Of the inner solve: float32 for as long as that is enough."""
        if self._through_petsc:
            return self.guard_precision if self._has_batches else DOUBLE
        return SINGLE if self._allows_single else DOUBLE

    @property
    def guard_precision(self) -> Precision:
        """The least. The few steps with an exact factor would not win back its copy in float32."""
        return SINGLE if self._allows_single and not self.preconditioner.is_exact else DOUBLE

    @property
    def notices(self) -> list[str]:
        notice = "many close eigenvalues call for a wider block than the memory holds, which slows the solve"
        return [notice] if self._shape.lacks_memory else []

    def width(self, locked: int, wanted: int) -> int:
        """How many Ritz pairs a step expands."""
        return self._shape.width(locked, wanted)

    def plan_step(self, wanted: int) -> None:
        self._shape.widen_for_cluster(self._monitor, wanted)

    def retained(self, wanted: int) -> tuple[int, int]:
        """How many Ritz vectors and earlier directions outlast the coming expansion."""
        return self._shape.retained(self._space, wanted, with_directions=self.inner.is_short)

    @property
    def prefers_lanczos(self) -> bool:
        """With an exact inverse. But vectors in hand are judged first, as an earlier result's may have converged."""
        return self._suits_lanczos and (self._has_judged or len(self._space.values) == self._space.locked)

    def plan_lanczos(self) -> tuple[int, int]:
        """The pairs that the phase is to converge, and the spare ones."""
        self._narrow_for_lanczos()
        self._lanczos_goal, self._has_judged = min(self._wanted, self._space.locked + MOST_LANCZOS_PAIRS), False
        return self._lanczos_goal - self._space.locked, self._shape.spare(self._wanted)

    def prefers_smoothing(self) -> bool:
        return self.precision == DOUBLE and self._monitor.is_due_for_smoothing()

    def smooth(self, stalled: Active) -> None:
        if self.preconditioner.name == "cholesky" and are_lost(self._problem, stalled.values).all():
            iterate_inverse(self._space, stalled, self.preconditioner)
        else:
            smooth(self._space, stalled)

    def review(self, active: Active) -> None:
        """In each step of SIRA, with the pairs that have not converged."""
        self._review_precision(active)
        if self._monitor.steps == 1:
            return_freed_memory()
        self._review_preconditioner(active)
        self._has_judged = self._suits_lanczos

    def review_null_vectors(self, wanted: int) -> None:
        """Some of the pairs were zero, so more are wanted."""
        self._wanted = wanted

    def review_breakdown(self) -> None:
        self._allows_single = False

    @cached_property
    def _has_batches(self) -> bool:
        """Whether the inner solve takes a batch at a time. PETSc's own preconditioners take single vectors."""
        is_steered = user_options(self._problem.comm, *CYCLE_OPTIONS, *FACTOR_OPTIONS)
        return not self._through_petsc or not (self._shape.block_size == 1 or is_steered)

    @property
    def _suits_lanczos(self) -> bool:
        is_due = self._lanczos_goal <= self._space.locked < self._wanted
        return self._allows_lanczos and self.preconditioner.is_exact and is_due

    def _narrow_for_lanczos(self) -> None:
        blocks = self._problem.blocks
        if self._suits_lanczos and self._wanted < NARROW_PAIRS and blocks.batch > blocks.narrow_batch:
            self._space.narrow()

    def _require_room_for_vectors(self) -> None:
        """Only now is it known what the preconditioner has taken, and which inner solve follows."""
        problem, shape, wanted, current = self._problem, self._shape, self._wanted, self.preconditioner
        # A polynomial has no earlier directions and no CG, and Lanczos fits itself to the memory that is left.
        is_lean = current.is_exact or isinstance(current, Polynomial)
        columns = shape.columns(wanted) - is_lean * shape.width(0, wanted) + wanted
        per_vertex = DOUBLE.itemsize * columns + SINGLE.itemsize * problem.blocks.batch * (
            SCRATCH_BATCHES - 2 * is_lean
        )
        if (needed := per_vertex * problem.layout.total + SINGLE.itemsize * problem.entries) > LIBRARY_BYTES:
            require(problem.comm, UNCOUNTED * needed, f"the search for {wanted} pairs with {current.name}", 0)

    def _inner_solve(self) -> InnerSolve:
        preconditioner = self.choice.current
        if self._through_petsc:
            from .krylov import KrylovSolve

            return KrylovSolve(self._space, preconditioner, self._options, in_batches=self._has_batches)
        if isinstance(preconditioner, Polynomial):
            return PolynomialSolve(self._space, preconditioner, self._options.inner_tol)
        return ConjugateSolve(self._monitor, preconditioner, self._options.inner_tol)

    def _review_precision(self, active: Active) -> None:
        if self._allows_single:
            highest, least = active.values.max(), max(self._problem.least_value, 0)
            blurred = self._problem.noise(active.vectors[active.vectors.batches()[-1]]).max() * SINGLE_OVER_DOUBLE
            too_spread = self.inner.is_short and self._space.values.min() - least < SINGLE_SPREAD * (highest - least)
            has_stalled = self._has_batches and self._monitor.idle_steps >= SINGLE_STALL
            if has_stalled or too_spread or highest - least < 10 * blurred:
                self._allows_single = False

    def _review_preconditioner(self, active: Active) -> None:
        space, current = self._space, self.choice.current
        if isinstance(current, Polynomial):
            current.allow_for(space.highest_value)
            left, self._edge = forecast(space, current, active, self._edge), float(space.values[-1])
            if not self.choice.reconsider_polynomial(left, current.steps):
                raise StoppedShort("slow polynomial")
        elif current.name == "cholesky":
            if not self._through_petsc and self._monitor.steps > MOST_STEPS and not self._suits_lanczos:
                lowest = float(space.values.min())
                self.choice.reconsider_factor(lowest, float(active.values[:SPARE_COLUMNS][-1]) - lowest)
                self._allows_single &= self.choice.current is current  # float32 cannot resolve so narrow a gap
        elif not self._through_petsc:
            # An attempt that fails then costs no more than the solve has already.
            spent = self._monitor.steps * min(len(active.values) / self._wanted, 1)
            self.choice.reconsider_cycle(min(self._monitor.steps_left, spent) / USUAL_STEPS)
        if self.choice.current is not current:
            self.inner = self._inner_solve()
            self._monitor.forget_pace()
