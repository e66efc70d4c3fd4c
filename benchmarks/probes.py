"""Measurements taken inside an MPI job: `python -m benchmarks.probes NAME ARGUMENTS` prints one line of JSON."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.sparse
from mpi4py import MPI

from isira_mpi import eigenpairs
from isira_mpi.parallel import runtime

runtime.start()

from isira_mpi.graph.assembly import Graph, assemble  # noqa: E402
from isira_mpi.graph.components import find_components  # noqa: E402
from isira_mpi.graph.laplacians import form_of  # noqa: E402
from isira_mpi.graph.problem import Problem  # noqa: E402
from isira_mpi.graph.selection import largest_component  # noqa: E402
from isira_mpi.inputs.files.reader import read_files  # noqa: E402
from isira_mpi.kernels.choice import choose_kernels  # noqa: E402
from isira_mpi.kernels.shapes import SINGLE, WIDE, Terms, aligned  # noqa: E402
from isira_mpi.options import ReadOptions  # noqa: E402
from isira_mpi.parallel.communicator import Communicator  # noqa: E402
from isira_mpi.parallel.memory import peak_bytes  # noqa: E402

WORLD = MPI.COMM_WORLD


def connected_graph(comm: Communicator, path: str) -> Graph:
    graph = assemble(read_files(comm, [path], ReadOptions()), "max", choose_kernels(comm, sys.maxsize)[0])
    return largest_component(graph, find_components(graph.subgraph))


def solve(path: str, options: str) -> dict[str, Any]:
    """The report, with peaks of memory that include writing the result."""
    report = eigenpairs(path, **json.loads(options)).report
    return report | {"peak_memory_mb": WORLD.allgather(peak_bytes() / 1e6)}


def counts(path: str, laplacian: str) -> dict[str, Any]:
    """The report, the number of reductions, and the processor seconds of the dense work that rank 0 does alone."""
    totals, sync, on_root = {"reductions": 0, "alone": 0.0}, Communicator.sync, Communicator.on_root

    def counted_sync(comm: Communicator) -> None:
        totals["reductions"] += comm.size > 1
        sync(comm)

    def timed(compute: Callable[[], Any]) -> Any:
        started, result = time.thread_time(), compute()
        totals["alone"] += time.thread_time() - started
        return result

    with patch.multiple(
        Communicator, sync=counted_sync, on_root=lambda comm, work: on_root(comm, partial(timed, work))
    ):
        return eigenpairs(path, laplacian=laplacian).report | totals


def products(path: str) -> dict[str, float]:
    """Seconds for a step of the polynomial and for one product through PETSc, and the memory's bytes per second."""
    with Communicator(WORLD) as comm:
        graph = connected_graph(comm, path)
        problem = Problem(graph, find_components(graph.subgraph), form_of(graph, "normalized"))
        panels, vector, large = (
            aligned((3, problem.layout.count, WIDE), SINGLE),
            np.ones(problem.layout.count),
            np.ones((2, 2**25)),
        )
        panels[:] = 1
        actions = {
            "panel": lambda: problem.rows.multiply(panels[0], panels[1], Terms(0.1, 0.1, 0.1, panels[2], 0.1)),
            "single": lambda: problem.times(vector),
            "stream": lambda: problem.kernels.blend(large[0].reshape(-1, WIDE), large[1].reshape(-1, WIDE), 0.5, 0.5),
        }
        seconds = dict.fromkeys(actions, 0.0)
        for name, action in actions.items():
            times = []
            for _ in range(30):
                comm.sync()
                started = time.perf_counter()
                action()
                times.append(time.perf_counter() - started)
            seconds[name] = comm.max(float(np.median(times)))
        # At the least: each entry and its index, two row pointers, three panels read and one written.
        moved = 8 * problem.entries + (8 + 4 * WIDE * SINGLE.itemsize) * problem.layout.total
        return seconds | {"bytes": moved, "bandwidth": 1.5 * large.nbytes * comm.size / seconds["stream"]}


def warm_start(path: str, laplacian: str) -> list[dict[str, Any]]:
    """The reports of a cold and a warm run, after a thousandth of the edges were removed or added. For one rank."""
    with Communicator(WORLD) as comm:
        graph = connected_graph(comm, path).subgraph.rows
    edges, random = scipy.sparse.triu(graph).tocoo(), np.random.default_rng(0)
    moved = random.choice(edges.nnz, edges.nnz // 2000, replace=False)
    edges.row[moved], edges.col[moved] = random.integers(graph.shape[0], size=(2, len(moved)))
    changed, earlier = edges + edges.T, eigenpairs(graph, laplacian=laplacian)
    return [eigenpairs(changed, laplacian=laplacian, start=start).report for start in (None, earlier)]


def trimming_choices(path: str) -> dict[str, str]:
    """The labels of the paper's three choices. For one rank."""
    with Communicator(WORLD) as comm:
        graph = connected_graph(comm, path)
    places = {"least degree": graph.degrees.argmin(), "first": 0, "largest degree": graph.degrees.argmax()}
    return {name: str(graph.vertices.labels[place]) for name, place in places.items()}


if __name__ == "__main__":
    answer = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.rank == 0:
        print(json.dumps(answer))
