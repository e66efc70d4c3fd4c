"""Seeded random problems against dense LAPACK. `--random-graphs 3000` is the long run.

One in six is large enough for the tuned path: compiled kernels, float32, and whatever `auto` picks.
"""

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import Oracle
from scipy.spatial import cKDTree
from support import LAPLACIANS, PRECONDITIONERS, WORLD, adjacency, cube, cycle, random_graph

from isira_mpi import NotConverged, eigenpairs
from isira_mpi.graph import placement

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]
HARD_SEEDS = 1058, 2282  # values that span many decades; aggregates that must follow the heavy edges


def pytest_generate_tests(metafunc):
    seeds = range(WORLD.size - 1, metafunc.config.getoption("random_graphs"), 2 * WORLD.size - 1)
    metafunc.parametrize("seed", sorted({*seeds, *HARD_SEEDS}))


def piece(rng, decades):
    size = int(rng.integers(2, 60))
    return random_graph(rng, size, int(size * rng.choice([0, 0.3, 2, 6])), decades)


def copies_on_a_hub(rng, decades):
    """Equal or nearly equal branches, whose eigenvalues repeat or cluster tightly."""
    branch, count = random_graph(rng, int(rng.integers(2, 12)), 3, decades), int(rng.integers(2, 14))
    size = branch.shape[0]
    links = 10.0 ** rng.integers(-3, 1) * (1 + rng.choice([0, 0, 1e-8, 1e-5, 1e-3]) * rng.random(count))
    whole = sp.block_diag([branch] * count + [piece(rng, decades)])
    return whole + adjacency(np.arange(count) * size, np.full(count, count * size), links, whole.shape[0])


def product(rng, decades):
    symmetric = cube(int(rng.integers(1, 5))) if rng.random() < 0.5 else cycle(int(rng.integers(3, 14)))
    return sp.kronsum(symmetric, random_graph(rng, int(rng.integers(2, 10)), 2, decades))


def small_graph(rng):
    decades = rng.choice([0, 0, 2, 8])
    parts = [rng.choice([piece, copies_on_a_hub, product])(rng, decades)]
    if rng.random() < 0.4:
        parts += [piece(rng, decades)] * int(rng.integers(1, 4)) + [sp.csr_matrix((3, 3))]
    return sp.block_diag(parts, format="csr")


def large_part(rng, size):
    kind = rng.integers(5)
    if kind == 0:  # an expander
        return random_graph(rng, size, 7 * size, rng.choice([0, 2]))
    if kind == 1:  # a network with hubs and leaves
        ends = (size * rng.random((2, 9 * size)) ** [[4], [2]]).astype(int)
        return adjacency(*ends, size=size).sign() + random_graph(rng, size, 0)
    if kind == 2:  # nearest neighbours
        points = rng.standard_normal((size, rng.integers(2, 5)))
        distances, others = (each[:, 1:] for each in cKDTree(points).query(points, 13))
        weights = np.exp(-((distances / distances[:, [5]]) ** 2))
        return adjacency(np.arange(size).repeat(12), others.ravel(), weights.ravel(), size)
    if kind == 3:  # two copies, whose lowest vector tells them apart
        return sp.kronsum(large_part(rng, size // 2), 10 ** rng.uniform(-9, -2) * (1 - np.eye(2)))
    return sp.kronsum(sp.kronsum(cycle(size // 32 or 1), cycle(4)), sp.csr_matrix(1 - np.eye(8)))  # repeated values


def large_graph(rng):
    """Parts that differ in weight by up to 1e9, joined weakly or not at all."""
    sizes = [rng.integers(1700, 2100), *rng.integers(100, 300, rng.integers(4))]
    scales = 10 ** (rng.choice([0, 3, 6, 9]) * rng.permutation(np.linspace(0, 1, len(sizes))))
    parts = [scale * large_part(rng, int(size)) for size, scale in zip(sizes, scales, strict=True)]
    whole, starts = sp.block_diag(parts, "csr"), np.cumsum([part.shape[0] for part in parts])[:-1]
    links = 10 ** rng.uniform(-6, 1, len(starts)) * (rng.random(len(starts)) < 0.8)
    return whole + adjacency(rng.integers(1600, size=len(starts)), starts, links, whole.shape[0])


def with_negative_weights(rng, matrix):
    """Each lies between two neighbours of a vertex, and takes under half of what that path conducts."""
    middles = np.flatnonzero((np.diff(matrix.indptr) > 1) & (rng.random(matrix.shape[0]) < 0.4))
    first, second = matrix.indptr[middles], matrix.indptr[middles + 1] - 1
    weights = rng.uniform(0.05, 0.49, len(middles)) / (1 / matrix.data[first] + 1 / matrix.data[second])
    taken = sp.csr_matrix((weights, (matrix.indices[first], matrix.indices[second])), shape=matrix.shape)
    return matrix - taken - taken.T


def draw(rng, is_large):
    matrix = (large_graph if is_large else small_graph)(rng) * 10.0 ** rng.choice([0, 0, -12, 12])
    matrix.eliminate_zeros()
    order, size = rng.permutation(matrix.shape[0]), matrix.shape[0]
    matrix = matrix[order][:, order].sorted_indices()
    problem = {"laplacian": str(rng.choice([*LAPLACIANS, "regularized", "combinatorial"]))}
    if rng.random() < 0.3:
        matrix, problem["negative"] = with_negative_weights(rng, matrix), "keep"
    if problem["laplacian"] == "combinatorial" and rng.random() < 0.5:
        problem["mass"] = 10 ** (rng.choice([1, 3, 6]) * rng.random(size) + rng.choice([0, -9, 9]))
    elif rng.random() < 0.2:
        loops = matrix.sum(axis=1).A1 * rng.exponential(2, size) * (rng.random(size) < 0.5)
        matrix, problem["loops"] = (matrix + sp.diags(loops)).tocsr(), "keep"
    return matrix, problem


def test_agrees_with_dense_lapack(request, monkeypatch, engine, seed):
    rng, is_large = np.random.default_rng(seed), seed % 6 == 0
    if seed % 5 < 2:
        monkeypatch.setattr(placement, "LONE_WORK", 0)
    if seed % 4 and not is_large:
        request.getfixturevalue("compiled")
    (matrix, problem), k = draw(rng, is_large), int(rng.integers(1, 21))
    name = str(rng.choice(["auto"] * (5 if is_large else 1) + list(PRECONDITIONERS)))
    solver = [{"block_size": 1}, {"inner": "ksp"}, {}][min(rng.integers(16 if is_large else 8), 2)]
    solver = {} if engine == "builtin" and "inner" in solver else solver
    oracle = Oracle(matrix, **problem)
    try:
        spectrum = eigenpairs(matrix, k, preconditioner=name, seed=seed, **problem, **solver)
    except NotConverged:
        # These two are for well-conditioned problems, and may say so on the others.
        if name not in ("chebyshev", "jacobi") or oracle.lowest(1)[0][0] > 1e-4 * oracle.norm:
            raise
        spectrum = eigenpairs(matrix, k, seed=seed, **problem, **solver)
    assert spectrum.report["kernels"] == "numba" or not is_large
    oracle.assert_agrees(spectrum, k)
