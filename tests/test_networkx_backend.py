"""The backend `isira` gives what NetworkX's own functions do."""

import warnings

import networkx as nx
import numpy as np
import pytest
from support import command, finish, path_spectrum

FUNCTIONS = nx.algebraic_connectivity, nx.fiedler_vector, nx.spectral_ordering, nx.spectral_bisection


def weighted(kind, size=40):
    """With parallel and opposite edges, loops, and weights that are negative, zero or absent."""
    random, graph = np.random.default_rng(0), kind()
    nx.add_path(graph, [f"v{index}" for index in random.permutation(size)])
    for u, v in random.integers(size, size=(3 * size, 2)):
        if kind is not nx.Graph or not graph.has_edge(f"v{u}", f"v{v}"):
            graph.add_edge(f"v{u}", f"v{v}", cap=random.choice([-2.0, 0.0, 0.5, 3.0]))
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("weight", ["cap", None])
@pytest.mark.parametrize("normalized", [False, True])
def test_the_four_results(kind, weight, normalized):
    graph, settings = (
        weighted(kind),
        {"weight": weight, "normalized": normalized, "tol": 1e-11, "method": "tracemin_lu"},
    )
    (value, vector, order, halves), theirs = (
        [function(graph, **settings, backend=backend) for function in FUNCTIONS] for backend in ("isira", "networkx")
    )
    assert value == pytest.approx(theirs[0], rel=1e-9)
    assert abs(vector @ theirs[1]) == pytest.approx(1, abs=1e-9)
    assert order in (theirs[2], theirs[2][::-1])
    assert halves in (theirs[3], theirs[3][::-1])


def test_a_directed_graph_is_ordered_one_component_after_another():
    graph = nx.union_all(
        [weighted(nx.MultiDiGraph), nx.empty_graph(1, nx.MultiDiGraph), nx.path_graph("abc", nx.MultiDiGraph)]
    )
    ours, theirs = (nx.spectral_ordering(graph, "cap", method="tracemin_lu", backend=each) for each in ("isira", None))
    assert ours[:40] in (theirs[:40], theirs[39::-1])
    assert ours[40:] == [0, "a", "b", "c"]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("graph", "settings"),
    [(nx.Graph(), {}), (nx.empty_graph(1), {}), (nx.empty_graph(3), {}), (nx.path_graph(2), {}),
     (nx.path_graph(2, nx.DiGraph), {}), (nx.path_graph(4), {"method": "guess"})],
)  # fmt: skip
def test_errors_and_the_smallest_graphs(function, graph, settings):
    def outcome(backend):
        try:
            return repr(function(graph, **settings, backend=backend))
        except nx.NetworkXException as error:
            return repr(error)

    assert outcome("isira") == outcome("networkx")


def test_weights_that_are_changed_in_place_count_and_bring_no_warning():
    graph = nx.path_graph(900)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for weight in (1, 3):
            for _, _, data in graph.edges(data=True):
                data["weight"] = weight
            assert nx.algebraic_connectivity(graph, backend="isira") == pytest.approx(weight * path_spectrum(900)[0])


def test_importing_networkx_loads_nothing_of_ours():
    done = finish(
        command("-c", "import sys, networkx; print('isira_mpi' in sys.modules, *networkx.utils.backends.backends)")
    )
    assert done.stdout.split() == ["False", "isira"], done.stderr


def test_networkxs_own_tests_pass_on_the_backend(tmp_path):
    """Their harness imports a name that SciPy has only from 1.11 on."""
    tests = "networkx.linalg.tests.test_algebraic_connectivity"
    script = (
        "import sys, pytest, scipy.sparse as sp; sp.sparray = getattr(sp, 'sparray', sp.spmatrix); "
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    done = finish(
        command("-c", script, "-q", "-p", "no:cacheprovider", "--pyargs", tests),
        env={"NETWORKX_TEST_BACKEND": "isira", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
    )
    assert done.returncode == 0 and "xfailed" not in done.stdout, done.stdout[-3000:]
