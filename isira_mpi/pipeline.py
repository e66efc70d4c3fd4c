"""One run, from the input to the written result. All functions are collective."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from .clustering.clusters import find_clusters
from .errors import InputError, NotConverged
from .graph.assembly import Graph, assemble
from .graph.components import Components, find_components, largest_component
from .graph.laplacians import form_of
from .graph.problem import Problem
from .hashing import normal
from .inputs import door
from .inputs.mass_objects import path_or_masses
from .inputs.masses import given_masses
from .inputs.start import earlier_rows, starting_vectors
from .kernels.choice import choose_kernels
from .options import Options, ProblemOptions, ResultOptions, SolverOptions
from .parallel.memory import require_room, return_freed_memory, start_blas
from .parallel.route import rearrange
from .parallel.team import Team
from .preconditioners.choice import Choice
from .results.plot import check_plot, write_plot
from .results.report import Report, blank_report, record_solution, record_stop, record_totals
from .results.spectrum import Spectrum
from .results.writers import check_output, write_result
from .solver.checkpoint import Checkpoint, prepare_folder, weighing_mark
from .solver.methods import check_semidefinite, solve
from .solver.solution import FLOOR, Solution

log = logging.getLogger("isira_mpi")


def run(
    source: Any,
    options: Options,
    comm: MPI.Intracomm,
    *,
    signalled: Callable[[], bool] = bool,
    before_abort: Callable[[], object] = bool,
    petsc_prefix: str = "isira_",
    before_writing: Callable[[Report], None] | None = None,
) -> Spectrum:
    """A run that stops short returns what it has, marked in the report."""
    report = blank_report(options, comm.size)
    try:
        with Team(
            comm,
            time_limit=options.run.time_limit,
            signalled=signalled,
            before_abort=before_abort,
            petsc_prefix=petsc_prefix,
        ) as team:
            start_blas(team)
            source = door.identify(team, source, options.reading)
            team.on_root(lambda: _check_destinations(options, source if isinstance(source, list) else []))
            earlier = None if options.run.start is None else earlier_rows(team, options.run.start)
            team.interruptible = True  # until the solver has something to keep
            graph = _load(team, source, options, report)
            solution = _solve(*_select(graph, options.problem, report), earlier, options, report)
            team.interruptible = False
            record_solution(report, solution, team.elapsed())
            if options.results.compare and report["converged"]:
                report["comparison"] = _compare(solution, options.solver, options.results.compare_time_limit)
            spectrum = _spectrum(solution, options.problem.clusters, options.solver.seed, report, comm)
            record_totals(report, team)
            if before_writing:
                before_writing(report)
            _write(team, spectrum, solution, options.results)
            return spectrum
    except NotConverged as stop:
        record_stop(report, str(stop))
        if before_writing:
            before_writing(report)
        nothing = np.empty(0)
        return Spectrum(
            eigenvalues=nothing, residuals=nothing, eigenvectors=np.empty((0, 0)), labels=nothing, report=report
        )


def _check_destinations(options: Options, inputs: list[str]) -> None:
    for destination, check in (
        (options.results.output, check_output),
        (options.results.plot, check_plot),
        (options.run.checkpoint, prepare_folder),
    ):
        if destination is not None:
            target = os.path.realpath(destination)
            if any(os.path.realpath(path) in (target, os.path.dirname(target)) for path in inputs):
                raise InputError(
                    f"cannot write {destination}: it is the graph, or would become part of it. Choose another path"
                )
            mass = options.problem.mass
            if isinstance(mass, str | os.PathLike) and os.path.realpath(mass) == target:
                raise InputError(f"cannot write {destination}: it holds the masses. Choose another path")
            check(os.fspath(destination))


def _load(team: Team, source: door.Input, options: Options, report: Report) -> Graph:
    log.info("reading the graph")
    mass = None if team.rank else path_or_masses(options.problem.mass, source)
    edges = door.read(team, source, options.reading)
    listed = team.count(len(edges.sources))
    require_room(team, edges.vertices.layout.total, listed, options.problem.k)
    kernels, notice = choose_kernels(edges.vertices.layout.total + 2 * listed)
    missing = list(filter(None, team.allgather(notice)))
    report["kernels"] = "numpy" if missing else kernels.name
    log.info("assembling %s edges", f"{listed:,}")
    graph = assemble(edges, options.reading.symmetrize, kernels)
    if (masses := given_masses(graph, mass, options.reading, edges.notices)) is not None:
        graph.masses, edges.summary["masses"] = masses, "given"
    elif graph.masses is not None and options.problem.laplacian == "combinatorial":
        edges.summary["masses"] = "areas"
    elif graph.masses is not None:
        graph.masses = None
        edges.notices.append(f"with --laplacian {options.problem.laplacian} the masses are the degrees, and not areas")
    report["input"], report["seconds"]["read"] = edges.summary, team.elapsed()
    report["notices"] += edges.notices + missing[:1]
    log.info("read %s vertices and %s edges", f"{graph.layout.total:,}", f"{graph.edge_count:,}")
    return graph


def _select(graph: Graph, options: ProblemOptions, report: Report) -> tuple[Graph, Components]:
    components = find_components(graph.patch)
    if options.largest_component and components.count > 1:
        report["input"] |= {"vertices": graph.layout.total, "components": components.count}
        graph = largest_component(graph, components)
        components = find_components(graph.patch)
    report["graph"] = {"vertices": graph.layout.total, "edges": graph.edge_count, "components": components.count}
    report["zero_eigenvalues"] = 0 if options.laplacian == "regularized" else components.count
    if (options.clusters or 0) > graph.layout.total:
        raise InputError(f"--clusters {options.clusters} is more than the graph's {graph.layout.total} vertices")
    return graph, components


def _solve(
    graph: Graph, components: Components, earlier: Spectrum | None, options: Options, report: Report
) -> Solution:
    asked, zeros = options.problem, report["zero_eigenvalues"]
    wanted = int(min(max(asked.k, (asked.clusters or 0) - zeros), graph.layout.total - zeros))
    if wanted < asked.k:
        report["notices"].append(f"{asked.k} positive eigenvalues were asked for, but the graph has only {wanted}")
    form, checkpoint = form_of(graph, asked.laplacian, asked.tau), None
    if options.run.checkpoint is not None:
        kind = asked.laplacian + (f" with tau {asked.tau:.12g}" if asked.tau else "")
        kind += weighing_mark(graph, uses_loops=asked.laplacian != "combinatorial")
        checkpoint = Checkpoint(os.fspath(options.run.checkpoint), graph, kind, options.run.checkpoint_interval)
    log.info("ordering the vertices, and building the Laplacian")
    trim_vertex = None if asked.trim_vertex is None else graph.vertices.number_of(asked.trim_vertex, "--trim-vertex")
    return_freed_memory()
    problem = Problem(graph, components, form, trim_vertex)
    return_freed_memory()
    shows_sign = options.solver.method == "isira" and not form.shift
    if graph.may_be_indefinite and not shows_sign:
        check_semidefinite(problem, options.solver.seed)
    if options.solver.method != "isira":
        from .baselines import methods as baselines

        return baselines.solve(problem, wanted, options.solver, options.run.max_iterations)
    start = None if earlier is None else starting_vectors(earlier, problem)
    solution = solve(problem, wanted, options.solver, options.run.max_iterations, checkpoint, start)
    if graph.may_be_indefinite and shows_sign and (solution.pairs.values <= FLOOR * problem.rounding).any():
        check_semidefinite(problem, options.solver.seed)
    return solution


def _compare(solution: Solution, options: SolverOptions, seconds: float) -> dict[str, Any]:
    from .baselines.comparison import compare

    log.info("cross-checking with SLEPc")
    choice = solution.choice
    if choice is None or not choice.suits_inversion:
        choice = Choice(solution.problem, "auto", options.seed, for_ksp=True)
    return compare(solution.pairs, choice.current, options, seconds)


def _spectrum(solution: Solution, count: int | None, seed: int, report: Report, comm: MPI.Intracomm) -> Spectrum:
    problem, vectors = solution.problem, solution.pairs.vectors
    team, vertices, numbers = problem.team, problem.graph.vertices, problem.placement.vertex_of_row
    return_freed_memory()
    # The largest entry would be a fragile choice for the sign, since entries tie in symmetric graphs.
    vectors *= np.where(team.sums(np.einsum("i,ij", normal(numbers, "sign"), vectors)) < 0, -1, 1)

    clusters = None
    if count and report["converged"]:
        log.info("clustering")
        found, report["clusters"], notices = find_clusters(problem, solution.pairs, count, seed)
        clusters = rearrange(vertices.layout, numbers, found)
        report["notices"] += notices
    if problem.form.mass_unit is not None:
        vectors /= problem.roots[:, None] * np.sqrt(problem.form.mass_unit)
    return Spectrum(
        eigenvalues=np.array(report["eigenvalues"]),
        residuals=np.array(report["residuals"]),
        eigenvectors=rearrange(vertices.layout, numbers, vectors),
        labels=vertices.labels,
        sides=vertices.sides(),
        clusters=clusters,
        report=report,
        _comm=comm,
    )


def _write(team: Team, spectrum: Spectrum, solution: Solution, options: ResultOptions) -> None:
    if not len(spectrum.eigenvalues):
        return  # an empty result must not replace an earlier one
    if options.output is not None:
        write_result(team, spectrum, os.fspath(options.output))
    if options.plot is not None:
        write_plot(team, spectrum, solution.history, solution.problem.graph.surface, os.fspath(options.plot))
