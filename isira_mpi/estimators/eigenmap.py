"""The lowest eigenvectors of an affinity's Laplacian, with the null vectors that `eigenpairs` leaves out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..api import solve_alone, warn_of
from ..arrays import Array, row_sums
from ..errors import InputError, NotConverged
from ..options import Options
from ..parallel.cores import usable_cores
from ..results.report import Report, blank_report
from ..results.spectrum import Spectrum
from .affinity import Affinity, by_falling_size
from .pieces import loose_pieces

# Eigenvalues that count as zero: on a crowd below the first, the solver took ten times its usual steps, or stalled.
# The second is a guess, which only serves after a solve has failed.
LOST_IN_ROUNDING, BLURRED_BY_ROUNDING = 1e-13, 1e-8


@dataclass
class Eigenmap:
    """Ascending values, and vectors scaled as scikit-learn's."""

    laplacian: str
    values: Array
    vectors: Array
    report: Report

    def first(self, count: int) -> Eigenmap:
        return replace(self, values=self.values[:count], vectors=self.vectors[:, :count])


@dataclass
class Request:
    count: int
    tol: float
    tau: float | None
    jobs: int | None
    random: Any  # NumPy's RandomState


def eigenmap(graph: Affinity, laplacian: str, request: Request) -> Eigenmap:
    if request.count > graph.size:
        raise InputError(f"{request.count} eigenvectors are needed, but there are only n_samples={graph.size}")
    if laplacian == "regularized" and graph.matrix.nnz:
        spectrum = _solve(graph, laplacian, request.count, request)
        return Eigenmap(laplacian, spectrum.eigenvalues, spectrum.eigenvectors, spectrum.report)
    masses = np.ones(graph.size) if laplacian == "combinatorial" else row_sums(graph.matrix)
    if found := _of_pieces(graph, laplacian, masses, request, LOST_IN_ROUNDING):
        return found
    try:
        return _with_null_vectors(graph, laplacian, masses, request)
    except NotConverged:
        if found := _of_pieces(graph, laplacian, masses, request, BLURRED_BY_ROUNDING):
            return found
        raise


def _of_pieces(graph: Affinity, laplacian: str, masses: Array, request: Request, limit: float) -> Eigenmap | None:
    """If the components are too few to give all the vectors, but parts that are as good as components are not."""
    count = request.count
    if graph.components - np.count_nonzero(masses == 0) >= count or not graph.matrix.nnz:
        return None
    if (piece := loose_pieces(graph.matrix, masses, count, limit)) is None:
        return None
    graph.notices.append(
        f"the graph is as good as disconnected: {count} eigenvalues or more are below {2 * limit:.0e} of the "
        "largest, so their vectors only tell its pieces apart. A wider kernel would join them"
    )
    vectors = _null_vectors(by_falling_size(piece, masses > 0), masses, count)
    return Eigenmap(laplacian, np.zeros(count), vectors, _report_without_solve(graph, laplacian, request.tol))


def _with_null_vectors(graph: Affinity, laplacian: str, masses: Array, request: Request) -> Eigenmap:
    # As in scikit-learn, an isolated vertex with no mass has the value 1. A zero would spend a vector on each outlier.
    count, loners = request.count, np.flatnonzero(masses == 0)
    zeros = min(graph.components - len(loners), count)
    values, vectors = np.zeros(zeros), _null_vectors(graph.component, masses, zeros)
    if positive := min(count, graph.size - len(loners)) - zeros:
        spectrum = _solve(graph, laplacian, positive, request)
        values, vectors = np.append(values, spectrum.eigenvalues), np.hstack([vectors, spectrum.eigenvectors])
        report = spectrum.report | {"laplacian": laplacian}
    else:
        report = _report_without_solve(graph, laplacian, request.tol)
    if len(loners := loners[: count - np.count_nonzero(values <= 1)]):
        values = np.append(values, np.ones(len(loners)))
        order = np.argsort(values, kind="stable")[:count]
        values, vectors = values[order], np.hstack([vectors, np.arange(graph.size)[:, None] == loners])[:, order]
    return Eigenmap(laplacian, values, vectors, report)


def _solve(graph: Affinity, laplacian: str, count: int, request: Request) -> Spectrum:
    options = {"tol": request.tol, "tau": request.tau, "seed": int(request.random.randint(2**31 - 1))}
    kind = "random-walk" if laplacian == "normalized" else laplacian
    jobs = usable_cores() + 1 + request.jobs if request.jobs and request.jobs < 0 else request.jobs
    found = solve_alone(graph.matrix, Options.of(k=count, laplacian=kind, **options), jobs)
    warn_of(found)
    if not found.converged:
        graph.notices.append(
            f"rounding limits the eigenvectors' accuracy: their residuals reach {found.residuals.max():.0e}, and the "
            f"values' relative errors {max(found.report['relative_errors']):.0e}"
        )
    return found


def _report_without_solve(graph: Affinity, laplacian: str, tol: float) -> Report:
    return blank_report(Options.of(laplacian=laplacian, tol=tol), 1) | {
        "converged": True,
        "preconditioner": "none",
        "preconditioner_detail": "none (the components gave all the vectors)",
        "graph": {"vertices": graph.size, "edges": graph.matrix.nnz // 2, "components": graph.components},
        "zero_eigenvalues": graph.components,
    }


def _null_vectors(component: Array, masses: Array, count: int) -> Array:
    """The constant vector, and then those that set each large component apart from the ones after it."""
    volumes = np.bincount(component, masses)
    later = np.append(np.cumsum(volumes[::-1])[::-1], 0)
    levels = np.zeros((len(volumes), count))
    levels[:, :1] = 1 / np.sqrt(later[0] or 1)
    for index in range(count - 1):
        # Roots are taken first, since the volumes may be hundreds of powers of ten apart.
        own, rest, both = np.sqrt([volumes[index], later[index + 1], later[index]])
        levels[index, index + 1], levels[index + 1 :, index + 1] = rest / both / own, -own / both / rest
    return (levels * (volumes > 0)[:, None])[component]
