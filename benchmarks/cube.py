"""The seven-point Laplacian of a cube with a Dirichlet boundary, beside SLEPc and against its closed form."""

from __future__ import annotations

import argparse
import json
import sys
import time
from functools import reduce

import numpy as np
import scipy.sparse

from .contenders import BOOMER, SMALLEST
from .jobs import CORES, markdown_table, run_python

PAIRS = 10
SOLVERS = {
    "isira_mpi": "",
    "SLEPc LOBPCG, BoomerAMG": f"-eps_type lobpcg {SMALLEST} {BOOMER}",
    "SLEPc GD, BoomerAMG": f"-eps_type gd {SMALLEST} {BOOMER}",
    "SLEPc Krylov-Schur, plain": f"{SMALLEST} -eps_ncv 32",
}


def contend(name: str, side: int) -> None:
    """All solvers get the same distributed PETSc matrix."""
    from isira_mpi.parallel import runtime

    runtime.start()
    from mpi4py import MPI
    from petsc4py import PETSc
    from slepc4py import SLEPc

    import isira_mpi.pipeline
    from isira_mpi.parallel.memory import peak_bytes

    comm, size = MPI.COMM_WORLD, side**3
    first, stop = (size * each // comm.size for each in (comm.rank, comm.rank + 1))
    line = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (side, side))
    rows = reduce(scipy.sparse.kronsum, [line] * 3).tocsr()[first:stop].sorted_indices()
    matrix = PETSc.Mat().createAIJ(((stop - first, size),) * 2, csr=(rows.indptr, rows.indices, rows.data))
    del rows
    comm.barrier()
    started = time.perf_counter()
    if SOLVERS[name]:
        PETSc.Options().insertString(f"-eps_hermitian -eps_nev {PAIRS} -eps_max_it 1000000 {SOLVERS[name]}")
        solver = SLEPc.EPS().create()
        solver.setOperators(matrix)
        solver.setFromOptions()
        solver.solve()
        values = sorted(solver.getEigenvalue(index).real for index in range(PAIRS))
    else:
        values = isira_mpi.eigenpairs(matrix, PAIRS).eigenvalues.tolist()
    seconds, megabytes = time.perf_counter() - started, comm.reduce(peak_bytes() / 1e6)
    if comm.rank == 0:
        print(json.dumps([seconds, megabytes, values]))


def row(name: str, side: int, seconds: float) -> list[object]:
    done = run_python(["-m", "benchmarks.cube", "--side", side, "--contend", name], CORES, seconds)
    if done is None or done.returncode:
        print(done.stderr if done else "", file=sys.stderr)
        return [name, "failed" if done else f"> {seconds:.0f}", "", ""]
    line = 4 * np.sin(np.pi * np.arange(1, PAIRS + 1) / (2 * side + 2)) ** 2
    right = np.sort(reduce(np.add.outer, [line[:side]] * 3).ravel())[:PAIRS]
    took, megabytes, values = json.loads(done.stdout)
    return [name, f"{took:.1f}", f"{megabytes:,.0f}", f"{np.abs(values / right - 1).max():.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=300, help="the limit for each solver")
    parser.add_argument("--contend", choices=SOLVERS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.contend:
        contend(given.contend, given.side)
    else:
        head = ["solver", "seconds", "MB, all ranks", "largest relative error"]
        print(markdown_table([head, *(row(name, given.side, given.seconds) for name in SOLVERS)]))


if __name__ == "__main__":
    main()
