"""A mesh's Laplace–Beltrami problem as edges and masses. Rank 0 has the whole mesh, and hands these out."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..arrays import Array, csr_from_entries, slabs, sum_by
from ..errors import InputError
from ..graph.edges import Edges, Surface
from ..options import ReadOptions
from ..parallel.communicator import Communicator
from .forms import Listed, Mesh
from .listed import listed_edges
from .polygons import outer_facets
from .weights import check_weights

NEXT, LAST = [1, 2, 0], [2, 0, 1]  # the ends of the side opposite each corner
SIDES = {3: (NEXT, LAST), 4: tuple(map(list, zip(*combinations(range(4), 2), strict=True)))}  # by the number of corners
FLAT = 4  # times the coordinates' precision: a cell's height below that may be their rounding alone
SLIVER = 1e-3  # of its longest side: a higher cell counts, however coarse the coordinates are


def mesh_edges(comm: Communicator, mesh: Mesh | None, options: ReadOptions, source: str, title: str) -> Edges:
    """Collective. Only rank 0's `mesh` counts."""
    mesh = mesh if mesh and comm.rank == 0 else Mesh(np.empty((0, 3)), np.empty((0, 3), int), 0)
    points, cells, is_solid = mesh.points, mesh.cells, bool(comm.count(mesh.cells.shape[1] == 4))
    graph, masses = _sides(len(points), cells, None) if options.unweighted else None, np.empty(0)
    if comm.rank == 0 and not options.unweighted:
        graph, masses, cells = _weighed(mesh, source)
    edges = listed_edges(comm, graph, options, source, title)
    edges.surface = Surface(points, outer_facets(mesh.cells) if is_solid and comm.rank == 0 else cells)
    edges.usual_negative, edges.vertices.are_rows = "keep", True
    edges.summary["tetrahedra" if is_solid else "triangles"] = comm.count(len(cells))

    def dealt_out(values: Callable[[], Array]) -> Array:
        return comm.scatter(None if comm.rank else np.split(values(), edges.vertices.layout.bounds[1:-1]))

    edges.boundary = lambda: dealt_out(lambda: np.isin(np.arange(len(points)), outer_facets(mesh.cells)))
    edges.areas = None if options.unweighted else dealt_out(lambda: masses)
    return edges


def _sides(count: int, cells: Array, weights: Array | None) -> Listed:
    """Each edge once, with the sum of the weights that its cells give it."""
    ends = [cells[:, end].ravel() for end in SIDES[cells.shape[1]]]
    values = np.ones(len(ends[0])) if weights is None else weights.ravel()
    sums = csr_from_entries(np.minimum(*ends), np.maximum(*ends), values, (count, count)).tocoo()
    keep = sums.row != sums.col
    graph = Listed(np.arange(count), sums.row[keep], sums.col[keep], undirected=True)
    if weights is not None:
        graph.weights, graph.weight_name = sums.data[keep], "cotangents"
    return graph


def _weighed(mesh: Mesh, source: str) -> tuple[Listed, Array, Array]:
    """The edges, each vertex's share of the cells' areas or volumes, and the cells that have any."""
    points, cells, width = mesh.points, mesh.cells, mesh.cells.shape[1]
    if len(flawed := cells[~np.isfinite(points).all(axis=1)[cells]]):
        raise InputError(f"{source}: vertex {flawed.min()} has a coordinate that is not a finite number. Correct it")
    measure, kind, size = (_triangles, "triangles", "area") if width == 3 else (_tetrahedra, "tetrahedra", "volume")
    weights, sizes = np.empty((len(cells), len(SIDES[width][0]))), np.empty(len(cells))
    for slab in slabs(len(cells), 1 << 16):
        # Scaling by a power of two is exact, and keeps the products within range.
        corners = points[cells[slab]]
        reach, exponents = np.frexp(np.abs(corners).max(axis=(1, 2)))
        corners = np.ldexp(corners, -exponents[:, None, None])
        longest = np.linalg.norm(corners[:, SIDES[width][0]] - corners[:, SIDES[width][1]], axis=2).max(axis=1)
        scaled = measure(corners, np.minimum(FLAT * mesh.precision * reach, SLIVER * longest))
        with np.errstate(over="ignore"):
            weights[slab] = np.ldexp(scaled[0], (width - 3) * exponents[:, None])
            sizes[slab] = np.ldexp(scaled[1], (width - 1) * exponents)
    keep = ~np.isnan(sizes)
    if not keep.any():
        raise InputError(f"{source}: the {kind} have no {size}. Correct the coordinates, or use --unweighted")
    if not 1e-290 < sizes[keep].min() <= sizes[keep].max() < 1e290:
        raise InputError(f"{source}: each cell's {size} must lie between 1e-290 and 1e290. Scale the coordinates")
    graph = _sides(len(points), cells[keep], weights[keep])
    graph.lowest = check_weights(
        np.asarray(graph.weights), lambda at: f"{source}, edge ({graph.sources[at]}, {graph.targets[at]})"
    )
    if flat := np.count_nonzero(~keep):
        graph.notices.append(
            f"cells with no {size} were left out: {flat:,} of {len(keep):,} {kind}, "
            f"such as that of the vertices {tuple(cells[keep.argmin()].tolist())}"
        )
    return graph, sum_by(cells[keep].ravel(), np.repeat(sizes[keep] / width, width), len(points)), cells[keep]


def _triangles(corners: Array, least_height: Array) -> tuple[Array, Array]:
    """Half of each corner's cotangent, and each area, which is NaN for a flat triangle."""
    sides = corners[:, LAST] - corners[:, NEXT]
    doubled = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    doubled[doubled <= least_height * np.linalg.norm(sides, axis=2).max(axis=1)] = np.nan
    return -np.einsum("tcx,tcx->tc", sides[:, NEXT], sides[:, LAST]) / (2 * doubled[:, None]), doubled / 2


def _tetrahedra(corners: Array, least_height: Array) -> tuple[Array, Array]:
    """Each side's weight from linear elements, and each volume, which is NaN for a flat tetrahedron."""
    spokes = corners[:, 1:] - corners[:, :1]
    normals = np.cross(spokes[:, NEXT], spokes[:, LAST])  # of the face opposite each corner, and twice its area long
    sixfold = np.abs(np.einsum("tx,tx->t", spokes[:, 0], normals[:, 0]))
    normals = np.concatenate([-normals.sum(axis=1, keepdims=True), normals], axis=1)
    sixfold[sixfold <= least_height * np.linalg.norm(normals, axis=2).max(axis=1)] = np.nan
    products = np.einsum("tcx,tcx->tc", normals[:, SIDES[4][0]], normals[:, SIDES[4][1]])
    return -products / (6 * sixfold[:, None]), sixfold / 6
