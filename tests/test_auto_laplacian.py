"""The Laplacian that clusters get when none is named. test_estimators.py tries the rule on more kinds of graph."""

import json

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian
from sklearn.metrics import adjusted_rand_score
from support import WORLD, adjacency, command, cycle, dense_regularized, dense_spectrum, edge_text, finish, path

from isira_mpi import InputError, NotConverged, SpectralClustering, eigenpairs, load, pipeline
from isira_mpi.cli.table import render
from isira_mpi.parallel.communicator import Communicator

pytestmark = pytest.mark.collective


def two_groups(tails=(), strays=0):
    """Of 400 vertices each, with dangling paths of these lengths, and stray edges."""
    graph = nx.stochastic_block_model([400, 400], [[0.03, 0.006], [0.006, 0.03]], seed=0)
    for anchor, length in enumerate(tails):
        nx.add_path(graph, [anchor, *range(len(graph), len(graph) + length)])
    return sp.block_diag([adjacency(*np.array(graph.edges).T), *[path(2)] * strays], "csr")


def grid_with_a_tail(*sides):
    matrix = nx.to_scipy_sparse_array(nx.grid_graph(sides))
    size = matrix.shape[0]
    return sp.block_diag([matrix, path(3)], "csr") + adjacency([0], [size], size=size + 3)


FRINGED = two_groups([5, 6, 7])
REGULARIZED_VALUES = np.linalg.eigvalsh(dense_regularized(FRINGED))[:3]


def assert_finds_the_groups(spectrum):
    assert spectrum.report["laplacian"] == "regularized"
    assert adjusted_rand_score(spectrum.gather().clusters[:800], np.arange(800) // 400) > 0.9


@pytest.mark.parametrize(
    ("graph", "chosen", "reason"),
    [
        (FRINGED, "regularized", "Both were tried"),
        (two_groups(strays=4), "regularized", "normalized cluster has 2"),
        (two_groups(), "normalized", "too few to need"),
        (cycle(40), "normalized", "no vertex has few neighbours"),
        (path(700), "normalized", "like a mesh"),
        (grid_with_a_tail(14, 11, 9), "normalized", "like a mesh"),
    ],
    ids=["trees", "strays", "no fringe to speak of", "cycle", "path", "solid"],
)
def test_a_run_chooses_as_the_estimator_does_and_as_one_rank_does(graph, chosen, reason):
    found, named = (eigenpairs(graph, 3, kind, clusters=2).gather() for kind in (None, chosen))
    report = found.report
    assert report["laplacian"] == chosen and reason in report["laplacian_reason"]
    assert report["laplacian_reason"] in render(report)
    assert "laplacian_reason" not in named.report
    for name in ("eigenvalues", "eigenvectors", "clusters"):
        np.testing.assert_array_equal(getattr(found, name), getattr(named, name))
    assert report["zero_eigenvalues"] == named.report["zero_eigenvalues"]
    assert min(report["seconds"].values()) >= 0
    if WORLD.rank == 0:
        alone = eigenpairs(graph, 3, "auto", clusters=2, ranks=1).report
        assert (alone["laplacian"], alone["laplacian_reason"]) == (chosen, report["laplacian_reason"])
        theirs = SpectralClustering(2, affinity="precomputed", random_state=0).fit(graph).report_
        assert theirs["laplacian"] == chosen and reason in theirs["laplacian_reason"]


def test_the_normalized_laplacian_stays_unless_the_other_gains():
    """Both cut two trees apart at the weak edge between them."""
    tree = adjacency([0] * 30 + [30] * 29, range(1, 60))
    both = sp.block_diag([tree, tree]) + adjacency([0], [60], [1e-3], size=120)
    report = eigenpairs(both, 2, clusters=2).report
    assert (report["laplacian"], report["clusters"]["sizes"]) == ("normalized", [60, 60])
    assert "0.500 with the normalized Laplacian, and 0.500" in report["laplacian_reason"]


def test_a_laplacian_and_a_few_negative_weights_are_graphs_like_any_other():
    assert_finds_the_groups(eigenpairs(laplacian(FRINGED), 3, clusters=2))
    signed = FRINGED + adjacency([10], [700], size=FRINGED.shape[0]) * -0.1
    assert_finds_the_groups(eigenpairs(signed, 3, clusters=2, negative="keep"))


@pytest.mark.parametrize("name", [None, "auto"])
def test_tau_and_masses_settle_the_choice(name):
    graph = path(30)
    regular, weighed = (eigenpairs(graph, 3, name, clusters=2, **given) for given in ({"tau": 3}, {"mass": [2] * 30}))
    np.testing.assert_allclose(regular.eigenvalues, np.linalg.eigvalsh(dense_regularized(graph, 3))[:3])
    np.testing.assert_allclose(weighed.eigenvalues, dense_spectrum(graph)[:3] / 2)
    assert "tau" in regular.report["laplacian_reason"] and "masses" in weighed.report["laplacian_reason"]
    with pytest.raises(InputError, match="mass= cannot be used"):
        eigenpairs(graph, 3, name, clusters=2, tau=3, mass=[2] * 30)


def test_a_mesh_keeps_its_laplace_beltrami_operator(write):
    mesh = write("OFF\n4 4 0\n0 0 0\n3 0 0\n0 2 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n", "shape.off")
    found = eigenpairs(mesh, 3, clusters=2)
    np.testing.assert_allclose(found.eigenvalues, eigenpairs(mesh, 3).eigenvalues)
    assert (found.report["laplacian"], found.report["input"]["masses"]) == ("combinatorial", "areas")
    assert eigenpairs(mesh, 3, clusters=2, tau=1).report["laplacian"] == "regularized"


def test_nothing_is_chosen_without_clusters_or_against_a_name():
    for report in (eigenpairs(path(9), 2).report, eigenpairs(path(9), 2, "combinatorial", clusters=2).report):
        assert report["laplacian"] == "combinatorial" and "laplacian_reason" not in report
    with pytest.raises(InputError, match="needs clusters="):
        eigenpairs(path(9), 2, "auto")
    with pytest.raises(InputError, match="tau= must be used with"):
        eigenpairs(path(9), 2, tau=1)


def test_both_solves_resume_and_the_chosen_one_is_checked_and_written(folder):
    settings = {"clusters": 2, "checkpoint": folder / "state", "output": folder / "result.csv"}
    first = eigenpairs(FRINGED, 3, **settings)
    again = eigenpairs(FRINGED, 3, compare=True, **settings)
    assert (first.report["resumed_pairs"], again.report["resumed_pairs"]) == (0, 3)
    for place, kind in (("state", "normalized"), ("state/regularized", "regularized")):
        assert json.loads((folder / place / "checkpoint.json").read_text())["laplacian"] == kind
    np.testing.assert_allclose(again.report["comparison"]["eigenvalues"], REGULARIZED_VALUES, rtol=1e-6)
    assert again.report["comparison"]["agree"]
    assert load(folder / "result.csv").report == again.report
    started = eigenpairs(FRINGED, 3, clusters=2, start=folder / "result.csv")
    np.testing.assert_allclose(started.eigenvalues, REGULARIZED_VALUES, rtol=1e-6)
    assert_finds_the_groups(started)


@pytest.mark.parametrize("preconditioner", ["chebyshev", "cholesky", "elimination"])
def test_a_stop_in_the_second_solve_keeps_the_first_ones_pairs_and_gives_no_clusters(
    monkeypatch, compiled, preconditioner
):
    def run_out_of_time(*arguments, real=pipeline._spectrum):
        monkeypatch.setattr(Communicator, "_is_late", lambda _: True)
        return real(*arguments)

    monkeypatch.setattr(pipeline, "_spectrum", run_out_of_time)
    with pytest.raises(NotConverged, match="pairs are complete, but no clusters") as stop:
        eigenpairs(FRINGED, 3, clusters=2, time_limit=600, preconditioner=preconditioner)
    partial = stop.value.partial
    np.testing.assert_allclose(partial.eigenvalues, dense_spectrum(FRINGED, "normalized")[:3], rtol=1e-6)
    assert (partial.report["laplacian"], partial.report["stop_reason"]) == ("normalized", "time limit")
    assert partial.clusters is None and "clusters" not in partial.report


def test_a_stop_in_the_first_solve_is_a_partial_result():
    with pytest.raises(NotConverged, match="limit on iterations") as stop:
        eigenpairs(FRINGED, 3, clusters=2, max_iterations=1, preconditioner="chebyshev")
    assert stop.value.partial.clusters is None
    assert "stopped before the choice" in stop.value.partial.report["laplacian_reason"]


@pytest.mark.skipif(WORLD.size > 1, reason="it starts a process")
def test_the_command_needs_no_scikit_learn(write):
    program = "import sys; sys.modules['sklearn'] = None; from isira_mpi.cli.main import main; sys.exit(main())"
    done = finish(command("-c", program, write(edge_text(FRINGED)), "--clusters", 2, "--json"))
    assert json.loads(done.stdout)["laplacian"] == "regularized"
