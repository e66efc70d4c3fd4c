"""Gaussian-kernel graphs, whose weights span hundreds of powers of ten. `--kernel-graphs 500` is the long run."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from support import LAPLACIANS, WORLD, adjacency, dense_regularized, masses, path, problem_of

from isira_mpi import InputError, eigenpairs

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize(
            "seed", range(WORLD.size - 1, metafunc.config.getoption("kernel_graphs"), 2 * WORLD.size - 1)
        )


def kernel_graph(points, neighbours=None):
    squares = cdist(points, points, "sqeuclidean")
    weights = np.exp(-squares) * (squares < 680) * (1 - np.eye(len(points)))
    if neighbours:
        weights *= squares <= np.sort(squares, axis=1)[:, [neighbours]]
    return sp.csr_matrix(np.maximum(weights, weights.T))


def draw(rng):
    size, dimensions, clouds = rng.choice([60, 200, 520, 700]), rng.integers(1, 5), rng.integers(1, 6)
    points = rng.choice([2, 5, 9]) * rng.standard_normal((clouds, dimensions))[rng.integers(clouds, size=size)]
    points += rng.choice([0.3, 1, 2.5]) * rng.standard_normal(points.shape)
    outliers = rng.choice([0, 1, 4, 20])
    points[:outliers] += rng.choice([4, 10]) * rng.standard_normal((outliers, dimensions))
    if outliers and rng.random() < 0.5:
        points[outliers] = points[0] + rng.standard_normal(dimensions)  # two that have only each other
    return kernel_graph(points, rng.choice([0, 6, 15]))


def test_agrees_with_lapack_to_the_stated_accuracy(seed):
    rng = np.random.default_rng(seed)
    matrix, kind, k = draw(rng), (*LAPLACIANS, "regularized")[seed % 4], int(rng.integers(1, 14))
    whole = eigenpairs(matrix, k, kind, clusters=int(rng.integers(2, 4)), seed=seed).gather()
    dense = np.diag(matrix.sum(axis=1).A1) - matrix.toarray()
    if kind == "regularized":
        dense = dense_regularized(matrix)
    elif kind != "combinatorial":
        dense = dense / np.sqrt(masses(matrix)) / np.sqrt(masses(matrix))[:, None]
    values = np.linalg.eigvalsh(dense)
    expected, floor = (
        values[0 if kind == "regularized" else connected_components(matrix)[0] :][:k],
        100 * 2**-52 * values[-1],
    )
    np.testing.assert_allclose(whole.eigenvalues[:k], expected, rtol=1e-6, atol=floor)
    assert np.isfinite(whole.eigenvectors).all()
    assert bool(whole.report["at_floor"]) == any("at the floor" in notice for notice in whole.report["notices"])
    assert set(np.flatnonzero(whole.eigenvalues < floor / 1000) + 1) <= set(whole.report["at_floor"])


@pytest.mark.parametrize("size", [30, 250], ids=["dense", "iterative"])
def test_outliers_follow_their_nearest_cloud(size):
    rng = np.random.default_rng(0)
    points = np.repeat([[0.0, 0], [4, 0], [8, 0]], size, axis=0) + 0.5 * rng.standard_normal((3 * size, 2))
    points[0], points[-1] = [-14, 0], [25, 0]
    matrix = kernel_graph(points, 12)
    matrix = matrix.maximum(adjacency([1, size], [size + 1, 2 * size], [1e-3, 1e-3], 3 * size))
    whole = eigenpairs(matrix, 2, "random-walk", clusters=3).gather()
    assert whole.report["clusters"]["sizes"] == [size] * 3
    walked = (sp.diags(1 / masses(matrix)) @ matrix @ whole.eigenvectors)[[0, -1]]
    np.testing.assert_allclose(whole.eigenvectors[[0, -1]] * (1 - whole.eigenvalues), walked, rtol=1e-6)


def test_the_sweep_finds_a_light_side_and_its_true_conductance():
    cloud = sp.csr_matrix(np.ones((20, 20)))
    matrix = sp.block_diag([cloud, sp.csr_matrix((2, 2))]) + adjacency([20, 0], [21, 20], [1e-60, 1e-64])
    clusters = eigenpairs(matrix, 1, "normalized", clusters=2).report["clusters"]
    assert clusters["sizes"] == [20, 2]
    assert clusters["conductances"] == pytest.approx([1e-64 / (2e-60 + 1e-64)] * 2)


def assert_near(spectrum, right, norm):
    """Within the stated bounds, and the oracle's own rounding."""
    errors = np.abs(spectrum.eigenvalues - right) - 20 * 2**-52 * norm
    assert (errors <= np.array(spectrum.report["relative_errors"]) * spectrum.eigenvalues + 2**-52 * 100 * norm).all()
    np.testing.assert_allclose(spectrum.eigenvalues, right, rtol=1e-6, atol=100 * 2**-52 * norm)


@pytest.mark.parametrize("size", [20, 600], ids=["dense", "iterative"])
@pytest.mark.parametrize(
    ("scale", "options"),
    [
        (1, {"laplacian": "normalized", "symmetrize": "mean"}),
        (1e9, {"laplacian": "random-walk", "largest_component": True}),
        (1e40, {"laplacian": "normalized", "preconditioner": "elimination"}),
        (1, {"laplacian": "normalized", "preconditioner": "gamg"}),
        (3, {"laplacian": "combinatorial"}),
        (3, {"laplacian": "regularized", "tau": 0.5}),
    ],
    ids=str,
)
def test_subnormal_weights_keep_their_ratios(size, scale, options):
    cloud = scale * kernel_graph(np.linspace(0, 10, size)[:, None], 8)
    far = adjacency([0, size], [size, size + 1], [5e-324, 1e-316], size + 3)
    matrix = (sp.block_diag([cloud, sp.csr_matrix((3, 3))]) + far).tocsr()
    weights = matrix.toarray()[:-1, :-1] * 2.0**200
    degrees, tau = weights.sum(axis=1), options.get("tau", 0) * 2.0**200
    roots = np.sqrt(np.full(size + 2, 2.0**200) if options["laplacian"] == "combinatorial" else degrees + tau)
    values = np.linalg.eigvalsh((np.diag(degrees + tau) - weights) / roots / roots[:, None])
    assert_near(eigenpairs(matrix, 3, **options), values[0 if tau else 1 :][:3], values[-1])


@pytest.mark.parametrize(
    ("weights", "options", "words"),
    [
        ([1e200, 1e200, 1e-300], {"laplacian": "normalized"}, "degrees span"),
        ([1e-320, 1e-320, 1e-320], {}, "scale them up"),
        ([1e-200, 1e-200, 1e-200], {"laplacian": "regularized", "tau": 1e200}, "tau"),
    ],
)
def test_weights_beyond_the_range_of_float64_are_refused(weights, options, words):
    with pytest.raises(InputError, match=words):
        eigenpairs(adjacency([0, 1, 2], [1, 2, 3], np.array(weights)), 1, **options)


@pytest.mark.parametrize("kernels", ["numba", "numpy"])
def test_an_edge_underflows_in_both_directions_or_in_neither(request, comm, kernels):
    if kernels == "numba":
        request.getfixturevalue("compiled")
    rng = np.random.default_rng(0)
    faint = adjacency(*rng.integers(300, size=(2, 900)), 10 ** rng.uniform(-308, -290, 900), 300)
    problem = problem_of(comm, path(300).maximum(faint), mass=10 ** rng.uniform(-40, 40, 300))
    rows = sp.vstack(comm.allgather(problem.edges().renumbered(problem.layout.mine(), 300)))
    assert rows.nnz > 1000 and (rows != rows.T).nnz == 0


@pytest.mark.parametrize(
    ("k", "laplacian", "preconditioner"),
    [(10, "normalized", "auto"), (2, "combinatorial", "elimination"), (60, "random-walk", "auto")],
)
def test_more_values_lost_in_rounding_than_the_block_holds(k, laplacian, preconditioner):
    points = np.random.default_rng(k).standard_normal((640, 1))
    matrix = kernel_graph(2 * points / np.median(np.sort(cdist(points, points))[:, 1:5]), 4)
    scales = np.ones(640) if laplacian == "combinatorial" else masses(matrix) ** -0.5
    dense = (np.diag(matrix.sum(axis=1).A1) - matrix.toarray()) * scales * scales[:, None]
    values = np.linalg.eigvalsh(dense)[connected_components(matrix)[0] :]
    assert values[20] < 1e-14
    spectrum = eigenpairs(matrix, k, laplacian, preconditioner=preconditioner, max_iterations=40)
    assert_near(spectrum, values[:k], values[-1])


@pytest.mark.parametrize("draw", [1, 2, 4])
def test_more_lost_values_than_the_block_holds_beside_light_edges(draw):
    """Most edges are light, so the tolerance lies near the rounding."""
    rng = np.random.default_rng(draw)
    points = rng.normal(size=(600, 2))
    points[:, 0] += 9.5 * rng.integers(0, 60, 600)
    weights = np.exp(-cdist(points, points, "sqeuclidean")) - np.eye(600)
    values = np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[connected_components(weights > 0)[0] :]
    assert values[40] < 1e-13
    assert_near(eigenpairs(sp.csr_matrix(weights), 4, max_iterations=100), values[:4], values[-1])
