"""Checks a mesh's points and cells, and brings the cells into triangles or tetrahedra. No MPI."""

from __future__ import annotations

from itertools import chain, combinations
from typing import Any

import numpy as np

from ..arrays import Array, index_type, starts_of
from ..errors import InputError
from .forms import Mesh
from .frames import is_column, untensored


def mesh_of(vertices: Any, faces: Any, source: str, *, is_solid: bool | None = None) -> Mesh:
    """Whether cells of four corners are tetrahedra is for their neighbours to show, unless `is_solid` says it."""
    try:
        points, (corners, sizes) = (
            (vertices := np.asarray(untensored(vertices))).astype(np.float64, casting="same_kind"),
            _corners(untensored(faces)),
        )
    except (TypeError, ValueError, OverflowError):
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
            f"{len(points) - 1}. If the corners count from 1, subtract it"
        )
    if is_solid is None and sizes.min() == sizes.max() > 3:
        if (corners[:: sizes[0]] == sizes[0] - 1).all() and len(sizes) > sizes[0]:
            raise InputError(f"{source}: each cell begins with the number of its corners. Pass cells[:, 1:]")
        if sizes[0] > 4:
            raise InputError(
                f"{source}: cells of {sizes[0]} corners may be polygons, solids or curved elements. "
                "Cut them into triangles or tetrahedra"
            )
    corners, kind = corners.astype(index_type(len(points))), vertices.dtype
    if (
        (sizes == 4).all()
        and points.shape[1] == 3
        and (is_solid or _are_tetrahedra(corners.reshape(-1, 4), is_solid, source))
    ):
        cells = corners.reshape(-1, 4)
    else:  # fans from the first corner: each polygon before it has two corners more than triangles
        polygon = np.repeat(np.arange(len(sizes)), sizes - 2)
        second = np.arange(len(polygon)) + 2 * polygon + 1
        cells = corners[np.column_stack([starts_of(sizes)[polygon], second, second + 1])]
    precision = float(np.finfo(kind if kind.kind == "f" and kind.itemsize < 8 else float).eps)
    return Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), cells, precision)


def _are_tetrahedra(cells: Array, is_solid: bool | None, source: str) -> bool:
    """Nearly every tetrahedron shares three corners with another. Two quadrilaterals do so only in a rare fold."""
    _, counts = _facets(cells)
    shared, total = counts[counts > 1].sum(), counts.sum()
    if 0 < 8 * shared < total and is_solid is None:
        raise InputError(
            f"{source}: only a few of its cells share three corners, so they may be tetrahedra or quadrilaterals. "
            "Cut quadrilaterals into triangles; give tetrahedra as an object with the attributes v and t"
        )
    return bool(8 * shared >= total > 0)


def outer_facets(cells: Array) -> Array:
    """The sides of triangles, or the faces of tetrahedra, that only one cell has."""
    facets, counts = _facets(cells)
    return facets[counts == 1]


def _facets(cells: Array) -> tuple[Array, Array]:
    """And how many cells have each. A cell listed twice counts once, and one that repeats a corner not at all."""
    cells, width = np.sort(cells), cells.shape[1]
    cells = _distinct(cells[(np.diff(cells) > 0).all(axis=1)])[0]
    return _distinct(cells[:, list(combinations(range(width), width - 1))].reshape(-1, width - 1))


def _distinct(rows: Array) -> tuple[Array, Array]:
    """With their counts. NumPy's `unique` takes several times as long for rows."""
    rows = rows[np.lexsort(rows.T)]
    firsts = np.flatnonzero(np.diff(rows, axis=0, prepend=-1).any(axis=1))
    return rows[firsts], np.diff(firsts, append=len(rows))


def is_mesh_pair(items: Any) -> bool:
    """Rows of coordinates and rows of corners; but not two columns of labels that are tuples."""
    if not isinstance(items, tuple | list) or len(items) != 2:
        return False
    points, cells = parts = list(map(untensored, items))
    if not all(
        (isinstance(each, list | tuple) or (isinstance(each, np.ndarray) and each.ndim))
        and len(each)
        and is_column(each[0])
        for each in parts
    ):
        return False
    return (
        len(points[0]) in (2, 3)
        and len(cells[0]) > 2
        and (len(points) != len(cells) or not isinstance(points[0], tuple))
    )


def _corners(faces: Any) -> tuple[Array, Array]:
    """All faces' corners in a row, and how many each has."""
    if hasattr(faces, "__array__") and (table := np.asarray(faces)).ndim == 2:
        return table.astype(np.float64).ravel(), np.full(len(table), table.shape[1])
    faces = [] if faces is None else list(faces)
    return np.fromiter(chain.from_iterable(faces), np.float64), np.fromiter(map(len, faces), np.int64)
