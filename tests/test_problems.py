"""L x = λ M x with masses, loops and negative weights, on every path."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from oracle import Oracle
from scipy.spatial import ConvexHull
from support import PRECONDITIONERS, adjacency, path, random_graph

from isira_mpi import InputError, eigenpairs

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]
SIZE = 600
GRAPH = random_graph(np.random.default_rng(0), SIZE, 1500, decades=1) + 3 * path(SIZE)
SIGNED = GRAPH - 0.2 * adjacency(np.arange(SIZE - 2), np.arange(2, SIZE))
MASSES = 10 ** np.random.default_rng(1).uniform(-2, 2, SIZE)
PATHS = [
    {},
    *({"preconditioner": name} for name in PRECONDITIONERS if name != "chebyshev"),
    {"inner": "ksp"},
    {"block_size": 1},
    *({"method": name} for name in ("slepc", "eigs", "ndeigs")),
]


@pytest.mark.parametrize("options", PATHS, ids=str)
def test_masses_and_negative_weights_on_every_path(options):
    problem = {"mass": MASSES, "negative": "keep"}
    Oracle(SIGNED, **problem).assert_agrees(eigenpairs(SIGNED, 4, **problem, **options), 4)


@pytest.mark.parametrize("laplacian", ["normalized", "random-walk", "regularized"])
def test_kept_loops_count_in_the_degrees(laplacian):
    matrix = (GRAPH + sp.diags(MASSES)).tocsr()
    Oracle(matrix, laplacian, loops="keep").assert_agrees(eigenpairs(matrix, 4, laplacian, loops="keep"), 4)


def test_the_cross_check_the_clusters_and_a_start_know_the_masses():
    halves = sp.block_diag([SIGNED, SIGNED]) + adjacency([0], [SIZE], [0.01], 2 * SIZE)
    call = {"graph": halves.tocsr(), "k": 3, "mass": np.tile(MASSES, 2), "negative": "keep"}
    cold = eigenpairs(**call, compare=True, clusters=2)
    assert (cold.report["comparison"]["agree"], cold.report["clusters"]["sizes"]) == (True, [SIZE, SIZE])
    assert eigenpairs(**call, start=cold).report["iterations"]["outer"] < cold.report["iterations"]["outer"] / 2


def test_a_checkpoint_knows_its_masses_and_loops(folder):
    call = {"graph": path(60), "k": 3, "checkpoint": folder / "masses"}
    first = eigenpairs(**call, mass=MASSES[:60])
    again = eigenpairs(**call, mass=MASSES[:60])
    assert again.report["resumed_pairs"] == 3
    np.testing.assert_allclose(again.eigenvalues, first.eigenvalues)
    for other in (None, MASSES[:60][::-1], 2 * MASSES[:60]):
        with pytest.raises(InputError, match="other masses"):
            eigenpairs(**call, mass=other)
    call = {"graph": path(60) + sp.identity(60), "laplacian": "normalized", "checkpoint": folder / "loops"}
    eigenpairs(**call)
    with pytest.raises(InputError, match="other masses"):
        eigenpairs(**call, loops="keep")


def with_critical_edge(graph, factor):
    """One negative edge. At a factor of 1 it cancels all that the graph conducts between its ends."""
    ends, current = (2, graph.shape[0] - 3), np.zeros(graph.shape[0])
    current[list(ends)] = 1, -1
    resistance = current @ scipy.linalg.solve(Oracle(graph).operator.toarray() + 1, current)
    edge = adjacency(ends[:1], ends[1:], [factor / resistance], graph.shape[0])
    return (graph - edge).tocsr()


@pytest.mark.parametrize("factor", [1, 1 + 1e-10, 1.001, 1.5])
@pytest.mark.parametrize("options", [*PATHS, {"preconditioner": "chebyshev"}, {"laplacian": "regularized"}], ids=str)
def test_a_laplacian_that_is_not_semidefinite_is_refused(options, factor):
    with pytest.raises(InputError, match="not semidefinite"):
        eigenpairs(with_critical_edge(GRAPH, factor), 3, negative="keep", **options)


@pytest.mark.parametrize("size", [40, SIZE], ids=["dense", "iterative"])
def test_the_line_is_drawn_closely_even_in_a_light_part(size):
    graph = GRAPH[:size, :size]
    definite = with_critical_edge(graph, 1 - 1e-7)
    Oracle(definite).assert_agrees(eigenpairs(definite, 3, negative="keep"), 3)
    for factor in (1, 1 + 1e-7):
        with pytest.raises(InputError, match="not semidefinite"):
            eigenpairs(sp.block_diag([with_critical_edge(graph, factor), 1e9 * graph], "csr"), 3, negative="keep")


def test_a_negative_bridge_is_refused_however_light():
    links = adjacency([0, SIZE, 2 * SIZE], [2 * SIZE, 2 * SIZE + 1, 2 * SIZE + 1], [1e-20, 1e-20, 1e-32])
    links.data[links.data < 1e-30] *= -1
    with pytest.raises(InputError, match="not semidefinite"):
        eigenpairs(sp.block_diag([GRAPH, GRAPH, sp.csr_matrix((2, 2))]) + links, 2, negative="keep")


def test_a_laplacian_with_a_diagonal_of_both_signs_is_still_one():
    with pytest.raises(InputError, match="not semidefinite"):
        eigenpairs(Oracle(path(9) - 5 * adjacency([0], [4], size=9)).operator)


def test_a_face_that_is_flat_to_float32_has_no_area():
    mesh = sphere(200)
    first, second = mesh.faces[0, :2]
    points = np.vstack([mesh.vertices, mesh.vertices[[first, second]].mean(axis=0)]).astype(np.float32)
    spectrum = eigenpairs(SimpleNamespace(vertices=points, faces=np.vstack([mesh.faces, [first, second, 200]])), 3)
    assert "no area" in spectrum.report["notices"][0]
    np.testing.assert_allclose(spectrum.eigenvalues, eigenpairs(mesh, 3).eigenvalues, rtol=1e-5)


def sphere(count):
    """Points along a spiral, by the golden angle."""
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    points = np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
    return SimpleNamespace(vertices=points, faces=ConvexHull(points).simplices)


def test_a_spheres_spectrum_converges_to_l_times_l_plus_one():
    degrees = np.repeat([1, 2, 3], [3, 5, 7])
    coarse, medium, fine = (
        np.abs(eigenpairs(sphere(count), 15).eigenvalues / (degrees * (degrees + 1)) - 1).max()
        for count in (400, 1600, 6400)
    )
    assert fine < medium / 3 < coarse / 9 < 0.005
