"""The kinds of graph that users bring, as adjacency matrices of about a given number of vertices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.ndimage
import scipy.sparse
from scipy.spatial import KDTree

from isira_mpi.arrays import Array, Csr

Random = np.random.Generator


def undirected(sources: Array, targets: Array, weights: Array, size: int) -> Csr:
    listed = Csr((weights * (sources != targets), (sources, targets)), shape=(size, size))
    return listed.maximum(listed.T)


def _nearest(points: Array, count: int) -> Csr:
    distances, found = KDTree(points).query(points, range(2, count + 2), eps=0.5, workers=-1)
    weights = np.exp(-np.square(distances / distances.mean(axis=1, keepdims=True)))
    return undirected(np.arange(len(points)).repeat(count), found.ravel(), weights.ravel(), len(points))


def clouds(size: int, random: Random) -> Csr:
    """Nearest neighbours in thirty overlapping clouds in nine dimensions, whose centres follow a random walk."""
    centres = np.cumsum(1.6 * random.standard_normal((30, 9)), axis=0)
    return _nearest(centres[random.integers(30, size=size)] + random.standard_normal((size, 9)), 15)


def sheet(size: int, random: Random) -> Csr:
    """Nearest neighbours on a wavy surface."""
    x, y = random.random((2, size)) * [[3], [1]]
    return _nearest(np.column_stack([x, y, 0.3 * np.sin(5 * x) * np.cos(3 * y)]), 10)


def groups(size: int, random: Random) -> Csr:
    """Fourteen planted groups, vertex v in group v mod 14, with 32 neighbours of which three in four are inside."""
    sources, targets = np.arange(size).repeat(16), random.integers(size - 14, size=16 * size)
    targets += (sources - targets) % 14 * (random.random(len(sources)) < 0.75)
    return undirected(sources, targets, np.ones(len(sources)), size).sign()


def box(size: int, _: Random) -> Csr:
    """A 3D mesh in which cells that touch at a corner are neighbours."""
    sides = np.round(size ** (1 / 3) * np.array([0.85, 1, 1.18])).astype(int)
    pairs = KDTree(np.argwhere(np.ones(sides))).query_pairs(1, p=np.inf, output_type="ndarray")
    return undirected(pairs[:, 0], pairs[:, 1], np.ones(len(pairs)), int(sides.prod()))


def picture(size: int, random: Random) -> Csr:
    """The pixels of a noisy picture of flat regions, joined weakly where they differ."""
    side = round(size**0.5)
    field = scipy.ndimage.gaussian_filter(random.standard_normal((side, side)), side / 30)
    shades = (np.round(field / field.std()) + 0.1 * random.standard_normal(field.shape)).ravel()
    pixels = np.arange(side * side).reshape(side, side)
    sources, targets = np.append(pixels[:-1], pixels[:, :-1]), np.append(pixels[1:], pixels[:, 1:])
    return undirected(sources, targets, 1e-5 + np.exp(-12 * np.abs(shades[sources] - shades[targets])), side * side)


KINDS: dict[str, Callable[[int, Random], Csr]] = {kind.__name__: kind for kind in (clouds, sheet, groups, box, picture)}
