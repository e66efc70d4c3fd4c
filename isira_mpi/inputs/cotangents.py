"""A mesh's Laplace–Beltrami problem as edges and masses. Rank 0 has the whole mesh, and hands these out."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, csr_from_entries, slabs, sum_by
from ..errors import InputError
from ..graph.edges import Edges, Surface
from ..options import ReadOptions
from ..parallel.team import Team
from .forms import Listed, Mesh
from .listed import listed_edges
from .weights import check_weights

NEXT, LAST = [1, 2, 0], [2, 0, 1]  # the ends of the side opposite each corner
FLAT = 4  # times the coordinates' precision: a triangle's height below that may be their rounding alone
SLIVER = 1e-3  # of its longest side: a higher triangle counts, however coarse the coordinates are


def mesh_edges(team: Team, mesh: Mesh | None, options: ReadOptions, source: str, title: str) -> Edges:
    """Collective. Only rank 0's `mesh` counts."""
    graph, areas, surface = None, None, Surface(np.empty((0, 3)), np.empty((0, 3), int))
    if mesh and team.rank == 0:
        surface = Surface(mesh.points, mesh.triangles)
        graph, areas = (
            (_sides(surface, None), None) if options.unweighted else _weighed(surface, mesh.precision, source)
        )
    edges = listed_edges(team, graph, options, source, title)
    edges.surface, edges.usual_negative, edges.vertices.are_rows = surface, "keep", True
    edges.summary["triangles"] = team.count(len(surface.triangles))
    if not options.unweighted:
        edges.areas = team.scatter(None if areas is None else np.split(areas, edges.vertices.layout.bounds[1:-1]))
    return edges


def _sides(surface: Surface, weights: Array | None) -> Listed:
    """Each edge once, with the sum of the weights of the corners opposite it."""
    count, ends = len(surface.points), [surface.triangles[:, end].ravel() for end in (NEXT, LAST)]
    values = np.ones(len(ends[0])) if weights is None else weights.ravel()
    sums = csr_from_entries(np.minimum(*ends), np.maximum(*ends), values, (count, count)).tocoo()
    keep = sums.row != sums.col
    graph = Listed(np.arange(count), sums.row[keep], sums.col[keep], undirected=True)
    if weights is not None:
        graph.weights, graph.weight_name = sums.data[keep], "cotangents"
    return graph


def _weighed(surface: Surface, precision: float, source: str) -> tuple[Listed, Array]:
    """The edges, and the area around each vertex. Triangles with no area leave the surface."""
    points, triangles = surface.points, surface.triangles
    if len(flawed := triangles[~np.isfinite(points).all(axis=1)[triangles]]):
        raise InputError(f"{source}: vertex {flawed.min()} has a coordinate that is not a finite number. Correct it")
    halves, areas = np.empty(triangles.shape), np.empty(len(triangles))
    for slab in slabs(len(triangles), 1 << 16):
        halves[slab], areas[slab] = _measure(points[triangles[slab]], precision)
    keep = ~np.isnan(areas)
    if not keep.any():
        raise InputError(f"{source}: no face has an area. Correct the coordinates, or use --unweighted")
    if not 1e-290 < areas[keep].min() <= areas[keep].max() < 1e290:
        raise InputError(f"{source}: the faces' areas must lie between 1e-290 and 1e290. Scale the coordinates")
    surface.triangles = triangles[keep]
    graph = _sides(surface, halves[keep])
    graph.lowest = check_weights(
        np.asarray(graph.weights), lambda at: f"{source}, edge ({graph.sources[at]}, {graph.targets[at]})"
    )
    if flat := np.count_nonzero(~keep):
        graph.notices.append(
            f"faces with no area were left out: {flat:,} of {len(keep):,} triangles, "
            f"such as that of the vertices {tuple(triangles[keep.argmin()].tolist())}"
        )
    return graph, sum_by(surface.triangles.ravel(), np.repeat(areas[keep] / 3, 3), len(points))


def _measure(corners: Array, precision: float) -> tuple[Array, Array]:
    """Half of each corner's cotangent, and each triangle's area, which is NaN if it has none."""
    # Scaling by a power of two is exact, and keeps the squares within range.
    reach, exponents = np.frexp(np.abs(corners).max(axis=(1, 2)))
    corners = np.ldexp(corners, -exponents[:, None, None])
    sides = corners[:, LAST] - corners[:, NEXT]
    doubled = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    longest = np.linalg.norm(sides, axis=2).max(axis=1)
    doubled[doubled <= np.minimum(FLAT * precision * reach, SLIVER * longest) * longest] = np.nan
    halves = -np.einsum("tcx,tcx->tc", sides[:, NEXT], sides[:, LAST]) / (2 * doubled[:, None])
    with np.errstate(over="ignore"):
        return halves, np.ldexp(doubled / 2, 2 * exponents)
