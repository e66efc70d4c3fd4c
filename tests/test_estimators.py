"""The estimators, beside scikit-learn's."""

import inspect
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
import sklearn.cluster
import sklearn.manifold
from sklearn.datasets import load_digits, make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import cosine_similarity, rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import adjacency, cycle, dense_regularized, path

from benchmarks import labelled
from benchmarks.quality import score
from isira_mpi import (
    InputError,
    IsiraWarning,
    NotConverged,
    SpectralClustering,
    SpectralEmbedding,
    spectral_clustering,
    spectral_embedding,
)
from isira_mpi.estimators import eigenmap
from isira_mpi.estimators.means import cluster_means

BLOBS, GROUPS = make_blobs(600, centers=[[0, 0], [5, 0], [0, 5]], cluster_std=0.7, random_state=0)


@parametrize_with_checks([SpectralClustering(n_clusters=2, n_init=2), SpectralEmbedding()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(SpectralClustering, sklearn.cluster.SpectralClustering), (SpectralEmbedding, sklearn.manifold.SpectralEmbedding)],
)
def test_every_parameter_of_scikit_learns_is_taken(ours, theirs):
    assert theirs().get_params().items() <= ours().get_params().items()
    assert next(iter(inspect.signature(ours).parameters)) == next(iter(inspect.signature(theirs).parameters))


def test_regularized_digits_score_higher_than_with_scikit_learn():
    points, digits = load_digits(return_X_y=True)
    ours, theirs = (
        kind(10, affinity="nearest_neighbors", random_state=0)
        for kind in (SpectralClustering, sklearn.cluster.SpectralClustering)
    )
    ours.set_params(laplacian="regularized")
    assert adjusted_rand_score(digits, ours.fit_predict(points)) > adjusted_rand_score(
        digits, theirs.fit_predict(points)
    )
    affinity = ours.affinity_matrix_ - sp.identity(len(points))
    np.testing.assert_allclose(ours.eigenvalues_, np.linalg.eigvalsh(dense_regularized(affinity))[:10], rtol=1e-4)


@pytest.mark.parametrize("assign_labels", ["kmeans", "discretize", "cluster_qr"])
@pytest.mark.parametrize("laplacian", ["regularized", "normalized"])
def test_blobs_are_found_in_a_pipeline(assign_labels, laplacian):
    model = make_pipeline(
        StandardScaler(), SpectralClustering(3, assign_labels=assign_labels, laplacian=laplacian, random_state=0)
    )
    assert adjusted_rand_score(GROUPS, model.fit_predict(BLOBS)) > 0.98


def test_a_grid_search_finds_the_number_of_clusters():
    everything = [(np.arange(600), np.arange(600))]
    search = GridSearchCV(
        SpectralClustering(random_state=0),
        {"n_clusters": [2, 3, 5]},
        cv=everything,
        scoring=lambda model, _, y: adjusted_rand_score(y, model.labels_),
    )
    assert search.fit(BLOBS, GROUPS).best_params_ == {"n_clusters": 3}


@pytest.mark.parametrize("laplacian", ["regularized", "auto"])
def test_the_components_of_two_moons_are_the_clusters(laplacian):
    points, moons = make_moons(1500, noise=0.04, random_state=0)
    model = SpectralClustering(2, affinity="nearest_neighbors", laplacian=laplacian, random_state=0)
    with pytest.warns(IsiraWarning, match="not fully connected: it has 2 components") as warned:
        assert adjusted_rand_score(moons, model.fit_predict(points)) == 1
    assert warned[-1].filename == __file__
    assert model.report_["laplacian"] == laplacian.replace("auto", "normalized")
    assert model.report_["laplacian_reason"]


@pytest.mark.parametrize("affinity", ["nearest_neighbors", "rbf"])
def test_the_embedding_is_scikit_learns(affinity):
    points = np.random.default_rng(0).random((700, 2)) * [2.3, 1]
    ours, theirs = (
        kind(3, affinity=affinity, random_state=0) for kind in (SpectralEmbedding, sklearn.manifold.SpectralEmbedding)
    )
    np.testing.assert_allclose(ours.fit_transform(points), theirs.fit_transform(points), atol=1e-6)


def test_an_embedding_of_a_disconnected_graph_begins_with_its_components():
    with pytest.warns(UserWarning, match="2 components"):
        model = SpectralEmbedding(affinity="precomputed").fit(sp.block_diag([cycle(30), path(8)]))
    np.testing.assert_allclose(model.eigenvalues_, [0, 1 - np.cos(2 * np.pi / 30)])
    assert len(np.unique(model.embedding_[:30, 0])) == 1 == len(np.unique(model.embedding_[30:, 0]))
    assert model.embedding_[0, 0] * model.embedding_[-1, 0] < 0


@pytest.mark.filterwarnings("ignore:Graph is not fully connected")
@pytest.mark.parametrize("family", labelled.GEOMETRIC)
def test_auto_is_as_good_as_scikit_learn_on_points_and_pictures(family):
    case = family(np.random.default_rng(0))
    assert score(SpectralClustering, *case) >= score(sklearn.cluster.SpectralClustering, *case) - 0.02


@pytest.mark.parametrize(
    "family", [labelled.blocks_with_trees, labelled.small_blocks_with_trees, labelled.blocks_with_strays]
)
def test_auto_regularizes_a_network_with_a_fringe(family):
    case = family(np.random.default_rng(0))
    assert score(SpectralClustering, *case) > 0.9 > 0.5 > score(SpectralClustering, *case, laplacian="normalized")


def test_auto_regularizes_a_network_that_is_mostly_leaves():
    rng, group = np.random.default_rng(0), np.arange(1000) % 2
    ends = rng.integers(1000, size=(2, 12_000))
    ends = ends[:, (group[ends[0]] == group[ends[1]]) | (rng.random(12_000) < 0.1)]
    added = np.arange(1000, 2300)  # ten dangling paths of eight, and then leaves
    parents = np.where((added < 1080) & (added % 8 > 0), added - 1, rng.integers(1000, size=len(added)))
    graph = adjacency(np.append(ends[0], added), np.append(ends[1], parents)).sign()
    labels = SpectralClustering(2, affinity="precomputed", random_state=0).fit_predict(graph)
    assert adjusted_rand_score(group, labels[:1000]) > 0.95


def test_restarts_on_a_sample_do_not_miss_tiny_clusters():
    """In a spectral embedding each cluster has the same sum of squares."""
    random, sizes = np.random.RandomState(0), np.array([60_000, 30_000, 2, 2, 3])
    groups = np.repeat(np.arange(5), sizes)
    points = (np.eye(5) / np.sqrt(sizes))[groups] + 2e-4 * random.standard_normal((len(groups), 5))
    assert sorted(np.bincount(cluster_means(points, 5, 3, random, False))) == sorted(sizes)


def test_tau_alone_asks_for_regularization():
    report = SpectralClustering(3, tau=2.5).fit(BLOBS[:90]).report_
    assert (report["laplacian"], report["tau"]) == ("regularized", pytest.approx(2.5))


def test_an_isolated_vertex_takes_no_vector():
    graph = sp.block_diag([path(30), [[0]], [[0]]]).tocsr()
    with pytest.warns(UserWarning, match="not fully connected"):
        ours, theirs = (
            each(graph, n_components=3) for each in (spectral_embedding, sklearn.manifold.spectral_embedding)
        )
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=1e-8)
    values = SpectralEmbedding(3, affinity="precomputed").fit(sp.block_diag([path(2), [[0]], [[0]]])).eigenvalues_
    np.testing.assert_allclose(values, [1, 1, 2])


@pytest.mark.parametrize("scale", [1e-300, 1e150])
def test_the_scale_of_the_weights_does_not_matter(scale):
    labels = spectral_clustering(scale * rbf_kernel(BLOBS[:200]), n_clusters=3, random_state=0)
    assert adjusted_rand_score(GROUPS[:200], labels) == 1


def test_a_kernel_that_is_far_too_narrow_still_gives_the_best_separated_pieces():
    """Rows of 30 pairs, with hundreds of eigenvalues below rounding."""
    rows, places = np.divmod(np.arange(600), 60)
    points = np.column_stack([7 * (places // 2) + places % 2, 20 * rows])
    with pytest.warns(IsiraWarning, match="as good as disconnected"):
        assert adjusted_rand_score(rows, SpectralClustering(10, random_state=0).fit_predict(points)) == 1


def test_a_solve_that_stalls_falls_back_on_pieces_only_if_there_are_any(monkeypatch):
    def stall(*_, **__):
        raise NotConverged("stalled")

    monkeypatch.setattr(eigenmap, "solve_alone", stall)
    graph = sp.block_diag([cycle(9), cycle(5)]).toarray()
    with pytest.warns(IsiraWarning, match="as good as disconnected"):
        assert adjusted_rand_score(spectral_clustering(graph + 1e-11, n_clusters=2), np.arange(14) < 9) == 1
    with pytest.raises(NotConverged):
        spectral_clustering(graph + 1e-3, n_clusters=2)


def test_an_accuracy_that_rounding_forbids_is_a_warning():
    with pytest.warns(IsiraWarning, match="rounding limits"):
        embedding = spectral_embedding(path(50), n_components=2, eigen_tol=1e-20)
    np.testing.assert_allclose(np.abs(embedding), np.abs(spectral_embedding(path(50), n_components=2)), atol=1e-9)


def test_a_few_negative_similarities_are_dropped_and_many_are_refused():
    cosines = cosine_similarity(BLOBS[:100] + 1)
    with pytest.warns(IsiraWarning, match=f"dropped: {(cosines < 0).sum() // 2} of the 4,950 pairs"):
        embedding = spectral_embedding(cosines, n_components=2)
    np.testing.assert_allclose(embedding, spectral_embedding(cosines.clip(0), n_components=2), atol=1e-12)
    with pytest.raises(InputError, match="too much to drop"):
        spectral_embedding(-cosines)


def test_an_asymmetric_affinity_is_averaged_with_a_warning_unless_by_rounding():
    kernel = rbf_kernel(BLOBS[:50], gamma=0.1)
    with pytest.warns(IsiraWarning, match="not symmetric"):
        halves = spectral_embedding(2 * np.triu(kernel))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_allclose(halves, spectral_embedding(kernel + 1e-15 * np.triu(kernel)), atol=1e-8)


@pytest.mark.parametrize(
    ("ours", "home"), [(spectral_clustering, sklearn.cluster), (spectral_embedding, sklearn.manifold)]
)
def test_the_functions_have_scikit_learns_signatures(ours, home):
    left, right = (
        [(each.name, each.kind, each.default) for each in inspect.signature(function).parameters.values()]
        for function in (ours, getattr(home, ours.__name__))
    )
    assert left == right


@pytest.mark.parametrize("norm_laplacian", [True, False])
@pytest.mark.parametrize("drop_first", [True, False])
def test_the_embedding_function_is_scikit_learns(norm_laplacian, drop_first):
    kernel = rbf_kernel(BLOBS[:80], gamma=0.2)
    settings = {"n_components": 4, "norm_laplacian": norm_laplacian, "drop_first": drop_first}
    theirs = sklearn.manifold.spectral_embedding(kernel, **settings)
    np.testing.assert_allclose(spectral_embedding(kernel, **settings), theirs, atol=1e-8)


@pytest.mark.parametrize("affinity", ["nearest_neighbors", "rbf"])
@pytest.mark.parametrize(("given", "kept"), [("float32", "float32"), ("float64", "float64"), ("int32", "float64")])
def test_float32_is_kept(affinity, given, kept):
    model = SpectralEmbedding(affinity=affinity).fit(BLOBS[:100].astype(given))
    assert model.embedding_.dtype == model.affinity_matrix_.dtype == kept


def test_fewer_vectors_than_clusters_still_tell_all_components_apart():
    groups = np.arange(120) % 6
    found = SpectralClustering(6, n_components=2, affinity="precomputed", random_state=0)
    with pytest.warns(IsiraWarning) as caught:
        found.fit(1.0 * (groups[:, None] == groups))
    assert len(set(zip(groups, found.labels_, strict=True))) == len(set(found.labels_)) == 6
    assert {each.filename for each in caught} == {__file__}
