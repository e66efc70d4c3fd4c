"""Sets up and runs the method that the options name. All functions are collective."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Array
from .errors import InputError
from .graph.assembly import Graph
from .graph.components import Components
from .graph.laplacian import Laplacian, choose_trimmed
from .graph.placement import plain_placement
from .options import Options
from .preconditioners.choice import Preconditioner, prepare
from .results.checkpoint import Checkpoint
from .solver.isira import Isira
from .solver.small import DENSE_LIMIT, dense_pairs
from .solver.solution import Solution

log = logging.getLogger("isira_mpi")


@dataclass
class Problem:
    graph: Graph
    components: Components
    options: Options

    @property
    def wanted(self) -> int:
        needed = max(self.options.k, (self.options.clusters or 0) - self.components.count)
        return int(min(needed, self.graph.layout.total - self.components.count))

    @cached_property
    def trimmed(self) -> Array:
        return choose_trimmed(self.graph, self.components, self._chosen_vertex())

    def plain_laplacian(self) -> Laplacian:
        return Laplacian(self.graph, self.components, self.options.laplacian, self.trimmed, plain_placement(self.graph))

    def preconditioner(self, name: str) -> Preconditioner:
        return prepare(self.graph, self.components, self.trimmed, replace(self.options, preconditioner=name))

    def _chosen_vertex(self) -> int | None:
        label, vertices = self.options.trim_vertex, self.graph.vertices
        if label is None:
            return None
        matches = vertices.layout.mine()[np.array(list(map(str, vertices.labels.tolist())), object) == str(label)]
        found = [number for each in self.graph.team.allgather(matches.tolist()) for number in each]
        if not found:
            raise InputError(f"--trim-vertex: the graph has no vertex labelled {label!r}")
        return int(found[0])


def solve(problem: Problem) -> Solution:
    options = problem.options
    if options.method != "isira":
        return _baseline(problem)
    by_default = options.preconditioner == "auto" and options.checkpoint is None
    if by_default and problem.graph.layout.total <= DENSE_LIMIT:
        laplacian = problem.plain_laplacian()
        ready = laplacian.team.elapsed()
        solution = Solution(
            laplacian, None, dense_pairs(laplacian, problem.wanted), None, ready, {"outer": 0, "inner": 0}
        )
        solution.judge(options.tol)
        if solution.stop_reason is None:
            return solution
    return _isira(problem)


def _isira(problem: Problem) -> Solution:
    options, team = problem.options, problem.graph.team
    checkpoint = None
    if options.checkpoint is not None:
        checkpoint = Checkpoint(
            os.fspath(options.checkpoint), problem.graph, options.laplacian, options.checkpoint_interval
        )
    preconditioner = problem.preconditioner(options.preconditioner)
    log.info("preconditioner: %s", preconditioner.description)
    solver = Isira(preconditioner, problem.wanted, options)
    if checkpoint:
        checkpoint.restore(solver)
    resumed, ready = solver.space.locked, team.elapsed()

    def after_step() -> None:
        log.info(
            "%d of %d pairs, step %d, residual %.1e",
            solver.space.locked,
            problem.wanted,
            solver.steps,
            solver.history[-1][1],
        )
        if checkpoint:
            checkpoint.save_if_due(solver)

    solver.after_step = after_step
    team.interruptible = False
    pairs, stop_reason = solver.run()
    if checkpoint:
        checkpoint.save(solver)
    solution = Solution(solver.laplacian, preconditioner, pairs, stop_reason, ready, {}, solver.history, resumed)
    solution.judge(options.tol, solver.estimate_error)
    solution.counts = {"outer": solver.steps, "inner": preconditioner.applications, "guard": solver.guard_applications}
    solver.after_step = lambda: None  # without this cycle the search space is freed at once
    return solution


def _baseline(problem: Problem) -> Solution:
    from .baselines import comparison, inverses, krylov_schur

    options, team, preconditioner = problem.options, problem.graph.team, None
    if options.method == "slepc":
        preconditioner = problem.preconditioner(options.preconditioner)
        run = comparison.slepc_run(preconditioner, options)
    else:
        laplacian = problem.plain_laplacian()
        factorize = inverses.perturbed_inverse if options.method == "eigs" else inverses.deflated_inverse
        run = krylov_schur.SlepcRun(laplacian, factorize(laplacian), None, options)
    ready, team.interruptible = team.elapsed(), False
    pairs = run.find_all(problem.wanted)
    if run.stop_reason:
        pairs = pairs.select(pairs.residuals <= options.tol)
    counts = {"outer": run.restarts, "inner": preconditioner.applications if preconditioner else 0}
    solution = Solution(run.laplacian, preconditioner, pairs, run.stop_reason, ready, counts)
    solution.judge(options.tol)
    return solution
