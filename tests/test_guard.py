"""The guard, the bounds on the errors, and the graphs that strain them."""

import numpy as np
import pytest
import scipy.sparse as sp
from oracle import Oracle
from scipy.spatial import cKDTree
from support import (
    PRECONDITIONERS,
    adjacency,
    assert_eigenpairs,
    cycle,
    path,
    path_spectrum,
    problem_of,
    random_graph,
    spider,
)

from isira_mpi import NotConverged, eigenpairs
from isira_mpi.graph.problem import Problem
from isira_mpi.kernels.shapes import DOUBLE, SINGLE
from isira_mpi.options import SolverOptions
from isira_mpi.parallel.block import Product
from isira_mpi.solver import guard, lanczos
from isira_mpi.solver.accuracy import Pairs
from isira_mpi.solver.bounds import proven_errors
from isira_mpi.solver.conjugate import Conjugate
from isira_mpi.solver.isira import Isira

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]


def twins(graph, value):
    """Two copies, matched so that the vector which tells them apart has this eigenvalue."""
    return sp.kronsum(graph, value / 2 * (1 - np.eye(2)))


def expander(size, seed=0):
    return random_graph(np.random.default_rng(seed), size, 6 * size).sign()


def solver_without(comm, matrix, hidden, preconditioner, seed=0):
    """Its block starts as the lowest eigenvectors but one, so the loop never meets that one."""
    problem, oracle = problem_of(comm, matrix), Oracle(matrix)
    vectors = np.linalg.eigh(oracle.symmetric.toarray())[1][:, oracle.zeros : oracle.zeros + 17]
    solver = Isira(problem, 5, SolverOptions(seed=seed, preconditioner=preconditioner))
    solver.space.add(np.delete(vectors, hidden, axis=1)[problem.placement.vertex_of_row])
    return solver, oracle.lowest(5)[0] / problem.unit


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
@pytest.mark.parametrize("hidden", [0, 4])
def test_the_guard_finds_a_pair_that_the_loop_never_saw(comm, preconditioner, hidden):
    solver, right = solver_without(comm, expander(300), hidden, preconditioner)
    np.testing.assert_allclose(solver.run()[0].pairs.values, right, rtol=1e-6)


@pytest.mark.parametrize("weight", [1, 3.3e5, 7.7e5, 2.1e6], ids="weight {:g}".format)
def test_it_does_so_on_light_and_on_heavy_vertices(comm, compiled, monkeypatch, weight):
    leaves = adjacency(np.arange(30), 500 + np.arange(30), np.linspace(0.02, 0.3, 30))
    light = sp.block_diag([expander(500), sp.csr_matrix((30, 30))]) + leaves
    matrix = sp.block_diag([light, twins(weight * expander(24), 0.005)], "csr")
    for seed in range(3):
        solver, right = solver_without(comm, matrix, 0, "elimination", seed)
        assert solver.strategy.precision == SINGLE
        np.testing.assert_allclose(solver.run()[0].pairs.values, right, rtol=1e-6)
    monkeypatch.setattr(guard.Guard, "bound_outside", lambda *_: np.inf)
    assert solver_without(comm, matrix, 0, "elimination")[0].run()[0].pairs.values[0] > 2 * right[0]


def test_float32_never_passes_a_heavy_vector_that_lies_below_the_bound(comm, compiled):
    """Rounding the diagonal moves that vector's value by up to ten times the bound, upwards for some of the weights."""
    band = sum(adjacency(np.arange(60), (np.arange(60) + reach) % 60) for reach in range(1, 13))
    for weight in np.linspace(3e4, 4e5, 8) + 0.37:
        matrix = sp.block_diag([expander(400), twins(weight * band, 0.005)], "csr")
        solver = Isira(problem_of(comm, matrix), 1, SolverOptions(preconditioner="jacobi"))
        solver.space.add(
            np.linalg.eigh(Oracle(matrix).symmetric.toarray())[1][solver.space.problem.placement.vertex_of_row, 3:4]
        )
        assert not solver.guard._run(guard._Test(1, 0.01 / solver.space.problem.unit, SINGLE))[0]


def test_the_guard_is_what_finds_the_copies(monkeypatch):
    call = {"graph": spider(20, 30), "k": 10, "preconditioner": "cholesky", "block_size": 1}
    assert_eigenpairs(eigenpairs(**call), spider(20, 30), [4 * np.sin(np.pi / 122) ** 2] * 10)
    monkeypatch.setattr(guard.Guard, "bound_outside", lambda *_: np.inf)
    unguarded = eigenpairs(**call).eigenvalues
    assert unguarded[-1] > 2 * unguarded[0]


@pytest.mark.parametrize("columns", [4, 16])
def test_the_guards_chance_is_what_a_normal_sample_gives(columns):
    inside = np.abs(np.random.default_rng(0).standard_normal(10**6)) <= guard.residual_to_reach(columns)
    assert 1e-7 < inside.mean() ** columns <= 1.05 * guard.MISS_PROBABILITY


@pytest.mark.parametrize("kernels", ["numba", "numpy"])
@pytest.mark.parametrize("precision", [SINGLE, DOUBLE], ids=str)
def test_the_allowance_covers_the_rounding_at_a_hub(request, comm, kernels, precision):
    """The null vector's energy is all rounding, and a long sum of equal terms rounds the same way each time."""
    if kernels == "numba":
        request.getfixturevalue("compiled")
    problem = problem_of(comm, adjacency(np.zeros(9000, int), np.arange(1, 9001)), "normalized")
    null = problem.blocks.of(np.outer(problem.null.entries, np.linspace(1, 2, 16)))
    with problem.blocks.spare(null, precision, 2) as (source, target):
        source.assign(null)
        energies = comm.sums(problem.multiply(source, target, Product(own=0.0))[1])
    assert (np.abs(energies) <= null.norms(np.sqrt(problem.allowances(precision), dtype=float)) ** 2).all()


@pytest.mark.parametrize("seed", range(30))
def test_proven_errors_hold_for_poor_vectors_of_a_clustered_spectrum(seed):
    rng = np.random.default_rng(seed)
    spectrum = 1 + np.cumsum(10.0 ** rng.integers(-9, 1, 30))
    basis = np.linalg.qr(np.eye(30) + 10.0 ** rng.integers(-7, -2) * rng.standard_normal((30, 30)))[0]
    matrix = basis.T * spectrum @ basis
    order = np.argsort(np.diag(matrix)[:8])
    values, columns = np.diag(matrix)[order], (matrix - np.diag(np.diag(matrix)))[:, order]
    norms, noise = np.linalg.norm(columns, axis=0), np.full(8, 1e-14)
    pairs = Pairs(values, columns, norms, norms, noise, noise, noise, np.abs(columns[order]))
    errors = proven_errors(pairs, np.linalg.eigvalsh(matrix[8:, 8:])[0], np.tile(np.logspace(-13, 0, 53), (8, 1)))
    assert (np.abs(values - spectrum[:8]) <= errors).all()
    assert (errors <= 10 * norms.max()).all()


def test_tiny_values_are_proven_where_they_stand_apart_and_else_named():
    report = eigenpairs(path(200_000), 2).report
    assert (report["at_floor"], max(report["relative_errors"]) <= 1e-6) == ([], True)
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(200_000)[:2], rtol=1e-6)
    crowd = 1e-11 * (1 + 1e-5 * np.arange(70))
    report = eigenpairs(sp.block_diag([twins(1 - np.eye(9), value) for value in crowd], "csr"), 2).report
    assert report["at_floor"] == [1, 2]
    np.testing.assert_allclose(report["eigenvalues"], crowd[:2], rtol=1e-3)


@pytest.mark.parametrize("preconditioner", ["auto", "elimination", "gamg"])
@pytest.mark.parametrize("links", [np.logspace(-13, -3, 12), np.linspace(1e-9, 3e-9, 12)], ids=["spread", "alike"])
def test_nearly_disconnected_expanders_do_not_stall(preconditioner, links):
    parts = sp.block_diag([expander(500), *(expander(60, seed) for seed in range(12))])
    matrix = parts + adjacency(np.arange(12), 500 + 60 * np.arange(12), links, parts.shape[0])
    spectrum = eigenpairs(matrix, 9, preconditioner=preconditioner)
    Oracle(matrix).assert_agrees(spectrum, 9)
    assert spectrum.report["iterations"]["outer"] < 40


@pytest.mark.parametrize("link", [1e-9, 1e-11])
def test_more_tiny_values_than_the_block_holds_do_not_stall(link):
    corner = sp.csr_matrix(([link], ([0], [0])), shape=(8, 8))
    matrix = sp.csr_matrix(sp.block_diag([1 - np.eye(8)] * 70) + sp.kron(expander(70), corner))
    spectrum = eigenpairs(matrix, 10, preconditioner="elimination")
    Oracle(matrix).assert_agrees(spectrum, 10)
    assert spectrum.report["iterations"]["outer"] < 40


@pytest.mark.parametrize("size", [100, 700], ids=["small enough for LAPACK", "iterative"])
def test_one_tiny_mass_does_not_lift_the_floor_over_the_spectrum(size):
    matrix, masses = expander(size), np.ones(size)
    masses[3] = 1e-7
    right = Oracle(matrix, mass=masses).lowest(3)[0]  # a mass this small already acts as none
    masses[3] = 1e-16
    np.testing.assert_allclose(eigenpairs(matrix, 3, mass=masses).eigenvalues, right, rtol=1e-6)
    masses[3] = 1e-40
    with pytest.raises(NotConverged) as stop:
        eigenpairs(matrix, 3, mass=masses)
    assert "at vertex 3 " in stop.value.partial.report["notices"][-1]


def test_the_block_grows_to_a_cluster_of_hundreds():
    leaves = adjacency(np.full(200, 7), 1000 + np.arange(200), 0.2 + 3e-8 * np.arange(200))
    matrix = sp.block_diag([expander(1000), sp.csr_matrix((200, 200))]) + leaves
    spectrum = eigenpairs(matrix, 12)
    Oracle(matrix).assert_agrees(spectrum, 12)
    assert spectrum.report["iterations"]["products"] < 25_000


def test_a_shift_does_not_crowd_the_lowest_values_for_the_preconditioner():
    report = eigenpairs(cycle(12_000), 3, "regularized").report
    gap = np.sin(np.pi / 12_000) ** 2
    np.testing.assert_allclose(np.array(report["eigenvalues"]) - 0.5, [0, gap, gap], atol=1e-10)
    assert report["iterations"]["products"] < 2000


@pytest.mark.parametrize("laplacian", ["normalized", "random-walk"])
def test_mended_vectors_are_orthonormal_and_their_residuals_true(laplacian):
    points = np.random.default_rng(3).standard_t(3, (900, 2))
    distances, others = (each[:, 1:].ravel() for each in cKDTree(points).query(points, 11))
    matrix = adjacency(np.arange(900).repeat(10), others, np.maximum(np.exp(-((distances / 0.12) ** 2)), 1e-40))
    Oracle(matrix, laplacian).assert_agrees(eigenpairs(matrix, 15, laplacian), 15)


def test_lanczos_goes_through_a_tight_cluster_that_would_slow_the_guard():
    cluster = 0.3 * (1 + 1e-7 * (np.arange(14) // 3) ** 2)
    weights = np.concatenate([[0.1, 0.2], cluster, np.linspace(0.35, 0.6, 100)])
    leaves = adjacency(np.full(len(weights), 7), 700 + np.arange(len(weights)), weights)
    matrix = sp.block_diag([expander(700), sp.csr_matrix((len(weights),) * 2)]) + leaves
    spectrum = eigenpairs(matrix, 4, preconditioner="cholesky")
    Oracle(matrix).assert_agrees(spectrum, 4)
    assert spectrum.report["iterations"]["guard"] < 100  # it takes 380 if Lanczos stops at the wanted pairs


@pytest.mark.parametrize("preconditioner", ["elimination", "chebyshev"])
def test_where_traffic_sets_the_speed_four_vectors_guard_as_well(comm, compiled, monkeypatch, preconditioner):
    matrix, applications, residuals, step = expander(600), [], [], Conjugate.step
    monkeypatch.setattr(Conjugate, "step", lambda self, **how: (step(self, **how), residuals.append(self.norms))[0])
    for is_bound in (False, True):
        monkeypatch.setattr(Problem, "is_bound_by_traffic", is_bound)
        solver = Isira(problem_of(comm, matrix), 5, SolverOptions(preconditioner=preconditioner))
        assert solver.run()[1] is None
        applications.append(solver.guard_applications)
    assert applications[1] <= applications[0] / 2
    reached = np.min([norms for norms in residuals if len(norms) == 4], axis=0)
    assert (reached <= 0.04).all()  # (0.8 · 0.04)⁴ is the chance that is promised
    for hidden in (0, 4):
        solver, right = solver_without(comm, matrix, hidden, preconditioner)
        np.testing.assert_allclose(solver.run()[0].pairs.values, right, rtol=1e-6)
        # It must be the narrow test that objects, since float64 would only repeat its alarm.
        solver = solver_without(comm, matrix, hidden, preconditioner)[0]
        assert not solver.guard._run(guard._Test(8, float(solver.space.values[6]), SINGLE))[0]


@pytest.mark.parametrize("seed", range(3))
def test_lanczos_keeps_its_basis_orthonormal_when_the_krylov_space_runs_out(compiled, monkeypatch, seed):
    orthonormalize, skews = lanczos._orthonormalize, []

    def measured(space, basis, new, near):
        if (column := orthonormalize(space, basis, new, near)) is not None:
            skews.append(basis.followed_by(new).skew())
        return column

    monkeypatch.setattr(lanczos, "_orthonormalize", measured)
    values = eigenpairs(1 - np.eye(520), preconditioner="cholesky", seed=seed).eigenvalues
    np.testing.assert_allclose(values, 520)
    assert len(skews) > 2 and max(skews) < 1e-12
