"""Graphs with known spectra, the dense reference, and ways to start jobs."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import filterfalse
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from mpi4py import MPI
from scipy.sparse.csgraph import connected_components

from isira_mpi import gallery
from isira_mpi.ranks.launcher import PARTING_NOISE

WORLD = MPI.COMM_WORLD
ROOT = Path(__file__).resolve().parent.parent
LAPLACIANS = ("combinatorial", "normalized", "random-walk")
PRECONDITIONERS = ("elimination", "gamg", "cholesky", "jacobi", "chebyshev")


def adjacency(sources, targets, weights=None, size=None):
    size = size or max(max(sources), max(targets)) + 1
    weights = np.ones(len(sources)) if weights is None else weights
    matrix = sp.csr_matrix((weights, (sources, targets)), shape=(size, size))
    matrix = sp.triu(matrix.maximum(matrix.T), 1)
    return (matrix + matrix.T).tocsr()


def path(size):
    return adjacency(np.arange(size - 1), np.arange(1, size))


def path_spectrum(size):
    return 4 * np.sin(np.pi * np.arange(1, size) / (2 * size)) ** 2


def cycle(size):
    return adjacency(np.arange(size), (np.arange(size) + 1) % size)


def cube(dimension):
    vertices = np.repeat(np.arange(2**dimension), dimension)
    return adjacency(vertices, vertices ^ (1 << np.tile(np.arange(dimension), 2**dimension)))


def spider(legs, length):
    vertices = np.arange(1, legs * length + 1)
    return adjacency(vertices, np.where((vertices - 1) % length, vertices - 1, 0))


def random_graph(rng, size, extra_edges, decades=0):
    """Connected: a random tree, and more edges."""
    later = np.arange(1, size)
    sources = np.append(later, rng.integers(size, size=extra_edges))
    targets = np.append((later * rng.random(size - 1)).astype(int), rng.integers(size, size=extra_edges))
    return adjacency(sources, targets, 10 ** (decades * (rng.random(len(sources)) - 0.5)), size)


def network(size):
    return adjacency(*gallery.network(np.arange(size), size, 0)).sign()


def edge_text(matrix, weighted=False):
    edges = sp.triu(matrix).tocoo()
    rows = zip(edges.row.tolist(), edges.col.tolist(), edges.data.tolist(), strict=True)
    return "".join(f"{u}\t{v}\t{w!r}\n" if weighted else f"{u}\t{v}\n" for u, v, w in rows)


def dense_spectrum(matrix, laplacian="combinatorial"):
    """The positive eigenvalues, as squared singular values of the incidence matrix: tiny ones keep their digits."""
    edges, size = sp.triu(matrix).tocoo(), matrix.shape[0]
    incidence = np.zeros((edges.nnz, size))
    incidence[np.arange(edges.nnz), edges.row] = np.sqrt(edges.data)
    incidence[np.arange(edges.nnz), edges.col] = -np.sqrt(edges.data)
    if laplacian != "combinatorial":
        incidence /= np.sqrt(masses(matrix))
    rank = size - connected_components(matrix)[0]
    return scipy.linalg.svdvals(incidence)[:rank][::-1] ** 2


def masses(matrix):
    degrees = np.asarray(matrix.sum(axis=1)).ravel()
    return np.where(degrees > 0, degrees, 1)


def dense_regularized(matrix, tau=None):
    degrees = np.asarray(matrix.sum(axis=1)).ravel()
    scales = 1 / np.sqrt(degrees + (degrees.mean() if tau is None else tau))
    return np.eye(len(degrees)) - scales[:, None] * matrix.toarray() * scales


def problem_of(comm, matrix, kind="combinatorial", mass=None, **options):
    """As a run builds it."""
    from isira_mpi.graph.assembly import assemble
    from isira_mpi.graph.components import find_components
    from isira_mpi.graph.laplacians import form_of
    from isira_mpi.graph.problem import Problem
    from isira_mpi.inputs import door
    from isira_mpi.kernels.choice import choose_kernels
    from isira_mpi.options import ReadOptions

    edges = door.read(comm, door.identify(comm, matrix, ReadOptions()), ReadOptions())
    graph = assemble(edges, "max", choose_kernels(comm, matrix.nnz)[0])
    graph.masses = None if mass is None else mass[graph.layout.mine()]
    return Problem(graph, find_components(graph.subgraph), form_of(graph, kind), **options)


def assert_eigenpairs(spectrum, matrix, expected, laplacian="combinatorial"):
    """Values, residuals recomputed from the input, and orthonormality. Labels must be the matrix's row numbers."""
    whole = spectrum.gather()
    np.testing.assert_allclose(whole.eigenvalues, expected, rtol=1e-6)
    x = whole.eigenvectors[np.argsort(whole.labels)]
    mass = masses(matrix)[:, None]
    operator = sp.diags(np.asarray(matrix.sum(axis=1)).ravel()) - matrix
    scale, gram = 1.0, x.T @ x
    if laplacian == "combinatorial":
        product, scale = operator @ x, max(np.median(matrix.data), 1e-4 * matrix.data.mean())
    elif laplacian == "normalized":
        product = operator @ (x / np.sqrt(mass)) / np.sqrt(mass)
    else:
        product, gram = operator @ x / mass, x.T @ (mass * x)
    residuals = np.linalg.norm(product - x * whole.eigenvalues, axis=0) / np.linalg.norm(x, axis=0)
    assert residuals.max() <= 1.01e-8 * scale
    np.testing.assert_allclose(whole.residuals, residuals, rtol=0.05, atol=2e-9 * scale)
    np.testing.assert_allclose(gram, np.eye(len(expected)), atol=1e-9)


def command(*arguments, ranks=1):
    """Python with these arguments, under mpiexec if there are several ranks."""
    return [*(["mpiexec", "-n", str(ranks)] if ranks > 1 else []), sys.executable, *map(str, arguments)]


@contextmanager
def started(words, env=None, **settings):
    # Passing the environment explicitly leaves out what this process's own MPI has added to it.
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = {name: value for name, value in (dict(os.environ) | (env or {})).items() if value is not None}
    with subprocess.Popen(words, env=environment, text=True, **pipes, **settings) as job:
        try:
            yield job
        finally:
            job.terminate()
            with suppress(subprocess.TimeoutExpired):
                job.wait(10)
            job.kill()


def finish(words, seconds=120, **settings):
    with started(words, **settings) as job:
        out, err = job.communicate(timeout=seconds)
        return subprocess.CompletedProcess(words, job.returncode, out, err)


def solver(*arguments, ranks=1, **settings):
    return finish(command("-m", "isira_mpi", *arguments, ranks=ranks), **settings)


def report_of(*arguments, status=0, **settings):
    done = solver(*arguments, "--json", **settings)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def descendants(pid):
    """The processes that `pid` started, and theirs."""
    children = []
    with suppress(OSError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            children += map(int, (task / "children").read_text().split())
    return children + [later for child in children for later in descendants(child)]


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def assert_one_error(done, status, *phrases):
    """Beside progress, and the banners with which a bare mpiexec repeats the status."""
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    ours = re.sub(r"(?ms)^-{70,}$.*?^-{70,}\n", "", done.stderr.replace("\0", ""))  # Open MPI 5 adds a zero byte
    lines = filterfalse(PARTING_NOISE.search, ours.splitlines())
    line, *more = (line for line in lines if not re.match(r"Abort\(|\[ *[\d.]+ s\]", line))
    assert not more, done.stderr
    assert line.startswith("isira_mpi: error: ")
    assert all(phrase in line for phrase in phrases), line
