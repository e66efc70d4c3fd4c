"""The report that `--json` prints, filled in as the run goes."""

from __future__ import annotations

import resource
import sys
from typing import Any

from ..options import Options
from ..parallel.team import Team
from ..solver.solution import Solution

Report = dict[str, Any]
STOP_NOTICES = {
    "signal": "a signal stopped the run",
    "time limit": "the run reached --time-limit",
    "iteration limit": "the run reached its limit on iterations (--max-iterations)",
    "stagnation": "the residual stopped falling; try another --preconditioner, a larger --basis-size or a looser --tol",
    "unconfirmed": "the check for missed eigenvalues was inconclusive; try another --preconditioner or --seed",
    "rounding": "rounding forbids the accuracy asked for",
}


def blank_report(options: Options, ranks: int) -> Report:
    return {
        "eigenvalues": [],
        "residuals": [],
        "relative_errors": [],
        "converged": False,
        "stop_reason": None,
        "method": options.method,
        "preconditioner": options.preconditioner,
        "preconditioner_detail": None,
        "laplacian": options.laplacian,
        "tol": float(options.tol),
        "ranks": ranks,
        "graph": {"vertices": 0, "edges": 0, "components": 0},
        "zero_eigenvalues": 0,
        "input": {},
        "iterations": {"outer": 0, "inner": 0},
        "seconds": {"read": 0.0, "setup": 0.0, "solve": 0.0, "total": 0.0},
        "peak_memory_mb": [],
        "notices": [],
    }


def record_solution(report: Report, solution: Solution, finished: float) -> None:
    pairs, unit, preconditioner = solution.pairs, solution.laplacian.unit, solution.preconditioner
    direct = "dense LAPACK" if report["method"] == "isira" else "a Cholesky factor of the whole matrix"
    report |= {
        "eigenvalues": (pairs.values * unit).tolist(),
        "residuals": (pairs.residuals * unit).tolist(),
        "relative_errors": solution.relative_errors.tolist(),
        "converged": solution.stop_reason is None,
        "preconditioner": preconditioner.name if preconditioner else "none",
        "preconditioner_detail": preconditioner.description if preconditioner else f"none ({direct})",
        "typical_weight": unit,
        "resumed_pairs": solution.resumed_pairs,
        "iterations": solution.counts | {"products": solution.laplacian.products},
    }
    seconds = report["seconds"]
    seconds |= {"setup": solution.setup_finished - seconds["read"], "solve": finished - solution.setup_finished}
    if solution.stop_reason:
        record_stop(report, solution.stop_reason)


def record_stop(report: Report, reason: str) -> None:
    notice = f"partial result: {STOP_NOTICES[reason]}"
    if reason == "rounding":
        notice += (
            f". Reached: residuals up to {max(report['residuals']):.1e}, "
            f"relative errors up to {max(report['relative_errors']):.1e}"
        )
    elif report["eigenvalues"]:
        notice += f". The {len(report['eigenvalues'])} pairs given have converged, but lower ones may be missing"
    report["stop_reason"] = reason
    report["notices"].append(notice)


def record_totals(report: Report, team: Team) -> None:
    """Collective. Afterwards all ranks have rank 0's times."""
    report["seconds"] = team.on_root(lambda: report["seconds"] | {"total": team.elapsed()})
    report["peak_memory_mb"] = team.allgather(round(peak_memory_bytes() / 1e6, 1))


def peak_memory_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
