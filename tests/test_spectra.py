"""Eigenvalues against closed forms and dense LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from oracle import Oracle
from support import (
    LAPLACIANS,
    PRECONDITIONERS,
    WORLD,
    adjacency,
    assert_eigenpairs,
    cube,
    cycle,
    dense_regularized,
    dense_spectrum,
    network,
    path,
    path_spectrum,
    problem_of,
    random_graph,
    spider,
)

from isira_mpi import NotConverged, eigenpairs
from isira_mpi.graph import placement
from isira_mpi.kernels.shapes import Fill
from isira_mpi.preconditioners import costs, exact, multigrid
from isira_mpi.solver.small import DENSE_LIMIT
from isira_mpi.solver.space import EASY_LEANING, FIRST_SKEW_CHECK, SKEW_PERIOD, SearchSpace

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]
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
        {"block_size": 1},
        {"block_size": 1, "preconditioner": "chebyshev"},
        {"block_size": 5},
        {"block_size": 4, "sigma": 0},
        {"block_size": 40, "preconditioner": "chebyshev", "inner_tol": 0.1},
    ],
    ids=str,
)
def test_the_papers_parameters_leave_the_answer_alone(options):
    matrix = random_graph(np.random.default_rng(2), 600, 700)
    assert_eigenpairs(eigenpairs(matrix, 5, **options), matrix, dense_spectrum(matrix)[:5])


def test_auto_factorizes_a_road_and_not_a_network():
    road, social = eigenpairs(grid(400, 12)[0], 1).report, eigenpairs(network(30_000)).report
    assert (road["preconditioner"], social["preconditioner"]) == ("cholesky", "elimination")
    assert "the factor would be large" in social["preconditioner_reason"]
    assert social["iterations"]["inner"] < 16 * 80
    assert (social["kernels"], social["block_size"], social["inner_precision"]) == ("numba", 16, "float32")


def planted(size, groups, seed=0):
    rng = np.random.default_rng(seed)
    sources, targets = np.arange(size).repeat(12), rng.integers(size - groups, size=12 * size)
    return adjacency(sources, targets + (sources - targets) % groups * (rng.random(12 * size) < 0.8), size=size).sign()


def test_auto_keeps_the_polynomial_for_a_wide_gap():
    matrix = planted(1500, 12)
    spectrum = eigenpairs(matrix, 10, "normalized")
    assert (spectrum.report["preconditioner"], spectrum.report["iterations"]["outer"] < 8) == ("chebyshev", True)
    assert_eigenpairs(spectrum, matrix, np.linalg.eigvalsh(dense_regularized(matrix, 0))[1:11], "normalized")


def test_the_block_widens_for_a_cluster_that_is_wider():
    report = eigenpairs(planted(40_000, 40), 10, "normalized").report
    assert report["block_size"] > 16
    assert report["iterations"]["products"] < 16 * 300


@pytest.mark.parametrize(("reach", "final"), [(0, "chebyshev"), (1, "gamg")], ids=["6 neighbours", "26 neighbours"])
def test_auto_keeps_or_leaves_the_polynomial_on_a_3d_mesh_by_its_first_steps(monkeypatch, engine, reach, final):
    monkeypatch.setattr(multigrid, "GAMG_ENTRIES", 10_000)  # so that aggregates contract the core too
    monkeypatch.setattr(costs, "PER_DEPTH", 0)  # so that the first estimate leaves the choice to the steps
    sides = 48, 40, 30
    if reach:
        x, y, z = (sp.csr_matrix(cycle(side) + sp.identity(side)) for side in sides)
        matrix, (a, b, c) = (
            sp.kron(sp.kron(x, y), z),
            (1 + 2 * np.cos(2 * np.pi * np.arange(side) / side) for side in sides),
        )
        expected = 27 - np.multiply.outer(np.outer(a, b), c)
    else:
        matrix, (a, b, c) = (
            sp.kronsum(sp.kronsum(*map(path, sides[:2])), path(sides[2])),
            (np.append(0, path_spectrum(side)) for side in sides),
        )
        expected = np.add.outer(np.add.outer(a, b), c)
    report = eigenpairs(matrix, 6).report
    assert report["preconditioner"] == (final if engine == "petsc" else final.replace("gamg", "multigrid"))
    assert report["engine"] == engine
    assert ("a polynomial costs least" if final == "chebyshev" else "its first steps showed") in report[
        "preconditioner_reason"
    ]
    np.testing.assert_allclose(report["eigenvalues"], np.sort(expected.ravel())[1:7], rtol=1e-6)


def test_auto_leaves_a_polynomial_that_has_outlasted_its_forecasts():
    rim, spokes = 25_000, np.ones((25_000, 1))
    spectrum = eigenpairs(sp.bmat([[cycle(rim), spokes], [spokes.T, None]]), 3, "normalized")
    assert spectrum.report["preconditioner"] == "cholesky"
    assert spectrum.report["iterations"]["products"] < 25_000
    np.testing.assert_allclose(spectrum.eigenvalues, 1 - 2 / 3 * np.cos(2 * np.pi * np.array([1, 1, 2]) / rim), 1e-6)


def test_a_named_polynomial_says_when_it_is_hopeless():
    with pytest.raises(NotConverged, match="polynomial cannot converge in reasonable time"):
        eigenpairs(path(30_000), 3, preconditioner="chebyshev")


def test_a_factor_beyond_the_memory_gives_way_to_the_elimination(monkeypatch):
    monkeypatch.setattr(costs, "available_bytes", lambda _: 32 * 10_000)
    spectrum = eigenpairs(cube(12), 3, preconditioner="cholesky")
    assert spectrum.report["preconditioner"] == "elimination"
    assert "would not fit in memory" in spectrum.report["notices"][0]
    np.testing.assert_allclose(spectrum.eigenvalues, 2)


def test_a_border_beyond_the_memory_is_not_gathered(monkeypatch):
    monkeypatch.setattr(exact, "BYTES_PER_GATHERED_EDGE", 2**60)
    spectrum = eigenpairs(cube(9), 3, preconditioner="cholesky")
    has_border = WORLD.size * spectrum.report["threads"] > 1
    assert spectrum.report["preconditioner"] == ("elimination" if has_border else "cholesky")
    np.testing.assert_allclose(spectrum.eigenvalues, 2)


@pytest.mark.parametrize("name", ["cholesky", "elimination", "gamg"])
def test_a_search_space_that_fills_the_graph(name):
    ends = np.arange(124)
    matrix = adjacency(np.append(ends[:-1], ends[:-7]), np.append(ends[1:], ends[7:]), size=124)
    spectrum = eigenpairs(matrix, 120, preconditioner=name)
    np.testing.assert_allclose(spectrum.eigenvalues, dense_spectrum(matrix)[:120], rtol=1e-6)


def test_weights_beyond_float32_move_the_inner_solve_to_float64():
    matrix = random_graph(np.random.default_rng(0), 700, 700)
    matrix = sp.block_diag([matrix, sp.csr_matrix((1, 1))]) + adjacency([0], [700], [1e-50], 701)
    spectrum = eigenpairs(matrix, 4, "normalized")
    assert spectrum.report["inner_precision"] == "float64"
    np.testing.assert_allclose(spectrum.eigenvalues, dense_spectrum(matrix, "normalized")[:4], rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tau": 0.3},
        *({"preconditioner": name} for name in PRECONDITIONERS),
        {"block_size": 1},
        {"method": "eigs"},
        {"compare": True},
    ],
    ids=str,
)
def test_the_regularized_laplacian(options):
    matrix = sp.block_diag(
        [random_graph(np.random.default_rng(5), 560, 600, decades=1), path(9), sp.csr_matrix((2, 2))], "csr"
    )
    dense, whole = (
        dense_regularized(matrix, options.get("tau")),
        eigenpairs(matrix, 5, "regularized", **options).gather(),
    )
    np.testing.assert_allclose(whole.eigenvalues, np.linalg.eigvalsh(dense)[:5], rtol=1e-6)
    np.testing.assert_allclose(dense @ whole.eigenvectors, whole.eigenvectors * whole.eigenvalues, atol=1e-8)
    assert (whole.report["zero_eigenvalues"], whole.report.get("comparison", {"agree": True})["agree"]) == (0, True)
    assert whole.report["tau"] == pytest.approx(options.get("tau", matrix.sum() / 571))


def test_a_polynomial_does_not_overflow_below_a_first_ritz_value():
    matrix = random_graph(np.random.default_rng(5), 560, 600, decades=1)
    for seed in range(4):
        found = eigenpairs(matrix, 1, "regularized", tau=300, block_size=2, preconditioner="chebyshev", seed=seed)
        np.testing.assert_allclose(found.eigenvalues, np.linalg.eigvalsh(dense_regularized(matrix, 300))[:1], 1e-6)
        assert not found.report["notices"]


@pytest.mark.parametrize("kept_as", ["result.npz", "result.csv", None])
def test_a_start_from_an_earlier_result_gives_the_same_values_sooner(folder, kept_as):
    edges = sp.triu(network(4000)).tocoo()
    names = np.char.add("v", np.arange(4001).astype(str))
    old, new = (
        (names[edges.row], names[edges.col]),
        (names[np.append(edges.row[1:], 7)], names[np.append(edges.col[1:], 4000)]),
    )
    old, new = (each if WORLD.rank == 0 else None for each in (old, new))
    earlier = eigenpairs(old, laplacian="random-walk", output=kept_as and folder / kept_as)
    products = np.zeros(2)
    for seed in range(5):  # one run's count varies by a tenth
        cold, warm = (
            eigenpairs(new, laplacian="random-walk", start=start, preconditioner="elimination", seed=seed)
            for start in (None, folder / kept_as if kept_as else earlier)
        )
        np.testing.assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=1e-6)
        assert warm.report["iterations"]["guard"] > 0
        products += [each.report["iterations"]["products"] for each in (cold, warm)]
    assert products[1] < 0.8 * products[0]
    factorized = eigenpairs(new, laplacian="random-walk", start=earlier, preconditioner="cholesky")
    np.testing.assert_allclose(factorized.eigenvalues, cold.eigenvalues, rtol=1e-6)


def test_a_basis_that_drifts_from_orthogonality_is_noticed(comm):
    space = SearchSpace(problem_of(comm, path(400)), 0)
    draw = lambda: space.add(space.random.standard_normal((space.problem.layout.count, 1)))  # noqa: E731
    for _ in range(FIRST_SKEW_CHECK + 1):
        draw()
    assert space._allowed_leaning() == EASY_LEANING
    basis = space.columns(space.size)
    basis.fill(basis.as_array() * (1 + 1e-11))
    for _ in range(SKEW_PERIOD):
        draw()
    assert space._allowed_leaning() < EASY_LEANING


def test_lanczos_gives_the_regularized_values_without_a_bias():
    spectrum = eigenpairs(network(800), 5, "regularized", preconditioner="cholesky")
    np.testing.assert_allclose(
        spectrum.eigenvalues, np.linalg.eigvalsh(dense_regularized(network(800)))[:5], rtol=1e-11
    )


def test_values_that_crowd_far_from_zero_get_a_factor_just_below_them():
    wheel = sp.bmat([[cycle(3000), np.ones((3000, 1))], [np.ones((1, 3000)), None]], "csr")
    spectrum = eigenpairs(wheel, 3)
    assert_eigenpairs(spectrum, wheel, 1 + 4 * np.sin(np.pi * np.array([1, 1, 2]) / 3000) ** 2)
    assert spectrum.report["iterations"]["inner"] < 1000  # several thousand with the first factor alone


def box_of_wide_weights(side, decades):
    """26 neighbours, so that no row is short."""
    line = sp.csr_matrix(path(side) + sp.identity(side))
    edges = sp.triu(sp.kron(sp.kron(line, line), line), 1).tocoo()
    return adjacency(edges.row, edges.col, 10 ** (decades * np.random.default_rng(0).random(edges.nnz)), side**3)


@pytest.mark.parametrize(("decades", "cheaper"), [(1, "gamg"), (16, "elimination")])
def test_light_edges_do_not_make_a_row_long(comm, decades, cheaper):
    assert costs.cheaper_cycle(problem_of(comm, box_of_wide_weights(30, decades))) == cheaper


def test_slow_aggregates_give_way_to_the_elimination(monkeypatch):
    monkeypatch.setattr(placement, "LONE_WORK", 0)
    monkeypatch.setattr(costs, "LIGHT_EDGE", 0)  # so that the first choice is blind to weights
    monkeypatch.setattr(costs, "factor_budget", lambda *_, **__: Fill(0, 0, 0, 0))
    matrix = box_of_wide_weights(12, 30)
    spectrum = eigenpairs(matrix, 3, "normalized")
    assert spectrum.report["preconditioner"] == "elimination"
    assert "gained too little" in spectrum.report["preconditioner_reason"]
    Oracle(matrix, laplacian="normalized").assert_agrees(spectrum, 3)
