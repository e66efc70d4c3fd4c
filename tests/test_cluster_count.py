"""`clusters="auto"`, in the rule, the call, the command and the estimator."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score
from support import adjacency, cycle, edge_text, path, solver

from isira_mpi import InputError, SpectralClustering, eigenpairs
from isira_mpi.clustering.count import choose_count


def planted(count, size=60, inside=0.25, between=0.015):
    random, groups = np.random.default_rng(count), np.arange(count * size) // size
    chances = np.where(groups[:, None] == groups, inside, between)
    return adjacency(*np.nonzero(np.triu(random.random(chances.shape) < chances))), groups


def rings(count, size=90):
    """Joined by weak edges. Modularity alone would cut each into arcs."""
    firsts, whole = np.arange(count) * size, sp.block_diag([cycle(size)] * count)
    return whole + adjacency(firsts[:-1], firsts[1:], np.full(count - 1, 1e-4), count * size), np.arange(
        count * size
    ) // size


CASES = {"3 groups": planted(3), "9 groups": planted(9), "2 rings": rings(2), "5 rings": rings(5)}


def test_the_last_clear_gap_decides_without_any_clustering():
    count, reason = choose_count(np.array([0, 0, 1e-9, 1e-3, 0.01, 0.039, 0.04]), 6, None, "modularity")
    assert (count, "from 0.001 to 0.01" in reason) == (4, True)


def test_without_a_clear_gap_quality_and_gap_are_weighed():
    values, tried = np.array([0.3, 0.4, 0.5, 0.5001, 0.6, 0.61]), []

    def quality_of(count):
        tried.append(count)
        return {2: 0.3, 3: 0.9, 4: 0.6, 5: 0.65}[count]

    assert (choose_count(values, 5, quality_of, "modularity")[0], tried) == (4, [2, 4])


@pytest.mark.collective
@pytest.mark.parametrize("name", CASES)
def test_the_call_finds_the_groups(name):
    matrix, groups = CASES[name]
    found = eigenpairs(matrix, clusters="auto", max_clusters=12).gather()
    assert len(found.report["clusters"]["sizes"]) == groups.max() + 1
    assert adjusted_rand_score(groups, found.clusters) > 0.95


@pytest.mark.parametrize("name", CASES)
def test_the_estimator_finds_the_groups(name):
    matrix, groups = CASES[name]
    model = SpectralClustering("auto", affinity="precomputed", random_state=0).fit(matrix)
    assert (model.n_clusters_, "gap" in model.report_["count_reason"]) == (groups.max() + 1, True)
    assert adjusted_rand_score(groups, model.predict(matrix)) > 0.95


@pytest.mark.parametrize("count", [2, 3, 5])
def test_camps_are_counted_too(count):
    matrix, camps = planted(count, inside=0.15, between=0.15)
    signed = matrix.multiply(np.where(camps[:, None] == camps, 1, -1)).tocsr()
    found = eigenpairs(signed, negative="signed", clusters="auto")
    assert adjusted_rand_score(camps, found.clusters) == 1


@pytest.mark.parametrize(
    ("matrix", "count"),
    [(path(2), 2), (path(3), 2), (sp.block_diag([cycle(5)] * 3), 3), (sp.block_diag([cycle(5)] * 9), 4)],
)
def test_tiny_graphs_and_more_components_than_are_allowed(matrix, count):
    assert len(eigenpairs(matrix, 1, clusters="auto", max_clusters=4).report["clusters"]["sizes"]) == count
    assert SpectralClustering("auto", affinity="precomputed", max_clusters=4).fit(matrix).n_clusters_ == count


def test_the_estimator_refuses_a_number_of_vectors_beside_auto():
    with pytest.raises(InputError, match="leave out n_components"):
        SpectralClustering("auto", n_components=5, affinity="precomputed").fit(path(20))


def test_the_command_says_why(write):
    graph = write(edge_text(CASES["3 groups"][0]))
    done = solver(graph, "--clusters", "auto", "--max-clusters", 8, "--plot", plot := graph.with_suffix(".svg"))
    assert "3 clusters were chosen" in plot.read_text()
    assert "\n3 clusters because " in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"clusters": "many"}, "auto or a whole number"), ({"clusters": 3, "max_clusters": 5}, '"auto"')],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        eigenpairs(path(20), **options)
