"""The elimination's partition and factor, on a mesh whose vertices are numbered at random."""

import numpy as np
import pytest
from isira_mpi.graph.inputs import memory_edges
from isira_mpi.methods import Problem
from support import adjacency

from isira_mpi.graph.assembly import assemble
from isira_mpi.graph.components import find_components
from isira_mpi.options import Options

pytestmark = pytest.mark.collective


def scrambled_mesh(team, name):
    numbers = np.random.default_rng(0).permutation(60 * 400).reshape(60, 400)
    matrix = adjacency(np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:]))
    graph = assemble(memory_edges(team, matrix, Options()), "max")
    return Problem(graph, find_components(graph), Options()).preconditioner(name)


@pytest.mark.parametrize("name", ["cholesky", "elimination"])
def test_parts_are_even_and_few_edges_are_cut(team, name):
    laplacian = scrambled_mesh(team, name).laplacian
    layout, columns = laplacian.layout, laplacian.matrix.getValuesCSR()[1]
    cut = team.count(np.count_nonzero(layout.owner(columns) != team.rank)) / 2
    assert cut <= 0.02 * laplacian.graph.edge_count
    assert team.max(layout.count) <= 1.05 * layout.total / team.size


def test_the_factor_stays_exact_when_the_budget_of_edges_runs_out(team):
    preconditioner = scrambled_mesh(team, "cholesky")
    laplacian = preconditioner.laplacian
    expected, solved = np.sin(laplacian.layout.mine()), np.empty(laplacian.layout.count)
    expected[laplacian.trimmed] = 0
    preconditioner.apply(laplacian.times(expected), solved)
    assert "(0 rounds" not in preconditioner.description
    assert team.norm(solved - expected) <= 1e-8 * team.norm(expected)
