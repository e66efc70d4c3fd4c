"""Seeded random graphs through the iterative path, against dense LAPACK. `--random-graphs 2000` is the long run."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import (
    LAPLACIANS,
    PRECONDITIONERS,
    WORLD,
    adjacency,
    assert_eigenpairs,
    cube,
    cycle,
    dense_spectrum,
    random_graph,
)

from isira_mpi import eigenpairs

pytestmark = pytest.mark.collective


def pytest_generate_tests(metafunc):
    metafunc.parametrize("seed", range(WORLD.size - 1, metafunc.config.getoption("random_graphs"), 2 * WORLD.size - 1))


def piece(rng, decades):
    size = int(rng.integers(2, 60))
    return random_graph(rng, size, int(size * rng.choice([0, 0.3, 2, 6])), decades)


def copies_on_a_hub(rng, decades):
    """Equal or nearly equal branches, whose eigenvalues repeat or cluster tightly."""
    branch, count = random_graph(rng, int(rng.integers(2, 12)), 3, decades), int(rng.integers(2, 14))
    size = branch.shape[0]
    links = 10.0 ** rng.integers(-3, 1) * (1 + rng.choice([0, 0, 1e-8, 1e-5, 1e-3]) * rng.random(count))
    whole = sp.block_diag([branch] * count + [piece(rng, decades)])
    return whole + adjacency(np.arange(count) * size, np.full(count, count * size), links, whole.shape[0])


def product(rng, decades):
    symmetric = cube(int(rng.integers(1, 5))) if rng.random() < 0.5 else cycle(int(rng.integers(3, 14)))
    return sp.kronsum(symmetric, random_graph(rng, int(rng.integers(2, 10)), 2, decades))


def draw(rng):
    decades = rng.choice([0, 0, 2, 8])
    parts = [rng.choice([piece, copies_on_a_hub, product])(rng, decades)]
    if rng.random() < 0.4:
        parts += [piece(rng, decades)] * int(rng.integers(1, 4)) + [sp.csr_matrix((3, 3))]
    matrix = sp.block_diag(parts, format="csr") * 10.0 ** rng.choice([0, 0, -12, 12])
    matrix.eliminate_zeros()
    order = rng.permutation(matrix.shape[0])
    return matrix[order][:, order]


def test_agrees_with_dense_lapack(request, seed):
    if seed % 4:
        request.getfixturevalue("compiled")
    rng = np.random.default_rng(seed)
    matrix, laplacian, k = draw(rng), LAPLACIANS[seed % 3], int(rng.integers(1, 16))
    # The polynomial is for well-conditioned graphs, and says so on the others.
    name = PRECONDITIONERS[seed % 5]
    if name == "chebyshev" and dense_spectrum(matrix, laplacian)[0] < 1e-4 * dense_spectrum(matrix, laplacian)[-1]:
        name = "elimination"
    spectrum = eigenpairs(matrix, k, laplacian, preconditioner=name, block_size=None if seed % 7 else 1, seed=seed)
    assert spectrum.report["iterations"]["inner"] > 0
    assert_eigenpairs(spectrum, matrix, dense_spectrum(matrix, laplacian)[:k], laplacian)
