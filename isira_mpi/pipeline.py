"""One run, from the input to the written result. All functions are collective.

What only some runs need is imported where it is used, since the imports are most of what a first call costs.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from . import blas
from .errors import InputError, NotConverged
from .graph.assembly import Graph, NoEdges, assemble
from .graph.components import Components, find_components
from .graph.edges import Edges
from .graph.form import Form
from .graph.laplacians import form_of
from .graph.posing import Posed, pose
from .graph.problem import Problem
from .graph.selection import Selection, largest_component
from .inputs import door
from .inputs.per_vertex import attach, in_plain_forms
from .inputs.start import earlier_rows, starting_vectors
from .kernels.choice import SMALL_ENTRIES, choose_kernels
from .options import Options, ProblemOptions, SolverOptions
from .parallel import engine
from .parallel.communicator import Communicator
from .parallel.memory import require_room, return_freed_memory, start_blas
from .parallel.route import rearrange
from .parallel.thread_communicator import ThreadCommunicator
from .parallel.threaded import Threaded
from .preconditioners.choice import Choice
from .results.gaps import widest_gap
from .results.orientation import orient
from .results.report import (
    Report,
    blank_report,
    record_graph,
    record_solution,
    record_stop,
    record_totals,
    record_values,
    record_zeros,
    spectrum_of,
)
from .results.spectrum import Spectrum
from .solver.accuracy import FLOOR
from .solver.checkpoint import Checkpoint, problem_mark
from .solver.lock import locked
from .solver.methods import check_semidefinite, solve
from .solver.shape import batch_for
from .solver.small import DENSE_LIMIT
from .solver.solution import Solution
from .tiny import solve_if_plain

log = logging.getLogger("isira_mpi")


def run(
    source: Any,
    options: Options,
    raw: Any,
    *,
    signalled: Callable[[], bool] = bool,
    before_abort: Callable[[], object] = bool,
    petsc_prefix: str = "isira_",
    petsc_arguments: Sequence[str] = (),
    without_petsc: bool = False,
    before_writing: Callable[[Report], None] | None = None,
) -> Spectrum:
    """A run that stops short returns what it has, marked in the report."""
    report = blank_report(options, raw.size)
    try:
        with (
            (ThreadCommunicator if isinstance(raw, Threaded) else Communicator)(
                raw,
                time_limit=options.run.time_limit,
                signalled=signalled,
                before_abort=before_abort,
                petsc_prefix=petsc_prefix,
            ) as comm,
            ExitStack() as stack,
        ):
            comm.has_petsc = False if without_petsc else None
            comm.has_slepc = options.results.compare or options.solver.method != "isira"
            report["ranks"], report["threads"] = comm.processes, comm.threads
            if options.run.threads not in (None, comm.threads):
                raise InputError("on several ranks, or with a communicator, each has one thread. Leave out --threads")
            engine.start_early(comm, options.first_to_need_petsc, petsc_arguments)
            stack.enter_context(blas.capped())
            start_blas(comm)
            source = door.identify(comm, source, options.reading)
            files = options.results.output, options.results.plot, options.run.checkpoint
            if has_files := any(each is not None for each in files):
                from . import destinations

                paths = source if isinstance(source, list) else []
                report["notices"] += comm.on_root(lambda: destinations.check(options, paths))
            if (folder := options.run.checkpoint) is not None:
                comm.on_root(lambda: stack.enter_context(locked(os.fspath(folder))))
            spectrum, solution = _find(comm, source, options, report)
            report = spectrum.report
            spectrum = replace(spectrum, _comm=raw) if comm.size > 1 else spectrum
            report["engine"] = engine.name(comm)
            record_totals(report, comm)
            if before_writing:
                before_writing(report)
            if has_files:
                destinations.write(comm, spectrum, solution, options.results)
            return spectrum
    except NotConverged as stop:
        record_stop(report, str(stop))
        report["engine"], seconds = engine.name(comm), report["seconds"] | {"total": comm.elapsed()}
        seconds["setup" if seconds["read"] else "read"] = seconds["total"] - seconds["read"]
        report["seconds"] = raw.bcast(seconds) if raw.size > 1 else seconds
        if before_writing:
            before_writing(report)
        nothing = np.empty(0)
        return Spectrum(
            eigenvalues=nothing, residuals=nothing, eigenvectors=np.empty((0, 0)), labels=nothing, report=report
        )


def _find(comm: Communicator, source: door.Input, options: Options, report: Report) -> tuple[Spectrum, Solution | None]:
    earlier = None if options.run.start is None else earlier_rows(comm, options.run.start)
    comm.interruptible = True  # until the solver has something to keep
    edges, options = _read(comm, source, options)
    if spectrum := solve_if_plain(edges, options, report):
        comm.interruptible = False
        return spectrum, None
    if _kernel_entries(edges) >= SMALL_ENTRIES or options.solver.block_size == 1:
        engine.start(comm)
    with blas.capped():  # again, for the BLAS that PETSc may have brought
        try:
            graph = _load(edges, options, report)
        except NoEdges:
            if isinstance(source, list) or not edges.vertices.layout.total:
                raise
            comm.interruptible = False
            return _without_edges(edges, options, report), None
        graph, components = _select(graph, options.problem, report)
        solve_one = partial(_solve_and_cluster, components, earlier)
        if options.problem.is_automatic:
            from .auto_laplacian import solve_with_choice

            spectrum, solution = solve_with_choice(graph, components, options, report, solve_one)
        else:
            spectrum, solution = solve_one(graph, options, report)
        report = spectrum.report
        if "clusters" in report:
            from .clustering.clusters import cluster_notices

            report["notices"] += cluster_notices(report)
        if options.results.compare and report["converged"] and report["eigenvalues"]:
            report["comparison"] = _compare(solution, options.solver, options.results.compare_time_limit)
        return spectrum, solution


def _solve_and_cluster(
    components: Components, earlier: Spectrum | None, graph: Graph, options: Options, report: Report
) -> tuple[Spectrum, Solution]:
    comm = graph.comm
    record_graph(report, options.problem, graph.layout.total, graph.edge_count, components.count)
    if graph.layout.total > DENSE_LIMIT:
        held = graph.subgraph.rows.data.nbytes + graph.subgraph.rows.indices.nbytes
        _require_room(comm, graph.layout.total, graph.edge_count, options, held)
    checkpoint = _checkpoint(graph, options)
    posed = pose(graph, components, form_of(graph, options.problem.first_laplacian, options.problem.tau))
    if posed.free:
        report["graph"]["held"] = graph.layout.total - posed.graph.layout.total
    solution = _solve(posed, earlier, checkpoint, options)
    comm.interruptible = False
    record_zeros(report, options.problem, solution.zeros)
    record_solution(report, solution, comm.elapsed())
    return _spectrum(solution, posed.free, options, report), solution


def _read(comm: Communicator, source: door.Input, options: Options) -> tuple[Edges, Options]:
    """The options then say whether the matrix is the operator, and rank 0's hold none of the caller's objects."""
    log.info("reading the graph")
    asked = options.problem if comm.rank else in_plain_forms(options.problem, source)
    edges = door.read(comm, source, options.reading)
    return edges, replace(options, problem=replace(asked, laplacian="given") if edges.operator_rounding else asked)


def _kernel_entries(edges: Edges) -> int:
    """The nonzeros at most, or none if LAPACK will do the work."""
    layout = edges.vertices.layout
    return 0 if layout.total <= DENSE_LIMIT else layout.total + 2 * layout.comm.count(len(edges.sources))


def _require_room(comm: Communicator, vertices: int, edges: int, options: Options, held: int) -> None:
    pairs = options.problem.k
    require_room(comm, vertices, edges, pairs, batch_for(options.solver.block_size, pairs), held)


def _without_edges(edges: Edges, options: Options, report: Report) -> Spectrum:
    layout, asked = edges.vertices.layout, options.problem
    report["input"] = edges.summary
    report["notices"] += edges.notices
    record_graph(report, asked, layout.total, 0, layout.total)
    record_zeros(report, asked, layout.total)
    nothing = np.empty(0)
    record_values(report, nothing, nothing, nothing, Form(nothing), 1.0)
    given = asked.clusters, asked.largest_component, asked.mass is not None, options.results.plot
    if idle := list(compress(("--clusters", "--largest-component", "--mass", "--plot"), given)):
        report["notices"].append(f"the graph has no edges, so {' and '.join(idle)} had no effect")
    return spectrum_of(edges.vertices, np.empty((layout.count, 0)), report)


def _load(edges: Edges, options: Options, report: Report) -> Graph:
    comm, total = edges.vertices.layout.comm, edges.vertices.layout.total
    listed, asked = comm.count(len(edges.sources)), options.problem
    if entries := _kernel_entries(edges):
        arrays = edges.sources, edges.targets, edges.weights
        held = sum(each.nbytes for each in arrays if each is not None)
        del arrays
        # Each edge may be listed in both directions, and the largest component may be small.
        _require_room(comm, 0 if asked.largest_component else total, listed // 2, options, held)
    kernels, notice = choose_kernels(comm, entries, asked.k)
    report["kernels"] = "numpy" if notice else kernels.name
    log.info("assembling %s edges", f"{listed:,}")
    needs_edges = comm.on_root(lambda: asked.potential is None and asked.dirichlet is None)
    graph = assemble(edges, options.reading.symmetrize or "max", kernels, needs_edges=needs_edges)
    if graph.masses is not None and asked.laplacian in (None, "auto", "combinatorial") and asked.tau is None:
        edges.summary["masses"] = "volumes" if "tetrahedra" in edges.summary else "areas"
    elif graph.masses is not None:
        graph.masses = None
        edges.notices.append(f"with --laplacian {asked.first_laplacian} the masses are the degrees, and not the mesh's")
    attach(graph, edges, asked, options.reading)
    report["input"], report["seconds"]["read"] = edges.summary, comm.elapsed()
    report["notices"] += edges.notices + engine.notices(comm) + ([notice] if notice else [])
    log.info("read %s vertices and %s edges", f"{graph.layout.total:,}", f"{graph.edge_count:,}")
    return graph


def _select(graph: Graph, options: ProblemOptions, report: Report) -> tuple[Graph, Components]:
    components = find_components(graph.subgraph)
    if options.largest_component and components.count > 1:
        report["input"] |= {"vertices": graph.layout.total, "components": components.count}
        graph = largest_component(graph, components)
        components = find_components(graph.subgraph)
    if options.clusters != "auto" and options.most_clusters > graph.layout.total:
        raise InputError(f"--clusters {options.clusters} is more than the graph's {graph.layout.total} vertices")
    return graph, components


def _checkpoint(graph: Graph, options: Options) -> Checkpoint | None:
    if options.run.checkpoint is None:
        return None
    kind = problem_mark(graph, options.problem.first_laplacian, options.problem.tau)
    return Checkpoint(os.fspath(options.run.checkpoint), graph, kind, options.run.checkpoint_interval)


def _solve(posed: Posed, earlier: Spectrum | None, checkpoint: Checkpoint | None, options: Options) -> Solution:
    graph, asked, solver = posed.graph, options.problem, options.solver
    log.info("ordering the vertices, and building the Laplacian")
    option = "--trim-vertex" + ", among the vertices that are not held" * bool(posed.free)
    trim_vertex = None if asked.trim_vertex is None else graph.vertices.number_of(asked.trim_vertex, option)
    return_freed_memory()
    form = replace(posed.form, enough_zeros=asked.k) if options.with_null_vectors else posed.form
    problem = Problem(graph, posed.components, form, trim_vertex)
    return_freed_memory()
    wanted = max(asked.k - problem.null.dimension, 0) if options.with_null_vectors else asked.k
    if asked.clusters:
        from .clustering.clusters import pairs_for_clusters

        wanted = max(wanted, pairs_for_clusters(problem, asked))
    wanted = int(min(wanted, problem.rank))
    shows_sign = solver.method == "isira" and wanted > 0 and not problem.needs_test_without_shift
    if graph.may_be_indefinite and not shows_sign:
        check_semidefinite(problem, solver.seed)
    if solver.method != "isira" and wanted:
        from .baselines import methods as baselines

        return baselines.solve(problem, wanted, solver, options.run.max_iterations)
    start = None if earlier is None else starting_vectors(earlier, problem)
    solution = solve(problem, wanted, solver, options.run.max_iterations, checkpoint, start)
    is_blurred = (solution.pairs.values <= FLOOR * problem.rounding).any()
    is_blurred |= solution.null_vectors.shape[1] > 0 and not problem.is_level
    if graph.may_be_indefinite and shows_sign and is_blurred:
        check_semidefinite(problem, solver.seed)
    return solution


def _compare(solution: Solution, options: SolverOptions, seconds: float) -> dict[str, Any]:
    from .baselines.comparison import compare

    log.info("cross-checking with SLEPc")
    choice = solution.choice
    if choice is None or not choice.suits_inversion:
        choice = Choice(solution.problem, "auto", options.seed, for_ksp=True)
    comparison = compare(solution.pairs, choice.current, options, seconds)
    return solution.problem.comm.on_root(lambda: comparison)  # with rank 0's time


def _spectrum(solution: Solution, free: Selection | None, options: Options, report: Report) -> Spectrum:
    problem, vectors = solution.problem, solution.pairs.vectors
    if options.with_null_vectors:
        vectors = np.hstack([problem.null.vectors(options.problem.k), solution.null_vectors, vectors])
    vertices, numbers = problem.graph.vertices, problem.placement.vertex_of_row
    return_freed_memory()
    orient(vertices, numbers, vectors)

    clusters = None
    if options.problem.clusters and report["converged"]:
        from .clustering.clusters import find_clusters

        log.info("clustering")
        found, report["clusters"] = find_clusters(problem, solution.pairs, options.problem, options.solver.seed)
        report["clusters"]["eigengap"] = widest_gap(report)
        clusters = rearrange(vertices.layout, numbers, found)
    rows = rearrange(vertices.layout, numbers, vectors)
    if problem.form.mass_root is not None:
        rows /= rearrange(vertices.layout, numbers, problem.roots)[:, None] * problem.form.mass_root
    if free:
        vertices, rows = free.whole, free.spread(rows)
    return spectrum_of(vertices, rows, report, clusters)
