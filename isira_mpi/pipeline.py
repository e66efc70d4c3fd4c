"""One run, from the input to the written result. All functions are collective."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from .arrays import Array
from .errors import InputError, NotConverged
from .formats.reader import read_files
from .graph.assembly import assemble
from .graph.components import find_components, largest_component
from .graph.edges import Edges
from .graph.gallery import generated_edges
from .graph.inputs import memory_edges
from .hashing import normal
from .methods import Problem, solve
from .options import Options
from .parallel.route import rearrange
from .parallel.team import Team
from .results.checkpoint import prepare_folder
from .results.clusters import find_clusters
from .results.plot import check_plot, write_plot
from .results.report import Report, blank_report, record_solution, record_stop, record_totals
from .results.spectrum import Spectrum
from .results.writers import check_output, write_result
from .solver.solution import Solution

log = logging.getLogger("isira_mpi")


@dataclass(frozen=True)
class Generated:
    """An input from the gallery."""

    name: str
    vertices: int


def run(
    source: Any,
    options: Options,
    comm: MPI.Intracomm,
    *,
    signalled: Callable[[], bool] = bool,
    petsc_prefix: str = "isira_",
    before_writing: Callable[[Report], None] | None = None,
) -> Spectrum:
    """A run that stops short returns what it has, marked in the report."""
    report = blank_report(options, comm.size)
    try:
        with Team(comm, time_limit=options.time_limit, signalled=signalled, petsc_prefix=petsc_prefix) as team:
            paths = team.on_root(lambda: _paths_of(source))
            team.on_root(lambda: _check_destinations(options, paths))
            team.interruptible = True  # until the solver has something to keep
            problem = _load(team, source, paths, options, report)
            solution = solve(problem)
            team.interruptible = False
            record_solution(report, solution, team.elapsed())
            if options.compare and report["converged"]:
                report["comparison"] = _compare(problem, solution)
            spectrum = _spectrum(problem, solution, report, comm)
            record_totals(report, team)
            if before_writing:
                before_writing(report)
            _write(team, spectrum, solution, options)
            return spectrum
    except NotConverged as stop:
        record_stop(report, str(stop))
        if before_writing:
            before_writing(report)
        nothing = np.empty(0)
        return Spectrum(
            eigenvalues=nothing, residuals=nothing, eigenvectors=np.empty((0, 0)), labels=nothing, report=report
        )


def _paths_of(source: Any) -> list[str]:
    items = source if isinstance(source, list | tuple) else [source]
    return [os.fspath(item) for item in items] if all(isinstance(item, str | os.PathLike) for item in items) else []


def _check_destinations(options: Options, inputs: list[str]) -> None:
    for destination, check in (
        (options.output, check_output),
        (options.plot, check_plot),
        (options.checkpoint, prepare_folder),
    ):
        if destination is not None:
            target = os.path.realpath(destination)
            if any(os.path.realpath(path) in (target, os.path.dirname(target)) for path in inputs):
                raise InputError(
                    f"cannot write {destination}: it is the graph, or would become part of it. Choose another path"
                )
            check(os.fspath(destination))


def _read(team: Team, source: Any, paths: list[str], options: Options) -> Edges:
    if paths:
        return read_files(team, paths, options)
    if isinstance(source, Generated):
        return generated_edges(team, source.name, source.vertices)
    return memory_edges(team, source, options)


def _load(team: Team, source: Any, paths: list[str], options: Options, report: Report) -> Problem:
    edges = _read(team, source, paths, options)
    graph = assemble(edges, options.symmetrize)
    report["input"], report["seconds"]["read"] = edges.summary, team.elapsed()
    report["notices"] += edges.notices
    log.info("read %s vertices and %s edges", f"{graph.layout.total:,}", f"{graph.edge_count:,}")
    components = find_components(graph)
    if options.largest_component and components.count > 1:
        report["input"] |= {"vertices": graph.layout.total, "components": components.count}
        graph = largest_component(graph, components)
        components = find_components(graph)
    report["graph"] = {"vertices": graph.layout.total, "edges": graph.edge_count, "components": components.count}
    report["zero_eigenvalues"] = components.count

    problem = Problem(graph, components, options)
    if (options.clusters or 0) > graph.layout.total:
        raise InputError(f"--clusters {options.clusters} is more than the graph's {graph.layout.total} vertices")
    if problem.wanted < options.k:
        report["notices"].append(
            f"{options.k} positive eigenvalues were asked for, but the graph has only {problem.wanted}"
        )
    return problem


def _compare(problem: Problem, solution: Solution) -> dict[str, Any]:
    from .baselines.comparison import compare

    log.info("cross-checking with SLEPc")
    preconditioner = solution.preconditioner
    if preconditioner is None or preconditioner.name == "jacobi":
        preconditioner = problem.preconditioner("auto")
    return compare(solution.laplacian, solution.pairs, preconditioner, problem.options)


def _spectrum(problem: Problem, solution: Solution, report: Report, comm: MPI.Intracomm) -> Spectrum:
    graph, laplacian, options = problem.graph, solution.laplacian, problem.options
    team, vertices, vectors = graph.team, graph.vertices, solution.pairs.vectors
    # The largest entry would be a fragile choice for the sign, since entries tie in symmetric graphs.
    vectors *= np.where(team.sums(vectors @ normal(laplacian.placement.vertex_of_row, "sign")) < 0, -1, 1)[:, None]

    clusters = None
    if options.clusters and report["converged"]:
        columns = laplacian.placement.to_graph(np.ascontiguousarray(vectors[: options.clusters - 1].T))
        found, report["clusters"] = find_clusters(graph, problem.components, columns, options, options.clusters)
        clusters = rearrange(vertices.layout, graph.layout.mine(), found)
        if report["clusters"]["method"] == "components":
            report["notices"].append("the clusters are just components; to split the largest, add --largest-component")
    if options.laplacian == "random-walk" and laplacian.root_degrees is not None:
        vectors /= laplacian.root_degrees * np.sqrt(graph.typical_weight)

    rows: Array = np.empty((vertices.layout.count, len(vectors)))
    for start in range(0, len(vectors), 4):  # a few at a time, which keeps the buffers small
        rows[:, start : start + 4] = rearrange(
            vertices.layout, laplacian.placement.vertex_of_row, vectors[start : start + 4].T
        )
    return Spectrum(
        eigenvalues=np.array(report["eigenvalues"]),
        residuals=np.array(report["residuals"]),
        eigenvectors=rows,
        labels=vertices.labels,
        sides=vertices.sides(),
        clusters=clusters,
        report=report,
        _comm=comm,
    )


def _write(team: Team, spectrum: Spectrum, solution: Solution, options: Options) -> None:
    if not len(spectrum.eigenvalues):
        return  # an empty result must not replace an earlier one
    if options.output is not None:
        write_result(team, spectrum, os.fspath(options.output))
    if options.plot is not None:
        history = [(pair, residual * solution.laplacian.unit) for pair, residual in solution.history]
        write_plot(team, spectrum, history, os.fspath(options.plot))
