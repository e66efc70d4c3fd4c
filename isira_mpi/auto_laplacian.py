"""`--laplacian auto` in a run: the one or two solves that clustering/choice.py asks for. It is all collective."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

from .arrays import Array
from .clustering.choice import LaplacianRule
from .graph.assembly import Graph
from .graph.components import Components
from .graph.subgraph import Subgraph
from .options import Options
from .parallel.route import Lookup
from .results.report import Report, record_undecided
from .results.spectrum import Spectrum
from .solver.checkpoint import prepare_folder
from .solver.solution import Solution

log = logging.getLogger("isira_mpi")
Solve = Callable[[Graph, Options, Report], tuple[Spectrum, Solution]]


@dataclass
class _Attempt:
    spectrum: Spectrum
    solution: Solution

    @property
    def clusters(self) -> Array:
        graph = self.solution.problem.graph
        assert self.spectrum.clusters is not None
        return Lookup(graph.vertices.layout, graph.layout.mine())(self.spectrum.clusters)

    @property
    def modularity(self) -> float:
        return float(self.spectrum.report["clusters"]["modularity"])


class _StoppedShort(Exception):
    """A solve gave no clusters to judge."""


def solve_with_choice(
    graph: Graph, components: Components, options: Options, report: Report, solve: Solve
) -> tuple[Spectrum, Solution]:
    """`solve` uses a graph up, and fills in the report that it is given. The result holds the one that counts."""
    asked = options.problem
    if asked.tau is not None:
        report["laplacian_reason"] = "tau was given"
        return solve(graph, _with_laplacian(options, "regularized"), report)
    if graph.masses is not None:
        report["laplacian_reason"] = "the vertices have masses or areas, which only this Laplacian uses"
        return solve(graph, _with_laplacian(options, "combinatorial"), report)
    if graph.is_signed:
        report["laplacian_reason"] = "the graph is signed, and dangling trees would otherwise take the lowest vectors"
        return solve(graph, _with_laplacian(options, "regularized"), report)

    rule, second_report = LaplacianRule(graph.subgraph, components), deepcopy(report)
    attempts: list[_Attempt] = []

    def cluster_with(laplacian: str) -> _Attempt:
        log.info("solving with the %s Laplacian", laplacian)
        named, own = _with_laplacian(options, laplacian), graph
        if attempts:
            named = _with_own_checkpoint(named, graph)
        elif rule.may_regularize:
            own = replace(graph, subgraph=Subgraph(graph.subgraph.rows.copy(), graph.subgraph.halo))
        attempts.append(_Attempt(*solve(own, named, second_report if attempts else report)))
        if not attempts[-1].spectrum.converged:
            raise _StoppedShort
        return attempts[-1]

    try:
        chosen, reason = rule.choose(cluster_with)
    except _StoppedShort:
        chosen, reason = attempts[0], "it is tried first, and the run stopped before the choice was made"
        if len(attempts) > 1:
            record_undecided(chosen.spectrum.report, attempts[1].spectrum.report["stop_reason"])
            chosen.spectrum = replace(chosen.spectrum, clusters=None)
    # The last attempt has counted all that came before it as its set-up.
    *earlier, seconds = (attempt.spectrum.report["seconds"] for attempt in attempts)
    solving = sum(each["solve"] for each in earlier)
    seconds |= {"setup": seconds["setup"] - solving, "solve": seconds["solve"] + solving}
    chosen.spectrum.report.update(laplacian_reason=reason, seconds=seconds)
    return chosen.spectrum, chosen.solution


def _with_laplacian(options: Options, laplacian: str) -> Options:
    return replace(options, problem=replace(options.problem, laplacian=laplacian))


def _with_own_checkpoint(options: Options, graph: Graph) -> Options:
    """A folder inside the first solve's, so that a resumed run repeats neither."""
    if options.run.checkpoint is None:
        return options
    folder = os.path.join(options.run.checkpoint, options.problem.first_laplacian)
    graph.comm.on_root(lambda: prepare_folder(folder))
    return replace(options, run=replace(options.run, checkpoint=folder))
