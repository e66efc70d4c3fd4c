import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import WORLD, adjacency, cycle, path, random_graph

from isira_mpi import InputError, eigenpairs
from isira_mpi.gallery import PLANTED_BLOCKS, planted

pytestmark = pytest.mark.collective


def agreement(left, right):
    from sklearn.metrics import adjusted_rand_score

    return adjusted_rand_score(left, right)


@pytest.mark.skipif(WORLD.size == 2, reason="slow, and run on 1 and 3 ranks")
def test_a_planted_partition_of_100_000_vertices_is_recovered():
    share = planted(np.arange(WORLD.rank, 100_000, WORLD.size), 100_000, 0)
    whole = eigenpairs(share, PLANTED_BLOCKS - 1, clusters=PLANTED_BLOCKS).gather()
    assert agreement(whole.labels % PLANTED_BLOCKS, whole.clusters) > 0.95


def test_a_small_partition_agrees_with_scikit_learn_and_networkx():
    from sklearn.cluster import spectral_clustering

    graph = nx.stochastic_block_model([90, 60, 40], (0.02 + 0.2 * np.eye(3)).tolist(), seed=0)
    matrix = adjacency(*np.array(graph.edges).T)
    whole = eigenpairs(matrix, 1, "normalized", clusters=3).gather()
    assert agreement(spectral_clustering(matrix, n_clusters=3, random_state=0), whole.clusters) > 0.98
    members = [set(whole.labels[whole.clusters == cluster].tolist()) for cluster in range(3)]
    assert whole.report["clusters"]["sizes"] == sorted(map(len, members), reverse=True)
    np.testing.assert_allclose(whole.report["clusters"]["conductances"], [nx.conductance(graph, m) for m in members])
    assert whole.report["clusters"]["modularity"] == pytest.approx(nx.community.modularity(graph, members))
    assert eigenpairs(matrix, 8, "normalized", clusters=2).report["clusters"]["eigengap"]["clusters"] == 3


def test_dangling_paths_spoil_plain_clusters_and_the_notice_names_the_cure():
    graph = nx.stochastic_block_model([400, 400], [[0.03, 0.006], [0.006, 0.03]], seed=0)
    for tail in range(3):
        nx.add_path(graph, [tail, *range(800 + 6 * tail, 806 + 6 * tail)])
    matrix = adjacency(*np.array(graph.edges).T)
    plain, regular = (eigenpairs(matrix, 2, kind, clusters=2).gather() for kind in ("normalized", "regularized"))
    assert "one cluster holds" in plain.report["notices"][0]
    assert 'laplacian="regularized"' in plain.report["notices"][0]
    assert regular.report["notices"] == []
    assert agreement(regular.clusters[:800], np.arange(800) // 400) > 0.9


def test_regularized_clusters_keep_large_components_apart():
    dense = sp.block_diag([np.ones((30, 30))] * 2) + adjacency([0], [30], size=60)
    whole = eigenpairs(sp.block_diag([dense, cycle(50), cycle(50)]), 1, "regularized", clusters=3).gather()
    assert agreement(whole.clusters, [0] * 60 + [1] * 50 + [2] * 50) == 1


@pytest.mark.parametrize("laplacian", ["combinatorial", "random-walk"])
def test_two_clusters_are_the_best_sweep_cut(laplacian):
    matrix = random_graph(np.random.default_rng(3), 80, 100, decades=2)
    whole, graph = eigenpairs(matrix, 1, laplacian, clusters=2).gather(), nx.Graph(matrix)
    order = np.argsort(whole.eigenvectors[:, 0]).tolist()
    best = min(nx.conductance(graph, order[:size], weight="weight") for size in range(1, 80))
    assert nx.conductance(graph, np.flatnonzero(whole.clusters).tolist(), weight="weight") == pytest.approx(best)
    assert whole.report["clusters"]["conductances"] == pytest.approx([best, best])


def test_components_come_before_cuts():
    matrix = sp.block_diag([path(40), cycle(7)])
    two, three = (eigenpairs(matrix, 1, clusters=count).gather() for count in (2, 3))
    assert two.clusters.tolist() == [0] * 40 + [1] * 7
    assert "largest_component=True" in two.report["notices"][0]
    assert agreement(three.clusters, [0] * 20 + [1] * 20 + [2] * 7) == 1


@pytest.mark.parametrize("laplacian", [None, "combinatorial"])
@pytest.mark.parametrize(("count", "parts"), [(2, 1), (3, 1), (3, 2), (3, 3)])
def test_an_isolated_vertex_takes_no_cluster(laplacian, count, parts):
    cliques = sp.block_diag([sp.csr_matrix((4, 4)), *[1 - np.eye(10)] * count], "lil")
    for link in range(count - parts):
        cliques[13 + 10 * link, 14 + 10 * link] = cliques[14 + 10 * link, 13 + 10 * link] = 1
    whole = eigenpairs(cliques.tocsr(), 1, laplacian, clusters=count).gather()
    assert agreement(whole.clusters[4:], np.arange(10 * count) // 10) == 1


def test_isolated_vertices_fill_the_clusters_that_are_left():
    assert eigenpairs(adjacency([0], [1], size=5), 1, clusters=4).report["clusters"]["sizes"] == [2, 1, 1, 1]


def test_more_clusters_than_vertices_are_refused():
    with pytest.raises(InputError, match="more than the graph's 3 vertices"):
        eigenpairs(path(3), clusters=4)
