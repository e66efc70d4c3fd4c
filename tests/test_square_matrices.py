"""Whether a matrix is a graph's weights, its Laplacian, or neither."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from reading import PLAIN, WEIGHTED, A, U, V, W, assert_needs, edges, held, load, read, saved

from isira_mpi import InputError, eigenpairs

pytestmark = pytest.mark.collective
DEGREES, ARCS = A.sum(axis=1), np.triu(A) + 0.2 * np.tril(A)
LAPLACIAN, WALK = np.diag(DEGREES) - A, A / DEGREES[:, None]
SIGNED = np.where(np.add.outer(range(14), range(14)) % 3, A, -A)
CONTAINERS = [np.array, np.transpose, sp.csr_matrix, lambda each: pd.DataFrame(each).to_dict()]


def edges_of(matrix):
    return edges(*((u, v, matrix[u, v]) for u, v in zip(*np.triu(matrix, 1).nonzero(), strict=True)))


def test_a_laplacian_whose_elements_were_summed_from_float32_has_its_zero():
    halves = [np.triu(np.random.default_rng(seed).random((14, 14), np.float32), 1) for seed in range(2)]
    elements = [np.diag((half + half.T).sum(axis=1)) - half - half.T for half in halves]
    whole = np.sum(elements, axis=0, dtype=float)
    np.testing.assert_allclose(eigenpairs(sp.csr_matrix(whole), 2).eigenvalues, np.linalg.eigvalsh(whole)[1:3], 1e-6)


def test_a_potential_that_is_tiny_beside_a_fine_stencil_is_kept():
    ring, potential = np.roll(np.eye(400), 1, 0), 3 + 5 * np.cos(np.arange(400) * np.pi / 200)
    whole = 1e7 * (2 * np.eye(400) - ring - ring.T) + np.diag(potential)
    np.testing.assert_allclose(eigenpairs(sp.csr_matrix(whole), 2).eigenvalues, np.linalg.eigvalsh(whole)[:2], 1e-6)


@pytest.mark.parametrize("hold", CONTAINERS)
def test_a_matrix_that_is_not_symmetric_may_be_no_weights(hold):
    for walk in (WALK, WALK.round(2), 0.5 * (WALK + np.eye(14))):
        assert_needs(hold(walk), "Markov.*random-walk.*--symmetrize", edges_of(walk + walk.T), symmetrize="sum")
    assert_needs(hold(np.diag(ARCS.sum(axis=1)) - ARCS), "--symmetrize", WEIGHTED, symmetrize="max")
    for scaled in (np.eye(14) - WALK, -LAPLACIAN / np.linspace(1, 3, 14)[:, None]):
        with pytest.raises(InputError, match=r"random-walk.*--mass"):
            held(hold(scaled))


@pytest.mark.parametrize(
    "operator",
    [
        LAPLACIAN / np.sqrt(np.outer(DEGREES, DEGREES)),
        LAPLACIAN[1:, 1:],
        LAPLACIAN + 1e-9 * np.eye(14),
        (LAPLACIAN + 1e-3 * np.eye(14)).astype(np.float32),
        np.diag(DEGREES) - SIGNED,
        LAPLACIAN - 1e-4 * np.eye(14),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_operator_is_recognised_with_either_sign(operator, sign):
    found = load(sign * operator)
    assert "the operator" in found.summary["format"]
    np.testing.assert_allclose(np.diag(found.loops) - found.weights, operator, rtol=1e-14)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_laplacian_may_be_rounded_as_its_weights_are(write, sign):
    weights = A / 7
    laplacian = sign * (np.diag(weights.sum(axis=1)) - weights)
    files = [write(saved(np.savetxt, laplacian, form), form[1:]) for form in ("%g", "%.6f", "%.10e")]
    for source in (laplacian, laplacian.astype(np.float32), *([path] for path in files)):
        found = held(source)
        assert found.edges == pytest.approx(dict(zip(WEIGHTED, W / 7, strict=True)), rel=1e-5)
        assert found.summary["format"].endswith("a Laplacian")


def test_a_diagonal_beside_weights():
    assert held(A + np.eye(14)).edges == held(A + np.diag(np.full(14, np.inf))).edges == WEIGHTED
    assert held(np.eye(14) + 1e-5 * ARCS).edges == edges_of(1e-5 * A)
    assert_needs(np.diag(DEGREES) + A, "signless.*--loops", WEIGHTED, loops="drop")
    assert_needs(SIGNED + np.eye(14), "--negative", edges_of(SIGNED), negative="keep")
    assert held(A - np.eye(14), loops="drop").edges == WEIGHTED


def test_a_small_square_is_a_matrix_if_it_looks_like_one():
    triangle = np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    for matrix in (triangle, triangle.tolist(), np.diag(triangle.sum(axis=1)) - triangle):
        assert held(matrix).edges == edges_of(triangle)
    assert_needs(np.triu(triangle), "--format dense", edges_of(triangle), format="dense")


def test_a_rectangle_is_bipartite_unless_it_is_nearly_square(write):
    assert len(held(sp.csr_matrix(A[:5])).labels) == 19
    short = sp.coo_matrix((W, (U, V)), shape=(13, 14))
    assert_needs(short, "square one cut short.*--bipartite", WEIGHTED, bipartite=False)
    assert held(short, bipartite=True).edges == edges(*((u, f"{v}'", w) for u, v, w in zip(U, V, W, strict=True)))
    assert held(short, vertices=14).edges == WEIGHTED
    both = read(write(saved(scipy.io.mmwrite, sp.csr_matrix([[3, 1], [1, 0]]), symmetry="symmetric")), bipartite=True)
    assert both.edges == edges((1, "1'", 3), (1, "2'"), (2, "1'"))


def test_directions_that_are_dropped_get_a_notice():
    for source in (ARCS, nx.DiGraph(np.triu(A)), nx.node_link_data(nx.DiGraph(ARCS))):
        found = held(source)
        assert found.edges == WEIGHTED and "directions were dropped" in found.notices[0]
        assert held(source, symmetrize="max").notices == []
    assert "directions" in held(np.triu(A) - np.tril(ARCS), negative="keep").notices[0]
    for source in (A, np.triu(A), A + 1e-15 * np.triu(A), nx.DiGraph(A)):
        assert held(source).notices == []


@pytest.mark.parametrize("nothing", [np.inf, -1])
def test_unweighted_never_makes_a_complete_graph_in_silence(nothing):
    assert "complete" in held(np.where(A > 0, A, nothing), unweighted=True).notices[0]
    assert (held(A, unweighted=True).edges, held(A, unweighted=True).notices) == (PLAIN, [])


def path_laplacian(weights):
    weights = sp.diags([weights, weights], [-1, 1])
    return (sp.diags(np.ravel(weights.sum(1))) - weights).toarray()


@pytest.mark.parametrize(
    ("weights", "added"),
    [
        (np.full(49, 12345.0), np.ones(50)),
        (np.full(49, 12345.0), np.eye(50)[0]),
        (np.full(49, 1.0625), np.full(50, 1e-4)),
        (np.full(49, 156.25), np.arange(50) % 3 * 0.01),
        (np.full(49, 1.0626), np.full(50, 1e-4)),
        (np.random.default_rng(0).uniform(0.5, 1, 49).round(6), np.full(50, 1e-5)),
    ],
)
def test_a_small_diagonal_is_never_dropped_as_rounding(weights, added):
    matrix = path_laplacian(weights) + np.diag(added)
    options = {}
    if weights[0] == 1.0626:  # which may have been rounded to five digits
        with pytest.raises(InputError, match="--laplacian given"):
            held(sp.csr_matrix(matrix))
        options = {"laplacian": "given"}
    found = eigenpairs(sp.csr_matrix(matrix), 3, **options).eigenvalues
    assert found == pytest.approx(np.linalg.eigvalsh(matrix)[:3], rel=1e-6)


@pytest.mark.parametrize(("kind", "form", "decades"), [("f4", "%.7e", 0), ("f8", "%.8f", 4), ("f4", "%g", 2)])
def test_a_laplacian_may_be_rounded_to_digits_or_to_places(write, kind, form, decades):
    weights = (A > 0) * 0.1 * 10 ** (-decades * (np.add.outer(*[np.arange(len(A))] * 2) * 0.37 % 1))
    matrix = np.diag(weights.astype(kind).sum(1)) - weights.astype(kind)
    found = read(write(saved(np.savetxt, matrix, form)))
    assert found.summary["format"].endswith("a Laplacian")
    assert found.edges == pytest.approx(
        {frozenset(map(str, at)): weights[at] for at in zip(U, V, strict=True)}, rel=1e-3
    )
