"""A tiny graph that needs no care, from its edges to its spectrum as one dense matrix.

The distributed stages reach the same LAPACK routine, but take thirty times as long as it does. Whatever would need a
decision, such as a repeated edge, a negative weight or a value near rounding, is left to them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import EPSILON, Array
from .graph.assembly import LEAST_TYPICAL
from .graph.edges import Edges
from .graph.laplacians import named_form
from .graph.problem import LOW_MASS_SHARE
from .options import Options, SolverOptions
from .parallel.engine import user_options
from .results.orientation import orient
from .results.report import Report, record_graph, record_values, record_zeros, spectrum_of
from .results.spectrum import Spectrum
from .solver.accuracy import Accuracy
from .solver.small import BACKWARD_ERROR, DENSE_LIMIT

WEIGHT_RANGE = 1e100  # within which nothing here overflows
SPARE_ACCURACY = 1e3  # by which LAPACK's own bound must beat the promise


@dataclass
class _Pairs:
    values: Array
    vectors: Array
    residuals: Array
    relative_errors: Array


def solve_if_plain(edges: Edges, options: Options, report: Report) -> Spectrum | None:
    """None, with nothing changed, if the distributed stages must do it. The report lacks only its totals."""
    vertices, asked = edges.vertices, options.problem
    comm, size = vertices.layout.comm, vertices.layout.total
    if comm.size > 1 or size > DENSE_LIMIT or not _asks_for_pairs_alone(options) or edges.areas is not None:
        return None
    if edges.operator_rounding or user_options(comm, "") or (weights := _weights(edges, size)) is None:
        return None
    read, listed = comm.elapsed(), np.sort(weights[weights > 0])
    typical = float(max(listed[(len(listed) - 1) // 2], LEAST_TYPICAL * listed.mean()))
    weights /= typical
    degrees, components = weights.sum(axis=1), _count_components(weights)
    form = named_form(comm, degrees, typical, asked.first_laplacian, asked.tau)
    if form.masses.min() < LOW_MASS_SHARE * form.masses.mean():
        return None

    roots, ready = np.sqrt(form.masses), comm.elapsed()
    matrix = (np.diag(degrees + form.shift) - weights) / roots / roots[:, None]
    first = 0 if form.shift else components
    pairs = _pairs(matrix, slice(first, first + asked.k), roots if form.has_plain_residuals else None, options.solver)
    if pairs is None:
        return None
    orient(vertices, vertices.layout.mine(), pairs.vectors)

    loops = int(np.count_nonzero(edges.sources == edges.targets))
    report["input"] = edges.summary | {"loops": loops, "zero_weights": 0, "repeats": 0, "unequal_directions": 0}
    report["notices"] += edges.notices
    report["kernels"] = "numpy"
    record_graph(report, asked, size, len(listed) // 2, components)
    record_zeros(report, asked, first)
    record_values(report, pairs.values, pairs.residuals, pairs.relative_errors, form, typical)
    report["iterations"]["products"] = len(pairs.values)
    report["seconds"] |= {"read": read, "setup": ready - read, "solve": comm.elapsed() - ready}
    if form.mass_root is not None:
        pairs.vectors /= roots[:, None] * form.mass_root
    return spectrum_of(vertices, pairs.vectors, report)


def _asks_for_pairs_alone(options: Options) -> bool:
    asked, solver, run = options.problem, options.solver, options.run
    extras = asked.mass, asked.potential, asked.dirichlet, asked.trim_vertex, asked.clusters
    return (
        all(
            extra is None
            for extra in (*extras, options.results.plot, solver.block_size, run.start, run.checkpoint, run.time_limit)
        )
        and not (asked.largest_component or options.first_to_need_petsc)
        and (solver.preconditioner, options.reading.symmetrize or "max") == ("auto", "max")
    )


def _weights(edges: Edges, size: int) -> Array | None:
    """The adjacency matrix, if each edge has one positive weight and is listed at most once in each direction."""
    proper = edges.sources != edges.targets
    given = np.ones(len(proper)) if edges.weights is None else edges.weights
    listed = given[proper]
    if not len(listed) or not 1 / WEIGHT_RANGE < listed.min() <= listed.max() < WEIGHT_RANGE or edges.keeps_loops:
        return None
    forward = np.zeros((size, size))
    forward[edges.sources[proper], edges.targets[proper]] = listed
    both = np.minimum(forward, forward.T)
    weights = np.maximum(forward, forward.T)
    if edges.is_directed and (forward != weights).any():
        return None
    is_doubled = both.any() if edges.undirected else ((both > 0) & (both < weights)).any()
    return None if is_doubled or np.count_nonzero(forward) < len(listed) else weights


def _count_components(weights: Array) -> int:
    """Each vertex reaches twice as far in each round."""
    reach = (weights > 0).astype(np.float32) + np.eye(len(weights), dtype=np.float32)
    for _ in range(len(weights).bit_length()):
        if reach[0].all():
            return 1
        reach = np.minimum(reach @ reach, 1)
    return int(np.count_nonzero(reach.argmax(axis=1) == np.arange(len(reach))))


def _pairs(matrix: Array, wanted: slice, roots: Array | None, options: SolverOptions) -> _Pairs | None:
    """With `roots`, the residuals are those of the vectors divided by them."""
    values, vectors = np.linalg.eigh(matrix)
    values, vectors, accuracy = values[wanted], vectors[:, wanted].copy(), Accuracy(options.tol)
    error = BACKWARD_ERROR * EPSILON * 2 * matrix.diagonal().max()
    residuals = matrix @ vectors - vectors * values
    norms = symmetric = np.linalg.norm(residuals, axis=0)
    if roots is not None:
        norms = np.linalg.norm(residuals.T / roots, axis=1) / np.linalg.norm(vectors.T / roots, axis=1)
    is_right = (SPARE_ACCURACY * error < 2 * accuracy.relative * values) & (symmetric <= accuracy.target(values))
    if not (is_right.all() and norms.max() <= options.tol):
        return None
    return _Pairs(values, vectors, norms, (error + symmetric) / values)
