"""The paper's theorems and the Woodbury formula, through the distributed operators, against dense algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import PRECONDITIONERS, problem_of, random_graph

from isira_mpi.preconditioners.choice import Choice
from isira_mpi.solver.krylov import TrimmedSolver
from isira_mpi.solver.trimmed import TrimmedSystem

pytestmark = pytest.mark.collective
SIZE = 40


def build(comm, name="cholesky", deflated=0, **options):
    """A trimmed system with its dense counterpart, both in the solver's order of rows."""
    matrix = random_graph(np.random.default_rng(1), SIZE, 90, decades=1)
    problem = problem_of(comm, matrix, **options)
    mine = slice(problem.layout.start, problem.layout.stop)
    order = np.concatenate(comm.allgather(problem.placement.vertex_of_row))
    weights = matrix.toarray()[np.ix_(order, order)] / problem.unit
    dense = np.diag(weights.sum(axis=1)) - weights
    values, vectors = np.linalg.eigh(dense)
    (trimmed,) = np.concatenate(comm.allgather(problem.trimmed + mine.start))
    system, kept = TrimmedSystem(Choice(problem, name, 0).current), np.delete(np.arange(SIZE), trimmed)
    for vector in vectors.T[1 : 1 + deflated, mine]:
        system.deflate(vector.copy())

    def trimmed_matrix(action):
        columns = np.empty((SIZE - 1, problem.layout.count))
        for unit, column in zip(np.eye(SIZE)[kept], columns, strict=True):
            action(unit[mine].copy(), column)
        return np.hstack(comm.allgather(columns))[:, kept].T

    def solve(right_side, indefinite=False):
        z, sound = TrimmedSolver(system, 1e-13, 500, indefinite=indefinite).solve(right_side[mine].copy())
        assert sound
        z = np.concatenate(comm.allgather(z))
        assert z[trimmed] == 0
        return z - z.mean()

    return SimpleNamespace(
        system=system, dense=dense, values=values, v=vectors[:, 1 : 1 + deflated], kept=kept, trimmed=trimmed,
        label=order[trimmed], trimmed_matrix=trimmed_matrix, solve=solve,
    )  # fmt: skip


def centred_vector():
    vector = np.random.default_rng(2).standard_normal(SIZE)
    return vector - vector.mean()


def test_the_largest_degree_is_trimmed(comm):
    case = build(comm)
    assert case.trimmed == np.diag(case.dense).argmax()


@pytest.mark.parametrize("vertex", [0, 17, SIZE - 1])
def test_theorem_2_4_the_trimmed_solution_solves_the_singular_system(comm, vertex):
    case, r = build(comm, "jacobi", trim_vertex=vertex), centred_vector()
    assert case.label == vertex
    case.system.update(0.0, 1.0)
    np.testing.assert_allclose(case.solve(r), np.linalg.pinv(case.dense) @ r, atol=1e-10)


def test_theorem_2_5_deflation_moves_only_the_converged_values(comm):
    case, delta = build(comm, deflated=3), 50.0
    case.system.update(0.0, delta)
    # The deflated matrix keeps the null vector 1, so its trimmed row and column follow from the rest.
    extend = np.vstack([np.eye(SIZE - 1), -np.ones(SIZE - 1)])
    whole = extend @ case.trimmed_matrix(case.system.multiply) @ extend.T
    expected = case.values + delta * np.isin(np.arange(SIZE), [1, 2, 3])
    np.testing.assert_allclose(np.linalg.eigvalsh(whole), np.sort(expected), atol=1e-10)


@pytest.mark.parametrize("name", PRECONDITIONERS)
@pytest.mark.parametrize("indefinite", [False, True])
def test_theorem_2_8_the_trimmed_system_solves_the_shifted_and_deflated_one(comm, name, indefinite):
    case, r, delta = build(comm, name, deflated=3), centred_vector(), 50.0
    sigma = case.values[4:6].mean() if indefinite else 0.9 * case.values[4]
    case.system.update(sigma, delta)
    shifted = case.dense - sigma * np.eye(SIZE) + delta * case.v @ case.v.T
    expected = (shifted + sigma / SIZE)[np.ix_(case.kept, case.kept)]
    np.testing.assert_allclose(case.trimmed_matrix(case.system.multiply), expected, atol=1e-11)
    np.testing.assert_allclose(case.solve(r, indefinite), np.linalg.solve(shifted, r), atol=1e-8)


@pytest.mark.parametrize("name", PRECONDITIONERS)
def test_the_woodbury_formula_inverts_the_corrected_preconditioner(comm, name):
    case, delta = build(comm, name, deflated=3), 7.0
    case.system.update(0.1, delta)
    inverse, v = case.trimmed_matrix(case.system.preconditioner.apply_trimmed), case.v[case.kept]
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-12)
    assert np.linalg.eigvalsh(inverse)[0] > 0
    expected = np.linalg.inv(np.linalg.inv(inverse) + delta * v @ v.T)
    np.testing.assert_allclose(case.trimmed_matrix(case.system.precondition), expected, atol=1e-11)


def test_the_cholesky_preconditioner_is_exact(comm):
    case = build(comm)
    product = case.trimmed_matrix(case.system.preconditioner.apply_trimmed) @ case.dense[np.ix_(case.kept, case.kept)]
    np.testing.assert_allclose(product, np.eye(SIZE - 1), atol=1e-11)
