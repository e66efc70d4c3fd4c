"""A picture of a mesh, made once with a depth buffer, which any function of the vertices can then colour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, slabs, starts_of
from ..graph.edges import Surface

PIXELS = 640  # along the longer side: twice a panel's, which smooths the outline
TURN, TILT = 0.5, 0.3  # radians, so that a box shows three sides


@dataclass
class View:
    covered: Array  # which pixels show the surface, from the bottom row up
    corners: Array  # for each of those, the vertices of its triangle
    shares: Array  # and how near it is to each
    light: Array

    def painted(self, values: Array) -> Array:
        """The values at the covered pixels."""
        return np.einsum("pc,pc->p", values[self.corners], self.shares)

    def nearest_corners(self) -> Array:
        return self.corners[np.arange(len(self.corners)), self.shares.argmax(axis=1)]


def view_of(surface: Surface) -> View | None:
    """None if there is nothing to see."""
    corners = surface.points[surface.triangles]
    triangles, corners = (each[np.isfinite(corners).all(axis=(1, 2))] for each in (surface.triangles, corners))
    if not len(corners) or not np.ptp(corners, axis=(0, 1)).any():
        return None
    corners = _on_screen(corners)
    width, height = corners[:, :, :2].max(axis=(0, 1)).astype(int) + 2
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.flatnonzero(np.abs(normals[:, 2]) > 1e-9)
    nearest, shown = np.full(height * width, -np.inf), np.full(height * width, -1)
    for slab in slabs(len(facing), 1 << 12):
        which, x, y = _pixels_within(corners[facing[slab]])
        which, pixels = facing[slab][which], y * width + x
        depths = np.einsum("pc,pc->p", corners[which, :, 2], _shares(corners[which], x, y))
        np.maximum.at(nearest, pixels, depths)
        shown[pixels[depths == nearest[pixels]]] = which[depths == nearest[pixels]]
    covered, which = (shown >= 0).reshape(height, width), shown[shown >= 0]
    y, x = np.nonzero(covered)
    light = 0.45 + 0.55 * np.abs(normals[which, 2]) / np.linalg.norm(normals[which], axis=1)
    return View(covered, triangles[which], _shares(corners[which], x, y), light)


def _on_screen(corners: Array) -> Array:
    """In pixels, seen nearly along the axis in which the mesh is thinnest, with y upwards if it can be."""
    spans = np.ptp(corners, axis=(0, 1))
    corners = (corners - corners.min(axis=(0, 1))) / spans.max()
    corners = corners[:, :, ([2, 1, 0], [0, 2, 1], [0, 1, 2])[spans.argmin()]]
    if spans.argmin() < 2:
        corners[:, :, 2] *= -1  # or the exchange of two axes would mirror it
    for axis, angle in ((0, TURN), (1, TILT)) if spans.min() > 0.01 * spans.max() else ():
        cosine, sine = np.cos(angle), np.sin(angle)
        corners[:, :, [axis, 2]] = corners[:, :, [axis, 2]] @ np.array([[cosine, sine], [-sine, cosine]])
    corners -= corners.min(axis=(0, 1))
    return corners * (PIXELS / corners[:, :, :2].max())


def _pixels_within(corners: Array) -> tuple[Array, Array, Array]:
    """The triangle, column and row of every pixel that one covers."""
    which, y = _whole_numbers(corners[:, :, 1].min(axis=1), corners[:, :, 1].max(axis=1))
    start, stop = corners[which], np.roll(corners[which], 1, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (y[:, None] - start[:, :, 1]) / (stop[:, :, 1] - start[:, :, 1])
        crossings = np.where((along >= 0) & (along <= 1), start[:, :, 0] + along * (stop - start)[:, :, 0], np.nan)
    row, x = _whole_numbers(np.fmin.reduce(crossings, axis=1), np.fmax.reduce(crossings, axis=1))
    return which[row], x, y[row]


def _whole_numbers(lows: Array, highs: Array) -> tuple[Array, Array]:
    """Those in each range, with the range's index."""
    counts = (np.floor(highs) - np.ceil(lows) + 1).astype(int)
    which = np.repeat(np.arange(len(lows)), counts)
    return which, (np.ceil(lows).astype(int) - starts_of(counts)[:-1])[which] + np.arange(len(which))


def _shares(corners: Array, x: Array, y: Array) -> Array:
    """Barycentric coordinates."""
    across, up = corners[:, :, 0] - x[:, None], corners[:, :, 1] - y[:, None]
    areas = np.cross(across, up)
    return areas / areas.sum(axis=1, keepdims=True)
