"""`--compare`: the same matrix solved again by SLEPc, and which side is right where the two differ."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..options import SolverOptions
from ..parallel.communicator import Communicator
from ..preconditioners.preconditioner import Preconditioner
from ..solver.accuracy import Accuracy, Pairs
from ..solver.definiteness import are_zero
from .inverses import iterative_inverse, projected
from .krylov_schur import SlepcRun


def slepc_run(
    preconditioner: Preconditioner, options: SolverOptions, max_steps: int | None, deadline: float = np.inf
) -> SlepcRun:
    problem = preconditioner.problem
    approximate = projected(problem, preconditioner.apply_trimmed)
    return SlepcRun(problem, iterative_inverse(preconditioner), approximate, options, max_steps, deadline)


def compare(ours: Pairs, preconditioner: Preconditioner, options: SolverOptions, seconds: float) -> dict[str, Any]:
    """Collective. SLEPc starts from a random vector, and sees nothing of `ours`."""
    problem, comm, count = preconditioner.problem, preconditioner.problem.comm, len(ours.values)
    started = comm.elapsed()
    run = slepc_run(preconditioner, options, None, started + seconds)
    theirs = run.find_positive(min(count + 1, problem.rank))  # one more shows whether k cuts a cluster
    theirs = theirs.select(~are_zero(problem, theirs)).first(count + 1)
    report: dict[str, Any] = {
        "solver": f"SLEPc Krylov-Schur, shift-and-invert by conjugate gradients with {preconditioner.name}",
        "seconds": comm.elapsed() - started,
    }
    if run.stop_reason:
        verdict = f"no verdict: the cross-check ran out of time or was stopped ({run.stop_reason})"
        return {"agree": None, "verdict": verdict, "finished": False, **report}
    return {
        **judge(comm, ours, theirs, options.tol),
        "finished": True,
        "eigenvalues": (theirs.values[:count] * problem.unit).tolist(),
        "residuals": (theirs.residuals[:count] * problem.unit).tolist(),
        **report,
    }


def judge(comm: Communicator, ours: Pairs, theirs: Pairs, tol: float) -> dict[str, Any]:
    """Collective."""
    count, allowed = len(ours.values), 2 * Accuracy(tol).relative
    differences = (ours.values - theirs.values[:count]) / np.maximum(ours.values, theirs.values[:count])
    clusters = _compare_eigenspaces(comm, ours, theirs, allowed)
    differing = np.flatnonzero(np.abs(differences) > allowed)
    supports = None
    if len(differing):
        index = int(differing[0])
        supports, verdict = _weigh_evidence(ours, theirs, index, lower="slepc" if differences[index] > 0 else "isira")
    elif not all(cluster["agree"] for cluster in clusters):
        verdict = "the eigenvalues agree but the eigenspaces do not, so both solvers missed a copy"
    else:
        verdict = "the two solvers agree"
    return {
        "agree": not len(differing) and all(cluster["agree"] for cluster in clusters),
        "verdict": verdict,
        "supports": supports,
        "relative_differences": differences.tolist(),
        "eigenspaces": clusters,
    }


def _weigh_evidence(ours: Pairs, theirs: Pairs, index: int, lower: str) -> tuple[str, str]:
    """The i-th Ritz value of orthonormal vectors is never below the i-th eigenvalue, so the higher one is wrong."""
    right, wrong = ("SLEPc", "we") if lower == "slepc" else ("us", "SLEPc")
    high = ours if lower == "slepc" else theirs
    is_eigenvalue = high.symmetric_residuals[index] < abs(ours.values[index] - theirs.values[index])
    fault = "missed an eigenvalue" if is_eigenvalue else "stopped too early"
    return lower, (
        f"eigenvalue {index + 1} differs, and the evidence supports {right}: "
        f"the lower value bounds the true one from above, so {wrong} {fault}"
    )


def _compare_eigenspaces(comm: Communicator, ours: Pairs, theirs: Pairs, allowed: float) -> list[dict[str, Any]]:
    count, values = len(ours.values), theirs.values
    bounds = [0, *(np.flatnonzero(np.diff(values) > 10 * allowed * values[1:]) + 1).tolist(), len(values)]
    clusters = []
    for start, stop in pairwise(bounds):
        if start >= count:
            break
        sine = _largest_sine(comm, ours.vectors[:, start:stop].T, theirs.vectors[:, start:stop].T)
        gaps = [values[edge] - values[edge - 1] for edge in (start, stop) if 0 < edge < len(values)]
        residual = ours.symmetric_residuals[start:stop].sum() + theirs.symmetric_residuals[start:stop].sum()
        explained = bool(sine <= 1e-6 + 10 * residual / min(gaps, default=values[start]))  # Davis and Kahan
        # In the last cluster, either side may hold copies that the other rightly left out.
        cut = stop > count or (stop == count and not explained)
        angle = float(np.arcsin(min(sine, 1)))
        clusters.append(
            {"first": start + 1, "last": min(stop, count), "angle": angle, "cut": cut, "agree": explained or cut}
        )
    return clusters


def _largest_sine(comm: Communicator, rows: Array, others: Array) -> float:
    outside: Array = rows - comm.sums(rows @ others.T) @ others
    return float(np.sqrt(max(np.linalg.eigvalsh(comm.sums(outside @ outside.T))[-1], 0)))
