"""Checks a mesh's points and faces, and cuts its polygons into triangles. No MPI."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Array, index_type, starts_of
from ..errors import InputError
from .forms import Mesh


def mesh_of(vertices: Any, faces: Any, source: str) -> Mesh:
    try:
        points, (corners, sizes) = np.asarray(vertices).astype(np.float64, casting="same_kind"), _corners(faces)
    except (TypeError, ValueError):
        raise InputError(f"{source}: vertices must be rows of coordinates, and faces rows of vertex numbers") from None
    if not len(sizes):
        raise InputError(
            f"{source}: the mesh has no faces. It is truncated, or its points need a neighbour graph first"
        )
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"{source}: the vertices must be rows of 2 or 3 coordinates; got the shape {points.shape}")
    if sizes.min() < 3:
        raise InputError(f"{source}: face {sizes.argmin()} has fewer than three corners. Correct or remove it")
    if (is_bad := ~((corners >= 0) & (corners < len(points)) & (np.floor(corners) == corners))).any():
        raise InputError(
            f"{source}: a face has the corner {corners[is_bad.argmax()]:.15g}, but the vertices count from 0 to "
            f"{len(points) - 1}. Correct it"
        )
    # Fans from the first corner: each polygon before it has two corners more than triangles.
    polygon = np.repeat(np.arange(len(sizes)), sizes - 2)
    second = np.arange(len(polygon)) + 2 * polygon + 1
    triangles = corners.astype(index_type(len(points)))[
        np.column_stack([starts_of(sizes)[polygon], second, second + 1])
    ]
    kind = np.asarray(vertices).dtype
    precision = float(np.finfo(kind if kind.kind == "f" and kind.itemsize < 8 else float).eps)
    return Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), triangles, precision)


def _corners(faces: Any) -> tuple[Array, Array]:
    """All faces' corners in a row, and how many each has."""
    if hasattr(faces, "__array__") and (table := np.asarray(faces)).ndim == 2:
        return table.astype(np.float64).ravel(), np.full(len(table), table.shape[1])
    faces = [] if faces is None else list(faces)
    return np.fromiter(chain.from_iterable(faces), np.float64), np.fromiter(map(len, faces), np.int64)
