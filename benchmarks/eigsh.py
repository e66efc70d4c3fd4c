"""`isira_mpi.eigsh` beside each way to ask SciPy's for the same ten pairs."""

from __future__ import annotations

import argparse
import multiprocessing
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.sparse.csgraph import laplacian

import isira_mpi
from isira_mpi.arrays import Array, Csr

from .jobs import markdown_table

PAIRS = 10
SMALLEST = {'which="SM"': {"which": "SM"}, '"SA", ncv=64': {"which": "SA", "ncv": 64}, "sigma=-1e-8": {"sigma": -1e-8}}


def grid(side: int) -> Csr:
    """A path's Laplacian in each of three directions."""
    line = laplacian(scipy.sparse.diags([1.0, 1.0], [-1, 1], shape=(side, side)))
    return Csr(scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line))


def adjacency(path: str) -> Csr:
    ends = np.unique(np.loadtxt(path, np.int64, ("#", "%"), usecols=(0, 1)), return_inverse=True)[1].reshape(-1, 2)
    listed = Csr((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    return Csr((listed + listed.T).sign())


def cases_of(name: str) -> list[tuple[str, Csr, dict[str, Any]]]:
    """We take the first of each case's calls."""
    if name.isdigit():
        return [("Laplacian", grid(int(name)), SMALLEST)]
    weights = adjacency(name)
    return [("Laplacian", Csr(laplacian(weights)), SMALLEST), ("adjacency", weights, {'which="LA"': {"which": "LA"}})]


def timed(solve: Callable[..., Any], matrix: Csr, arguments: Any) -> tuple[float, Array]:
    started = time.perf_counter()
    values = solve(matrix, PAIRS, **arguments)[0]
    return time.perf_counter() - started, values


def scipys(matrix: Csr, arguments: Any, seconds: float, right: Array) -> str:
    """In a process that can be stopped."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            took, values = pool.apply_async(timed, (scipy.sparse.linalg.eigsh, matrix, arguments)).get(seconds + 1)
        except multiprocessing.TimeoutError:
            return f"> {seconds:.0f}"
    return f"{took:.1f}" + " (wrong values)" * (not np.allclose(values, right, 1e-6, 1e-10))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", help="edge lists of integers, or the side of a 3D grid")
    parser.add_argument("--stop-losers", type=float, default=5, metavar="F", help="at F times our time (default 5)")
    arguments = parser.parse_args()
    isira_mpi.eigsh(grid(20), which="SM")  # loads the code
    rows: list[list[object]] = [["graph", "matrix", "isira_mpi", "SciPy"]]
    for name in arguments.graphs:
        for kind, matrix, calls in cases_of(name):
            ours, values = timed(isira_mpi.eigsh, matrix, next(iter(calls.values())))
            theirs = (
                f"{text}: {scipys(matrix, each, arguments.stop_losers * ours, values)}" for text, each in calls.items()
            )
            rows.append([name, kind, f"{ours:.1f}", "; ".join(theirs)])
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
