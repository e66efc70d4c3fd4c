"""`eigsh` against dense LAPACK, and against SciPy where it hands the call over."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import laplacian
from support import cube, network, path, random_graph, spider

from isira_mpi import eigsh

SCIPYS = scipy.sparse.linalg.eigsh
ORDERS = {"SA": np.positive, "LA": np.negative, "SM": np.abs, "LM": lambda values: -np.abs(values)}


@pytest.fixture
def ours(monkeypatch):
    monkeypatch.setattr(scipy.sparse.linalg, "eigsh", lambda *_, **__: pytest.fail("the call went to SciPy"))


def tangle(size=640, seed=0):
    return random_graph(np.random.default_rng(seed), size, 2 * size, decades=1)


def grid(side, dimensions):
    line = whole = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        whole = sp.kronsum(whole, line)
    return whole


def incidence_product():
    """Most of its values are zero, and no component shows that."""
    edges = sp.triu(tangle(200)).tocoo()
    signs, ends = np.repeat([1.0, -1.0], edges.nnz), np.append(edges.row, edges.col)
    incidence = sp.csr_matrix((signs, (np.tile(np.arange(edges.nnz), 2), ends)))
    return incidence @ incidence.T


def random_signs():
    half = sp.random(600, 600, 0.006, random_state=0, data_rvs=np.random.default_rng(0).standard_normal)
    return half + half.T


SEMIDEFINITE = {
    "a Laplacian": lambda: laplacian(tangle()),
    "a normalized one": lambda: laplacian(network(700), normed=True),
    "more components than k": lambda: laplacian(sp.block_diag([tangle(60, seed) for seed in range(10)])),
    "components and isolated vertices": lambda: laplacian(
        sp.block_diag([tangle(300), sp.csr_matrix((2, 2)), path(250)])
    ),
    "copies that k cuts": lambda: grid(9, 3),
    "a hypercube": lambda: laplacian(cube(9)),
    "a large null space": incidence_product,
    "a small dense array of integers": lambda: laplacian(network(150)).toarray().astype(int),
    "a diagonal": lambda: sp.diags(np.random.default_rng(0).integers(0, 60, 200) * 1.0),
    "far from zero": lambda: laplacian(tangle()) + 1e3 * sp.identity(640),
    "tiny entries": lambda: 1e-30 * laplacian(tangle()),
}
INDEFINITE = {
    "wells": lambda: grid(25, 2) - sp.diags(9 * np.random.default_rng(0).random(625) ** 20),
    "an adjacency matrix": lambda: network(700),
    "a diffusion operator": lambda: sp.identity(700) - laplacian(network(700), normed=True),
    "random signs": random_signs,
    "a star, whose ends share their zeros": lambda: spider(299, 1),
}
MATRICES = SEMIDEFINITE | INDEFINITE


def assert_pairs(matrix, found, expected, masses=None, accuracy=1e-10):
    (values, vectors), dense = found, sp.csr_matrix(matrix).toarray().astype(float)
    weighted, scale = vectors * (1 if masses is None else masses[:, None]), np.abs(dense).sum(axis=1).max()
    assert_allclose(values, np.sort(expected), atol=accuracy * scale, rtol=accuracy)
    assert_allclose(dense @ vectors, weighted * values, atol=accuracy * scale)
    assert_allclose(vectors.T @ weighted, np.eye(len(values)), atol=100 * accuracy)


def spectrum(matrix, masses=None):
    dense = sp.csr_matrix(matrix).toarray().astype(float)
    return scipy.linalg.eigvalsh(dense, None if masses is None else np.diag(masses))


@pytest.mark.parametrize(
    ("name", "which"),
    [(name, which) for name in MATRICES for which in ("SA", "LA", "LM", *["SM"] * (name in SEMIDEFINITE))],
)
def test_either_end(ours, name, which):
    matrix = MATRICES[name]()
    every = spectrum(matrix)
    assert_pairs(matrix, eigsh(matrix, 6, which=which), every[np.argsort(ORDERS[which](every))[:6]])


@pytest.mark.parametrize(
    ("lowered", "arguments"), [(0, {"sigma": 2}), (1, {"which": "SA"}), (1, {"sigma": 0})], ids=str
)
@pytest.mark.parametrize(("penalty", "rows"), [(1e15, 26), (1e30, 26), (1e16, 416), (1e30, 416)])
def test_a_penalty_on_the_diagonal_hides_no_value(penalty, rows, lowered, arguments):
    plain = (grid(26, 2) - lowered * sp.identity(676)).tocsc()
    every, held = spectrum(plain[rows:, rows:]), sp.diags(penalty * (np.arange(676) < rows))
    expected = every[np.argsort(np.abs(every - arguments.get("sigma", -1)))[:4]]
    assert_allclose(eigsh((plain + held).tocsc(), 4, **arguments)[0], np.sort(expected), atol=1e-10)


def test_a_shift_that_would_round_the_entries_away_is_not_trusted():
    plain, stiff = grid(26, 2), 1e15 * np.array([[1, 2], [2, 9]])
    values = eigsh(sp.block_diag([plain - sp.identity(676), stiff], "csc"), 4, sigma=-2)[0]
    assert_allclose(values, spectrum(plain)[:4] - 1, atol=1e-10)


def test_both_ends(ours):
    every = spectrum(matrix := random_signs())
    assert_pairs(matrix, eigsh(matrix, 5, which="BE"), np.append(every[:2], every[-3:]))


@pytest.mark.parametrize(("sign", "sigma"), [(1, 0), (1, -0.01), (1, 1e-6), (1, -50), (1, 300), (-1, 0), (-1, 1)])
@pytest.mark.parametrize("has_masses", [False, True])
def test_a_sigma_at_an_end(ours, sign, sigma, has_masses):
    matrix, masses = sign * laplacian(tangle()).tocsc(), np.linspace(0.5, 2, 640) if has_masses else None
    every, found = spectrum(matrix, masses), eigsh(matrix, 5, sp.diags(masses) if has_masses else None, sigma)
    assert_pairs(matrix, found, every[np.argsort(np.abs(every - sigma))[:5]], masses)


@pytest.mark.parametrize("normed", [False, True])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_matrix_that_was_rounded_to_float32(ours, normed, kind):
    matrix = laplacian(tangle(), normed=normed).astype(np.float32).astype(kind)
    found = eigsh(matrix, 4, which="SM")
    assert found[0].dtype == found[1].dtype == kind
    assert_pairs(matrix, found, spectrum(matrix)[:4], accuracy=1e-6)


@pytest.mark.parametrize("arguments", [*({"which": which} for which in (*ORDERS, "BE")), {"sigma": -1}], ids=str)
def test_values_alone_come_in_scipys_order(arguments):
    matrix = sp.diags([0.1, np.arange(1.0, 151), 0.1], [-1, 0, 1], shape=(150, 150)).tocsc()
    ours, theirs = (solve(matrix, 4, return_eigenvectors=False, **arguments) for solve in (eigsh, SCIPYS))
    assert_allclose(ours, theirs, rtol=1e-10)


def test_the_callers_matrix_is_left_alone(ours):
    whole = laplacian(tangle()).tocsr()
    backwards = np.concatenate([np.arange(*ends)[::-1] for ends in zip(whole.indptr, whole.indptr[1:], strict=False)])
    for matrix in (whole, sp.csr_matrix((whole.data[backwards], whole.indices[backwards], whole.indptr))):
        before = matrix.data.copy(), matrix.indices.copy()
        assert_pairs(whole, eigsh(matrix, 3, which="SA"), spectrum(whole)[:3])
        assert_array_equal([matrix.data, matrix.indices], before)


PLAIN = laplacian(tangle(200)).tocsc()
OTHER_CALLS = {
    "small": {"A": PLAIN[:50, :50]},
    "an operator": {"A": scipy.sparse.linalg.aslinearoperator(PLAIN)},
    "complex": {"A": PLAIN * (1 + 0j)},
    "not symmetric": {"A": PLAIN + 1e-9 * sp.eye(200, k=1)},
    "a full M": {"A": PLAIN, "M": PLAIN + sp.identity(200)},
    "inside": {"A": PLAIN, "sigma": 5.0},
    "just inside": {"A": PLAIN, "sigma": spectrum(PLAIN)[5] + 1e-6},
    "small magnitudes inside": {"A": PLAIN - 3 * sp.identity(200), "which": "SM"},
    "another mode": {"A": PLAIN, "sigma": -1.0, "mode": "cayley"},
    "too few steps": {"A": laplacian(network(3000)), "which": "SA", "maxiter": 1},
    "ends that meet": {"A": sp.identity(200), "which": "BE"},
}


@pytest.mark.parametrize("name", OTHER_CALLS)
def test_other_calls_go_to_scipy_unchanged(monkeypatch, name):
    def record(A, k, M, sigma, which, v0, ncv, maxiter, tol, return_eigenvectors, Minv, OPinv, mode):
        return locals()

    monkeypatch.setattr(scipy.sparse.linalg, "eigsh", record)
    received = eigsh(k=4, **OTHER_CALLS[name])
    assert all(received[key] is value for key, value in OTHER_CALLS[name].items())


@pytest.mark.filterwarnings("ignore:k >= N")
@pytest.mark.parametrize(
    "arguments", [{"k": 0}, {"k": 200}, {"which": "LR"}, {"ncv": 3}, {"maxiter": 0}, {"M": sp.identity(9)}], ids=str
)
def test_bad_arguments_raise_what_scipy_does(arguments):
    with pytest.raises((ValueError, TypeError)) as theirs:
        SCIPYS(PLAIN, **arguments)
    with pytest.raises(theirs.type) as ours:
        eigsh(PLAIN, **arguments)
    assert str(ours.value) == str(theirs.value)
