"""Generated problems whose groups are known. Each gives an affinity matrix, and the group of each vertex or -1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.ndimage
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist
from sklearn.feature_extraction.image import img_to_graph
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import kneighbors_graph, radius_neighbors_graph

from isira_mpi.arrays import Array, Csr

from .graphs import Random, undirected

Labelled = tuple[Any, Array]


def _blobs(random: Random, sizes: Array | list[int], apart: float) -> Labelled:
    """Of unit width, around a circle on which neighbours are so far apart."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    centres = apart / (2 * np.sin(np.pi / len(sizes))) * np.exp(2j * np.pi * groups / len(sizes))
    return np.column_stack([centres.real, centres.imag]) + random.standard_normal((len(groups), 2)), groups


def _unequal_blobs(random: Random, apart: float) -> Labelled:
    return _blobs(random, [450, *random.integers(15, 200, random.integers(1, 5))], apart)


def _rings(random: Random) -> Labelled:
    groups = random.integers(random.integers(2, 4), size=900)
    points = (1 + 2 * groups + 0.15 * random.standard_normal(900)) * np.exp(2j * np.pi * random.random(900))
    return np.column_stack([points.real, points.imag]), groups


def _largest_component(matrix: Csr, groups: Array) -> Labelled:
    component = connected_components(matrix)[1]
    kept = component == np.bincount(component).argmax()
    return matrix[kept][:, kept], groups[kept]


def kernel_of_blobs(random: Random) -> Labelled:
    points, groups = _unequal_blobs(random, random.uniform(5, 9))
    return rbf_kernel(points, gamma=random.uniform(0.3, 2)), groups


def kernel_of_rings(random: Random) -> Labelled:
    points, groups = _rings(random)
    return rbf_kernel(points, gamma=random.uniform(5, 30)), groups


def kernel_nearly_disconnected(random: Random) -> Labelled:
    """The weights between the groups go down to underflow."""
    points, groups = _unequal_blobs(random, random.uniform(12, 34))
    return rbf_kernel(points, gamma=1), groups


def kernel_with_outliers(random: Random) -> Labelled:
    points, groups = _blobs(random, [200, 150, 100], 7)
    far = random.uniform(12, 40, 4) * np.exp(0.5j * np.pi * (np.arange(4) + 0.3 * random.random(4)))
    return rbf_kernel(np.vstack([points, np.column_stack([far.real, far.imag])]), gamma=1), np.append(groups, [-1] * 4)


def neighbours_in_blobs(random: Random) -> Labelled:
    points, groups = _unequal_blobs(random, random.uniform(4, 7))
    links = kneighbors_graph(points, random.integers(4, 15))
    return (links + links.T) / 2, groups


def neighbours_in_rings(random: Random) -> Labelled:
    points, groups = _rings(random)
    links = kneighbors_graph(points, random.integers(8, 20))
    return links.maximum(links.T), groups


def mutual_neighbours(random: Random) -> Labelled:
    points, groups = _unequal_blobs(random, random.uniform(4, 7))
    links = kneighbors_graph(points, random.integers(10, 25))
    return links.minimum(links.T), groups


def radius_in_blobs(random: Random) -> Labelled:
    points, groups = _unequal_blobs(random, random.uniform(5, 7))
    return radius_neighbors_graph(points, random.uniform(0.8, 2)), groups


def radius_in_rings(random: Random) -> Labelled:
    points, groups = _rings(random)
    return radius_neighbors_graph(points, random.uniform(0.45, 1.3)), groups


def _clouds(random: Random) -> Labelled:
    """In 3 to 30 dimensions."""
    sizes = [450, *random.integers(15, 200, random.integers(1, 5))]
    groups, dimensions = np.repeat(np.arange(len(sizes)), sizes), round(3 * 10 ** random.random())
    centres = np.linalg.qr(random.standard_normal((5, 5)))[0] @ np.eye(5, dimensions) * random.uniform(5, 8)
    return centres[groups] + random.standard_normal((len(groups), dimensions)), groups


def neighbours_in_many_dimensions(random: Random) -> Labelled:
    points, groups = _clouds(random)
    links = kneighbors_graph(points, random.integers(4, 15))
    return (links + links.T) / 2, groups


def radius_in_many_dimensions(random: Random) -> Labelled:
    points, groups = _clouds(random)
    radius = np.quantile(pdist(points[groups == 0]), random.uniform(0.1, 0.5))
    return radius_neighbors_graph(points, radius), groups


def _discs(random: Random, side: int = 45) -> Array:
    """Two to four, of 5 to 250 pixels each, numbered from 1 on a ground of 0."""
    rows, columns = np.indices((side, side))
    regions = np.zeros((side, side), int)
    for number, (row, column) in enumerate([(11, 11), (33, 33), (11, 33), (33, 11)][: random.integers(2, 5)], 1):
        regions[np.hypot(rows - row, columns - column) < 1.2 * 7.5 ** random.random()] = number
    return regions


def picture_with_small_regions(random: Random) -> Labelled:
    regions = _discs(random)
    matrix = img_to_graph(regions + random.uniform(0.01, 0.08) * random.standard_normal(regions.shape))
    matrix.data = np.exp(-random.uniform(2, 6) * matrix.data / matrix.data.std()) + 10 ** random.uniform(-9, -5)
    return matrix.tocsr(), regions.ravel()


def picture_with_a_mask(random: Random) -> Labelled:
    """Only the discs, with ragged rims, and in half of the cases with thin bridges."""
    regions = _discs(random)
    nearest = regions[tuple(scipy.ndimage.distance_transform_edt(regions == 0, return_indices=True)[1])]
    mask = regions > 0
    mask |= scipy.ndimage.binary_dilation(mask) & (random.random(mask.shape) < 0.3)
    if random.random() < 0.5:
        mask[11:34, 11] = mask[33, 11:34] = mask[11:34, 33] = True
    matrix = img_to_graph(nearest + 0.05 * random.standard_normal(mask.shape), mask=mask)
    matrix.data = np.exp(-3 * matrix.data / matrix.data.std())
    return matrix.tocsr(), nearest[mask]


def _blocks(random: Random, degree: float, tail: float = np.inf, size: int = 2000) -> Labelled:
    """Two to five groups, with one edge in six drawn regardless of them. The degrees have this Pareto tail."""
    count = random.integers(2, 6)
    groups = np.sort(random.choice(count, size, p=random.dirichlet(np.full(count, 20))))
    reach = np.append(0, np.cumsum(random.random(size) ** (-1 / tail)))
    bounds, edges = reach[np.searchsorted(groups, np.arange(count + 1))], int(size * degree / 2)
    sources = np.searchsorted(reach, random.uniform(0, reach[-1], edges)) - 1
    inside = random.uniform(bounds[groups[sources]], bounds[groups[sources] + 1])
    targets = np.searchsorted(
        reach, np.where(random.random(edges) < 1 / 6, random.uniform(0, reach[-1], edges), inside)
    )
    return undirected(sources, targets - 1, np.ones(edges), size).sign(), groups


def sparse_blocks(random: Random) -> Labelled:
    return _largest_component(*_blocks(random, random.uniform(2.8, 5)))


def blocks_with_hubs(random: Random) -> Labelled:
    return _largest_component(*_blocks(random, random.uniform(3, 10), random.uniform(1.5, 3)))


def weighted_blocks(random: Random) -> Labelled:
    matrix, groups = blocks_with_hubs(random)
    matrix.data = random.geometric(0.4, matrix.nnz).astype(float)
    return matrix + matrix.T, groups


def _with_appendages(matrix: Csr, groups: Array, parts: list[Any], anchors: Array) -> Labelled:
    """The first parts hang from the `anchors`, and the others from nothing."""
    whole = scipy.sparse.block_diag([matrix, *parts], "csr")
    firsts = np.cumsum([len(groups), *(part.shape[0] for part in parts)])[: len(anchors)]
    whole += undirected(anchors, firsts, np.ones(len(anchors)), whole.shape[0])
    return whole, np.append(groups, np.full(whole.shape[0] - len(groups), -1))


def _tree(random: Random, size: int) -> Csr:
    later = np.arange(1, size)
    return undirected(later, random.integers(later), np.ones(size - 1), size)


def blocks_with_trees(random: Random) -> Labelled:
    trees = [_tree(random, size) for size in random.integers(4, 30, random.integers(1, 12))]
    return _with_appendages(*_blocks(random, 16), trees, random.integers(2000, size=len(trees)))


def small_blocks_with_trees(random: Random) -> Labelled:
    size, trees = random.integers(150, 500), [_tree(random, size) for size in random.integers(4, 12, 3)]
    return _with_appendages(*_blocks(random, random.uniform(8, 30), size=size), trees, random.integers(size, size=3))


def blocks_with_cliques(random: Random) -> Labelled:
    """As in a network of co-authors."""
    cliques = [1 - np.eye(size) for size in random.integers(3, 12, 10)]
    return _with_appendages(*blocks_with_hubs(random), cliques, random.integers(1000, size=10))


def blocks_with_strays(random: Random) -> Labelled:
    sizes = random.integers(1, 7, random.integers(1, 30))
    strays = [_tree(random, size) if random.random() < 0.7 else 1 - np.eye(size) for size in sizes]
    return _with_appendages(*_blocks(random, random.uniform(6, 25)), strays, np.empty(0, int))


GEOMETRIC = (
    kernel_of_blobs, kernel_of_rings, kernel_nearly_disconnected, kernel_with_outliers, neighbours_in_blobs,
    neighbours_in_rings, mutual_neighbours, radius_in_blobs, radius_in_rings, neighbours_in_many_dimensions,
    radius_in_many_dimensions, picture_with_small_regions, picture_with_a_mask,
)  # fmt: skip
NETWORKS = (
    sparse_blocks, blocks_with_hubs, weighted_blocks, blocks_with_trees, small_blocks_with_trees, blocks_with_cliques,
    blocks_with_strays,
)  # fmt: skip
FAMILIES: dict[str, Callable[[Random], Labelled]] = {family.__name__: family for family in (*GEOMETRIC, *NETWORKS)}
