"""What a table, a dictionary or a matrix means: one reading, or a message that names the others."""

import io
import json
import random
import zipfile
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from reading import edges, load, read, read_object
from support import WORLD, random_graph

from isira_mpi import InputError, eigenpairs
from isira_mpi.inputs.tables.fits import Candidate, choose, plainly, possibly, unfit

pytestmark = pytest.mark.collective
A = random_graph(np.random.default_rng(0), 14, 20, 1).ceil().toarray()
U, V = np.triu(A).nonzero()
W = A[U, V]
WEIGHTED, PLAIN = edges(*zip(U, V, W, strict=True)), edges(*zip(U, V, strict=True))
MTX = "%%MatrixMarket matrix coordinate "


def held(source, **options):
    return read_object(None if WORLD.rank else source, **options)


def saved(save, *arguments, **options):
    save(content := io.BytesIO(), *arguments, **options)
    return content.getvalue()


class Tensor:
    """As much of torch's as is used, and as unwilling to become an array."""

    def __init__(self, array, dtype="float32", layout="strided", requires_grad=False):
        self.array, self.dtype, self.layout, self.requires_grad = array, f"torch.{dtype}", layout, requires_grad
        self.shape = array.shape
        self.cpu = self.coalesce = lambda: self
        self.detach = lambda: Tensor(array, dtype, layout)
        self.double = lambda: Tensor(array, "float64", layout)
        self.to_sparse_coo = lambda: Tensor(array, dtype, "sparse_coo")
        self.indices = lambda: Tensor(np.array(array.nonzero()), "int64")
        self.values = lambda: Tensor(array[array.nonzero()], dtype)

    def __len__(self):
        return len(self.array)

    def numpy(self):
        if self.requires_grad or self.layout != "strided" or "bfloat" in self.dtype:
            raise TypeError("not as it is")
        return self.array


@pytest.mark.parametrize(
    ("fits", "answer", "doubt"),
    [
        ((possibly("x"), plainly("y"), possibly("z", "refused")), 1, None),
        ((possibly("x"), unfit("y"), unfit("z")), 0, None),
        ((possibly("x"), possibly("y"), unfit("z")), 0, "for that use --b, and to keep this reading use --a"),
        ((possibly("x"), possibly("y", "refused"), possibly("z", "read")), 2, "for that use --a or --b,"),
        ((possibly("x"), possibly("y", "refused"), unfit("z")), None, "Use --b or --a"),
    ],
)
def test_the_rule(fits, answer, doubt):
    doubts, candidates = [], [Candidate(at, "abc"[at], f"--{'abc'[at]}", fit) for at, fit in enumerate(fits)]
    if answer is None:
        with pytest.raises(InputError, match=doubt):
            choose("it", doubts, *candidates)
    else:
        assert choose("it", doubts, *candidates) == answer
        assert doubt in doubts[0] if doubt else not doubts


@pytest.mark.parametrize(
    "source",
    [
        Tensor(A, requires_grad=True),
        Tensor(A, "bfloat16"),
        Tensor(A, layout="sparse_coo", requires_grad=True),
        Tensor(A, "bfloat16", "sparse_csr"),
        (Tensor(np.array([U, V]), "int64"), Tensor(W, requires_grad=True)),
        SimpleNamespace(edge_index=Tensor(np.array([U, V]), "int64"), edge_weight=Tensor(W), num_nodes=14),
        {"edge_index": np.array([U, V]), "weight": W[:, None]},
        (W, (U, V)),
        {"caller": U.tolist(), "callee": V.tolist(), "n": W.tolist()},
        pd.DataFrame({"a": U, "gap": np.nan, "b": V, "n": W}),
        pd.DataFrame({"name": [f"e{at}" for at in range(len(U))], "a": U, "b": V, "n": W}),
        [["from", "to", "weight"], *np.c_[U, V, W].astype(int).astype(str).tolist()],
        np.ma.masked_equal(np.r_[np.c_[U, V, W], [[3, -1, 5], [0, 13, -1]]], -1),
    ],
    ids=lambda source: type(source).__name__,
)
def test_one_reading_is_plain(source):
    found = held(source)
    assert (found.edges, found.notices) == (WEIGHTED, [])


def test_options_win_in_every_container(write):
    table = np.array([[0, 1, 2, 3], [1, 2, 3, 4]])
    frame = pd.DataFrame(table, columns=list("abcd"))
    contents = "0 1 2 3\n1 2 3 4\n", json.dumps(table.tolist()), saved(np.save, table), saved(frame.to_parquet)
    files = [
        [write(content, f"table{at}")] for at, content in enumerate([*contents, saved(scipy.io.savemat, {"B": table})])
    ]
    for source in (*files, table, table.tolist(), frame, frame.to_dict(), frame.to_dict("list")):
        assert held(source, format="edgelist").edges == edges((0, 1, 2), (1, 2, 3)), source
        assert held(source, columns="2,4").edges == edges((1, 3), (2, 4))
        assert held(source, format="edgeindex").edges == edges((0, 1), (1, 2), (2, 3), (3, 4))
        assert len(held(source, format="dense").labels) == 6


def test_vertices(write):
    index = np.array([[0, 1, 5, 5, 0, 1, 2, 2], [1, 2, 0, 1, 2, 0, 1, 5]])
    assert "--vertices 6" in held(index).notices[0]
    for source in (index, [write("5 0\n0 1\n1 2\n5 2\n")], sp.coo_matrix(([1, 1], ([0, 1], [5, 2]))), {0: [5, 1]}):
        found = held(source, vertices=7)
        assert (found.labels, found.notices) == (list("0123456"), []) and frozenset("05") in found.edges
        with pytest.raises(InputError, match=r"'5' is not one of 0 to 3|bipartite"):
            held(source, vertices=4)
    assert held(SimpleNamespace(edge_index=index, num_nodes=8)).labels == list("01234567")
    with pytest.raises(InputError, match="beyond the limit"):
        held(index, vertices=2 * 10**9)


def test_only_an_object_may_have_no_edges(write):
    for source in (np.zeros((3, 3)), sp.csr_matrix((3, 3)), {0: [], 1: [], 2: []}, pd.DataFrame(np.zeros((3, 3)))):
        assert (held(source).labels, held(source).edges) == (list("012"), {})
    assert held([], vertices=3).labels == held(np.empty((2, 0), int), vertices=3).labels == list("012")
    with pytest.raises(InputError, match="no edges"):
        read(write("0 0\n"), vertices=3)


def test_what_stands_for_nothing(write):
    with pytest.raises(InputError, match="NaN may or may not be an edge"):
        held(np.where(A > 0, A, np.nan), unweighted=True)
    assert (
        "line 2: an edge whose weight is NaN"
        in read(write("a b 1\nb c nan\nc a 2\nc d 1\n"), unweighted=True).notices[0]
    )
    assert held(np.ma.masked_equal(np.r_[np.c_[U, V, W], [[0, 99, -1]]], -1), unweighted=True).edges == PLAIN
    assert read(write("0 1 -1\n1 0 2\n2 1 -1\n"), format="adjlist").edges == edges((0, 1), (1, 2))
    assert read(write("0 1 -1\n1\n-1\n"), format="adjlist").edges == edges((0, 1), (0, -1))
    assert "-1 was read as padding" in read(write("0 1 -1\n1\n2 1\n"), format="adjlist").notices[0]
    assert "-1, was read as a vertex" in read(write("from,to\n0,-1\n1,0\n")).notices[0]


@pytest.mark.parametrize("turn", [np.array, np.transpose, sp.csr_matrix, lambda each: pd.DataFrame(each).to_dict()])
def test_a_scaled_matrix_is_named(turn):
    degrees = A.sum(axis=1)
    assert "Markov" in held(turn(A / degrees[:, None])).notices[0]
    for sign in (1, -1):
        try:
            said = held(turn(sign * (np.diag(degrees) - A) / np.linspace(1, 3, 14)[:, None])).notices[0]
        except InputError as error:
            said = str(error)
        assert "--mass" in said
    assert held(turn(A / A.max())).notices == held(turn(np.diag(degrees) - A)).notices == []


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{MTX}real general\n3 3 3\n1 2 7\n2 3 7\n1 2 -2\n", {}),
        (f"{MTX}unsigned-integer general\n3 3 2\n1 2 5\n2 3 7\n", {}),
        (f"{MTX}real skew-symmetric\n3 3 2\n2 1 -5\n3 2 7\n", {"negative": "drop"}),
        ("d 2 L2\np edge 3 2\nx SEED 1\n" + "v 0.5 0.5\nn 1 4\n" * 3 + "e 1 2 5\ne 2 3 7\n", {}),
        ("| from | to | weight |\n|-----:|:--|---|\n| 1 | 2 | 5 |\n| 2 | 3 | 7 |\n", {}),
        ("3 2\nsource target weight\n1 2 5\n2 3 7\n", {}),
    ],
)
def test_rarer_lines_of_a_format(write, text, options):
    assert read(write(text), **options).edges == edges((1, 2, 5), (2, 3, 7))


@pytest.mark.parametrize(
    "graph",
    [
        ("fish.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
        ("fish.json", '{"1": [2]}'),
        ("fish.tsv", "1\t2\n"),
    ],
)
def test_a_graph_beside_its_description(write, graph):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(*graph)
        archive.writestr("fish.txt", "The file holds a network of two fish.\nPlease cite the paper on them.\n")
    assert read(write(content.getvalue())).edges == edges((1, 2))


@pytest.mark.parametrize("columns", [["mass", "node"], ["node", "year", "mass"], ["area", "name", "x", "y"]])
def test_the_columns_of_masses_go_by_their_names(write, columns):
    masses, labels = np.linspace(1, 2, 14), np.arange(14)
    frame = pd.DataFrame(
        {"mass": masses, "area": masses, "node": labels, "name": labels, "year": 2020, "x": 0.5, "y": 1}
    )
    frame = frame[columns][::-1]
    for mass in (frame, write(frame.to_csv(index=False))):
        np.testing.assert_allclose(load(A, mass=mass).masses, masses)


def test_odd_objects_are_read_or_refused_but_never_crash_the_reader():
    rng, refused = random.Random(0), 0

    def draw(depth):
        if not depth or rng.random() < 0.05:
            return rng.choice(
                [0, 1, 2, 3, 1, 2, -1, 2.5, np.nan, None, "a", "weight", "", b"x", 10**400, 1j, True, (0, 1)]
            )
        size = rng.randrange(5)
        items = [draw(depth - 1) for _ in range(size)]
        if depth == 2 and rng.random() < 0.7:
            width = rng.randrange(5)
            items = [rng.choice([list, tuple])(draw(0) for _ in range(width)) for _ in range(size)]
            if rng.random() < 0.4:
                return pd.DataFrame(items, dtype=object)
        return rng.choice([list, tuple, lambda each: dict(zip(rng.choice(["uvwxy", range(5)]), each, strict=False))])(
            items
        )

    for _ in range(400 // WORLD.size**2):
        options = {
            "format": rng.choice(["auto"] * 6 + ["edgelist", "dense", "adjlist", "edgeindex", "neighbours", "sif"])
        }
        try:
            held(draw(2), unweighted=rng.random() < 0.2, **options)
        except InputError:
            refused += 1
    assert refused


def test_a_rating_for_each_user_is_not_taken_for_named_edges_in_silence(write):
    rows = [(f"user{at}", 1 + at * 7 % 20, 1 + at % 6) for at in range(40)]
    path = write(pd.DataFrame(rows, columns=["user", "song", "plays"]).to_csv(index=False))
    assert read(path).edges == edges(*rows)
    assert "--columns 2,3" in read(path).notices[0]
    lines = pd.DataFrame({"line": [f"l{at}" for at in range(len(U))], "bus0": U + 1, "bus1": V + 1})
    assert (held(lines).edges, held(lines).notices) == (edges(*zip(U + 1, V + 1, strict=True)), [])


def test_a_column_that_groups_the_edges_is_doubted(write):
    frame = pd.DataFrame({"batch": U % 2, "caller": U, "callee": V})
    assert "--columns 2,3" in held(frame).notices[0]
    found = read(write(saved(frame.set_index("batch").to_parquet)))
    assert found.edges == PLAIN
    assert found.notices


@pytest.mark.parametrize(
    "lists",
    [
        {"gene1": ["x", "y"], "gene2": ["y", "z"], "gene3": ["x", "z"]},
        {"ann": ["x", "x", "y"], "bob": ["y", "z", "w"]},
        {name: {item: 1 + (item + len(name)) % 5 for item in range(101, 109)} for name in ("al", "bea")},
        {name: {item: 1 + (item + len(name)) % 5 for item in range(8)} for name in ("al", "bea")},
    ],
)
def test_neighbours_never_become_a_table_in_silence(lists):
    found, right = held(lists), held(lists, format="adjlist")
    assert len(right.labels) == len(lists) + len(set().union(*lists.values()))
    assert found.edges == right.edges or "--format adjlist" in found.notices[0]


def test_one_column_is_no_graph_unless_it_is_a_series(write):
    frame = pd.DataFrame({"a b": ["x y", "y z", "z x"]})
    for source in (frame, frame.to_dict("split"), [write(saved(frame.to_parquet))]):
        with pytest.raises(InputError, match="two vertices"):
            held(source)
    assert held(pd.Series([1, 2, 0, 0])).edges == edges((0, 1), (1, 2), (2, 0), (3, 0))


def test_lists_are_no_labels_beside_plain_ones():
    with pytest.raises(InputError, match="explode"):
        held(pd.DataFrame({"node": [1, 2], "others": [[2, 3], [3]], "weight": [1, 2]}))


def test_options_about_rows_and_columns_reach_parquet_and_named_columns(write):
    path = write(saved(pd.DataFrame({"0": ["p", "a", "b"], "1": ["q", "b", "c"]}).to_parquet, row_group_size=2))
    assert read(path, header=True).edges == edges("ab", "bc")
    assert held(pd.DataFrame({"from": U + 50, "to": U, "via": V}), format="indexed").edges == PLAIN


def test_labels_survive_their_container(write):
    big = np.arange(5) + 2**60
    assert held([big[:4], big[1:], np.full(4, 0.5)], format="edgeindex").labels == list(map(str, big))
    kinds = pd.CategoricalDtype(["", "a", "b", "c"])
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}, dtype=kinds)
    assert read(write(saved(frame.to_parquet))).edges == edges("ab", "bc")


def test_a_narrow_kernel_is_no_markov_matrix():
    assert not held(np.eye(14) + 1e-5 * A).notices


def test_unweighted_never_makes_an_edge_of_nan_in_silence(write):
    gaps = pd.DataFrame(np.where(A > 0, A, np.nan))
    for source in (gaps.to_dict(), gaps.iloc[:5].add_prefix("x").T.to_dict(), [write(gaps.to_json())]):
        with pytest.raises(InputError, match="NaN"):
            held(source, unweighted=True)
    graph = nx.Graph([(0, 1, {"weight": 1.0}), (1, 2, {"weight": np.nan}), (2, 0, {"weight": 2.0})])
    for source in (
        graph,
        graph.edges(data=True),
        nx.to_dict_of_dicts(graph),
        igraph.Graph.from_networkx(graph),
        {"edge_index": np.array([U, V]), "edge_weight": W * np.nan},
        [write(saved(lambda file: nx.write_graphml(graph, file)), "nan.graphml")],
        [write(saved(lambda file: nx.write_edgelist(graph, file)), "nan.txt")],
    ):
        assert "NaN or blank was read as an edge" in held(source, unweighted=True).notices[0]
    assert held({0: dict.fromkeys([1, 2]), 1: dict.fromkeys([2])}, unweighted=True).notices == []


def test_a_name_does_not_overrule_the_cells():
    children, parents = np.arange(1, 30), np.arange(29) // 2
    lengths = 0.5 + children / 7
    tree = held(pd.DataFrame({"id": children, "parent": parents, "len": lengths}))
    assert tree.edges == edges(*zip(children, parents, lengths, strict=True))
    assert "--columns 1,2,3" in held(pd.DataFrame({"id": children, "up": parents, "km": 100 + children % 7})).notices[0]
    for names in (["key", "value", "count"], ["edge", "node", "w"]):
        assert held(pd.DataFrame(dict(zip(names, (U, V, W), strict=True)))).edges == WEIGHTED
    numbers = np.random.default_rng(0).permutation(len(U)) + 1
    assert held(pd.DataFrame({"line": numbers, "bus0": U, "bus1": V})).edges == PLAIN


def test_columns_beside_other_values():
    assert held({"source": U, "target": V, "name": "grid", "num_nodes": 16}).labels == list(map(str, range(16)))
    for source in (
        {"row": U, "col": V, "data": W, "shape": (14, 14)},
        {"names": list("abcdefghijklmn"), "source": U, "target": V, "weight": W},
    ):
        assert held(source).edges == WEIGHTED
        assert "columns of length" in held(source).notices[0]
    for source in (
        {"source": U, "target": V[1:]},
        *({"u": U, "v": V, "weight": each} for each in (W[1:], 2.5, dict(enumerate(W)))),
    ):
        with pytest.raises(InputError, match="differ in length"):
            held(source)
    with pytest.raises(InputError, match="sparse matrix"):
        held({name: getattr(sp.csr_matrix(A), name) for name in ("indptr", "indices", "data")})
    assert "could be a table" in held({"caller": U, "callee": V[1:]}).notices[0]
    assert held({"source": ["a", "b"], "a": ["target"], "b": ["target"], "target": []}).notices == []
    assert held(pd.DataFrame({"a": U, "b": V, "w": W}).set_index(["a", "b"]).to_dict("series")).edges == WEIGHTED


@pytest.mark.parametrize("name", [int, "e{}".format])
@pytest.mark.parametrize("kind", [tuple, list])
def test_a_dictionary_of_named_edges(name, kind):
    pairs = {name(at): kind(pair) for at, pair in enumerate(np.c_[U, V].tolist())}
    assert "--format edgelist" in held(pairs).notices[0]
    assert held(pairs, format="edgelist").edges == PLAIN
    weighted = {key: kind([*pair, weight / 7]) for (key, pair), weight in zip(pairs.items(), W, strict=True)}
    assert held(weighted).edges == edges(*zip(U, V, W / 7, strict=True))


@pytest.mark.parametrize("lists", [{"Al": ["x", "y", "z"], "Bo": ["y", "z", "w"]}, {1: {3: 4, 2: 4}}])
def test_a_few_short_lists_stay_neighbours(lists):
    assert held(lists).edges == held(lists, format="adjlist").edges


def test_padding_and_masks_among_python_values():
    lists = {at: [*row.nonzero()[0].tolist(), *[-1] * 14][:13] for at, row in enumerate(A)}
    assert (held(lists).edges, held(lists).notices) == (PLAIN, [])
    assert "-1, which has no list" in held({0: [1, -1], 1: [2], 2: [0, 1, 3]}).notices[0]
    assert "-1" in held({at: [at + 1, at - 1] for at in range(12)}).labels
    assert held(list(np.ma.masked_equal(np.r_[np.c_[U, V, W], [[3, -1, 5]]], -1))).edges == WEIGHTED


def test_series_of_neighbours_and_named_short_columns_keep_their_reading():
    lists = {at: [(at + 1) % 20, (at + 2) % 20] for at in range(20)}
    assert held({at: pd.Series(each).rename_axis("rank") for at, each in lists.items()}).edges == held(lists).edges
    columns = {"a": (0, 1, 2), "b": (1, 2, 3), "c": (1.5, 2.5, 0.5), "d": (1, 1, 1)}
    assert held(columns, columns="a,b,c").edges == edges((0, 1, 1.5), (1, 2, 2.5), (2, 3, 0.5))


def test_a_matrix_whose_row_names_come_last_is_no_list_of_edges():
    names = list("abcdefghijklmn")
    with pytest.raises(InputError, match="names the rows of a matrix"):
        held(pd.DataFrame(A, columns=names).assign(name=names))


def test_a_walk_is_named_however_it_is_written():
    walk = A / A.sum(axis=1, keepdims=True)
    graph = nx.DiGraph(walk)
    for source in (graph, nx.to_dict_of_dicts(graph), walk.round(2), 100 * walk, (100 * walk).round()):
        assert "Markov" in held(source).notices[0]
    roots = np.sqrt(A.sum(axis=1))
    assert "sign changed" in held(A / np.outer(roots, roots) - np.eye(14)).notices[0]
    assert held(A - np.eye(14)).notices == held(nx.DiGraph(A)).notices == []


def test_vertices_agree_with_a_format_that_counts_from_one(write):
    found = read(write(f"{MTX}pattern general\n3 4 2\n1 2\n3 4\n"), vertices=4)
    assert (found.edges, found.notices) == (edges((1, 2), (3, 4)), [])


def test_a_triangles_matrix_in_a_dictionary_stays_a_triangle():
    rows, triangle = {0: [0, 1, 1], 1: [1, 0, 1], 2: [1, 1, 0]}, edges((0, 1), (0, 2), (1, 2))
    assert "--format dense" in held(rows).notices[0]
    assert held(rows).edges == held(rows, format="dense").edges == triangle


PAIRS = np.c_[U, V].tolist()


@pytest.mark.parametrize(
    "frame",
    [pd.DataFrame({"edge": PAIRS}), pd.DataFrame({"id": [f"e{at}" for at in range(len(U))], "ends": PAIRS})],
)
def test_a_column_of_pairs_may_be_edges(frame, write):
    for reader, source in ((held, frame), (read, write(saved(frame.to_parquet)))):
        assert "--format edgelist" in reader(source).notices[0]
        assert reader(source, format="edgelist").edges == PLAIN


def test_a_column_of_records_is_edges_and_one_of_points_is_refused():
    assert held(pd.DataFrame({"edge": [{"source": u, "target": v} for u, v in PAIRS]})).edges == PLAIN
    with pytest.raises(InputError, match="fractions"):
        held(pd.DataFrame({"point": list(np.random.default_rng(0).random((30, 4)))}))


@pytest.mark.parametrize("kind", [list, tuple, frozenset])
def test_a_column_of_neighbours_in_any_collection(kind):
    lists = pd.DataFrame({"u": U, "v": V}).groupby("u").v.apply(kind)
    assert held(lists).edges == held(lists.reset_index().to_dict("list")).edges == PLAIN


def test_a_list_of_edges_under_a_key(write):
    content = {"edges": PAIRS, "weights": W.tolist()}
    assert held(content).edges == read(write(json.dumps(content))).edges == WEIGHTED
    assert held(nx.node_link_data(nx.from_numpy_array(A))).edges == WEIGHTED
    assert len(held({"V": list(range(20)), "E": PAIRS}).labels) == 20
    assert "without 'weights'" in held({"edges": PAIRS, "weights": [1, 2, 3]}).notices[0]
    assert len(held({"edges": PAIRS, "num_nodes": 20}).labels) == 20
    assert held({"edges": PAIRS, "weights": pd.Series(W)}).edges == WEIGHTED
    assert held({"edges": [U.tolist(), V.tolist(), W.tolist()]}).edges == WEIGHTED
    assert held({"edges": list(nx.from_numpy_array(A).edges(data=True))}).edges == WEIGHTED
    assert held({"source": U, "target": V, "links": [["a", "b"]] * len(U)}).edges == PLAIN


def test_tuples_of_one_length_stay_labels():
    frame = pd.DataFrame({"source": range(6), "target": [(at % 2, at % 3) for at in range(6)]})
    assert "--format adjlist" in held(frame).notices[0]
    assert [len(held(frame, format=name).labels) for name in ("auto", "edgelist", "adjlist")] == [12, 12, 6]


def test_a_parquet_index_that_repeats_is_doubted_at_any_length(write):
    columns = np.random.default_rng(0).integers((0, 100, 500), (25, 160, 505), (200, 3))
    path = write(saved(pd.DataFrame(columns, columns=["customer", "product", "store"]).set_index("store").to_parquet))
    assert "--columns 2,3" in read(path).notices[0]


def test_shares_whose_columns_are_only_numbered_or_differ_in_case():
    mine, names = slice(WORLD.rank, None, WORLD.size), [["source", "target"], [0, 1], ["Source", "Target"]]
    assert read_object(pd.DataFrame(np.array([U[mine], V[mine]]))).edges == PLAIN
    assert read_object(pd.DataFrame(PAIRS[mine], columns=names[WORLD.rank])).edges == PLAIN


def test_features_of_no_edges_are_no_error():
    atom = SimpleNamespace(edge_index=np.empty((2, 0), int), edge_attr=np.empty((0, 3)), num_nodes=3)
    assert eigenpairs(atom).report["graph"]["vertices"] == 3


@pytest.mark.parametrize("word", ["links", "edges", "nodes", "vertices"])
@pytest.mark.parametrize("weight", [1.5, 2, {"weight": 2}, None])
@pytest.mark.parametrize("steps", [(1, -1), (1,)])
def test_a_vertex_may_be_called_as_a_list_of_edges_is(word, weight, steps, write):
    words = [word, *(f"w{at}" for at in range(1, 12))]
    others = {name: [words[(at + step) % 12] for step in steps] for at, name in enumerate(words)}
    ring = {name: [each if weight is None else (each, weight) for each in row] for name, row in others.items()}
    value = weight["weight"] if isinstance(weight, dict) else weight or 1
    expected = edges(*((name, row[0], value) for name, row in others.items()))
    for found in (held(ring), read(write(json.dumps(ring)))):
        assert (found.edges, found.notices) == (expected, [])


def test_pairs_of_a_word_and_a_count_under_a_key_are_doubted(write):
    lists = {"links": [("a", 2), ("b", 3)], "pages": [("a", 1)]}
    assert held(lists).edges == edges(("links", "a", 2), ("links", "b", 3), ("pages", "a"))
    assert "--format edgelist" in held(lists).notices[0]
    assert held(lists, format="edgelist").edges == edges(("a", 2), ("b", 3))
    flat = {"nodes": [0, 1, 2], "edges": [0, 1, 1, 2]}
    assert "--format adjlist" in held(flat).notices[0]
    with pytest.raises(InputError, match="--format adjlist"):
        read(write(json.dumps(flat)))


@pytest.mark.parametrize(
    "links",
    [
        np.c_[U, V, W],
        np.array([U, V, W]),
        pd.DataFrame({"weight": W, "from": U, "to": V}),
        [["source", "target", "weight"], *np.c_[U, V, W].tolist()],
        pd.DataFrame({"id": 100 + np.arange(len(U)), "src": U, "dst": V, "weight": W}).to_dict("records"),
        list(nx.MultiGraph(nx.from_numpy_array(A)).edges(keys=True, data=True)),
    ],
    ids=lambda links: type(links).__name__,
)
@pytest.mark.parametrize("key", ["edges", "connections"])
def test_a_table_under_a_key_is_read_as_it_is_alone(links, key):
    found = held({"nodes": list(range(16)), key: links})
    assert (found.edges, len(found.labels), found.notices) == (WEIGHTED, 16, [])


@pytest.mark.parametrize("orient", ["dict", "index", "series", "list"])
def test_a_lone_column_of_parents_is_doubted(orient):
    column = pd.DataFrame({"parent": np.arange(20) // 2}).to_dict(orient)
    assert "--format edgelist" in held(column).notices[0]
    assert held(column, format="edgelist").edges == edges(*((at, at // 2) for at in range(1, 20)))


@pytest.mark.parametrize("names", [["caller", "callee", "n"], [0, 1, 2]])
def test_the_index_of_joined_frames_is_doubted(names):
    frame = pd.DataFrame(dict(zip(names, (U, V, W), strict=True)))
    joined = pd.concat([frame[:9], frame[9:]], keys=["old", "new"])
    for source in (joined, joined.to_dict(), joined.to_dict("series")):
        assert "--columns 3,4,5" in held(source).notices[0]
        assert held(source, columns="3,4,5").edges == WEIGHTED
    assert held({1: pd.Series(W, pd.MultiIndex.from_arrays([U, V]))}).edges == WEIGHTED


ROWS = np.c_[U, V, W].astype(int).tolist()
RECORDS = [dict(zip(("source", "target", "weight"), row, strict=True)) for row in ROWS]


@pytest.mark.parametrize(
    "content",
    [
        {"edge_list": ROWS},
        {"data": ROWS, "title": "grid"},
        {"adjacency": A.tolist()},
        {"relationships": RECORDS},
        {"labels": list(range(14)), "matrix": A.tolist()},
        {"adj": {str(u): {str(v): row[v] for v in row.nonzero()[0]} for u, row in enumerate(A)}},
        {"nodes": None, "edges": [{"source": u, "target": v, "attributes": {"weight": w}} for u, v, w in ROWS]},
        {"graph": {"directed": False, "nodes": [{"id": at} for at in range(14)], "edges": RECORDS}},
        {"graph": nx.to_dict_of_dicts(nx.from_numpy_array(A))},
        nx.cytoscape_data(nx.relabel_nodes(nx.from_numpy_array(A), str)),
        {"edges": [{"a": u, "b": v, "sim": w} for u, v, w in ROWS]},
        {"edges": [{"source": u, "target": v, "data": {"label": "x", "weight": w}} for u, v, w in ROWS]},
        {"edges": [{"start": 2000, "end": 2010, "from": u, "to": v, "source": "db", "weight": w} for u, v, w in ROWS]},
        {"links": [{**each, "properties": {"from": 1990, "to": 2000, "value": "high"}} for each in RECORDS]},
        {"links": [{**each, "data": {"start": 2002, "end": 2012}} for each in RECORDS]},
        {"links": [RECORDS[0], *({"source": u, "target": v, "data": {"weight": w}} for u, v, w in ROWS[1:])]},
        {"links": [{"source": u, "target": v, "data": {"edge_weight": w}} for u, v, w in ROWS]},
        {"edges": [(u, v, "road", {"weight": w}) for u, v, w in ROWS]},
        {"links": [{"a": u, "b": v, "data": {}, "properties": {"since": 7, "weight": w}} for u, v, w in ROWS]},
        {"links": [{"source": "wiki", "data": each} for each in RECORDS]},
        {"links": [{"source": u, "target": v, "data": {"source": u, "target": v, "value": w}} for u, v, w in ROWS]},
        {"links": RECORDS, "elements": {"metal": [0, 1], "gas": [2, 3]}},
        {"nodes": [{"key": at // 2} for at in range(14)], "links": RECORDS},
        {"nodes": [{"name": "twin"}] * 14, "links": RECORDS},
        {"n": 14, "matrix": A.tolist()},
        {"n": 14, "graph": {"edges": RECORDS}},
        {"elements": PAIRS, "weights": W.tolist()},
        {"edges": [[*row, {"colour": "red"}] for row in ROWS]},
        {"edges": ROWS, "source": 0, "sink": 4},
        json.loads(pd.DataFrame(RECORDS).groupby(["source", "target"]).agg({"weight": ["sum"]}).to_json()),
        json.loads(pd.DataFrame(RECORDS).set_index(["source", "target"]).weight.to_json()),
    ],
)
def test_a_graph_in_a_wrapper(content, write):
    for found in (held(content), read(write(json.dumps(content)))):
        assert (found.edges, found.notices) == (WEIGHTED, [])


def test_what_stands_beside_edges_is_not_taken_for_them(write):
    lists = {"nodes": list(range(14)), "neighbors": [row.nonzero()[0].tolist() for row in A]}
    assert held(lists).edges == held({"edges": [{"v": u, "w": v} for u, v in PAIRS]}).edges == PLAIN
    assert held({"links": [], "home": ["a", "links"]}).edges == edges(("home", "a"), ("home", "links"))
    assert held({"links": [("a", 1.5)], "a": ["b"]}).edges == edges(("links", "a", 1.5), "ab")
    with pytest.raises(InputError, match="a matrix"):
        held({"nodes": list(range(14)), "edges": A})
    assert held({"V": ["A"], "A": [("B", 2)]}).edges == edges("VA", ("A", "B", 2))
    assert len(held({"V": set(range(20)), "E": PAIRS}).labels) == 20
    found = held({"edges": PAIRS, "value": W.tolist()})
    assert found.edges == PLAIN and "without 'value'" in found.notices[0]
    for others in ({"A": A.tolist()}, {"triangles": [[0, 1, 2], [1, 2, 3]]}):
        with pytest.raises(InputError, match="'links' or 'edges'"):
            held({"nodes": list(range(14)), **others})
    with pytest.raises(InputError, match="edge 1: a vertex is missing"):
        held({"edges": [[0, 1], []]})
    assert "--format edgelist" in held({"x": PAIRS}).notices[0]
    assert held({"x": PAIRS}, format="edgelist").edges == held({"Edge list": PAIRS}).edges == PLAIN


def test_nodes_and_edges_as_libraries_hold_them(write):
    graph = nx.from_numpy_array(A)
    graph.add_node(14)
    for nodes, links in ((graph.nodes, graph.edges), (pd.DataFrame({"id": range(15)}), ROWS), (np.ones((15, 2)), ROWS)):
        found = held({"nodes": nodes, "edges": links})
        assert (found.edges, len(found.labels), found.notices) == (WEIGHTED, 15, [])
    assert read(write(json.dumps({"elements": PAIRS, "meta": {"a": 1}}))).edges == PLAIN
    for content in ({"n": 15, "data": ROWS}, {"nodes": 15, "edges": ROWS}):
        assert "--vertices" in held(content).notices[0]


def test_the_attributes_in_views_are_no_ends():
    graph = nx.from_numpy_array(A)
    nx.set_edge_attributes(graph, {edge: {"source": 0, "from": 1990, "to": 2000} for edge in graph.edges})
    for content in ({"edges": graph.edges}, {"V": graph.nodes, "E": graph.edges}, {"graph": {"edges": graph.edges}}):
        assert held(content).edges == WEIGHTED


@pytest.mark.parametrize(
    "nodes",
    [
        pd.DataFrame({"name": list("abcd")}, index=[4, 3, 2, 1]),
        pd.DataFrame({"x": [0.0, 1.0, 2.0, 3.0], "node": [4, 3, 2, 1]}),
        {"id": [4, 3, 2, 1], "x": [0, 0, 1, 1]},
        np.array([[4], [3], [2], [1]]),
        [{"key": key} for key in (4, 3, 2, 1)],
        [(key, "red") for key in (4, 3, 2, 1)],
    ],
)
def test_edges_refer_to_the_column_of_nodes_that_holds_their_ends(nodes):
    found = held({"nodes": nodes, "edges": [{"source": 1, "target": end} for end in (2, 3)]})
    assert (found.edges, sorted(found.labels)) == (edges((1, 2), (1, 3)), list("1234"))


def test_features_of_nodes_are_no_labels():
    assert held({"nodes": np.ones((14, 2)), "edges": np.array(ROWS, float)}).edges == WEIGHTED
    ranked = pd.DataFrame({"rank": [2, 1, 0]}, index=list("abc"))
    assert held({"nodes": ranked, "edges": [{"source": 0, "target": 1}]}).edges == edges("ab")


def test_what_a_nested_record_could_also_mean_is_said():
    scored = {"links": [{"source": u, "target": v, "metadata": {"score": w}} for u, v, w in ROWS]}
    assert held(scored).edges == PLAIN and "'score'" in held(scored).notices[0]
    assert held(scored, columns="source,target,score").edges == WEIGHTED
    valued = held({"links": [{"source": u, "target": v, "value": w, "metadata": {"weight": 9}} for u, v, w in ROWS]})
    assert valued.edges == WEIGHTED and "'weight'" in valued.notices[0]
    dated = {"links": [{"a": u, "b": v, "properties": {"from": 1990 + u, "to": 2020 + v}} for u, v in PAIRS]}
    assert "--columns" in held(dated).notices[0] and held(dated, columns="a,b").edges == PLAIN
    both = {"links": [{"source": u, "target": v, "from": "x", "to": "y"} for u, v in PAIRS]}
    assert "--columns source,target" in held(both).notices[0] and held(both, columns="source,target").edges == PLAIN


@pytest.mark.parametrize("attribute", [{"fontWeight": 700}, {"fontWeight": "bold"}, {"a_weight": 1, "b_weight": 2}])
def test_only_a_plain_name_lends_a_nested_weight(attribute):
    found = held({"links": [{"source": u, "target": v, "properties": attribute} for u, v in PAIRS]})
    assert found.edges == PLAIN and repr(min(attribute)) in found.notices[0]


@pytest.mark.parametrize(("ends", "level"), [(("source", "target"), "data"), (("a", "b"), "metadata")])
def test_two_levels_that_name_ends_are_a_doubt(ends, level):
    nested = {level: {"source": "db", "target": "web"}}
    graph = {"links": [dict(zip(ends, pair, strict=True)) | nested for pair in PAIRS]}
    assert "--columns" in held(graph).notices[0] and held(graph, columns=",".join(ends)).edges == PLAIN


def test_a_number_before_an_edges_attributes_is_a_doubt():
    keyed = held({"edges": [(u, v, 100 + u, {"weight": w}) for u, v, w in ROWS]})
    assert keyed.edges == WEIGHTED and "third cell" in keyed.notices[0]
    valued = held({"edges": [(*row, {"value": 1}) for row in ROWS]})
    assert valued.edges == WEIGHTED and "'value'" in valued.notices[0]


@pytest.mark.parametrize(
    ("columns", "labels", "rival"),
    [
        ({"name": list("abcd"), "label": [2, 0, 1, 3]}, "abcd", "'label'"),
        ({"name": list("abcd"), "station_id": [2, 0, 1, 3]}, "0123", "place"),
        ({"nodeID": [1, 2, 3, 4], "x": [0.5] * 4}, "1234", "place"),
        ({0: [1, 2, 3, 4]}, "1234", "place"),
    ],
)
def test_edges_that_fit_both_a_column_and_the_nodes_places_are_a_doubt(columns, labels, rival):
    found = held({"nodes": pd.DataFrame(columns), "edges": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]})
    assert sorted(found.labels) == list(labels)
    assert f"could give its {rival}" in found.notices[0]


def test_edges_that_fit_only_an_unlikely_column_of_nodes_are_said_to():
    links = [{"source": 1, "target": 2}, {"source": 2, "target": 5}]
    assert "'code'" in held({"nodes": {"name": list("abc"), "code": [1, 2, 5]}, "edges": links}).notices[0]
    with pytest.raises(InputError, match="undeclared"):
        held({"nodes": {"id": [1, 2, 3], "age": [1, 2, 5]}, "edges": links})


def test_a_wrappers_keys_are_no_vertices():
    short = held({"bonds": PAIRS, "weights": [2.0, 3.0]})
    assert short.edges == PLAIN and "'weights'" in short.notices[0]
    assert held({"graph": np.array(PAIRS).T, "weights": [row[2] for row in ROWS]}).edges == WEIGHTED
    assert held({"indices": [[0, 1, 2], [1, 2, 3]], "weights": [1, 2, 1]}).edges == edges("01", (1, 2, 2), "23")
    with pytest.raises(InputError, match="no pair"):
        held({"matrix": np.ones((4, 4)), "weights": [1.0, 2.0, 3.0, 4.0]})
    assert held({"graph": {"a": {"b": "2.0"}, "b": {"a": "2.0", "c": "1"}}}).edges == edges(("a", "b", 2), "bc")
    assert held({"graph": nx.Graph(PAIRS), "edges": len(PAIRS)}).edges == PLAIN
    assert "'graph'" in held({"graph": nx.path_graph(3), "edges": PAIRS}).notices[0]


def test_what_only_looks_like_a_wrapper(write):
    star = {"hub": {0: {0: {"weight": 2}}, 1: {0: {"weight": 3}}}}
    assert held(star).edges == edges(("hub", 0, 2), ("hub", 1, 3))
    full = nx.to_dict_of_dicts(nx.from_numpy_array(np.ones((3, 3))))
    assert held({"graph": full}).edges == edges("01", "02", "12")
    kumu = {"elements": [{"id": at, "label": f"v{at}"} for at in range(14)], "connections": RECORDS}
    assert read(write(json.dumps(kumu))).edges == WEIGHTED


def test_a_library_graph_under_a_key_is_no_list_of_neighbours():
    graph = nx.from_numpy_array(A)
    assert held({"graph": graph}).edges == held({"G": igraph.Graph.from_networkx(graph), "name": "x"}).edges == WEIGHTED
    for other in (graph, list(graph)):
        with pytest.raises(InputError, match="Pass the graph alone"):
            held({"train": graph, "test": other})


def test_vertices_may_be_called_source_and_target():
    tagged = {end: [(end, at) for at in places] for end, places in (("source", (0, 1, 1)), ("target", (0, 0, 1)))}
    assert len(held(tagged).edges) == 3
    assert len(held({"source": [("a", "x"), ("a", "y")], "target": [("source", "x"), ("b", "y")]}).labels) == 4
    assert held({"columns": ["data"], "data": ["columns"]}).edges == edges(("columns", "data"))
    doubled = {"u": [("v", 1), ("v", 2), ("w", 1)], "v": [("u", 1), ("u", 2), ("v", 3)]}
    assert held(doubled).edges == edges(("u", "v", 3), "uw")
    looped = {"u": [("u", 1.0), ("v", 2.0)], "v": [("u", 2.0), ("x", 3.0)]}
    assert held(looped).edges == edges(("u", "v", 2), ("v", "x", 3))
    assert held({"c": {"source": 2.5, "target": 1}}).edges == edges(("c", "source", 2.5), ("c", "target"))
    assert held({"c": {"source": 1, "target": 1}}).edges == edges(("c", "source"), ("c", "target"))
    assert held({"name": [["source", 2.5]], "source": [["b", 2]]}).edges == edges(
        ("name", "source", 2.5), ("source", "b", 2)
    )


def test_a_square_of_lists_is_a_matrix_or_a_doubt():
    distinct = [[0, 1, 2, 3], [1, 0, 5, 6], [2, 5, 0, 7], [3, 6, 7, 0]]
    found = held({"labels": list("abcd"), "matrix": distinct})
    assert (len(found.edges), found.edges[frozenset("cd")], found.notices) == (6, 7, [])
    nearest = held({"node": range(4), "nearest": [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]})
    assert nearest.edges == edges("01", "02", "03", "12", "13", "23")
    counts = {"labels": list("abcd"), "matrix": [[5, 1, 0, 0], [2, 6, 1, 0], [0, 1, 7, 3], [0, 0, 2, 9]]}
    assert held(counts).edges == edges(("a", "b", 2), "bc", ("c", "d", 3))
    laplacian = [[1, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 2, -1], [0, 0, -1, 1]]
    assert held({"node": range(4), "row": laplacian}).edges == edges("01", "12", "23")
    assert held({"node": list("1234"), "row": [list("2244"), list("1133")] * 2}).edges == edges("12", "23", "34", "14")
    twice = {"node": [1, 2, 3, 4], "neighbors": [[2, 2, 4, 4], [1, 1, 3, 3]] * 2}
    assert held(twice).edges == edges("12", "23", "34", "14") and "--format dense" in held(twice).notices[0]
    assert len(held(twice, format="dense").edges) == 6


def test_a_matrixs_rows_may_be_tuples():
    labels, rows = list("abcdefghijklmn"), list(map(tuple, A.tolist()))
    named = edges(*((labels[u], labels[v], w) for u, v, w in ROWS))
    for source in ({"labels": labels, "matrix": rows}, pd.Series(rows, labels), list(zip(labels, rows, strict=True))):
        assert (held(source).edges, held(source).notices) == (named, [])


@pytest.mark.parametrize(
    "parts",
    [
        {"matrix": list(map(tuple, A.tolist())), "labels": list("abcdefghijklmn")},
        {"labels": list("abcdefghijklmn"), "bonds": [(int(u), int(v)) for u, v in PAIRS]},
        {"train": [("a", "b"), ("b", "c"), ("c", "d")], "test": [("a", "d")]},
        {"people": list("abcd"), "friends": [(11,), (10, 12), (11, 13), (12,)]},
    ],
)
def test_keys_that_may_name_the_parts_of_a_graph_are_a_doubt(parts):
    assert "a graph in parts" in " ".join(held(parts).notices)
    assert held(parts, format="adjlist").notices == []


def test_a_few_keys_with_plain_neighbours_are_no_parts():
    rated = held({"ann": [("tea", 5), ("jam", 2)], "bob": [("tea", 1)]})
    assert (rated.edges, rated.notices) == (edges(("ann", "tea", 5), ("ann", "jam", 2), ("bob", "tea")), [])
    for matrix in (A, pd.DataFrame(A), sp.csr_matrix(A)):
        with pytest.raises(InputError, match="'matrix' holds a table"):
            held({"labels": list(range(14)), "matrix": matrix})


def test_listed_numbers_that_could_be_the_places_of_named_rows_are_a_doubt():
    lists = [row.nonzero()[0].tolist() for row in A]
    frame = pd.DataFrame({"name": list("abcdefghijklmn"), "friends": lists})
    assert "--format neighbours" in held(frame).notices[0]
    assert held(frame, format="adjlist").notices == [] and held(lists, format="neighbours").edges == PLAIN
    assert held(frame.assign(friends=[[100 + each for each in row] for row in lists])).notices == []


GRID = nx.to_dict_of_lists(nx.grid_2d_graph(3, 4))
RING = nx.to_dict_of_lists(nx.cycle_graph("abcde"))
GRID_FRAME = pd.DataFrame({"node": list(GRID), "neighbors": list(GRID.values())})


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ([((u, v), 1) for u in RING for v in RING[u]], "as one vertex"),
        (pd.Series([(u, v) for u in RING for v in RING[u]]), "as one vertex"),
        ({str(u): others for u, others in GRID.items()}, "as one vertex"),
        ({u: {"neighbors": others, "weights": [1, 1]} for u, others in RING.items()}, "as one vertex"),
        ({0: [(1.5, 1)], 1: [(1.5, 0), (2.5, 2)], 2: [(2.5, 1)]}, "fractions"),
        ({"graph": {u: dict.fromkeys(others, 1) for u, others in RING.items()}, "meta": {"year": 2020}}, "in parts"),
        ({"a": {"b": {"c": {}, "d": {}}, "e": {"f": {}}}}, "in parts"),
    ],
)
def test_a_nested_structure_that_may_be_cut_in_the_wrong_place_is_a_doubt(source, said):
    assert said in " ".join(held(source).notices)


def test_lists_of_tuples_in_a_file_are_a_doubt(write):
    assert "piece of a label" in " ".join(read(write(GRID_FRAME.to_csv(index=False))).notices)
    assert "as one vertex" in " ".join(read(write(saved(GRID_FRAME.to_parquet))).notices)


def test_tuples_that_are_real_labels_get_no_notice():
    grid = edges(*((u, v) for u in GRID for v in GRID[u]))
    for source in (GRID, GRID_FRAME, pd.Series(GRID), [(u, v) for u in GRID for v in GRID[u]]):
        assert (held(source).edges, held(source).notices) == (grid, [])
    tagged = [(("user", u), ("item", v)) for u, v in PAIRS]
    mixed = [(("user", u), ("item", f"No. {v}")) for u, v in PAIRS]
    named = [(f"u{u}", f"m{v}") for u, v in PAIRS] + [("u0", "(2R,3S)-butane-2,3-diol (meso)")]
    for source in (tagged, mixed, named, {**GRID, "sink": [(2, 3)]}):
        assert held(source).notices == []


def test_edges_in_an_index_may_have_lists_of_tuples():
    frame = pd.DataFrame(RECORDS).assign(path=[[pair] for pair in PAIRS], seen=[[(2020, {})]] * len(PAIRS))
    indexed = frame.set_index(["source", "target"])
    assert held(indexed).edges == held(indexed.rename_axis([None, None])).edges == WEIGHTED


def test_an_index_of_pairs_may_be_edges_or_the_vertices_that_a_column_lists():
    pairs = [(0, 1), (1, 2), (0, 2), (2, 3)]
    detours = [[], [(0, 1), (0, 2)], [(0, 1), (1, 2)], []]
    frame = pd.DataFrame({"weight": [2, 3, 4, 5], "detour": detours}, pd.MultiIndex.from_tuples(pairs))
    weighted = edges((0, 1, 2), (1, 2, 3), (0, 2, 4), (2, 3, 5))
    for source, expected in ((frame, weighted), (frame[["detour"]], edges(*pairs))):
        assert held(source).edges == expected and "--format adjlist" in held(source).notices[0]
        assert (held(source, format="edgelist").edges, held(source, format="edgelist").notices) == (expected, [])
        assert held(source, format="adjlist").edges == edges(pairs[:2], pairs[1:3], pairs[:3:2])
    looped = held(pd.Series(dict(zip([*pairs, (3, 3)], [*detours, []], strict=True))))
    assert looped.edges == edges(*pairs) and "--format adjlist" in looped.notices[0]
    assert (held(frame, columns="1,2,3").edges, held(frame, columns="1,2,3").notices) == (weighted, [])


def test_a_neighbour_table_holds_only_row_numbers(write):
    with pytest.raises(InputError, match="line 3: 'x' is not the number of a row"):
        read(write("1 2\n0 2\n0 x\n"), format="neighbours")
    ring = [[(at - 1) % 8, (at + 1) % 8] for at in range(8)]
    assert held(list(enumerate(ring))).edges == held(ring, format="neighbours").edges
    for rows in ([[(v + 1, 2.0) for v in row] for row in ring], [(row, [0.5, 0.7]) for row in ring]):
        with pytest.raises(InputError, match="is not the number of a row"):
            held(rows, format="neighbours")


@pytest.mark.parametrize("number", [int, float])
def test_pairs_that_may_be_weighted_neighbours_or_tagged_labels_are_a_doubt(number):
    one, two = number(1), number(2)
    looped = {"u": [("u", one), ("v", two)], "v": [("v", one), ("y", two)]}
    assert held(looped).edges == edges((*"uv", 2), (*"vy", 2)) and "--format edgelist" in held(looped).notices[0]
    tagged = {"source": [("source", one), ("source", two), ("x", 3)], "target": [("x", one), ("x", one), ("x", two)]}
    expected = edges(*zip(*tagged.values(), strict=True))
    assert held(tagged).edges == expected and "--format adjlist" in held(tagged).notices[0]
    assert (held(tagged, format="edgelist").edges, held(tagged, format="edgelist").notices) == (expected, [])


def test_tuples_that_make_a_square_by_chance_are_still_labels():
    pairs = [(name, (at % 2 + 0.5, 1, 2, 3)) for at, name in enumerate("abcd")]
    assert held(pairs).edges == edges(*pairs) and "--format dense" in " ".join(held(pairs).notices)
    told = held(pd.DataFrame(pairs, columns=["source", "target"]), columns="source,target")
    assert (told.edges, told.notices) == (edges(*pairs), [])
    for columns in ("name,row", "1,2"):
        with pytest.raises(InputError, match="a matrix's rows"):
            held(pd.DataFrame({"name": range(14), "row": A.astype(int).tolist()}), columns=columns)


@pytest.mark.parametrize("kind", [dict, nx.Graph, nx.to_scipy_sparse_array])
def test_ranks_that_pass_different_graphs_of_one_size_are_told(kind):
    def ring(step, order):
        lists = {f"v{at}": [f"v{(at + step) % 9}", f"v{(at - step) % 9}"] for at in order}
        return kind(lists) if isinstance(kind, type) else kind(nx.Graph(lists), sorted(lists))

    assert read_object(ring(1, np.roll(range(9), WORLD.rank))).notices == []
    notices = read_object(ring(1 + WORLD.rank, range(9))).notices
    assert ["different graphs" in each for each in notices] == [True] * (WORLD.size > 1)


def test_a_dictionary_that_went_through_json_keeps_its_vertices():
    weighted = {u: [(int(v), A[u, v]) for v in A[u].nonzero()[0]] for u in range(14)}
    plain = {u: [v for v, _ in others] for u, others in weighted.items()}
    for source, expected in ((weighted, WEIGHTED), (plain, PLAIN)):
        found = held(json.loads(json.dumps(source)))
        assert (found.edges, len(found.labels), found.notices) == (expected, 14, [])
    bought = {"1": [1, 2], "2": [2, 3], "3": [1, 3], "4": [1]}  # or a directed graph
    assert len(held(bought).labels) == 7 and "--format adjlist" in held(bought).notices[0]
    assert held(bought, format="adjlist").edges == edges((1, 2), (2, 3), (1, 3), (1, 4))
    records = [{"first": (at + 1) % 8, "second": (at + 2) % 8} for at in range(8)]
    assert len(held(records, format="neighbours").edges) == 16


def test_weights_beside_or_within_edges():
    frame = pd.DataFrame(PAIRS, columns=["source", "target"]).assign(kind="x")
    for ends in (frame, [frame.source, frame.target]):
        assert held({"graph": ends, "weights": W.tolist()}).edges == WEIGHTED
    assert held({"edges": [(0, 1, 2, {"weight": 2}), (1, 2, 5)]}).edges == edges((0, 1, 2), (1, 2, 5))
    assert held({"edges": [(0, 1, 101, {"weight": 2}), (1, 2, 102, {})]}).edges == edges((0, 1, 2), (1, 2))
    assert held({"u": [("u", 1), ("v", 2)], "v": [("x", 2), ("y", 3)]}).edges == edges(
        ("u", "v", 2), ("v", "x", 2), ("v", "y", 3)
    )
    assert held({"ann": [(101, 5), (102, 3)], "bob": [(101, 4)]}).notices == []


def test_a_column_beside_the_nodes_ids_still_counts():
    nodes = pd.DataFrame({"id": list("abc"), "idx": [1, 0, 2], "city": list("xyz")})
    assert "'idx'" in held({"nodes": nodes, "edges": [(0, 1), (1, 2)]}).notices[0]
    found = held({"nodes": nodes, "edges": [{"source": "x", "target": end} for end in "yz"]})
    assert (found.edges, found.notices) == (edges("xy", "xz"), [])


def test_options_reach_the_edges_under_a_key(write):
    assert held({"edges": ROWS}, columns="source,target").edges == PLAIN
    assert held({"edges": [{"id": "e", "label": "x", "o": u, "i": v} for u, v in PAIRS]}, columns="3,4").edges == PLAIN
    assert held({"edges": [[0, 1, 2], [1, 2, 0]]}, format="edgeindex").edges == edges((0, 1), (1, 2), (2, 0))
    assert read(write(pd.DataFrame([U, V]).to_json()), format="edgeindex").edges == PLAIN
    with pytest.raises(InputError, match="columns"):
        held(ROWS, columns=3)


@pytest.mark.parametrize("ends", [([0, 1, 2, 3, 4], [1, 2, 3, 4, 5]), ([0, 0, 1, 2, 3, 4], [1, 2, 3, 4, 6, 6])])
def test_a_square_pivot_of_edges_is_doubted(ends, write):
    pivot = pd.crosstab(*map(np.array, ends)).rename_axis(index=None, columns=None).reindex(range(5), fill_value=0)
    for source in (pivot, [write(pivot.to_csv())]):
        try:
            said = " ".join(held(source, format="dense").notices)
        except InputError as error:  # a file with nothing but loops
            said = str(error)
        assert "pivot" in said
    assert held(pd.DataFrame(A, columns=range(1, 15))).notices == []


@pytest.mark.parametrize("nothing", [np.inf, -1])
def test_unweighted_never_makes_a_complete_graph_in_silence(nothing):
    assert "complete" in held(np.where(A > 0, A, nothing), unweighted=True).notices[0]
    assert held(A, unweighted=True).notices == []
