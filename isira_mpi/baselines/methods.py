"""Sets up and runs the baseline that `--method` names. Collective."""

from __future__ import annotations

from ..graph.laplacian import Laplacian
from ..options import SolverOptions
from ..preconditioners.choice import Choice
from ..solver.solution import Solution
from . import inverses
from .comparison import slepc_run
from .krylov_schur import SlepcRun


def solve(laplacian: Laplacian, wanted: int, options: SolverOptions, max_steps: int | None) -> Solution:
    team, choice = laplacian.team, None
    if options.method == "slepc":
        choice = Choice(laplacian, options.preconditioner, options.seed, polynomial_allowed=False)
        run = slepc_run(choice.current, options, max_steps)
    else:
        factorize = inverses.perturbed_inverse if options.method == "eigs" else inverses.deflated_inverse
        run = SlepcRun(laplacian, factorize(laplacian), None, options, max_steps)
    ready, team.interruptible = team.elapsed(), False
    pairs = run.find_all(wanted)
    if run.stop_reason:
        pairs = pairs.select(pairs.residuals <= options.tol)
    counts = {"outer": run.restarts, "inner": choice.applications if choice else 0}
    solution = Solution(laplacian, choice, pairs, run.stop_reason, ready, counts)
    solution.judge(options.tol)
    return solution
