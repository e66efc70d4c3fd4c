"""The panel that shows the vertices at their entries in two eigenvectors, coloured by cluster.

Of a large graph only counts on a grid travel to rank 0.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..parallel.communicator import Communicator
from .gaps import has_camps
from .spectrum import Spectrum

CELLS = 160  # along each axis: two or three pixels each, so that a lone vertex can be seen
POINTS_UP_TO, LABELS_UP_TO = 3000, 80  # vertices, beyond which markers and names cover each other
LISTED_CLUSTERS = 20  # as many as fit beside the panel
FEW_MARKS = 10  # a cluster with no more gets larger ones
NUMBER_CELLS = 8  # the width of a cluster's number in it
GOLDEN_SHARE = 0.382  # of the circle of hues: steps of it keep any number of colours apart


@dataclass
class Axis:
    name: str
    edges: Array  # of the cells
    linear_width: float | None = None  # of an asinh scale; None is a linear one

    def cells_of(self, values: Array) -> Array:
        return np.clip(np.searchsorted(self.edges, values) - 1, 0, CELLS - 1)

    def middles(self, cells: Array) -> Array:
        return (self.edges[cells] + self.edges[cells + 1]) / 2


@dataclass
class Embedding:
    """Marks, which are the vertices of a small graph and the occupied cells of a large one."""

    title: str
    axes: list[Axis]
    places: Array  # a row for each axis
    counts: Array | None = None  # of the vertices in each cell
    labels: Array | None = None
    clusters: Array | None = None
    hearts: dict[int, Array] = field(default_factory=dict)  # a place amid each cluster that has room for its number


def embed(comm: Communicator, spectrum: Spectrum) -> Embedding:
    """Collective."""
    total, pairs = spectrum.report["graph"]["vertices"], len(spectrum.eigenvalues)
    # The regularized Laplacian's first vector stands for the constant one, and shows little but the degrees.
    first = int(spectrum.report["laplacian"] == "regularized" and pairs > 1 and not has_camps(spectrum.report))
    title, places = "Embedding", spectrum.eigenvectors[:, first : first + 2].T
    if first and spectrum.clusters is not None:
        # As k-means saw them. Unscaled, the many vertices of low degree of all clusters meet at the origin.
        used = spectrum.eigenvectors[:, : max(len(spectrum.report["clusters"]["sizes"]), 3)]
        lengths = np.sqrt(np.einsum("ij,ij->i", used, used))
        title, places = "Embedding, with rows scaled to unit length", places / np.where(lengths > 0, lengths, 1)
    axes = [_axis(comm, f"eigenvector {number}", row, total) for number, row in enumerate(places, first + 1)]
    if len(axes) == 1:
        places = np.vstack([places, _shares_below(comm, axes[0], places[0], total)])
        axes.append(Axis("share of the vertices below", np.linspace(-0.03, 1.03, CELLS + 1)))
    cells = axes[0].cells_of(places[0]) * CELLS + axes[1].cells_of(places[1])
    counts = _counts(comm, cells)
    occupied = np.flatnonzero(counts)
    embedding = Embedding(title, axes, _middles(axes, occupied), counts[occupied])
    if spectrum.clusters is not None:
        owners, hearts = _owners(comm, cells, spectrum.clusters, spectrum.report["clusters"]["sizes"])
        embedding.clusters, embedding.hearts = owners[occupied], _uncrowded(axes, hearts)
    if total <= POINTS_UP_TO:
        whole = spectrum.gather()
        embedding.places, embedding.counts = np.hstack(comm.allgather(places)), None
        embedding.labels, embedding.clusters = whole.labels, whole.clusters
    return embedding


def _axis(comm: Communicator, name: str, values: Array, total: int) -> Axis:
    low, high = -comm.max(-values.min(initial=0)), comm.max(values.max(initial=0))
    # A network's eigenvectors are nearly zero on most vertices, which a linear axis would put in one cell.
    typical = float(np.exp(comm.sum(np.log(np.abs(values) + 1e-9 * (high - low or 1)).sum()) / total))
    is_peaked = high - low > 100 * typical
    low, high = np.arcsinh(np.array([low, high]) / typical) if is_peaked else (low, high)
    margin = 0.05 * (high - low) or 1
    edges = np.linspace(low - margin, high + margin, CELLS + 1)
    return Axis(name, typical * np.sinh(edges), typical) if is_peaked else Axis(name, edges)


def _shares_below(comm: Communicator, axis: Axis, values: Array, total: int) -> Array:
    """Exact on a small graph. On a large one a cell's vertices share its part evenly, in no order."""
    if total <= POINTS_UP_TO:
        parts = comm.allgather(values)
        start = sum(map(len, parts[: comm.rank]))
        ranks = np.argsort(np.argsort(np.concatenate(parts), kind="stable"))
        return (ranks[start : start + len(values)] + 0.5) / total
    cells = axis.cells_of(values)
    counts = comm.sums(np.bincount(cells, minlength=CELLS))
    return (np.cumsum(counts)[cells] - counts[cells] * np.random.default_rng(comm.rank).random(len(cells))) / total


def _counts(comm: Communicator, cells: Array) -> Array:
    return comm.sums(np.bincount(cells, minlength=CELLS**2))


def _middles(axes: list[Axis], cells: Array) -> Array:
    return np.array([axis.middles(along) for axis, along in zip(axes, np.divmod(cells, CELLS), strict=True)])


def _owners(comm: Communicator, cells: Array, clusters: Array, sizes: list[int]) -> tuple[Array, Array]:
    """Each cell's cluster, and the occupied cell nearest to each cluster's median.

    A cell goes to the cluster that has the largest share of itself there, so that a giant hides no small one.
    """
    owners, largest, hearts = np.zeros(CELLS**2, int), np.zeros(CELLS**2), []
    for cluster, size in enumerate(filter(None, sizes)):  # empty ones come last
        shares = _counts(comm, cells[clusters == cluster]) / size
        owners[shares > largest], largest = cluster, np.maximum(largest, shares)
        grid, own = shares.reshape(CELLS, CELLS), np.flatnonzero(shares)
        median = [[np.searchsorted(np.cumsum(grid.sum(axis=other)), 0.5)] for other in (1, 0)]
        hearts.append(own[np.square(np.array(np.divmod(own, CELLS)) - median).sum(axis=0).argmin()])
    return owners, np.array(hearts)


def _uncrowded(axes: list[Axis], hearts: Array) -> dict[int, Array]:
    """The places of the hearts that are not too near to a larger cluster's."""
    spots = np.column_stack(np.divmod(hearts, CELLS))
    kept: list[int] = []
    for cluster, spot in enumerate(spots):
        if (np.abs(spots[kept] - spot).max(axis=1) >= NUMBER_CELLS).all():
            kept.append(cluster)
    return dict(zip(kept, _middles(axes, hearts[kept]).T, strict=True))


def cluster_colours(count: int) -> Array:
    """Red, green and blue for each."""
    from matplotlib import colormaps, colors

    paired, later = np.array(colormaps["tab20"].colors), np.arange(count)
    further = np.column_stack([later * GOLDEN_SHARE % 1, np.full(count, 0.9), 0.5 + 0.2 * (later % 3)])
    return np.vstack([paired[::2], paired[1::2], colors.hsv_to_rgb(further)])[:count]


def add_cluster_legend(axes: Any, sizes: list[int]) -> None:
    from matplotlib.patches import Patch

    shown = sizes[:LISTED_CLUSTERS]
    handles = [
        Patch(color=colour, label=f"{cluster}: {size:,}")
        for cluster, (size, colour) in enumerate(zip(shown, cluster_colours(len(shown)), strict=True))
    ]
    if rest := sizes[LISTED_CLUSTERS:]:
        handles.append(Patch(color="none", label=f"{len(rest)} more: {sum(rest):,}"))
    spacing = {"handlelength": 1, "labelspacing": 0.25, "fontsize": 8, "title_fontsize": 8}
    axes.legend(handles=handles, title="cluster: vertices", loc="upper left", bbox_to_anchor=(1, 1), **spacing)


def draw_embedding(axes: Any, embedding: Embedding, sizes: list[int] | None) -> None:
    """`sizes` are the clusters'."""
    from matplotlib.colors import LogNorm

    axes.set_title(embedding.title)
    for name, axis in zip("xy", embedding.axes, strict=True):
        _set_axis(axes, name, axis)
    counts, style = embedding.counts, {"linewidths": 0, "rasterized": embedding.counts is not None}
    style |= {"s": 9 if counts is not None or embedding.places.shape[1] > LABELS_UP_TO else 30}
    if sizes and embedding.clusters is not None:
        _draw_clusters(axes, embedding, embedding.clusters, sizes, style)
    elif counts is not None:
        order, norm = np.argsort(counts), LogNorm(1, max(10, counts.max()))
        marks = axes.scatter(*embedding.places[:, order], c=counts[order], norm=norm, **style)
        axes.figure.colorbar(marks, ax=axes, label="vertices at a dot")
    else:
        axes.scatter(*embedding.places, **style)
    if embedding.labels is not None and len(embedding.labels) <= LABELS_UP_TO:
        for label, place in zip(embedding.labels, embedding.places.T, strict=True):
            name = axes.annotate(str(label)[:24], place, (3, 3), textcoords="offset points", parse_math=False)
            name.set(fontsize=7, in_layout=False)


def _draw_clusters(axes: Any, embedding: Embedding, clusters: Array, sizes: list[int], style: dict[str, Any]) -> None:
    colours, order = cluster_colours(len(sizes)), np.argsort(clusters, kind="stable")  # the smallest on top
    if sum(sizes) > LABELS_UP_TO:
        is_tight = np.bincount(clusters)[clusters[order]] <= FEW_MARKS
        style = style | {"s": np.where(is_tight, 5, 1) * style["s"]}
    axes.scatter(*embedding.places[:, order], c=colours[clusters[order]], **style)
    add_cluster_legend(axes, sizes)
    if sum(sizes) > LABELS_UP_TO:
        for cluster, heart in embedding.hearts.items():
            # Beside the place, since a tight cluster is smaller than its number.
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colours[cluster], "alpha": 0.85}
            axes.annotate(str(cluster), heart, (4, 4), textcoords="offset points", fontsize=7, bbox=box)


def _set_axis(axes: Any, name: str, axis: Axis) -> None:
    if axis.linear_width:
        getattr(axes, f"set_{name}scale")("asinh", linear_width=axis.linear_width)
        lowest, highest = np.ceil(np.log10(5 * axis.linear_width)), np.log10(np.abs(axis.edges).max())
        powers = 10.0 ** np.arange(lowest, highest, np.ceil((highest - lowest) / 3))
        getattr(axes, f"set_{name}ticks")([*-powers, 0, *powers])
    else:
        axes.locator_params(axis=name, nbins=5)
    axes.set(**{f"{name}lim": axis.edges[[0, -1]], f"{name}label": axis.name})
