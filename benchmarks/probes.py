"""Measurements taken inside an MPI job: `python -m benchmarks.probes NAME ARGUMENTS` prints one line of JSON."""

from __future__ import annotations

import json
import sys
import time
from typing import Any

import numpy as np
from mpi4py import MPI

from isira_mpi import eigenpairs
from isira_mpi.parallel import runtime

runtime.start()

from petsc4py import PETSc  # noqa: E402

from isira_mpi.formats.reader import read_files  # noqa: E402
from isira_mpi.graph.assembly import assemble  # noqa: E402
from isira_mpi.graph.components import find_components, largest_component  # noqa: E402
from isira_mpi.methods import Problem  # noqa: E402
from isira_mpi.options import Options  # noqa: E402
from isira_mpi.parallel.team import Team  # noqa: E402
from isira_mpi.results.report import peak_memory_bytes  # noqa: E402
from isira_mpi.solver.inner import InnerSolver  # noqa: E402
from isira_mpi.solver.isira import Isira  # noqa: E402

WORLD = MPI.COMM_WORLD


class CountingTeam(Team):
    reductions = 0

    def sync(self) -> None:
        self.reductions += 1
        super().sync()


def _problem(team: Team, path: str) -> Problem:
    graph = assemble(read_files(team, [path], Options()), "max")
    graph = largest_component(graph, find_components(graph))
    return Problem(graph, find_components(graph), Options())


def solve(path: str, options: str) -> dict[str, Any]:
    """The report, with peaks of memory that include writing the result."""
    report = eigenpairs(path, **json.loads(options)).report
    return report | {"peak_memory_mb": WORLD.allgather(peak_memory_bytes() / 1e6)}


def product_seconds(path: str) -> float:
    with Team(WORLD) as team:
        laplacian = _problem(team, path).preconditioner("auto").laplacian
        source, target = np.ones((2, laplacian.layout.count))
        times = []
        for _ in range(200):
            team.sync()
            started = time.perf_counter()
            laplacian.multiply(source, target)
            times.append(time.perf_counter() - started)
        return float(team.max(np.median(times)))


def trimming_choices(path: str) -> dict[str, str]:
    """The labels of the paper's three choices. For one rank."""
    with Team(WORLD) as team:
        graph = _problem(team, path).graph
    places = {"least degree": graph.degrees.argmin(), "first": 0, "largest degree": graph.degrees.argmax()}
    return {name: str(graph.vertices.labels[place]) for name, place in places.items()}


def inner_steps(path: str, steps: str) -> dict[str, Any]:
    """Converge one pair, so that deflation is at work, and then take exactly this many inner steps."""
    PETSc.Log.begin()
    with CountingTeam(WORLD) as team:
        assert isinstance(team, CountingTeam)
        preconditioner = _problem(team, path).preconditioner("auto")
        solver = Isira(preconditioner, 1, Options())
        solver.converge_lowest()
        solver.system.update(solver.system.sigma, solver.system.delta)
        InnerSolver(solver.system, 1e-300, int(steps), indefinite=False).solve(solver.space.random_vector())
        in_petsc = PETSc.Log.Event("KSPSolve").getPerfInfo()["numReductions"]
        return {
            "applications": preconditioner.applications,
            "reductions": team.reductions + in_petsc,
            "detail": preconditioner.description,
        }


if __name__ == "__main__":
    answer = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.rank == 0:
        print(json.dumps(answer))
