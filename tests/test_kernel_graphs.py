"""Gaussian-kernel graphs, whose weights span hundreds of powers of ten. `--kernel-graphs 500` is the long run."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from support import LAPLACIANS, WORLD, adjacency, dense_regularized, masses

from isira_mpi import eigenpairs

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


def test_the_sweep_finds_a_feeble_side_and_its_true_conductance():
    cloud = sp.csr_matrix(np.ones((20, 20)))
    matrix = sp.block_diag([cloud, sp.csr_matrix((2, 2))]) + adjacency([20, 0], [21, 20], [1e-60, 1e-64])
    clusters = eigenpairs(matrix, 1, "normalized", clusters=2).report["clusters"]
    assert clusters["sizes"] == [20, 2]
    assert clusters["conductances"] == pytest.approx([1e-64 / (2e-60 + 1e-64)] * 2)
