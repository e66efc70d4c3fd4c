"""The partition and the exact factor, on a mesh whose vertices are numbered at random."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import WORLD, adjacency, network, path, problem_of, spider

from isira_mpi import eigenpairs
from isira_mpi.graph import placement, regrouping
from isira_mpi.graph.partition import partition
from isira_mpi.preconditioners.choice import Choice

pytestmark = pytest.mark.collective


def scrambled_mesh(comm, rows, columns):
    numbers = np.random.default_rng(0).permutation(rows * columns).reshape(rows, columns)
    return problem_of(comm, adjacency(np.append(numbers[:-1], numbers[:, :-1]), np.append(numbers[1:], numbers[:, 1:])))


@pytest.mark.parametrize(
    "sides", [(14, 100), (60, 400), (600, 700)], ids=["on one rank", "by aggregates", "by aggregates of aggregates"]
)
def test_parts_are_even_and_few_edges_are_cut(comm, monkeypatch, sides):
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    problem = scrambled_mesh(comm, *sides)
    assert comm.count(problem.rows.offdiag.nnz) / 2 <= 0.02 * problem.graph.edge_count
    assert comm.max(problem.layout.count) <= 1.05 * problem.layout.total / comm.size
    assert 0.5 < problem.placement.depth / sum(sides) < 2


def planted(size, groups):
    rng = np.random.default_rng(0)
    group, sources, targets = (
        rng.permutation(size) % groups,
        np.arange(size).repeat(15),
        rng.integers(size, size=15 * size),
    )
    members = np.argsort(group, kind="stable").reshape(groups, -1)
    targets = np.where(rng.random(len(sources)) < 0.75, members[group[sources], targets % members.shape[1]], targets)
    return adjacency(sources, targets, size=size), group


def parts_of(comm, matrix, parts):
    problem = problem_of(comm, matrix)
    subgraph = problem.edges()
    owners = partition(subgraph, np.diff(subgraph.rows.indptr).astype(np.int64) + placement.ROW_WORK, parts)
    numbers, owners = (np.concatenate(comm.allgather(each)) for each in (problem.placement.vertex_of_row, owners))
    return owners[np.argsort(numbers)]


def test_sixteen_parts_of_a_mesh_are_even_near_the_best_and_always_the_same(comm):
    order = np.random.default_rng(0).permutation(160**2)
    matrix = sp.kronsum(path(160), path(160)).tocsr()[order][:, order]
    owners, (sources, targets) = parts_of(comm, matrix, 16), sp.triu(matrix).nonzero()
    assert np.count_nonzero(owners[sources] != owners[targets]) < 1.4 * (6 * 160)  # that of sixteen squares
    assert np.bincount(owners).max() < 1.05 * len(owners) / 16
    np.testing.assert_array_equal(parts_of(comm, matrix, 16), owners)


@pytest.mark.parametrize(
    "matrix",
    [spider(3000, 1), sp.kron(sp.identity(2000), path(2)), sp.csr_matrix(1 - np.eye(30)), path(5), network(9000)],
    ids=["star", "pairs", "clique", "fewer vertices than parts", "network"],
)
def test_any_graph_is_solved_on_a_partition_of_its_own(monkeypatch, matrix):
    expected = eigenpairs(matrix, 2, preconditioner="elimination").eigenvalues
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    monkeypatch.setattr(placement, "MANY_RANKS", 1)
    spectrum = eigenpairs(matrix, 2, preconditioner="elimination")
    np.testing.assert_allclose(spectrum.eigenvalues, expected, rtol=1e-6)
    assert (spectrum.report["partition"]["ghost_rows"] > 0) <= (WORLD.size > 1)
    assert matrix.shape[0] < 100 or spectrum.report["partition"]["imbalance"] < 1.1


def test_the_report_counts_the_ghost_rows(comm):
    problem = problem_of(comm, network(9000))
    owners = np.empty(9000, int)
    for rank, numbers in enumerate(comm.allgather(problem.placement.vertex_of_row)):
        owners[numbers] = rank
    rows, columns = network(9000).nonzero()
    fetched = {(rank, column) for rank, column in zip(owners[rows], columns, strict=True) if rank != owners[column]}
    assert problem.partition()["ghost_rows"] == len(fetched)


def test_the_order_of_a_large_graph_keeps_planted_groups_together(comm, monkeypatch):
    monkeypatch.setattr(regrouping, "CACHED_VERTICES", 0)
    matrix, group = planted(48_000, 12)
    in_order = group[np.concatenate(comm.allgather(problem_of(comm, matrix).placement.vertex_of_row))]
    assert np.mean([np.bincount(piece).max() for piece in in_order.reshape(-1, 500)]) > 0.7 * 500


def test_the_factor_is_exact_across_the_ranks(comm):
    problem = scrambled_mesh(comm, 60, 400)
    expected, solved = np.sin(problem.layout.mine()), np.empty(problem.layout.count)
    expected[problem.trimmed] = 0
    preconditioner = Choice(problem, "cholesky", 0).current
    preconditioner.apply_trimmed(problem.times(expected), solved)
    assert preconditioner.name == "cholesky"
    assert comm.norm(solved - expected) <= 1e-8 * comm.norm(expected)


def test_the_kernels_work_on_the_matrix_that_petsc_has(comm):
    problem = scrambled_mesh(comm, 20, 30)
    vector = np.sin(problem.layout.mine())
    before = problem.times(vector)
    problem.rows.diag.data *= 2
    problem.rows.offdiag.data *= 2
    np.testing.assert_array_equal(problem.times(vector), 2 * before)
