"""Seeded random problems with signs, boundaries and potentials, and given operators, against dense LAPACK.

All lie above the dense limit. `--random-operators 2000` is the long run.
"""

from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import EPSILON
from scipy.sparse.csgraph import connected_components
from support import LAPLACIANS, PRECONDITIONERS, WORLD, adjacency, cycle, path, random_graph
from test_random_graphs import large_part, small_graph

from isira_mpi import NotConverged, eigenpairs
from isira_mpi.graph import ordering, placement
from isira_mpi.solver.small import DENSE_LIMIT

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]
HARD_SEEDS = (1074,)  # a better scaling that cannot be used


def pytest_generate_tests(metafunc):
    """Each number of ranks has its own seeds."""
    seeds = range(WORLD.size - 1, metafunc.config.getoption("random_operators"), 3)
    metafunc.parametrize("seed", sorted({*seeds, *HARD_SEEDS}))


@dataclass
class Case:
    """The symmetric matrix is FᵀF − lowering, on the vertices that are `free`."""

    source: sp.csr_matrix
    options: dict
    factor: sp.csr_matrix
    free: np.ndarray
    zeros: int
    roots: np.ndarray  # by which the returned vectors are multiplied
    lowering: float = 0.0
    finds_zeros: bool = False


def graph_of(rng):
    """Components, repeated values, and weights over many decades."""
    size = int(rng.integers(560, 700))
    kind = rng.integers(5)
    if kind == 0:
        main = sp.kronsum(*(rng.choice([path, cycle])(int(size**0.5) + 1) for _ in range(2)))
    elif kind == 1:
        main = random_graph(rng, size, int(size * rng.choice([0, 0.3, 3])), rng.choice([0, 2, 8]))
    else:
        main = large_part(rng, size + 32)
    parts = [main, *(small_graph(rng) * 10.0 ** rng.choice([0, 0, 3, -3]) for _ in range(rng.integers(3)))]
    whole = sp.block_diag(parts, "csr")
    if len(parts) > 1 and rng.random() < 0.4:
        whole += adjacency([0], [main.shape[0]], [10 ** rng.uniform(-6, 0)], whole.shape[0])
    whole.eliminate_zeros()
    order = rng.permutation(whole.shape[0])
    return sp.triu(whole[order][:, order], 1).tocoo() * 10.0 ** rng.choice([0, 0, -12, 12])


def count_zeros(edges, is_grounded):
    """Components with no excess in which friends and foes fall into two camps."""
    size = edges.shape[0]
    ends = (
        np.append(edges.row, edges.row + size),
        np.append(*(edges.col + size * each for each in (edges.data < 0, edges.data > 0))),
    )
    cover = connected_components(sp.csr_matrix((np.ones(2 * edges.nnz), ends), shape=(2 * size,) * 2), directed=False)[
        1
    ]
    count, component = connected_components(abs(edges), directed=False)
    return count - len(set(component[is_grounded | (cover[:size] == cover[size:])]))


def built(rng):
    edges, options = graph_of(rng).tocoo(), {}
    size, is_signed, is_held, has_potential = edges.shape[0], *(rng.permutation([1, *(rng.random(2) < 0.3)]) > 0)
    if is_signed:
        camps, flipped = rng.choice([-1, 1], size), rng.random(edges.nnz) < rng.choice([0, 0.002, 0.05, 0.5])
        edges.data *= camps[edges.row] * camps[edges.col] * np.where(flipped, -1, 1)
        options["negative"] = "signed"
    source = (edges + edges.T).tocsr()
    degrees = abs(source).sum(axis=1).A1
    options["laplacian"] = laplacian = str(rng.choice([*LAPLACIANS, "regularized", "combinatorial"]))
    excess = np.full(size, degrees.mean() if laplacian == "regularized" else 0.0)
    typical = max(np.quantile(abs(source).data, 0.5, method="lower"), 1e-4 * abs(source).data.mean())
    masses = np.where(degrees + excess > 0, degrees + excess, typical)
    if laplacian == "combinatorial":
        masses = np.ones(size)
        if rng.random() < 0.4:
            options["mass"] = masses = 10 ** (rng.choice([1, 4]) * rng.random(size) + rng.choice([0, -9, 9]))
    if has_potential:
        shape = [np.ones(size), rng.random(size), rng.random(size) ** 30, rng.random(size) < 0.01][rng.integers(4)]
        options["potential"] = shape * np.median(degrees / masses) * 10 ** rng.uniform(-7, 1)
        excess = excess + options["potential"] * masses
    free = np.ones(size, bool)
    if is_held:
        options["dirichlet"] = rng.choice(size, rng.choice([1, 5, size - DENSE_LIMIT - 10]), replace=False)
        free[options["dirichlet"]] = False
    rows, roots = np.tile(np.arange(edges.nnz), 2), np.sqrt(np.abs(edges.data))
    steps = sp.csr_matrix(
        (np.append(roots, -np.sign(edges.data) * roots), (rows, np.append(edges.row, edges.col))), (edges.nnz, size)
    )
    factor = (sp.vstack([steps, sp.diags(np.sqrt(excess))]) @ sp.diags(masses**-0.5)).tocsc()[:, free]
    zeros = count_zeros(sp.triu(source[free][:, free]).tocoo(), (excess + abs(source) @ ~free > 0)[free])
    returned = np.sqrt(masses) if laplacian in ("combinatorial", "random-walk") else np.ones(size)
    return Case(source, options, factor.tocsr(), free, zeros, returned)


def lowered(rng):
    """A potential that is negative in places, and leaves the matrix definite."""
    while (case := built(rng)).zeros or not (least := np.linalg.eigvalsh(dense(case))[0]) > 1e-7 * abs(
        dense(case)
    ).max():
        pass
    case.lowering, case.finds_zeros = least * rng.choice([0.5, 0.99]), True
    case.options["potential"] = case.options.get("potential", np.zeros(len(case.free))) - case.lowering
    return case


def given(rng):
    """Any of the built problems as a matrix, or a sum of squares that no scaling makes dominant."""
    case = built(rng)
    factor, size, zeros = case.factor, case.factor.shape[1], case.zeros
    if rng.random() < 0.3:
        factor = sp.vstack([factor, bends(rng, factor)])
    matrix, options, roots = (factor.T @ factor).tocsr(), {"laplacian": "given"}, np.ones(size)
    if rng.random() < 0.3:
        options["mass"] = 10 ** (2 * rng.random(size))
        roots = np.sqrt(options["mass"])
        factor = factor @ sp.diags(1 / roots)
    return Case(matrix * rng.choice([1, -1]), options, factor.tocsr(), np.ones(size, bool), zeros, roots, 0.0, True)


def bends(rng, factor):
    """Sums of two rows with a vertex in common. They keep the null vectors, and bring entries of both signs."""
    columns = factor.tocsc()
    firsts, lasts = columns.indptr[:-1], columns.indptr[1:] - 1
    rows = [columns.indices[each.clip(0, columns.nnz - 1)] for each in (firsts, lasts)]
    return factor[rows[0]] + sp.diags(rng.choice([-1.0, 1.0], len(firsts))) @ factor[rows[1]]


def dense(case):
    return (case.factor.T @ case.factor).toarray() - case.lowering * np.eye(case.factor.shape[1])


def assert_agrees(case, spectrum, k):
    """LAPACK's values are right to ε‖A‖. Summing its vectors' energies row by row of F squares that error."""
    whole, matrix = spectrum.gather(), dense(case)
    rough, vectors = np.linalg.eigh(matrix)
    zeros, norm = whole.report["zero_eigenvalues"], 2 * np.abs(matrix).sum(axis=1).max()
    floor, top = 100 * EPSILON * norm, zeros + k + 25
    right = np.linalg.svd(case.factor @ vectors[:, :top], compute_uv=False)[::-1] ** 2 - case.lowering
    doubt = (floor / 3) ** 2 / np.maximum(rough[top] - right - floor, floor / 3) + 1e-12 * np.abs(right)
    doubt += case.finds_zeros * floor / 20  # the rounding of the matrix that was passed
    assert zeros == case.zeros or (case.finds_zeros and zeros > case.zeros and right[zeros - 1] < floor)
    right, doubt = right[zeros : zeros + k], doubt[zeros : zeros + k]
    errors, bounds = np.abs(whole.eigenvalues - right) - doubt, np.array(whole.report["relative_errors"])
    at_floor = np.isin(np.arange(1, k + 1), whole.report["at_floor"])
    assert (errors <= np.maximum(1e-6 * right, at_floor * floor)).all(), (whole.eigenvalues, right)
    assert (errors <= np.where(bounds < 1, bounds * whole.eigenvalues, floor)).all(), (errors / right, bounds)

    x = whole.eigenvectors[np.argsort(whole.labels)] * case.roots[:, None]
    assert not x[~case.free].any()
    np.testing.assert_allclose(x.T @ x, np.eye(k), atol=1e-9)
    residuals = np.linalg.norm(matrix @ x[case.free] - x[case.free] * whole.eigenvalues, axis=0)
    assert (residuals <= np.maximum(1.01e-8 * whole.report["typical_weight"], at_floor * floor) + floor).all()


def test_agrees_with_dense_lapack(request, monkeypatch, engine, seed):
    rng = np.random.default_rng(seed)
    if seed % 5 < 2:
        monkeypatch.setattr(placement, "LONE_WORK", 0)
        monkeypatch.setattr(placement, "SMALL_VERTICES", 100)
        monkeypatch.setattr(ordering, "SMALL_VERTICES", 100)
    if seed % 7:
        request.getfixturevalue("compiled")
    case, k = rng.choice([built, built, built, given, given, lowered])(rng), int(rng.integers(1, 21))
    name = str(rng.choice(["auto", "auto", *PRECONDITIONERS]))
    solver = [{"block_size": 1}, {"inner": "ksp"}, {}][min(rng.integers(14), 2)]
    solver = {} if engine == "builtin" and "inner" in solver else solver
    try:
        spectrum = eigenpairs(
            case.source, k, preconditioner=name, seed=seed, max_iterations=1000, **case.options, **solver
        )
    except NotConverged:
        # These are for better conditioned problems, and may say so.
        values = np.linalg.eigvalsh(dense(case))
        if values[case.zeros] > {"chebyshev": 1e-4, "jacobi": 1e-4, "gamg": 1e-10}.get(name, -1) * values[-1]:
            raise
        spectrum = eigenpairs(case.source, k, seed=seed, **case.options, **solver)
    assert_agrees(case, spectrum, k)
