"""The points that are clustered, made from rows of the eigenvectors."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..caching import cached_property
from ..clustering.points import FAR, least_cluster_size, regularized_points
from .eigenmap import Eigenmap


class Chart:
    """For `count` clusters of a graph with these components. Only k-means `allows_origin` as a point."""

    def __init__(self, component: Array, eigenmap: Eigenmap, count: int, *, allows_origin: bool) -> None:
        self._component, self.eigenmap, self.count, self._allows_origin = component, eigenmap, count, allows_origin
        vectors, sizes = eigenmap.vectors, np.bincount(component)
        self._scale = (
            np.abs(vectors[:, 0]).max() or 1
        )  # which follows the weights', and must not decide what is cut off
        if eigenmap.laplacian == "regularized":
            self._weights = np.column_stack([np.bincount(component, column**2) for column in vectors.T])
            self._large = np.flatnonzero((sizes >= least_cluster_size(len(component), count)) & allows_origin)

    def points(self) -> Array:
        return self._placed(self.eigenmap.vectors, self._component)

    def closest(self, rows: Array, neighbours: Array) -> Array:
        """For new rows, each in the component of its neighbour, the vertices whose points are closest."""
        tree, vertices = self._tree
        return vertices[tree.query(self._placed(rows, self._component[np.maximum(neighbours, 0)]))[1]]

    @cached_property
    def _tree(self) -> tuple[Any, Array]:
        """Of the distinct points, since a tree would scan all copies of one."""
        points, vertices = np.unique(self.points(), axis=0, return_index=True)
        return KDTree(points), vertices

    def _placed(self, rows: Array, component: Array) -> Array:
        if self.eigenmap.laplacian == "regularized":
            points = regularized_points(rows, self._weights[component], component, self._large)
        else:
            points = np.clip(rows / self._scale, -FAR, FAR)
        if self._allows_origin:
            return points
        return np.where(points.any(axis=1, keepdims=True), points, points.shape[1] ** -0.5)
