"""Negative weights, loops and masses, from the input to the assembled graph."""

import gzip
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose
from reading import load
from support import WORLD, random_graph

from isira_mpi import InputError, eigenpairs
from isira_mpi.cli.table import render
from isira_mpi.inputs.files import text

collective = pytest.mark.collective
SIZE = 12
PLAIN = random_graph(np.random.default_rng(0), SIZE, 15, 1).toarray()
SIGNED = PLAIN - 0.05 * (np.eye(SIZE, k=2) + np.eye(SIZE, k=-2)) * (PLAIN == 0)
MASSES = np.linspace(0.5, 6, SIZE)
NAMED = nx.relabel_nodes(nx.from_numpy_array(PLAIN), lambda vertex: f"v{vertex}")


def saved(save, *arguments, **options):
    save(content := io.BytesIO(), *arguments, **options)
    return content.getvalue()


def laplacian(weights):
    return np.diag(weights.sum(axis=1)) - weights


def listed(matrix, row="{} {} {!r}\n", first=0):
    return "".join(row.format(u + first, v + first, float(matrix[u, v])) for u, v in np.argwhere(np.triu(matrix)))


def on_root(value):
    return None if WORLD.rank else value


MATRICES = {
    "sparse": sp.csr_matrix,
    "dense": np.array,
    "frame": pd.DataFrame,
    "dense text": lambda matrix: saved(np.savetxt, matrix),
    "npy": lambda matrix: saved(np.save, matrix),
    "npz": lambda matrix: saved(sp.save_npz, sp.csr_matrix(matrix)),
    "mtx": lambda matrix: saved(scipy.io.mmwrite, sp.coo_matrix(matrix), symmetry="general"),
    "mtx triangle": lambda matrix: saved(scipy.io.mmwrite, sp.coo_matrix(matrix), symmetry="symmetric"),
    "mtx array": lambda matrix: saved(scipy.io.mmwrite, matrix),
}
CONTAINERS = MATRICES | {
    "edge list": listed,
    "rows": lambda matrix: on_root([(u, v, matrix[u, v]) for u, v in np.argwhere(np.triu(matrix))]),
    "NetworkX": nx.from_numpy_array,
    "Parquet": lambda matrix: saved(nx.to_pandas_edgelist(nx.from_numpy_array(matrix)).to_parquet),
    "GraphML": lambda matrix: "\n".join(nx.generate_graphml(nx.from_numpy_array(matrix))),
    "DIMACS": lambda matrix: f"p sp {SIZE} {np.count_nonzero(np.triu(matrix))}\n" + listed(matrix, "a {} {} {!r}\n", 1),
    "LGL": lambda matrix: listed(matrix, "# {}\n{} {!r}\n"),
}


@pytest.fixture
def held(write):
    def held(container, matrix):
        content = CONTAINERS[container](matrix)
        return (
            write(content, "graph.lgl" if container == "LGL" else "graph.txt")
            if isinstance(content, str | bytes)
            else content
        )

    return held


@collective
@pytest.mark.parametrize("container", CONTAINERS)
def test_negative_weights_are_refused_kept_or_dropped(held, container):
    source = held(container, SIGNED)
    with pytest.raises(InputError, match=r"weight -0.05 is negative.*--negative keep or drop"):
        load(source)
    kept, dropped = load(source, negative="keep"), load(source, negative="drop")
    assert_allclose(kept.weights, SIGNED)
    assert_allclose(dropped.weights, PLAIN)
    assert kept.graph.has_negative and kept.graph.may_be_indefinite and not dropped.graph.has_negative
    assert kept.graph.typical_weight == pytest.approx(np.quantile(np.abs(SIGNED[SIGNED != 0]), 0.5, method="lower"))
    assert dropped.summary["negative_weights"] in np.count_nonzero(SIGNED < 0) // np.array([1, 2])


@collective
@pytest.mark.parametrize("container", CONTAINERS)
def test_loops_count_once(held, container):
    loops = np.arange(SIZE) % 3 * 1.5
    source = held(container, PLAIN + np.diag(loops))
    assert load(source).loops is None
    found = load(source, loops="keep")
    assert_allclose(found.loops, loops)
    assert_allclose(found.weights, PLAIN)
    assert_allclose(load(source, loops="keep", unweighted=True).loops, loops > 0)


@collective
@pytest.mark.parametrize("container", MATRICES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_laplacian_keeps_its_negative_weights_and_has_no_loops(held, container, sign):
    for weights in (PLAIN, SIGNED):
        source = held(container, sign * laplacian(weights))
        found = load(source, loops="keep")
        assert_allclose(found.weights, weights)
        assert not found.loops.any() and found.summary["format"].endswith("a Laplacian")
        assert not load(source, loops="keep", unweighted=True).loops.any()
    with pytest.raises(InputError, match=r"weight -0\.05 is negative"):
        load(source, negative="refuse")


@collective
def test_only_plain_signs_excuse_a_laplacian_that_is_not_symmetric():
    assert_allclose(load(sp.csr_matrix(laplacian(np.triu(PLAIN))), symmetrize="max").weights, PLAIN)
    circulant = laplacian(np.roll(np.eye(SIZE), 1, 0) - 0.1 * np.roll(np.eye(SIZE), 3, 0))
    with pytest.raises(InputError, match="is negative"):
        load(sp.csr_matrix(circulant), symmetrize="max")


@collective
def test_the_earliest_of_the_most_negative_weights_is_named(write, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 64)
    weights = {3: -1, 17: -2, 22: -2, 29: -2, 44: -2}
    first = write("".join(f"{line} {line + 1} {weights.get(line, 1.5)}\n" for line in range(1, 60)))
    with pytest.raises(InputError, match=r"graph\.txt, line 17: the weight -2 is"):
        load([first, write("70 71 -2\n", "more.txt")])


@collective
def test_rounding_is_judged_at_an_edges_ends(write):
    assert_allclose(load(PLAIN - 5e-17 * (PLAIN == 0), loops="keep").weights, PLAIN)
    edges = "a b 1e9\nb c -1e-7\nc d 1\nx y -1e-8\n"
    assert load(write(edges)).graph.edge_count == 2
    with pytest.raises(InputError, match=r"edge \('d', 'e'\): the weight -1e-09 is negative"):
        load(write(edges + "d e -1e-9\n"))


@collective
@pytest.mark.parametrize(
    ("symmetrize", "expected"), [("max", [-3, 2, -1, 0]), ("sum", [-2, 0, -1, 0]), ("mean", [-1, 0, -0.5, 0])]
)
def test_signed_directions_combine(write, symmetrize, expected):
    path = write("0 1 1\n1 0 -3\n1 2 -2\n2 1 2\n3 2 -1\n3 4 0.1\n3 4 0.2\n3 4 -0.3\n")
    weights = load(path, negative="keep", symmetrize=symmetrize).weights
    assert_allclose(weights, np.diag(expected, 1) + np.diag(expected, -1))


@collective
def test_extreme_weights_keep_their_sign_and_their_limit(write):
    assert load(write("0 1 1e200\n1 2 1e200\n2 3 1e-200\n3 4 -1e-200\n"), negative="keep").weights[3, 4] < 0
    with pytest.raises(InputError, match="above 1e290"):
        load(write("0 1 1\n1 2 -1e300\n"), negative="keep")


@collective
def test_repeated_negative_and_flawed_loops(write):
    assert_allclose(load(write("0 1 2\n1 1 3\n1 1 4\n"), loops="keep", symmetrize="sum").loops, [0, 7])
    assert_allclose(load(write("0 1\n1 1\n1 1\n"), loops="keep").loops, [0, 1])
    path = write("0 1 2\n1 1 -3\n0 0 1\n1 2 1\n")
    assert_allclose(load(path, loops="keep", negative="drop").loops, [1, 0, 0])
    assert not load(path, negative="keep").graph.has_negative
    with pytest.raises(InputError, match="line 2: the weight -3 is negative"):
        load(path, loops="keep", negative="keep")
    with pytest.raises(InputError, match="not a finite number"):
        load(PLAIN + np.diag([np.inf] * SIZE), loops="keep")


def rows(form, labels=range(SIZE)):
    return "".join(reversed([form.format(label, mass) for label, mass in zip(labels, MASSES.tolist(), strict=True)]))


MASS_FILES = {
    "plain": rows("{} {}\n"),
    "header": "# sizes\nnode,size\r\n" + rows("{},{}\r\n"),
    "German": ("Knoten;Masse\n" + rows("{};{}\n").replace(".", ",")).encode("utf-16"),
    "packed": gzip.compress(rows("{}.0\t{}\n").encode()),
    "series": pd.Series(MASSES).to_csv(),
    "named index": pd.Series(MASSES).rename_axis("node").to_csv(),
    "frame": pd.DataFrame({"node": np.arange(SIZE)[::-1], "mass": MASSES[::-1]}).to_csv(),
    "column": saved(np.savetxt, MASSES),
    "npy": saved(np.save, MASSES),
    "npz": saved(sp.save_npz, sp.diags(MASSES).tocsr()),
    "mtx": saved(scipy.io.mmwrite, sp.diags(MASSES)),
}
MASS_OBJECTS = {
    "array": MASSES,
    "list": MASSES.tolist(),
    "row sums": sp.diags(MASSES).sum(axis=1),
    "sparse": sp.diags(MASSES),
    "dense": np.diag(MASSES),
    "mapping": dict(reversed(list(enumerate(MASSES)))),
    "series": pd.Series(MASSES)[::-1],
}


@collective
@pytest.mark.parametrize("name", MASS_FILES)
def test_mass_files(write, monkeypatch, name):
    monkeypatch.setattr(text, "CHUNK_BYTES", 32)
    found = load(PLAIN, mass=on_root(write(MASS_FILES[name])))
    assert_allclose(found.masses, MASSES)
    assert (found.summary["masses"], found.notices) == ("given", [])


@collective
@pytest.mark.parametrize("name", MASS_OBJECTS)
def test_mass_objects(held, name):
    assert_allclose(load(PLAIN, mass=MASS_OBJECTS[name]).masses, MASSES)
    assert_allclose(load(held("edge list", PLAIN), mass=on_root(MASS_OBJECTS[name])).masses, MASSES)


class Town:
    """Equal only to itself, and spelled like all others."""

    def __str__(self):
        return "town"


@collective
def test_masses_follow_labels_and_rows(write, held):
    found = load(NAMED, mass=write(rows("{},{}\n", NAMED) + "other,1\n", "masses.csv"))
    assert_allclose(found.masses, MASSES)
    assert found.notices == ["masses of labels that the graph lacks were ignored: 1, such as 'other'"]
    for labels in ([divmod(vertex, 4) for vertex in range(SIZE)], [Town() for _ in range(SIZE)]):
        graph, by_label = nx.path_graph(labels), dict(zip(labels[::-1], MASSES[::-1], strict=True))
        assert_allclose(load(graph, mass=by_label).masses, MASSES)
        assert_allclose(load(graph, mass=pd.Series(by_label)).masses, MASSES)
    assert_allclose(load(held("mtx", PLAIN), mass=MASSES).masses, MASSES)
    with pytest.raises(InputError, match="could follow the labels 0 to 2, or the order"):
        load(nx.path_graph([2, 0, 1]), mass=[1, 2, 3])


@collective
@pytest.mark.parametrize(
    ("graph", "mass", "cause"),
    [
        (PLAIN, MASSES - 1, "vertex 0 has the mass -0.5"),
        (PLAIN, np.where(MASSES == 2, 0, MASSES), "vertex 3 has the mass 0"),
        (PLAIN, np.ma.masked_greater(MASSES, 5.9), "vertex 11 has the mass nan"),
        (PLAIN, MASSES[1:], "11 masses for 12 vertices"),
        (PLAIN, MASSES * 1j, "not a real number"),
        (PLAIN, 2.0, "a number for each vertex"),
        (PLAIN, sp.csr_matrix(np.eye(SIZE) + PLAIN), "more than a diagonal.*lump"),
        (NAMED, MASSES, "no plain order"),
        (NAMED, {"v0": 1}, "vertex 'v1' has no mass"),
        (NAMED, rows("{} {}\n", NAMED) + "v7 1\n", "vertex 'v7' has more than one mass"),
        (PLAIN, rows("{},{}\n").replace("2.5", ""), "vertex 4 has the mass nan"),
        (PLAIN, rows("{},{}\n").replace("2.5", "x"), "line 8: the mass 'x' is not a number. Correct it$"),
        (PLAIN, "", "no values"),
        (sp.csr_matrix(PLAIN[:5]), dict(enumerate(MASSES)), "two vertices have the label 0"),
    ],
)
def test_bad_masses_are_refused(write, graph, mass, cause):
    with pytest.raises(InputError, match=f"^--mass: .*{cause}"):
        load(graph, mass=write(mass) if isinstance(mass, str) else mass)


@collective
def test_the_largest_component_keeps_signs_loops_and_masses():
    order = np.random.default_rng(1).permutation(SIZE + 2)
    inside = order[order >= 2] - 2
    for large in (SIGNED, PLAIN):
        matrix = sp.block_diag([[[1, -50], [-50, 0]], large + np.diag(2 * MASSES)]).toarray()[np.ix_(order, order)]
        found = load(matrix, mass=np.r_[7, 7, MASSES][order], negative="keep", loops="keep", largest_component=True)
        assert_allclose(found.weights, large[np.ix_(inside, inside)])
        assert_allclose([found.masses, found.loops / 2], [MASSES[inside]] * 2)
        assert found.graph.has_negative == found.graph.may_be_indefinite == (large is SIGNED)


@collective
def test_the_output_spares_the_mass_file(write):
    path = write(MASS_FILES["header"], "masses.csv")
    with pytest.raises(InputError, match="it holds the masses"):
        eigenpairs(PLAIN, 2, mass=path, output=path)


def test_masses_reach_ranks_of_our_own():
    towns = [Town() for _ in range(SIZE)]
    mass = dict(zip(towns, MASSES, strict=True)) | {Town(): 1}
    report = eigenpairs(nx.path_graph(towns), 2, mass=mass, ranks=2).report
    assert "given masses" in render(report) and "ignored: 1," in "".join(report["notices"])
