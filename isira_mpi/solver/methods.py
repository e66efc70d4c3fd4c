"""Runs dense LAPACK or iSIRA on a Laplacian, with its checkpoints and progress. All functions are collective."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..graph.assembly import not_semidefinite
from ..graph.components import find_components
from ..graph.form import Form
from ..graph.problem import Problem
from ..options import SolverOptions
from ..parallel.communicator import Communicator
from ..parallel.engine import STEERING_OPTIONS, refuse_unread, user_options
from .accuracy import Accuracy, measure
from .checkpoint import Checkpoint
from .isira import Isira
from .small import dense_pairs, suits_lapack
from .solution import Found, Solution, judge

log = logging.getLogger("isira_mpi")
DENSE_BLUR = 1e-10  # above the floor of any graph for LAPACK whose weights and masses are alike


def _asks_for_ksp(comm: Communicator, options: SolverOptions) -> bool:
    is_steered = bool(user_options(comm, *STEERING_OPTIONS))
    has_parameters = options.sigma != "auto" or options.delta is not None
    return is_steered or has_parameters or options.inner == "ksp" or (options.block_size == 1 and bool(comm.has_petsc))


def check_semidefinite(problem: Problem, seed: int) -> None:
    """Refuse the matrix unless it is semidefinite. Its lowest eigenvalue shows that best with the diagonal as masses.

    This is for a solve that will not find that eigenvalue, or has found it lost in rounding.
    """
    log.info("checking that the Laplacian is semidefinite")
    graph, was_interruptible = replace(problem.graph, subgraph=problem.edges()), problem.comm.interruptible
    excess = problem.boundary if problem.needs_test_without_shift else problem.excess
    is_bare = not graph.comm.count(excess.any()) and not problem.form.zero_share
    if is_bare and find_components(problem.edges(signed=False)).count > problem.components.count:
        raise not_semidefinite(graph)  # a cut has only negative edges, however light
    diagonal = graph.degrees + excess
    form = Form(
        np.where(diagonal > 0, diagonal, 1.0),
        excess,
        zero_share=problem.form.zero_share,
        enough_zeros=problem.form.enough_zeros,
    )
    if not (scaled := Problem(graph, problem.components, form)).rank:
        return
    solution = solve(scaled, 1, SolverOptions(seed=seed))
    graph.comm.interruptible = was_interruptible
    if solution.stop_reason and not graph.comm.stop_reason:
        raise SolverError(
            f"could not tell whether the Laplacian is semidefinite ({solution.stop_reason}); try another --seed"
        )


def solve(
    problem: Problem,
    wanted: int,
    options: SolverOptions,
    max_steps: int | None = None,
    checkpoint: Checkpoint | None = None,
    start: Array | None = None,
) -> Solution:
    comm = problem.comm
    if not wanted:
        nothing = Found.unguarded(measure(problem, problem.blocks.empty(0), mix=False))
        return replace(
            judge(problem, None, nothing, 0, options.tol, None),
            setup_finished=comm.elapsed(),
            counts={"outer": 0, "inner": 0},
        )
    for_ksp = _asks_for_ksp(comm, options)
    by_default = options.preconditioner == "auto" and options.block_size is None and not for_ksp and checkpoint is None
    if by_default and suits_lapack(problem, wanted, may_be_long=max_steps is None and not comm.has_time_limit):
        refuse_unread(comm)
        ready = comm.elapsed()
        solution = judge(problem, None, dense_pairs(problem, wanted, Accuracy(options.tol)), wanted, options.tol, None)
        solution.setup_finished, solution.counts = ready, {"outer": 0, "inner": 0}
        # LAPACK is right only beside the largest entry, and the loop beside those under each vector.
        is_blurred = solution.errors > np.maximum(Accuracy(options.tol).allowed(solution.pairs.values), DENSE_BLUR)
        if solution.stop_reason is None and not is_blurred.any():
            return solution

    solver = Isira(problem, wanted, options, max_steps, through_petsc=for_ksp)
    space, monitor, choice = solver.space, solver.monitor, solver.strategy.choice
    refuse_unread(comm)
    if checkpoint:
        checkpoint.restore(space)
    has_resumed = space.size > 0
    if start is not None and not space.size:
        space.add(start)
    resumed, ready = space.locked, comm.elapsed()

    def after_step() -> None:
        log.info("%d of %d pairs, step %d, residual %.1e", space.locked, wanted, monitor.steps, monitor.residual)
        if checkpoint:
            checkpoint.save_if_due(space)

    monitor.after_step, comm.interruptible = after_step, False
    found, stop_reason = solver.run()
    monitor.after_step = lambda: None  # without this cycle the search space is freed at once
    if checkpoint:
        checkpoint.save(space)
    comm.scratch.free()
    solution = judge(problem, choice, found, wanted, options.tol, stop_reason)
    solution.setup_finished, solution.history = ready, monitor.history
    solution.counts = {"outer": monitor.steps, "inner": choice.applications, "guard": solver.guard_applications}
    solution.details = {
        "resumed": has_resumed,
        "resumed_pairs": resumed,
        "ksp": solver.strategy.inner.petsc_names,
        "block_size": solver.strategy.width(0, wanted),
        "inner_precision": solver.strategy.precision.name,
    }
    solution.notices += [f"{cause}; the solver rebuilt its basis and went on" for cause in solver.repairs]
    solution.notices += solver.strategy.notices + (checkpoint.notices if checkpoint else [])
    return solution
