"""`--plot`: the spectrum, the convergence history, and the embedding or a mesh's eigenfunctions.

Of a large graph only pixel counts travel to rank 0.
"""

from __future__ import annotations

import importlib.util
import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.edges import Surface
from ..parallel.team import Team
from .atomic import check_writable, replacing
from .spectrum import Spectrum
from .surface import view_of

PIXELS = 240
POINTS_UP_TO, LABELS_UP_TO = 3000, 80  # vertices
FUNCTIONS = 6  # shown on a mesh


@dataclass
class Embedding:
    """The first two eigenvectors, as points if there are few and otherwise as counts on a grid."""

    linear_widths: list[float | None]  # of each axis's asinh scale; None is a linear axis
    edges: list[Array]
    counts: Array | None = None
    points: Spectrum | None = None


def check_plot(path: str) -> None:
    if os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot write {path}: a plot's name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib. Install it with: pip install matplotlib")
    check_writable(path)


def write_plot(
    team: Team, spectrum: Spectrum, history: list[tuple[int, float]], surface: Surface | None, path: str
) -> None:
    """Collective."""
    embedding = _embed(team, spectrum) if len(spectrum.eigenvalues) and not surface else None
    rows = team.gather((spectrum.labels, spectrum.eigenvectors[:, :FUNCTIONS])) if surface else []
    if team.rank == 0:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(14, 7 if surface else 4.6), dpi=100, layout="constrained")
        if surface:
            curves, pictures = figure.subfigures(1, 2, width_ratios=(1, 2.6))
            left, middle = curves.subplots(2, 1)
            labels, vectors = map(np.concatenate, zip(*rows, strict=True))
            _draw_functions(pictures, surface, labels, vectors, spectrum.eigenvalues)
        else:
            left, middle, right = figure.subplots(1, 3)
        report = spectrum.report
        name = os.path.basename(report["input"]["source"]) + ("" if spectrum.converged else " (partial)")
        size = f"{report['graph']['vertices']:,} vertices, {report['graph']['edges']:,} edges"
        problem = "Laplace–Beltrami" if report["input"].get("masses") == "areas" else f"{report['laplacian']} Laplacian"
        figure.suptitle(f"{name}: {size}, {problem}", parse_math=False)
        _draw_spectrum(left, spectrum.eigenvalues)
        _draw_history(middle, history)
        if embedding:
            _draw_embedding(right, embedding, len(spectrum.eigenvalues))
        with replacing(path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(file, format=os.path.splitext(path)[1][1:].lower())
    team.sync()


def _coordinates(spectrum: Spectrum) -> Array:
    return spectrum.eigenvectors[:, [0, min(1, len(spectrum.eigenvalues) - 1)]].T


def _embed(team: Team, spectrum: Spectrum) -> Embedding:
    total = spectrum.report["graph"]["vertices"]
    embedding = Embedding([], [])
    for values in _coordinates(spectrum):
        low, high = -team.max(-values.min(initial=0)), team.max(values.max(initial=0))
        # A network's eigenvectors are nearly zero on most vertices, which a linear axis would put in one pixel.
        typical = np.exp(team.sum(np.log(np.abs(values) + 1e-9 * (high - low)).sum()) / total)
        width = float(typical) if high - low > 100 * typical else None
        margin = 0.03 * (high - low)
        edges = np.linspace(low - margin, high + margin, PIXELS + 1)
        if width:
            edges = width * np.sinh(
                np.linspace(np.arcsinh(low / width) - 0.3, np.arcsinh(high / width) + 0.3, PIXELS + 1)
            )
        embedding.linear_widths.append(width)
        embedding.edges.append(edges)
    if total <= POINTS_UP_TO:
        embedding.points = spectrum.gather()
    else:
        x, y = _coordinates(spectrum)
        embedding.counts = team.sums(np.histogram2d(x, y, embedding.edges)[0])
    return embedding


def _draw_spectrum(axes: Any, values: Array) -> None:
    numbers = np.arange(1, len(values) + 1)
    axes.bar(
        numbers[1:], np.diff(values), 0.6, values[:-1], color="tab:orange", alpha=0.45, label="gap to the one before"
    )
    axes.plot(numbers, values, "o", markersize=6 if len(values) < 50 else 2, label="eigenvalue")
    axes.set(title="Spectrum", xlabel="index", ylabel="eigenvalue")
    if len(values) and values[-1] > 1e3 * values[0] > 0:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(loc="lower right")


def _draw_history(axes: Any, history: list[tuple[int, float]]) -> None:
    axes.set(title="Convergence, one curve for each pair", xlabel="outer step", ylabel="residual")
    if not history:
        axes.text(0.5, 0.5, "no outer steps were taken", ha="center", transform=axes.transAxes)
        return
    pairs, residuals = np.array(history).T
    for pair in np.unique(pairs):
        steps = np.flatnonzero(pairs == pair)
        axes.semilogy(steps + 1, np.maximum(residuals[steps], 1e-20), ".-", markersize=4)


def _draw_functions(figure: Any, surface: Surface, labels: Array, vectors: Array, values: Array) -> None:
    """Parts that were left out of the problem are left out of the picture."""
    from matplotlib import colormaps

    functions = np.full((len(surface.points), vectors.shape[1]), np.nan)
    functions[labels] = vectors
    view = view_of(Surface(surface.points, surface.triangles[np.isin(surface.triangles, labels).all(axis=1)]))
    columns = vectors.shape[1] if vectors.shape[1] < 3 else -(-vectors.shape[1] // 2)
    for index, function in enumerate(functions.T):
        axes = figure.add_subplot(-(-vectors.shape[1] // columns), columns, index + 1)
        axes.set_title(f"eigenfunction {index + 1}, λ = {values[index]:.4g}")
        axes.set_axis_off()
        if view:
            colours = colormaps["coolwarm"](0.5 + 0.5 * view.painted(function) / np.nanmax(np.abs(function)))
            image = np.ones((*view.covered.shape, 3), np.float32)
            image[view.covered] = colours[:, :3] * view.light[:, None]
            axes.imshow(image, origin="lower")


def _draw_embedding(axes: Any, embedding: Embedding, pairs: int) -> None:
    from matplotlib.colors import LogNorm

    axes.set(title="Embedding", xlabel="eigenvector 1", ylabel=f"eigenvector {min(2, pairs)}")
    for name, width, edges in zip("xy", embedding.linear_widths, embedding.edges, strict=True):
        if width:
            getattr(axes, f"set_{name}scale")("asinh", linear_width=width)
            powers = 10.0 ** np.arange(np.ceil(np.log10(3 * width)), 3, 2)
            getattr(axes, f"set_{name}ticks")([*-powers, 0, *powers])
        else:
            axes.locator_params(axis=name, nbins=5)
        getattr(axes, f"set_{name}lim")(edges[0], edges[-1])
    if embedding.counts is not None:
        counts = np.ma.masked_equal(embedding.counts.T, 0)
        mesh = axes.pcolormesh(*embedding.edges, counts, norm=LogNorm(1, max(10, counts.max())), rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label="vertices in a pixel")
    elif points := embedding.points:
        x, y = _coordinates(points)
        axes.scatter(
            x, y, 14, "tab:blue" if points.clusters is None else [f"C{cluster}" for cluster in points.clusters]
        )
        for label, *place in zip(points.labels, x, y, strict=True) if len(x) <= LABELS_UP_TO else ():
            axes.annotate(str(label)[:24], place, (3, 3), textcoords="offset points", fontsize=7, parse_math=False)
