"""`transform` and `predict`: Nyström's extension, for every affinity."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_blobs, make_circles
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from isira_mpi import SpectralClustering, SpectralEmbedding
from isira_mpi.estimators import extension
from isira_mpi.options import LAPLACIANS

STRIP = np.random.default_rng(0).random((400, 2)) * [3, 1]
OLD, NEW = STRIP[:300], STRIP[300:]


def narrow_kernel(points):
    return rbf_kernel(points, gamma=30)


# The parameters, and what turns points into the estimator's input.
AFFINITIES = {
    "neighbours": ({"affinity": "nearest_neighbors", "n_neighbors": 15}, np.asarray),
    "sparse points": ({"affinity": "nearest_neighbors", "n_neighbors": 15}, sp.csr_matrix),
    "rbf": ({"affinity": "rbf", "gamma": 30}, np.asarray),
    "a function": ({"affinity": narrow_kernel}, np.asarray),
    "precomputed": ({"affinity": "precomputed"}, lambda points: rbf_kernel(points, OLD, gamma=30)),
    "sparse, no loops": (
        {"affinity": "precomputed"},
        lambda points: sp.csr_matrix((abs(pairwise_distances(points, OLD, "cityblock") - 0.2) < 0.2) * 1.0),
    ),
    "distances": (
        {"affinity": "precomputed_nearest_neighbors", "n_neighbors": 15},
        lambda points: pairwise_distances(points, OLD, "cityblock"),
    ),
}


@pytest.mark.parametrize("laplacian", LAPLACIANS)
@pytest.mark.parametrize("name", AFFINITIES)
def test_old_points_keep_their_place_and_new_ones_lie_among_their_neighbours(monkeypatch, name, laplacian):
    parameters, given = AFFINITIES[name]
    model = SpectralEmbedding(2, laplacian=laplacian, **parameters).fit(given(OLD))
    spread = model.embedding_.std()
    assert_allclose(model.transform(given(OLD)), model.embedding_, atol=1e-5 * spread)
    placed, nearest = model.transform(given(NEW)), pairwise_distances(NEW, OLD).argmin(axis=1)
    assert np.abs(placed - model.embedding_[nearest]).mean() < 0.15 * spread
    monkeypatch.setattr(extension, "CHUNK_ENTRIES", 1000)
    assert_allclose(pickle.loads(pickle.dumps(model)).transform(given(NEW)), placed, atol=1e-12)


def test_the_midpoints_of_a_ring_lie_on_its_circle():
    def ring(angles):
        return np.column_stack([np.cos(angles), np.sin(angles)])

    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    model = SpectralEmbedding(2, affinity="rbf", gamma=20).fit(ring(angles))
    linear = np.linalg.lstsq(ring(angles), model.embedding_, rcond=None)[0]
    assert_allclose(model.transform(ring(angles + 0.015)), ring(angles + 0.015) @ linear, atol=1e-5 * abs(linear).max())


@pytest.mark.parametrize("assign_labels", ["kmeans", "discretize", "cluster_qr"])
@pytest.mark.parametrize(
    "parameters",
    [{"gamma": 50}, {"affinity": "laplacian", "gamma": 25}, {"affinity": "nearest_neighbors"},
     {"affinity": "nearest_neighbors", "laplacian": "regularized"}],
    ids=str,
)  # fmt: skip
def test_new_points_join_their_ring(parameters, assign_labels):
    points, rings = make_circles(450, noise=0.03, factor=0.4, random_state=0)
    model = SpectralClustering(2, assign_labels=assign_labels, random_state=0, **parameters).fit(points[:300])
    assert_array_equal(model.predict(points[:300]), model.labels_)
    assert adjusted_rand_score(rings, np.append(model.labels_, model.predict(points[300:]))) == 1


@pytest.mark.parametrize("distance", [5, 1e3])
def test_a_far_point_joins_the_nearest_cluster_even_if_the_kernel_underflows(distance):
    points, groups = make_blobs(200, centers=[[-3, 0], [3, 0]], cluster_std=0.6, random_state=0)
    model = SpectralClustering(2, random_state=0).fit(points)
    expected = [model.labels_[groups == side][0] for side in (0, 1)]
    assert_array_equal(model.predict([[-3 - distance, 0], [3 + distance, 0]]), expected)


def test_a_vertex_with_no_links_lies_at_the_origin():
    model = SpectralEmbedding(affinity="precomputed").fit(narrow_kernel(OLD))
    assert_array_equal(model.transform(np.zeros((2, 300))), np.zeros((2, 2)))


def test_both_estimators_can_be_tuned():
    points, rings = make_circles(300, noise=0.03, factor=0.4, random_state=0)
    search = GridSearchCV(SpectralClustering(2), {"gamma": [0.1, 50]}, scoring="adjusted_rand_score", cv=3)
    assert (search.fit(points, rings).best_params_, search.best_score_) == ({"gamma": 50}, 1)
    pipeline = make_pipeline(SpectralEmbedding(1, affinity="rbf"), KNeighborsClassifier())
    search = GridSearchCV(pipeline, {"spectralembedding__gamma": [0.1, 50]}, cv=3, error_score="raise")
    assert (search.fit(points, rings).best_params_, search.best_score_) == ({"spectralembedding__gamma": 50}, 1)


def test_no_kernel_of_all_new_points_is_held():
    model, many = SpectralEmbedding(affinity="rbf").fit(OLD), np.tile(NEW, (200, 1))
    tracemalloc.start()
    model.transform(many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(many) * len(OLD) / 4
