"""The partition and the exact factor, on a mesh whose vertices are numbered at random."""

import numpy as np
import pytest
from support import adjacency, laplacian_of

from isira_mpi.preconditioners.choice import Choice

pytestmark = pytest.mark.collective


def scrambled_mesh(team, rows, columns):
    numbers = np.random.default_rng(0).permutation(rows * columns).reshape(rows, columns)
    return laplacian_of(
        team, adjacency(np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:]))
    )


@pytest.mark.parametrize(
    "sides", [(60, 100), (60, 400), (600, 700)], ids=["on one rank", "by cells", "by cells of cells"]
)
def test_parts_are_even_and_few_edges_are_cut(team, sides):
    laplacian = scrambled_mesh(team, *sides)
    assert team.count(laplacian.rows.far.nnz) / 2 <= 0.02 * laplacian.graph.edge_count
    assert team.max(laplacian.layout.count) <= 1.05 * laplacian.layout.total / team.size
    assert laplacian.placement.is_thin


def test_the_factor_is_exact_across_the_ranks(team):
    laplacian = scrambled_mesh(team, 60, 400)
    expected, solved = np.sin(laplacian.layout.mine()), np.empty(laplacian.layout.count)
    expected[laplacian.trimmed] = 0
    preconditioner = Choice(laplacian, "cholesky", 0).current
    preconditioner.apply_trimmed(laplacian.times(expected), solved)
    assert preconditioner.name == "cholesky"
    assert team.norm(solved - expected) <= 1e-8 * team.norm(expected)


def test_the_kernels_work_on_the_matrix_that_petsc_has(team):
    laplacian = scrambled_mesh(team, 20, 30)
    vector = np.sin(laplacian.layout.mine())
    before = laplacian.times(vector)
    laplacian.rows.near.data *= 2
    laplacian.rows.far.data *= 2
    np.testing.assert_array_equal(laplacian.times(vector), 2 * before)
