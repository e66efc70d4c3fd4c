"""The points that k-means gets from the regularized Laplacian's eigenvectors. It needs NumPy alone."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

FAR = 1e100  # coordinates are cut off here, so that squared distances stay finite
NOISE_WEIGHT = 1e-6  # an eigenvector with less of its weight on a component does not live there


def least_cluster_size(vertices: int, clusters: int) -> float:
    """A smaller component is a crumb, which does not earn a cluster of its own."""
    return vertices / (5 * clusters)


def regularized_points(vectors: Array, weights: Array, component: Array, large: Array) -> Array:
    """Rows of unit length (Qin and Rohe 2013), with coordinates that keep the `large` components apart.

    `weights` holds, for each entry, the sum of its vector's squares over the vertex's component.
    """
    points: Array = vectors * (weights > NOISE_WEIGHT)
    largest = np.abs(points).max(axis=1, keepdims=True, initial=0)
    points /= np.where(largest > 0, largest, 1)
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)
    # The lowest vectors may all lie on one component, and would leave the others at the origin together.
    return np.hstack([points, 2.0 * (component[:, None] == large)]) if len(large) > 1 else points
