"""`--plot`: the spectrum, the convergence history, and the embedding or a mesh's eigenfunctions."""

from __future__ import annotations

import importlib.util
import os
import warnings
from typing import Any

import numpy as np

from ..arrays import Array
from ..atomic import check_writable, replacing
from ..errors import InputError
from ..graph.edges import Surface
from ..parallel.communicator import Communicator
from ..solver.history import History
from .plot_curves import draw_convergence, draw_spectrum
from .plot_embedding import add_cluster_legend, cluster_colours, draw_embedding, embed
from .spectrum import Spectrum
from .surface import View, view_of

PICTURES = 6  # of a mesh


def check_plot(path: str) -> None:
    if os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot write {path}: a plot's name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib. Install it with: pip install matplotlib")
    check_writable(path)


def write_plot(comm: Communicator, spectrum: Spectrum, history: History, surface: Surface | None, path: str) -> None:
    """Of at least one pair. Collective."""
    embedding = None if surface else embed(comm, spectrum)
    sizes = None if spectrum.clusters is None else spectrum.report["clusters"]["sizes"]
    shown = spectrum.eigenvectors[:, : PICTURES - bool(sizes)]
    rows = comm.gather((spectrum.labels, shown, spectrum.clusters)) if surface else []
    if comm.rank == 0:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(15, 8 if surface else 4.8), dpi=100, layout="constrained")
        figure.suptitle(_title(spectrum), parse_math=False)
        if surface:
            curves, pictures = figure.subfigures(1, 2, width_ratios=(1, 2.4))
            panels = curves.subplot_mosaic([["values"], ["gaps"], ["steps"]], height_ratios=(3, 1, 4))
            _draw_mesh(pictures, surface, rows, spectrum.eigenvalues, sizes)
        else:
            layout = [["values", "steps", "vertices"], ["gaps", "steps", "vertices"]]
            panels = figure.subplot_mosaic(layout, height_ratios=(3, 1), width_ratios=(1, 1, 1.2))
        panels["gaps"].sharex(panels["values"])
        draw_spectrum(panels["values"], panels["gaps"], spectrum)
        draw_convergence(panels["steps"], spectrum, history)
        if embedding:
            draw_embedding(panels["vertices"], embedding, sizes)
        with replacing(path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(file, format=os.path.splitext(path)[1][1:].lower())
    comm.sync()


def _title(spectrum: Spectrum) -> str:
    report = spectrum.report
    name = os.path.basename(report["input"]["source"]) + ("" if spectrum.converged else " (partial)")
    size = f"{report['graph']['vertices']:,} vertices, {report['graph']['edges']:,} edges"
    problem = (
        "Laplace–Beltrami"
        if report["input"].get("masses") in ("areas", "volumes")
        else f"{report['laplacian']} Laplacian"
    )
    return f"{name}: {size}, {problem}"


def _draw_mesh(figure: Any, surface: Surface, rows: list[Any], values: Array, sizes: list[int] | None) -> None:
    """From each rank's labels, vectors and clusters. Parts that were left out of the problem are not drawn."""
    from matplotlib import colormaps

    labels, vectors = (np.concatenate([part[index] for part in rows]) for index in (0, 1))
    functions = np.full((len(surface.points), vectors.shape[1]), np.nan)
    functions[labels] = vectors
    view = view_of(Surface(surface.points, surface.triangles[np.isin(surface.triangles, labels).all(axis=1)]))
    count = vectors.shape[1] + bool(sizes)
    columns = count if count < 3 else -(-count // 2)
    panels = [figure.add_subplot(-(-count // columns), columns, index + 1) for index in range(count)]
    for axes in panels:
        axes.set_axis_off()
    for index, function in enumerate(functions.T):
        panels[index].set_title(f"eigenfunction {index + 1}, λ = {values[index]:.4g}")
        if view:
            shades = 0.5 + 0.5 * view.painted(function) / np.nanmax(np.abs(function))
            _paint(panels[index], view, colormaps["coolwarm"](shades)[:, :3])
    if sizes:
        panels[-1].set_title("clusters")
        add_cluster_legend(panels[-1], sizes)
        clusters = np.zeros(len(surface.points), int)
        clusters[labels] = np.concatenate([part[2] for part in rows])
        if view:
            _paint(panels[-1], view, cluster_colours(len(sizes))[clusters[view.nearest_corners()]])


def _paint(axes: Any, view: View, colours: Array) -> None:
    image = np.ones((*view.covered.shape, 3), np.float32)
    image[view.covered] = colours * view.light[:, None]
    axes.imshow(image, origin="lower")
