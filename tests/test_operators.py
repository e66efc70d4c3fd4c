"""Boundaries, potentials, signs, and matrices that are already the operator."""

from functools import reduce

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from support import PRECONDITIONERS, WORLD, adjacency, cycle, edge_text, masses, path, random_graph

from isira_mpi import InputError, eigenpairs, load
from isira_mpi.cli.table import render
from isira_mpi.graph import dominance
from isira_mpi.results.gaps import widest_gap

pytestmark = [pytest.mark.collective, pytest.mark.usefixtures("engine")]
SIZE = 560
GRAPH = random_graph(np.random.default_rng(0), SIZE, 1400, decades=1)
FIELD = np.random.default_rng(1).random(SIZE) ** 4
PATHS = [
    *({"preconditioner": name} for name in ("auto", *PRECONDITIONERS)),
    {"inner": "ksp"},
    {"block_size": 1},
    {"compare": True},
    *({"method": name} for name in ("slepc", "eigs", "ndeigs")),
]


def laplacian(weights):
    return (sp.diags(abs(weights).sum(axis=1).A1) - weights).tocsr()


def normalized(weights):
    scales = sp.diags(masses(abs(weights)) ** -0.5)
    return (scales @ laplacian(weights) @ scales).tocsr()


def second_differences(*sides):
    return reduce(sp.kronsum, (sp.diags([-1.0, 2, -1], [-1, 0, 1], (side, side)) for side in sides)).tocsr()


def line_spectrum(side):
    return 4 * np.sin(np.pi * np.arange(1, side + 1) / (2 * side + 2)) ** 2


def with_camps(weights, flipped, count=2, seed=0):
    rng, upper = np.random.default_rng(seed), sp.triu(weights).tocoo()
    camps = rng.integers(count, size=weights.shape[0])
    upper.data *= np.where((camps[upper.row] == camps[upper.col]) != (rng.random(upper.nnz) < flipped), 1, -1)
    return (upper + upper.T).tocsr(), camps


def assert_solves(spectrum, operator, zeros=0, held=(), rtol=1e-6):
    whole, free = spectrum.gather(), np.setdiff1d(np.arange(operator.shape[0]), held)
    matrix, k = operator.toarray()[np.ix_(free, free)], len(whole.eigenvalues)
    assert k and whole.report["zero_eigenvalues"] == zeros
    np.testing.assert_allclose(whole.eigenvalues, np.linalg.eigvalsh(matrix)[zeros : zeros + k], rtol=rtol)
    vectors = whole.eigenvectors[np.argsort(whole.labels)]
    np.testing.assert_allclose(np.linalg.norm(vectors[free], axis=0), 1)
    assert np.count_nonzero(vectors) == np.count_nonzero(vectors[free])
    assert np.abs(matrix @ vectors[free] - vectors[free] * whole.eigenvalues).max() < rtol


def problem(name):
    """The input, its options, the matrix, its zeros and the held vertices."""
    apart = sp.block_diag([GRAPH, path(9), sp.csr_matrix((1, 1))], "csr")
    signed = sp.block_diag([with_camps(GRAPH, 0.1)[0], with_camps(cycle(8), 0)[0]], "csr")
    squared = laplacian(apart) @ laplacian(apart) / 30 + laplacian(apart)
    return {
        "held": (apart, {"dirichlet": [3, 77]}, laplacian(apart), 2, [3, 77]),
        "potential": (GRAPH, {"potential": FIELD - 0.1}, laplacian(GRAPH) + sp.diags(FIELD - 0.1), 0, []),
        "signed": (signed, {"negative": "signed"}, laplacian(signed), 1, []),
        "normalized": (normalized(apart), {}, normalized(apart), 3, []),
        "not dominant": (squared, {"laplacian": "given", "dirichlet": [SIZE]}, squared, 2, [SIZE]),
        "null vectors to find": (
            normalized(signed) @ normalized(signed),
            {"laplacian": "given"},
            normalized(signed) @ normalized(signed),
            1,
            [],
        ),
    }[name]


PROBLEMS = "held", "potential", "signed", "normalized", "not dominant", "null vectors to find"


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("options", PATHS, ids=str)
def test_each_problem_on_every_path(name, options):
    source, own, operator, zeros, held = problem(name)
    spectrum = eigenpairs(source, 3, **own, **options)
    assert_solves(spectrum, operator, zeros, held)
    assert "compare" not in options or spectrum.report["comparison"]["agree"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_problem_resumes_and_starts_warm(folder, name):
    source, own, operator, zeros, held = problem(name)
    call = {"graph": source, "k": 4, "preconditioner": "elimination", **own}
    cold = eigenpairs(**call, checkpoint=folder, output=folder / "result.npz")
    resumed, warm = eigenpairs(**call, checkpoint=folder), eigenpairs(**call, start=folder / "result.npz")
    assert resumed.report["resumed_pairs"] >= 4 and resumed.report["iterations"]["outer"] == 0
    assert warm.report["iterations"]["outer"] < cold.report["iterations"]["outer"]
    for spectrum in (resumed, warm):
        assert_solves(spectrum, operator, zeros, held)
    assert len(load(folder / "result.npz").labels) == operator.shape[0]


def test_a_checkpoint_of_another_boundary_potential_or_sign_rule_is_refused(folder):
    weights = (3 * path(40) - 0.2 * adjacency([0], [2], size=40)).tocsr()
    first = {"negative": "signed", "dirichlet": [5], "potential": FIELD[:40]}
    eigenpairs(weights, 2, checkpoint=folder, **first)
    for change in (
        {"negative": "keep"},
        {"dirichlet": [6]},
        {"dirichlet": None},
        {"potential": FIELD[:40] * (1 + 1e-9)},
        {"potential": None},
    ):
        with pytest.raises(InputError, match="sign rule, boundary or potential"):
            eigenpairs(weights, 2, checkpoint=folder, **first | change)
    eigenpairs(second_differences(40), 2, checkpoint=folder / "given")
    with pytest.raises(InputError, match="another Laplacian"):
        eigenpairs(second_differences(40) + 1e-9 * sp.identity(40), 2, checkpoint=folder / "given")


def test_a_dirichlet_cube_has_its_repeated_values():
    right = np.sort(reduce(np.add.outer, [line_spectrum(14)] * 3).ravel())[:17]
    np.testing.assert_allclose(eigenpairs(-second_differences(14, 14, 14), 17).eigenvalues, right, rtol=1e-6)


@pytest.mark.parametrize("form", ["held ends", "given", "given in float32", "twisted"])
def test_tiny_values_keep_six_digits(form):
    size = 60_000
    right = line_spectrum(size)[:2]
    if form == "held ends":
        spectrum = eigenpairs(path(size + 2), 2, dirichlet=[0, size + 1])
    elif form == "twisted":
        twisted = cycle(size + 1) - 2 * adjacency([0], [1], size=size + 1)
        spectrum, right = eigenpairs(twisted, 2, negative="signed"), right[[0, 0]]
    else:
        scale = float(np.float32(0.3))
        spectrum, right = (
            eigenpairs((scale * second_differences(size)).astype("f4" if "32" in form else "f8"), 2),
            scale * right,
        )
    np.testing.assert_allclose(spectrum.eigenvalues, right, rtol=1e-6)
    assert (spectrum.report["zero_eigenvalues"], spectrum.report["at_floor"]) == (0, [])


@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "random-walk", "regularized"])
def test_a_constant_potential_shifts_every_value_by_itself(kind):
    plain = eigenpairs(GRAPH, 3, kind).eigenvalues
    shifted = eigenpairs(GRAPH, 4, kind, potential=np.full(SIZE, 0.25)).eigenvalues
    np.testing.assert_allclose(
        shifted[:3] if kind == "regularized" else shifted,
        0.25 + (plain if kind == "regularized" else np.append(0, plain)),
        rtol=1e-6,
    )


def test_a_potential_that_brings_the_lowest_value_to_zero_gives_a_null_vector():
    ground = np.exp(FIELD)
    potential = -(laplacian(GRAPH) @ ground) / ground
    assert_solves(eigenpairs(GRAPH, 3, potential=potential), laplacian(GRAPH) + sp.diags(potential), 1)


def test_hundreds_of_components_of_a_normalized_laplacian_need_no_search():
    rng = np.random.default_rng(2)
    parts = [GRAPH, *(random_graph(rng, size, 2, decades=2) for size in rng.integers(2, 9, 300))]
    operator = normalized(sp.block_diag(parts, "csr"))
    spectrum = eigenpairs(operator, 3)
    assert_solves(spectrum, operator, 301)
    assert spectrum.report["iterations"]["products"] < 20_000


@pytest.mark.parametrize("size", [60, SIZE], ids=["dense", "iterative"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_null_space_larger_than_the_block_is_found(size, dtype):
    rows = sp.diags([FIELD[: size - 40] + 2, -0.7, 0.4], [0, 7, 40], (size - 40, size))
    operator = (rows.T @ rows).tocsr()
    assert_solves(eigenpairs(operator.astype(dtype), 2, "given"), operator, 40, rtol=1e-5)


@pytest.mark.parametrize("options", [{"compare": True}, {"method": "slepc"}, {"method": "eigs"}], ids=str)
def test_the_baselines_find_a_repeated_null_vector(options):
    rows = sp.diags([FIELD[:55] + 2, -0.7, 0.4], [0, 2, 5], (55, 60))
    spectrum = eigenpairs(rows.T @ rows, 2, "given", **options)
    assert_solves(spectrum, rows.T @ rows, 5)
    assert "compare" not in options or spectrum.report["comparison"]["agree"]


@pytest.mark.parametrize("digits", [6, 9, 17])
def test_a_file_is_as_exact_as_its_digits(folder, digits):
    operator = normalized(sp.block_diag([GRAPH, path(5)]))
    if WORLD.rank == 0:
        scipy.io.mmwrite(folder / "operator.mtx", operator, precision=digits, symmetry="symmetric")
    WORLD.barrier()
    assert_solves(eigenpairs(folder / "operator.mtx", 3), operator, 2, rtol=1e-4)


def test_a_stencil_with_a_short_coefficient_is_exact(folder):
    operator = 1.2345 * second_differences(200) @ second_differences(200)
    if WORLD.rank == 0:
        scipy.io.mmwrite(folder / "operator.mtx", operator, precision=6)
    WORLD.barrier()
    values = eigenpairs(folder / "operator.mtx", 3, "given").eigenvalues
    np.testing.assert_allclose(values, 1.2345 * line_spectrum(200)[:3] ** 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("coefficient", "added"),
    [(180_600.1, 0.1 + 0.1 * np.cos(np.arange(601) / 601 * 2 * np.pi)), (1, [2e-7] * 601), (1, [2.0**-21] * 601)],
)
def test_a_potential_in_float64_is_not_taken_for_rounding(coefficient, added):
    operator = (coefficient * laplacian(cycle(601)) + sp.diags(added)).tocsr()
    assert_solves(eigenpairs(operator, 3), operator, rtol=1e-4)


@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_a_boundary_may_be_held_by_a_penalty(penalty):
    operator = laplacian(path(602)) + sp.diags([penalty, *[0] * 600, penalty])
    np.testing.assert_allclose(eigenpairs(operator, 3).eigenvalues, line_spectrum(600)[:3], rtol=1e-6)


def test_the_search_for_a_scaling_ends_if_its_gains_cannot_be_used(monkeypatch):
    monkeypatch.setattr(dominance._Search, "_is_usable", lambda _, y: np.zeros(len(y), bool))
    assert_solves(eigenpairs(normalized(GRAPH), 3, time_limit=60), normalized(GRAPH), 1)


def test_one_free_vertex():
    line = nx.path_graph(3)
    assert eigenpairs(line, dirichlet=line.subgraph([0, 2]).nodes).eigenvalues == pytest.approx([2])


def test_a_potential_may_make_up_for_a_negative_weight():
    spectrum = eigenpairs(-path(2), negative="keep", potential=[2, 2])
    assert (spectrum.eigenvalues, spectrum.report["zero_eigenvalues"]) == (pytest.approx([2]), 1)


def test_a_start_is_of_use_with_masses():
    call = {"graph": laplacian(GRAPH), "k": 3, "laplacian": "given", "mass": 0.1 + FIELD}
    assert eigenpairs(**call, start=eigenpairs(**call), preconditioner="elimination").report["iterations"]["outer"] <= 1


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_gap_suggests_clusters(name):
    source, own, *_ = problem(name)
    assert widest_gap(eigenpairs(source, 5, **own).report) is None


@pytest.mark.parametrize("size", [30, SIZE], ids=["dense", "iterative"])
@pytest.mark.parametrize("options", [{}, {"preconditioner": "elimination"}, {"method": "eigs"}], ids=str)
def test_what_is_not_semidefinite_is_refused(size, options):
    weights = GRAPH[:size, :size] + path(size)
    signed = laplacian(with_camps(weights, 0.1)[0])
    least = np.linalg.eigvalsh(signed.toarray())[0]
    light = sp.block_diag([normalized(weights) - 1e-7 * sp.identity(size), 1e12 * second_differences(9)])
    for source, more in (
        (laplacian(weights) - 1e-9 * sp.identity(size), {}),
        (signed - 1.0001 * least * sp.identity(size), {"laplacian": "given"}),
        (light, {}),
        (weights, {"laplacian": "given"}),
        (weights, {"potential": FIELD[:size] - 0.3}),
    ):
        with pytest.raises(InputError, match=r"not semidefinite.*eigsh"):
            eigenpairs(source, 2, **more, **options)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (sp.triu(second_differences(9)), {"laplacian": "given"}, "not symmetric"),
        ([(0, 1), (1, 2), (2, 3)], {"laplacian": "given"}, "square matrix"),
        (second_differences(9), {"laplacian": "normalized"}, "cannot apply"),
        (second_differences(9), {"laplacian": "given", "negative": "drop"}, "applies to weights"),
        (second_differences(9), {"clusters": 2}, "weights alone"),
        (second_differences(9) + sp.diags([np.nan] + [0] * 8), {"laplacian": "given"}, "not a finite number"),
        (path(9), {"dirichlet": [3, 16]}, "no vertex labelled 16"),
        (path(9), {"dirichlet": range(9)}, "every vertex"),
        (path(9), {"dirichlet": [True, False]}, "2 flags for 9 vertices"),
        (path(9), {"dirichlet": {0: 1.0}}, "list of labels"),
        (path(9), {"dirichlet": np.nonzero(np.arange(9) < 3)}, "one flat list"),
        (path(9), {"dirichlet": [(1, 2)]}, r"\(1, 2\)"),
        (path(9), {"dirichlet": (np.arange(9) < 3).astype(int)}, "mask of numbers"),
        (path(9), {"dirichlet": [3], "trim_vertex": 3}, "not held"),
        (sp.triu(second_differences(9)) + sp.diags([1e20] + [0] * 8), {"laplacian": "given"}, "not symmetric"),
        (laplacian(GRAPH).astype("f4"), {"laplacian": "given", "potential": np.full(SIZE, 1e-7)}, "lost in the round"),
        (path(9), {"dirichlet": ["left"]}, "no vertex labelled 'left'"),
        (path(9), {"dirichlet": ["1.5"]}, "no vertex labelled '1.5'"),
        (path(9), {"potential": {"left": 1}}, "has no potential"),
        (-path(9), {"negative": "signed", "unweighted": True}, "drops the signs"),
        (path(9), {"dirichlet": "boundary"}, "only a mesh"),
        (path(9), {"dirichlet": [0], "clusters": 2}, "cannot be used"),
        (path(9), {"potential": [0] * 8 + [np.inf]}, "vertex 8 has the potential inf"),
        (path(9), {"potential": {0: 1}}, "vertex 1 has no potential"),
        (path(9), {"potential": [1e200] * 9}, "scale it down"),
    ],
)
def test_bad_input_gets_one_clear_error(source, options, words):
    with pytest.raises(InputError, match=words):
        eigenpairs(source, 2, **options)


@pytest.mark.parametrize("size", [4, SIZE], ids=["dense", "iterative"])
def test_a_problem_may_have_no_edge_left(size):
    values, star = 1 + FIELD[:size], adjacency(np.zeros(size, int), 1 + np.arange(size), 1 + FIELD[:size])
    nothing = sp.csr_matrix((size, size))
    for spectrum in (
        eigenpairs(sp.diags(values), 3, "given"),
        eigenpairs(nothing, 3, potential=values),
        eigenpairs(star, 3, dirichlet=[0]),
    ):
        np.testing.assert_allclose(spectrum.eigenvalues, np.sort(values)[:3], rtol=1e-6)
    spectrum = eigenpairs(sp.block_diag([path(2), nothing]), 3, dirichlet=[0, 1]).gather()
    assert (spectrum.eigenvectors.shape, spectrum.report["zero_eigenvalues"]) == ((size + 2, 0), size)


def test_a_small_dense_array_is_the_operator_if_it_is_given():
    matrix = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
    np.testing.assert_allclose(eigenpairs(matrix, 3, "given").eigenvalues, np.linalg.eigvalsh(matrix))


def test_held_vertices_come_in_any_form(write, folder):
    named = nx.relabel_nodes(nx.path_graph(12), dict(enumerate("abcdefghijkl")))
    mask, paired = np.isin(np.arange(12), [0, 11]), nx.grid_2d_graph(12, 1)
    if WORLD.rank == 0:
        np.save(folder / "held.npy", [0, 11])
    for source, held in (
        (path(12), mask),
        (path(12), {11, 0}),
        (path(12), np.array([0, 11, 0])),
        (write(edge_text(path(12))), write("# the ends\n0\n11\n", "held.txt")),
        (path(12), folder / "held.npy"),
        (named, ["a", "l"]),
        (named, pd.Series(mask, list(named))),
        (named, write("a\nl", "names.txt")),
        (paired, [(0, 0), (11, 0)]),
    ):
        spectrum = eigenpairs(source, 3, dirichlet=held)
        np.testing.assert_allclose(spectrum.eigenvalues, line_spectrum(10)[:3])
        assert "2 held at zero, and 0 zero eigenvalues" in render(spectrum.report)
    with pytest.raises(InputError, match="line 1: this row has several fields"):
        eigenpairs(path(12), dirichlet=write("0 1\n11 1\n", "values.txt"))


def test_a_potential_comes_in_the_forms_that_masses_take(write):
    named, values = nx.path_graph("abcd"), [0, -0.25, 3, 1]
    right = np.linalg.eigvalsh(laplacian(path(4)).toarray() + np.diag(values))
    for source, potential in (
        (path(4), values),
        (path(4), sp.diags(values)),
        (path(4), write("0\n-0.25\n3\n1\n", "column.txt")),
        (named, dict(zip("abcd", values, strict=True))),
        (named, write("a,0\nc,3\nb,-0.25\nd,1\n", "rows.csv")),
        (named, write("vertex,mass,potential\na,7,0\nb,7,-0.25\nc,7,3\nd,7,1\n", "table.csv")),
    ):
        np.testing.assert_allclose(eigenpairs(source, 4, potential=potential).eigenvalues, right)


def test_the_largest_component_keeps_its_boundary_potential_and_signs():
    signed = with_camps(GRAPH, 0.1)[0]
    options = {"potential": np.append([9, 9, 9], FIELD), "dirichlet": [1, 10], "negative": "signed"}
    spectrum = eigenpairs(sp.block_diag([path(3), signed]), 3, largest_component=True, **options)
    assert_solves(spectrum, laplacian(signed) + sp.diags(FIELD), 0, [7])
    operator = normalized(sp.block_diag([path(3), GRAPH]))
    assert_solves(eigenpairs(operator, 3, largest_component=True), normalized(GRAPH), 1)


@pytest.mark.parametrize("kind", ["combinatorial", "regularized"])
def test_kept_negative_weights_go_with_a_boundary_and_a_potential(kind):
    weights = (GRAPH + 3 * path(SIZE) - 0.2 * adjacency(np.arange(SIZE - 2), np.arange(2, SIZE))).tocsr()
    degrees = weights.sum(axis=1).A1
    shift = degrees.mean() * (kind == "regularized")
    scales = sp.diags((degrees + shift) ** -0.5 if shift else np.ones(SIZE))
    for field in (FIELD, FIELD - 0.1):
        spectrum = eigenpairs(weights, 3, kind, negative="keep", dirichlet=[4], potential=field)
        assert_solves(spectrum, scales @ (sp.diags(degrees + shift) - weights) @ scales + sp.diags(field), 0, [4])


def test_the_double_cover_preconditions_a_twisted_torus_as_well_as_a_plain_one():
    ring = cycle(60)
    twisted = ring - 2 * adjacency([0], [1], size=60)
    plain, signed = (
        eigenpairs(sp.kronsum(each, each), 4, negative="signed", preconditioner="elimination")
        for each in (ring, twisted)
    )
    np.testing.assert_allclose(signed.eigenvalues, 8 * np.sin(np.pi / 120) ** 2, rtol=1e-6)
    assert signed.report["iterations"]["inner"] < 1.5 * plain.report["iterations"]["inner"]


@pytest.mark.parametrize("kind", [None, "normalized", "combinatorial"])
@pytest.mark.parametrize(("count", "flipped"), [(2, 0), (2, 0.05), (4, 0.02)])
def test_clusters_of_a_signed_network_are_its_camps(count, flipped, kind):
    signed, camps = with_camps(random_graph(np.random.default_rng(0), 600, 18_000).sign(), flipped, count)
    strays = [with_camps(path(4), 0)[0], sp.csr_matrix((1, 1))] if kind is None else []
    whole = eigenpairs(sp.block_diag([signed, *strays]), 1, kind, negative="signed", clusters=count).gather()
    found, report = whole.clusters[np.argsort(whole.labels)], whole.report["clusters"]
    assert len(set(zip(found[:600], camps, strict=True))) == len(set(found[:600])) == count
    edges = sp.block_diag([signed, *strays]).tocoo()
    assert report["frustration"] == pytest.approx(np.mean((found[edges.row] == found[edges.col]) == (edges.data < 0)))
    assert report["frustration"] < flipped + 0.005 and "frustration" in render(whole.report)


def test_a_component_on_which_no_vector_lives_is_split_too():
    signed, camps = with_camps(random_graph(np.random.default_rng(0), 600, 6000).sign(), 0.05)
    twisted = cycle(30) - 2 * adjacency([0], [1], size=30)
    whole = eigenpairs(sp.block_diag([signed, twisted]), 1, "combinatorial", negative="signed", clusters=2).gather()
    found = whole.clusters[np.argsort(whole.labels)][:600]
    assert len(set(zip(found, camps, strict=True))) == len(set(found)) == 2
