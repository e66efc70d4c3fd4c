"""The report that `--json` prints, filled in as the run goes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..graph.edges import Vertices
from ..graph.form import Form
from ..graph.problem import Problem
from ..options import Options, ProblemOptions
from ..parallel.communicator import Communicator
from ..parallel.memory import peak_bytes
from ..solver.solution import Solution
from .spectrum import Spectrum

Report = dict[str, Any]
OUTLYING_SIZE = 2e6  # of a row, in typical ones: its floor then passes the default tolerance
STOP_NOTICES = {
    "signal": "a signal stopped the run",
    "time limit": "the run reached --time-limit",
    "iteration limit": "the run reached its limit on iterations (--max-iterations)",
    "stagnation": "the residual stopped falling; try another --preconditioner, a larger --basis-size or a looser --tol",
    "unconfirmed": "the check for missed eigenvalues was inconclusive; try another --preconditioner or --seed",
    "slow polynomial": "the polynomial cannot converge in reasonable time on this graph; use --preconditioner auto",
    "rounding": "rounding forbids the accuracy asked for",
}


def blank_report(options: Options, ranks: int) -> Report:
    return {
        "eigenvalues": [],
        "residuals": [],
        "relative_errors": [],
        "converged": False,
        "stop_reason": None,
        "method": options.solver.method,
        "preconditioner": options.solver.preconditioner,
        "preconditioner_detail": None,
        "laplacian": options.problem.first_laplacian,
        "tol": float(options.solver.tol),
        "ranks": ranks,
        "threads": 1,
        "engine": "builtin",
        "partition": {"ghost_rows": 0, "imbalance": 1.0},
        "graph": {"vertices": 0, "edges": 0, "components": 0},
        "zero_eigenvalues": 0,
        "input": {},
        "iterations": {"outer": 0, "inner": 0},
        "seconds": {"read": 0.0, "setup": 0.0, "solve": 0.0, "total": 0.0},
        "peak_memory_mb": [],
        "notices": [],
    }


def record_graph(report: Report, asked: ProblemOptions, vertices: int, edges: int, components: int) -> None:
    report["graph"] = {"vertices": vertices, "edges": edges, "components": components}
    report["laplacian"] = asked.first_laplacian


def record_zeros(report: Report, asked: ProblemOptions, zeros: int) -> None:
    report["zero_eigenvalues"] = zeros
    if (positive := report["graph"]["vertices"] - report["graph"].get("held", 0) - zeros) < asked.k:
        report["notices"].append(f"{asked.k} positive eigenvalues were asked for, but the graph has only {positive}")


def record_values(
    report: Report, values: Array, residuals: Array, relative_errors: Array, form: Form, typical_weight: float
) -> None:
    """As for a dense solve that converged."""
    direct = "dense LAPACK" if report["method"] == "isira" else "a Cholesky factor of the whole matrix"
    report |= {
        "eigenvalues": (values * form.unit).tolist(),
        "residuals": (residuals * form.unit).tolist(),
        "relative_errors": relative_errors.tolist(),
        "converged": True,
        "preconditioner": "none",
        "preconditioner_detail": f"none ({direct})",
        "typical_weight": form.unit,
        "preconditioner_reason": None,
        "resumed": False,
        "resumed_pairs": 0,
        "ksp": None,
        "at_floor": [],
    }
    if form.shift:
        report["tau"] = form.shift * typical_weight


def record_solution(report: Report, solution: Solution, finished: float) -> None:
    pairs, problem, choice = solution.pairs, solution.problem, solution.choice
    errors = solution.relative_errors
    record_values(report, pairs.values, pairs.residuals, errors, problem.form, problem.graph.unit)
    if choice:
        report["preconditioner"], report["preconditioner_detail"] = choice.current.name, choice.current.description
        report["preconditioner_reason"] = choice.reason
    report |= {
        "converged": solution.stop_reason is None,
        "at_floor": (np.flatnonzero(solution.at_floor) + 1).tolist(),
        "partition": problem.partition(),
        **solution.details,
        "iterations": solution.counts | {"products": problem.products},
    }
    report["notices"] += [*(choice.notices if choice else []), *solution.notices, *_floor_notices(report, solution)]
    seconds = report["seconds"]
    seconds |= {"setup": solution.setup_finished - seconds["read"], "solve": finished - solution.setup_finished}
    if solution.stop_reason:
        record_stop(report, solution.stop_reason)
        report["notices"] += filter(None, [_outlier_notice(solution.problem)])


def _floor_notices(report: Report, solution: Solution) -> list[str]:
    if not (numbers := report["at_floor"]):
        return []
    is_run = len(numbers) > 2 and numbers[-1] - numbers[0] + 1 == len(numbers)
    which = f"{numbers[0]} to {numbers[-1]}" if is_run else ", ".join(map(str, numbers))
    problem, error = solution.problem, solution.errors[solution.at_floor].max()
    subject = f"eigenvalues {which} are" if len(numbers) > 1 else f"eigenvalue {which} is"
    cause = "beside the heaviest edges, parts of the graph are as good as disconnected"
    return [
        f"{subject} at the floor that rounding sets, and right only to within {error * problem.unit:.0e}: "
        + (_outlier_notice(problem) or cause)
    ]


def _outlier_notice(problem: Problem) -> str | None:
    """Collective."""
    if problem.norm_bound < OUTLYING_SIZE:
        return None
    return (
        f"at vertex {problem.heaviest_vertex()!r} the weights over the mass are {problem.norm_bound / 2:.0e} times the "
        "typical, as at a heavy edge, a tiny mass or a mesh's sliver"
    )


def record_stop(report: Report, reason: str) -> None:
    notice = f"partial result: {STOP_NOTICES[reason]}"
    if reason == "rounding":
        notice += (
            f". Reached: residuals up to {max(report['residuals']):.1e}, "
            f"relative errors up to {max(report['relative_errors']):.1e}"
        )
    elif report["eigenvalues"]:
        notice += ". The pairs given have converged, but lower ones may be missing"
    report["stop_reason"] = reason
    report["notices"].append(notice)


def record_undecided(report: Report, reason: str) -> None:
    """On the report of the normalized Laplacian, when the regularized one stopped short for this reason."""
    del report["clusters"]
    report |= {"converged": False, "stop_reason": reason}
    report["notices"].append(
        f"partial result: {STOP_NOTICES[reason]}. The normalized Laplacian's pairs are complete, but no clusters are "
        "given, since the regularized Laplacian's may be better"
    )


def spectrum_of(vertices: Vertices, vectors: Array, report: Report, clusters: Array | None = None) -> Spectrum:
    return Spectrum(
        eigenvalues=np.array(report["eigenvalues"]),
        residuals=np.array(report["residuals"]),
        eigenvectors=vectors,
        labels=vertices.labels,
        sides=vertices.sides(),
        clusters=clusters,
        report=report,
    )


def record_totals(report: Report, comm: Communicator) -> None:
    """Collective. Afterwards all ranks have rank 0's times."""
    report["seconds"] = comm.on_root(lambda: report["seconds"] | {"total": comm.elapsed()})
    report["peak_memory_mb"] = comm.allgather(round(peak_bytes() / 1e6, 1))[:: comm.threads]
