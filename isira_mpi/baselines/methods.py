"""Sets up and runs the baseline that `--method` names. Collective."""

from __future__ import annotations

from ..graph.problem import Problem
from ..options import SolverOptions
from ..parallel.engine import refuse_unread
from ..preconditioners.choice import Choice
from ..solver.solution import Found, Solution, judge
from . import inverses
from .comparison import slepc_run
from .krylov_schur import SlepcRun


def solve(problem: Problem, wanted: int, options: SolverOptions, max_steps: int | None) -> Solution:
    comm, choice = problem.comm, None
    if options.method == "slepc":
        choice = Choice(problem, options.preconditioner, options.seed, for_ksp=True)
        run = slepc_run(choice.current, options, max_steps)
    else:
        factorize = inverses.perturbed_inverse if options.method == "eigs" else inverses.deflated_inverse
        run = SlepcRun(problem, factorize(problem), None, options, max_steps)
    refuse_unread(comm)
    ready, comm.interruptible = comm.elapsed(), False
    pairs = run.find_all(wanted)
    if run.stop_reason:
        pairs = pairs.select(pairs.residuals <= options.tol)
    solution = judge(problem, choice, Found.unguarded(pairs), wanted, options.tol, run.stop_reason)
    solution.setup_finished = ready
    solution.counts = {"outer": run.restarts, "inner": choice.applications if choice else 0}
    return solution
