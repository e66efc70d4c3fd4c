"""What the panels of `--plot` hold. test_meshes.py has a mesh's pictures."""

import re
import xml.etree.ElementTree as ET
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib import rc_context
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import WORLD, adjacency, cube, network, path

from benchmarks.graphs import sheet
from isira_mpi import eigenpairs
from isira_mpi.cli.table import render

pytestmark = pytest.mark.collective


@pytest.fixture
def drawn(folder, monkeypatch):
    """Gives the whole result and, on rank 0, the panels by their titles' first words. Nothing is rendered."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def solve(graph, k, **options):
        spectrum = eigenpairs(graph, k, plot=folder / "plot.png", **options).gather()
        panels = figures[-1].axes if figures else []
        return spectrum, {(each.get_title() or each.get_ylabel()).replace(",", " ").split()[0]: each for each in panels}

    return solve


def test_labels_stay_text(folder):
    labels = ["007", "=1+1", "'quoted", "a,b", 'say "hi"', "Zoë", "#1", "-3", "$x^$", "1e5"]
    with rc_context({"svg.fonttype": "none"}):
        eigenpairs(None if WORLD.rank else list(pairwise(labels)), 3, clusters=3, plot=folder / "plot.svg")
    texts = {element.text for element in ET.parse(folder / "plot.svg").iter()}
    assert {"$x^$", "007", "Spectrum", "Embedding"} <= texts


def test_a_large_graph_keeps_its_small_clusters_and_has_a_legend(drawn):
    tails = [np.ones((8, 8))] * 2
    graph = sp.block_diag([network(4000), *tails]) + 0.01 * adjacency([0, 1], [4000, 4008], size=4016)
    _, panels = drawn(graph, 2, laplacian="normalized", clusters=3)
    if panels:
        legend, (marks,) = panels["Embedding"].get_legend(), panels["Embedding"].collections
        assert [text.get_text() for text in legend.get_texts()] == ["0: 4,000", "1: 8", "2: 8"]
        assert len(marks.get_offsets()) < 3000
        assert set(map(tuple, marks.get_facecolors())) == {each.get_facecolor() for each in legend.get_patches()}


def test_a_large_graph_without_clusters_is_counted_whole(drawn):
    _, panels = drawn(network(4000), 1)
    if panels:
        assert panels["Embedding"].collections[0].get_array().sum() == 4000


def test_a_regularized_plot_skips_the_first_vector_and_shows_the_gaps(drawn):
    spectrum, panels = drawn(path(40), 4, laplacian="regularized")
    if panels:
        assert_allclose(panels["Embedding"].collections[0].get_offsets(), spectrum.eigenvectors[:, 1:3])
        assert np.ptp(panels["Spectrum"].get_ylim()) < 1.2 * np.ptp(spectrum.eigenvalues)
        assert_allclose([bar.get_height() for bar in panels["gap"].patches], np.diff(spectrum.eigenvalues))


def test_the_copies_of_a_value_show_no_gaps(drawn):
    _, panels = drawn(1 - np.eye(12), 5)
    if panels:
        assert [bar.get_height() for bar in panels["gap"].patches] == [0] * 4


@pytest.mark.parametrize(
    ("graph", "laplacian", "clusters"),
    [
        (1 - np.eye(30), "normalized", None),
        (1 - np.eye(30), "regularized", None),
        (1e-30 * (1 - np.eye(600)), "combinatorial", None),
        (cube(3), "combinatorial", 4),  # 2, 2, 2, 4, 4, 4, 6: the first of two equal gaps
        (sp.block_diag([1 - np.eye(9)] * 3), "normalized", 3),  # between the zeros and the first value
        (sp.block_diag([1 - np.eye(9)] * 3), "regularized", 3),
        (sp.block_diag([1 - np.eye(9)] * 3) + 1e-30 * path(27), "normalized", 3),  # after values lost in rounding
    ],
)
def test_the_report_the_text_and_the_plot_name_the_same_gap(drawn, graph, laplacian, clusters):
    spectrum, panels = drawn(graph, 7, laplacian=laplacian, clusters=2)
    gap, said = spectrum.report["clusters"]["eigengap"], [f"suggests {clusters} clusters"] if clusters else []
    assert (gap and gap["clusters"]) == clusters
    assert re.findall("suggests.*", render(spectrum.report)) == said
    if panels:
        marks = panels["Spectrum"].patches
        assert [mark.get_label().partition(": ")[2] for mark in marks] == said
        for mark in marks:
            left = mark.get_patch_transform().transform(mark.get_path().vertices)[:, 0].min()
            assert left == clusters - spectrum.report["zero_eigenvalues"] == gap["after"]


@pytest.mark.parametrize(("preconditioner", "k"), [("chebyshev", 6), ("cholesky", 30)], ids=["block", "leap"])
def test_each_pair_has_a_curve_that_falls_to_the_tolerance(drawn, preconditioner, k):
    graph = sheet(900, np.random.default_rng(0))
    spectrum, panels = drawn(graph, k, laplacian="normalized", preconditioner=preconditioner)
    if panels:
        *curves, _ = panels["Convergence"].lines
        assert len(curves) == k
        for steps, residuals in (curve.get_data() for curve in curves):
            assert 3 <= len(steps) <= steps[-1] + 1 <= spectrum.report["iterations"]["outer"] + 1
            assert 1e-5 < residuals[0] < 10 and residuals[-1] <= 1e-8
