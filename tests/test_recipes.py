"""Each example of docs/recipes.md runs as typed, and gives what the other tool does. It is skipped without that tool.

These need no MPI: `python -m pytest --noconftest tests/test_recipes.py` runs them in any environment.
"""

import importlib.util

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

from benchmarks.recipes import PAGE, example

TOOLS = "umap", "scanpy", "torch_geometric", "igl", "lapy"


def run(tool):
    if importlib.util.find_spec(tool) is None:
        pytest.skip(f"{tool} is not installed")
    names = {}
    exec(example(tool), names)
    return names


def assert_same_up_to_signs(ours, theirs, tolerance):
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=tolerance * np.abs(theirs).max())


@pytest.fixture
def shape(tmp_path, monkeypatch):
    """An ellipsoid of uneven triangles, many of them obtuse."""
    points = np.random.default_rng(0).standard_normal((700, 3))
    points *= [1, 1.3, 1.7] / np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    lines = ["OFF", f"700 {len(faces)} 0", *(f"{x} {y} {z}" for x, y, z in points)]
    (tmp_path / "shape.off").write_text("\n".join([*lines, *(f"3 {a} {b} {c}" for a, b, c in faces), ""]))
    monkeypatch.chdir(tmp_path)


def test_every_example_has_a_test_and_is_python():
    assert PAGE.read_text().count("```python") == len({compile(example(tool), tool, "exec") for tool in TOOLS})


def test_umaps_start():
    names = run("umap")
    from sklearn.manifold import trustworthiness
    from umap.spectral import spectral_layout

    graph, points = names["graph"], names["points"]
    theirs = spectral_layout(points, graph, 2, 0, tol=1e-8)
    assert_same_up_to_signs(names["spectral_start"](graph), 10 * theirs / np.abs(theirs).max(), 0.01)
    assert trustworthiness(points, names["layout"]) > 0.98
    assert names["spectral_start"](sp.block_diag([graph, graph])) == "spectral"


@pytest.mark.parametrize("graph", ["as typed", "dense with loops", "in two parts", "small"])
def test_scanpys_diffusion_map(graph):
    names = run("scanpy")
    scanpy, ours = names["scanpy"], names["adata"]
    if graph == "small":
        ours = scanpy.AnnData(np.random.default_rng(0).random((30, 8)))
        scanpy.pp.neighbors(ours, 5)
        names["diffmap"](ours)
        assert ours.uns["diffmap_evals"][-1] < 0
    elif graph != "as typed":
        ours = scanpy.AnnData(np.random.default_rng(0).random((600, 2)) * [1.7, 1])
        ours.X[:250] += 9 * (graph == "in two parts")
        scanpy.pp.neighbors(ours, method="gauss", knn=graph == "in two parts")
        names["diffmap"](ours)
    theirs, stationary = ours.copy(), 1 + (graph == "in two parts")
    scanpy.tl.diffmap(theirs)
    assert_allclose(ours.uns["diffmap_evals"], theirs.uns["diffmap_evals"], atol=1e-6)
    left, right = ours.obsm["X_diffmap"], theirs.obsm["X_diffmap"]
    assert scipy.linalg.subspace_angles(left[:, :stationary], right[:, :stationary]).max() < 1e-3
    assert_same_up_to_signs(left[:, stationary:], right[:, stationary:], 1e-3)
    if stationary == 1:
        for adata in (ours, theirs):
            adata.uns["iroot"] = 0
            scanpy.tl.dpt(adata)
        assert_allclose(ours.obs["dpt_pseudotime"], theirs.obs["dpt_pseudotime"], atol=1e-3)


@pytest.mark.filterwarnings("error::isira_mpi.IsiraWarning")
def test_positional_encodings():
    names = run("torch_geometric")
    import torch
    from torch_geometric.data import Data
    from torch_geometric.transforms import AddLaplacianEigenvectorPE
    from torch_geometric.utils import from_scipy_sparse_matrix

    def graph_of(matrix):
        edges, weights = from_scipy_sparse_matrix(matrix + matrix.T)
        return Data(edge_index=edges, edge_weight=weights, num_nodes=matrix.shape[0])

    def both(data):
        theirs = AddLaplacianEigenvectorPE(8, is_undirected=True)(data.clone())
        return names["add_encoding"](data).laplacian_eigenvector_pe, theirs.laplacian_eigenvector_pe

    with_loops = sp.random(800, 800, 0.01, random_state=0) + sp.eye(800)
    for data in (names["data"], graph_of(with_loops)):
        assert_same_up_to_signs(*both(data), 1e-3)
    parts = sp.block_diag([sp.random(size, size, 0.2, random_state=size) for size in (40, 30, 1)])
    assert_same_up_to_signs(*(each[:, 1:] for each in both(graph_of(parts))), 1e-3)
    for size in (1, 3):
        encoding = names["add_encoding"](graph_of(sp.eye(size, k=1))).laplacian_eigenvector_pe
        assert_allclose(torch.linalg.norm(encoding, axis=0), np.arange(8) < size - 1, atol=1e-6)


def test_a_mesh_from_libigl(shape):
    names = run("igl")
    stiffness = -names["igl"].cotmatrix(names["vertices"], names["faces"])
    values, vectors = scipy.linalg.eigh(stiffness.toarray(), names["masses"].toarray(), subset_by_index=(1, 20))
    assert_allclose(names["spectrum"].eigenvalues, values, rtol=1e-6)
    assert_same_up_to_signs(names["spectrum"].eigenvectors, vectors, 1e-4)


def test_a_mesh_from_lapy(shape):
    names = run("lapy")
    values, vectors = names["elements"].eigs(21)
    assert_allclose(names["spectrum"].eigenvalues, values[1:], rtol=1e-4)  # LaPy reads the points in float32
    assert_same_up_to_signs(names["spectrum"].eigenvectors, vectors[:, 1:], 1e-2)
