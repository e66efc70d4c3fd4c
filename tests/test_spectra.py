"""Eigenvalues against closed forms and dense LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from support import (
    LAPLACIANS,
    PRECONDITIONERS,
    WORLD,
    adjacency,
    assert_eigenpairs,
    cube,
    cycle,
    dense_spectrum,
    network,
    path,
    path_spectrum,
    random_graph,
    spider,
)

from isira_mpi import eigenpairs
from isira_mpi.solver.isira import Isira
from isira_mpi.solver.small import DENSE_LIMIT

pytestmark = pytest.mark.collective
every_preconditioner = pytest.mark.parametrize("preconditioner", PRECONDITIONERS)


def grid(rows, columns):
    sums = np.add.outer(np.append(0, path_spectrum(rows)), np.append(0, path_spectrum(columns)))
    return sp.kronsum(path(rows), path(columns)).tocsr(), np.sort(sums.ravel())[1:]


@every_preconditioner
def test_every_copy_on_the_cube(preconditioner):
    assert_eigenpairs(eigenpairs(cube(10), 12, preconditioner=preconditioner), cube(10), [2] * 10 + [4] * 2)


@every_preconditioner
def test_every_copy_on_the_spider(preconditioner):
    lowest, matrix = 4 * np.sin(np.pi / (2 * (2 * 30 + 1))) ** 2, spider(20, 30)
    assert_eigenpairs(eigenpairs(matrix, 10, preconditioner=preconditioner), matrix, [lowest] * 10)


def test_the_guard_is_what_finds_the_copies(monkeypatch):
    monkeypatch.setattr(Isira, "_seek_missed", lambda self: False)
    unguarded = eigenpairs(spider(20, 30), 10, preconditioner="cholesky").eigenvalues
    assert unguarded[-1] > 2 * unguarded[0]


@every_preconditioner
def test_a_square_grid(preconditioner):
    matrix, expected = grid(30, 30)
    assert_eigenpairs(eigenpairs(matrix, preconditioner=preconditioner), matrix, expected[:10])


def test_a_long_path_has_its_tiny_values_to_six_digits():
    assert_eigenpairs(eigenpairs(path(100_000), 3), path(100_000), path_spectrum(100_000)[:3])


@pytest.mark.parametrize("laplacian", LAPLACIANS[1:])
def test_the_normalized_cycle(laplacian):
    expected = np.repeat(1 - np.cos(2 * np.pi * np.arange(1, 4) / 2000), 2)
    assert_eigenpairs(eigenpairs(cycle(2000), 6, laplacian), cycle(2000), expected, laplacian)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_scaling_the_weights_changes_nothing_else(factor):
    matrix = random_graph(np.random.default_rng(0), 600, 900, decades=2)
    plain, scaled = (eigenpairs(matrix * each, 4).gather() for each in (1, factor))
    np.testing.assert_allclose(scaled.eigenvalues, factor * dense_spectrum(matrix)[:4], rtol=1e-9)
    np.testing.assert_allclose(scaled.eigenvectors, plain.eigenvectors, atol=1e-6)


@pytest.mark.parametrize("laplacian", LAPLACIANS)
def test_weights_over_eight_orders_of_magnitude(laplacian):
    matrix = random_graph(np.random.default_rng(1), 520, 300, decades=8)
    assert_eigenpairs(eigenpairs(matrix, 6, laplacian), matrix, dense_spectrum(matrix, laplacian)[:6], laplacian)


def test_tens_of_thousands_of_components():
    matrix = sp.block_diag([sp.kron(sp.identity(20_000), path(2)), path(50), sp.csr_matrix((5000, 5000)), path(37)])
    spectrum = eigenpairs(matrix, 6)
    assert spectrum.report["zero_eigenvalues"] == 25_002
    assert_eigenpairs(spectrum, matrix.tocsr(), np.sort([*path_spectrum(50), *path_spectrum(37)])[:6])


def test_components_of_a_scrambled_path():
    order = np.random.default_rng(0).permutation(200_000)
    matrix = adjacency(np.delete(order[:-1], [10, 199_000]), np.delete(order[1:], [10, 199_000]))
    spectrum = eigenpairs(matrix, 1, largest_component=True)
    assert spectrum.report["input"]["components"] == 3
    np.testing.assert_array_equal(spectrum.gather().labels, np.sort(order[11:199_001]))
    np.testing.assert_allclose(spectrum.eigenvalues, path_spectrum(198_990)[:1], rtol=1e-6)


@pytest.mark.parametrize("preconditioner", ["auto", *PRECONDITIONERS])
@pytest.mark.parametrize("size", [2, 3, 7])
def test_tiny_graphs_give_all_they_have(size, preconditioner):
    spectrum = eigenpairs(path(size), preconditioner=preconditioner)
    assert_eigenpairs(spectrum, path(size), path_spectrum(size))
    assert f"has only {size - 1}" in spectrum.report["notices"][0]


def test_the_dense_path_ends_at_its_limit():
    inner = [eigenpairs(path(size), 1).report["iterations"]["inner"] for size in (DENSE_LIMIT, DENSE_LIMIT + 1)]
    assert inner[0] == 0 < inner[1]
    assert DENSE_LIMIT <= 1000


def test_two_hundred_pairs():
    matrix, expected = grid(31, 23)
    assert_eigenpairs(eigenpairs(matrix, 200), matrix, expected[:200])


def test_a_seed_fixes_the_run():
    first, again, other = (eigenpairs(network(3000), 3, seed=seed).gather() for seed in (5, 5, 6))
    np.testing.assert_array_equal(first.eigenvectors, again.eigenvectors)
    assert not np.array_equal(first.eigenvectors, other.eigenvectors)
    np.testing.assert_allclose(first.eigenvectors, other.eigenvectors, atol=1e-4)


@pytest.mark.parametrize("matrix", [path(40), path(1000), network(3000)], ids=["dense", "tied entries", "network"])
def test_vectors_and_signs_do_not_depend_on_the_ranks_or_the_preconditioner(matrix):
    alone = eigenpairs(matrix, 4, comm=MPI.COMM_SELF, preconditioner="cholesky", seed=WORLD.rank)
    np.testing.assert_allclose(eigenpairs(matrix, 4).gather().eigenvectors, alone.eigenvectors, atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": "paper"},
        {"sigma": 0},
        {"sigma": 0.3},
        {"delta": 1000.0},
        {"basis_size": 4, "restart_size": 1},
        {"basis_size": 30, "restart_size": 15, "inner_tol": 1e-3},
        {"trim_vertex": 599},
    ],
    ids=str,
)
def test_the_papers_parameters_leave_the_answer_alone(options):
    matrix = random_graph(np.random.default_rng(2), 600, 700)
    assert_eigenpairs(eigenpairs(matrix, 5, **options), matrix, dense_spectrum(matrix)[:5])


def test_auto_factorizes_a_road_and_not_a_network():
    road, social = eigenpairs(grid(400, 12)[0], 1).report, eigenpairs(network(30_000)).report
    assert (road["preconditioner"], social["preconditioner"]) == ("cholesky", "elimination")
    assert "GAMG" in social["preconditioner_detail"]
    assert social["iterations"]["inner"] < 500
