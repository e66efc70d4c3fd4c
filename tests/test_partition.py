"""The partition and the exact factor, on a mesh whose vertices are numbered at random."""

import numpy as np
import pytest
from support import adjacency, problem_of

from isira_mpi.graph import placement
from isira_mpi.preconditioners.choice import Choice

pytestmark = pytest.mark.collective


def scrambled_mesh(team, rows, columns):
    numbers = np.random.default_rng(0).permutation(rows * columns).reshape(rows, columns)
    return problem_of(team, adjacency(np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:])))


@pytest.mark.parametrize(
    "sides", [(14, 100), (60, 400), (600, 700)], ids=["on one rank", "by aggregates", "by aggregates of aggregates"]
)
def test_parts_are_even_and_few_edges_are_cut(team, monkeypatch, sides):
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    problem = scrambled_mesh(team, *sides)
    assert team.count(problem.rows.far.nnz) / 2 <= 0.02 * problem.graph.edge_count
    assert team.max(problem.layout.count) <= 1.05 * problem.layout.total / team.size
    assert 0.5 < problem.placement.depth / sum(sides) < 2


def test_the_factor_is_exact_across_the_ranks(team):
    problem = scrambled_mesh(team, 60, 400)
    expected, solved = np.sin(problem.layout.mine()), np.empty(problem.layout.count)
    expected[problem.trimmed] = 0
    preconditioner = Choice(problem, "cholesky", 0).current
    preconditioner.apply_trimmed(problem.times(expected), solved)
    assert preconditioner.name == "cholesky"
    assert team.norm(solved - expected) <= 1e-8 * team.norm(expected)


def test_the_kernels_work_on_the_matrix_that_petsc_has(team):
    problem = scrambled_mesh(team, 20, 30)
    vector = np.sin(problem.layout.mine())
    before = problem.times(vector)
    problem.rows.near.data *= 2
    problem.rows.far.data *= 2
    np.testing.assert_array_equal(problem.times(vector), 2 * before)
