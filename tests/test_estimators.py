"""The estimators, beside scikit-learn's."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
import sklearn.cluster
import sklearn.manifold
from sklearn.datasets import load_digits, make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import cycle, dense_regularized, path

from isira_mpi import SpectralClustering, SpectralEmbedding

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


def test_the_digits_score_higher_than_with_scikit_learn():
    points, digits = load_digits(return_X_y=True)
    ours, theirs = (
        kind(10, affinity="nearest_neighbors", random_state=0)
        for kind in (SpectralClustering, sklearn.cluster.SpectralClustering)
    )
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


@pytest.mark.parametrize("laplacian", ["regularized", "normalized"])
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_the_components_of_two_moons_are_the_clusters(laplacian, n_jobs):
    points, moons = make_moons(1500, noise=0.04, random_state=0)
    model = SpectralClustering(2, affinity="nearest_neighbors", laplacian=laplacian, n_jobs=n_jobs, random_state=0)
    assert adjusted_rand_score(moons, model.fit_predict(points)) == 1
    assert laplacian == "normalized" or model.report_["ranks"] == (n_jobs or 1)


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
