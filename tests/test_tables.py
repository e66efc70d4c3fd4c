"""What a table means, in a file or in memory: one reading, or a refusal that names the option for each."""

import io
import json
import re
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from reading import PLAIN, WEIGHTED, A, U, V, W, assert_needs, edges, held, load, read, read_object, saved
from support import WORLD

from isira_mpi import InputError, eigenpairs

pytestmark = pytest.mark.collective
PAIRS = np.c_[U, V].tolist()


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
        pd.DataFrame({"time": 2000 + U, "node1": U, "node2": V, "n": W, "type": 3}),
        [["from", "to", "weight"], *np.c_[U, V, W].astype(int).astype(str).tolist()],
        np.ma.masked_equal(np.r_[np.c_[U, V, W], [[3, -1, 5], [0, 13, -1]]], -1),
    ],
    ids=lambda source: type(source).__name__,
)
def test_one_reading_is_plain(source):
    found = held(source)
    assert (found.edges, found.notices) == (WEIGHTED, [])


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


@pytest.mark.parametrize("columns", [["mass", "node"], ["node", "year", "mass"], ["area", "name", "x", "y"]])
def test_the_columns_of_masses_go_by_their_names(write, columns):
    masses, labels = np.linspace(1, 2, 14), np.arange(14)
    frame = pd.DataFrame(
        {"mass": masses, "area": masses, "node": labels, "name": labels, "year": 2020, "x": 0.5, "y": 1}
    )
    frame = frame[columns][::-1]
    for mass in (frame, write(frame.to_csv(index=False))):
        np.testing.assert_allclose(load(A, mass=mass).masses, masses)


def test_one_column_is_no_graph_unless_it_is_a_series(write):
    frame = pd.DataFrame({"a b": ["x y", "y z", "z x"]})
    for source in (frame, frame.to_dict("split"), [write(saved(frame.to_parquet))]):
        with pytest.raises(InputError, match="two vertices"):
            held(source)
    assert held(pd.Series([1, 2, 0, 0])).edges == edges((0, 1), (1, 2), (2, 0), (3, 0))


def test_labels_survive_their_container(write):
    big = np.arange(5) + 2**60
    assert held([big[:4], big[1:], np.full(4, 0.5)], format="edgeindex").labels == list(map(str, big))
    kinds = pd.CategoricalDtype(["", "a", "b", "c"])
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}, dtype=kinds)
    assert read(write(saved(frame.to_parquet))).edges == edges("ab", "bc")


def test_shares_whose_columns_are_only_numbered_or_differ_in_case():
    mine, names = slice(WORLD.rank, None, WORLD.size), [["source", "target"], [0, 1], ["Source", "Target"]]
    assert read_object(pd.DataFrame(np.array([U[mine], V[mine]]))).edges == PLAIN
    assert read_object(pd.DataFrame(PAIRS[mine], columns=names[WORLD.rank])).edges == PLAIN


def test_features_of_no_edges_are_no_error():
    atom = SimpleNamespace(edge_index=np.empty((2, 0), int), edge_attr=np.empty((0, 3)), num_nodes=3)
    assert eigenpairs(atom).report["graph"]["vertices"] == 3


def test_options_win_in_every_container(write):
    table = np.array([[4, 1, 2, 3], [1, 2, 3, 5]])
    frame = pd.DataFrame(table, columns=["a", "b", "weight", "d"])
    contents = "4 1 2 3\n1 2 3 5\n", json.dumps(table.tolist()), saved(np.save, table), saved(frame.to_parquet)
    files = [
        [write(content, f"table{at}")] for at, content in enumerate([*contents, saved(scipy.io.savemat, {"B": table})])
    ]
    for source in (*files, table, table.tolist(), frame, frame.to_dict(), frame.to_dict("list")):
        assert held(source, format="edgelist").edges == edges((4, 1, 2), (1, 2, 3)), source
        assert held(source, columns="2,4").edges == edges((1, 3), (2, 5))
        assert held(source, format="edgeindex").edges == edges((4, 1), (1, 2), (2, 3), (3, 5))
        assert len(held(source, format="dense").labels) == 6


RING = [(at, (at + 1) % 9) for at in range(9)]
TREE = [(child, (child - 1) // 2, 1 + child % 3) for child in range(1, 12)]
CALLS = [(3, 4), (3, 5), (4, 5), (4, 1), (5, 0), (5, 1), (0, 3)]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "refusal", "options", "expected"),
    [
        ("0,1,2\n4,5,1\n", "line 1.*--header or --no-header", {"header": True}, [(4, 5)]),
        ("0,1\n1,5\n", "line 1.*--header or --no-header", {"header": False}, [(0, 1), (1, 5)]),
        ("who whom\nann bob\nbob cy\n", "line 1.*--header", {"header": True}, [("ann", "bob"), ("bob", "cy")]),
        ("from to\nann bob\n" + "x1 x2\n" * 1100 + "to ann\n", "line 1.*its words name vertices", {"header": False},
         [("from", "to"), ("ann", "bob"), ("x1", "x2"), ("to", "ann")]),
        ("9 9\n" + lines(RING), "line 1.*counts the vertices", {"header": True}, RING),
        ("from,to\nNA,DE\nDE,FR\n", "line 2.*--format verbatim", {"format": "verbatim"}, [("NA", "DE"), ("DE", "FR")]),
        ("from,to\n0,-1\n1,0\n", "-1 is the only negative", {"format": "edgelist"}, [(0, -1), (1, 0)]),
        (lines(RING) + "Total 9\n", "line 10: 'Total'", {"format": "verbatim"}, [*RING, ("Total", 9)]),
        (lines(TREE), "--columns 1,2,3 or --columns 2,3", {"columns": "1,2,3"}, TREE),
        (lines((at, *call) for at, call in enumerate(CALLS)), "--columns 2,3", {"columns": "2,3"}, CALLS),
        (lines((1_600_000_000 + at // 2, *call) for at, call in enumerate(CALLS)), "--columns 2,3", {"columns": "2,3"},
         CALLS),
        (lines((u, "pp", v) for u, v in CALLS), "--columns 1,3", {"columns": "1,3"}, CALLS),
        (lines((v, (v - 1) % 9, (v + 1) % 9) for v in range(9)), "--format adjlist", {"format": "adjlist"}, RING),
        ("1 2 3\n2 3\n4 1 2 3\n", "line 2.*--format adjlist", {"format": "adjlist"},
         ["12", "13", "23", "41", "42", "43"]),
        ("a,b,km,cost\n1,2,3,4\n", "--columns 1,2,3 or --columns 1,2,4", {"columns": "1,2,4"}, [(1, 2, 4)]),
        ("p q bytes\n1 2 1000000000\n1 3 2000000000\n", "--columns 1,2,3", {"columns": "1,2,3"},
         [(1, 2, 1e9), (1, 3, 2e9)]),
        ("emp,boss,start,end\nAl,Bo,1,2\nBo,Cy,2,3\n", "two pairs.*--columns", {"columns": "1,2"},
         [("Al", "Bo"), ("Bo", "Cy")]),
        ("from\tto\n1,000\t1\n1\t2\n", "'1,000' is not plainly", {"format": "verbatim"}, [("1,000", 1), (1, 2)]),
        ("start end\nhot cold\ncold warm\n", "--no-header", {"header": False},
         [("start", "end"), ("hot", "cold"), ("cold", "warm")]),
        ("14 14 28\n" + lines(np.c_[U, V, W].astype(int)), "counts the vertices", {"header": True},
         zip(U, V, W, strict=True)),
        ("head,via,tail\n1,7,2\n2,3,3\n", "may or may not be the weight", {"unweighted": True}, ["12", "23"]),
        ("from,to,travel_time\n1,2,5\n", "--columns 1,2,3", {"columns": "1,2,3"}, [(1, 2, 5)]),
        ("from,to,exports\na,b,$5\nb,c,$70\n", "'.5' is not a number", {"unweighted": True}, ["ab", "bc"]),
        ("id,nn1,nn2\n" + lines(((v, (v + 1) % 9, (v + 2) % 9) for v in range(9)), ","), "--columns",
         {"format": "adjlist"}, [*RING, *((v, (v + 2) % 9) for v in range(9))]),
        ("1.5 2.5\n2.5 1.25\n", "fractions.*--format verbatim", {"format": "verbatim"}, [(1.5, 2.5), (2.5, 1.25)]),
        ("a\tb\t1.234.567\nc\ta\t1.234\n", "line 2.*--decimal", {"decimal": "comma"},
         [(*"ab", 1234567), (*"ca", 1234)]),
        ("a\tb\t950\nc\ta\t12.500\n", "line 2.*--decimal", {"decimal": "comma"}, [(*"ab", 950), (*"ca", 12500)]),
    ],
)  # fmt: skip
def test_two_readings_are_refused_with_the_option_for_each(write, text, refusal, options, expected):
    assert_needs([write(text)], refusal, edges(*expected), **options)


@pytest.mark.parametrize(
    "rows",
    [
        [("hot", "cold"), ("cold", "warm"), ("start", "end"), ("up", "down")],
        [("hot", "cold"), ("cold", "warm"), ("source", "target"), ("up", "hot")],
        [("hub", "rim"), ("rim", "hub"), ("rim", 1), (1, 2), (2, 3), ("hub", 3)],
        [("node1", "node2"), ("node2", "node3"), ("node4", "node1")],
        [(at, at + 1, 1 + at % 4) for at in range(20)],
        [("from", "to", 3), ("here", "there", 1), ("there", "away", 2)],
    ],
)
def test_rows_of_data_are_never_a_title(write, rows):
    assert read(write(lines(rows, "\t"))).edges == edges(*rows)


@pytest.mark.parametrize(
    "text",
    [
        "0 3 areas CODE\n51 1\n52\n52 2\n51 53\n53 1\n52\n",
        'node,friends\n1,"2,3"\n2,"1,3"\n3,"1,2"\n',
        "node\tfriends\na\tb c\nb\ta c\nc\ta b\n",
        "| from | to |\n|--:|:--|\n| Al | Bo |\n| Bo | Cy |\n",
        "from,to,n\na,b,1\nb,c,2\na,Total,3\n",
        ",a,b,Total\na,0,1,1\nb,1,0,1\nTotal,1,1,2\n",
        "loner\na b\nb c\nc a\n",
        ",rock,jazz,pop\nAl,1,2,3\nBo,2,1,1\nCy,5,1,2\nDi,2,2,4\n",
        "source,target\nid,id\n" + lines(CALLS, ","),
        "9 9\nsource target\n" + lines(RING),
        lines([*np.roll([1, 0, 1, 0, 0, 0, 0, 0], at - 1), f"v{at}"] for at in range(8)),
    ],
)
@pytest.mark.parametrize("unweighted", [False, True])
def test_what_is_no_list_of_edges_is_refused(write, text, unweighted):
    with pytest.raises(InputError):
        read(write(text), unweighted=unweighted)


def test_a_first_vertex_with_no_neighbours_is_no_title(write):
    assert len(read(write("loner\na b c\nb c d\n", "a.adjlist")).labels) == 5
    assert len(read(write("the loner\na\tpp\tb\nb\tpp\tc\n", "a.sif")).labels) == 4


@pytest.mark.parametrize("mark", ["-", "->"])
def test_a_column_of_marks_holds_no_vertices(write, mark):
    assert read(write(lines((u, mark, v) for u, v in CALLS))).edges == edges(*CALLS)


def test_padding_is_no_vertex_unless_it_has_a_row(write):
    assert read(write("0 1 -1\n1 0 2\n2 1 -1\n"), format="adjlist").edges == edges((0, 1), (1, 2))
    assert read(write("0 1 -1\n1\n-1\n"), format="adjlist").edges == edges((0, 1), (0, -1))
    assert held(list(np.ma.masked_equal(np.r_[np.c_[U, V, W], [[3, -1, 5]]], -1))).edges == WEIGHTED
    assert held(np.ma.masked_equal(np.r_[np.c_[U, V, W], [[0, 99, -1]]], -1), unweighted=True).edges == PLAIN


def test_a_neighbour_table(write):
    with pytest.raises(InputError, match="line 3: 'x' is not the number of a row"):
        read(write("1 2\n0 2\n0 x\n"), format="neighbours")
    unsure = [write("1 2\n2 3\n1 3\n1 2\n")]
    with pytest.raises(InputError, match=r"count from 0 or from 1.*--vertices 4"):
        held(unsure, format="neighbours")
    assert held(unsure, format="neighbours", vertices=4).edges == edges("01", "02", "12", "13", "23")
    assert held([row.nonzero()[0].tolist() for row in A]).edges == PLAIN


RATINGS = pd.DataFrame({"userId": U + 1, "movieId": V, "rating": W})
TWO_KINDS = edges(*((u + 1, f"{v}'", w) for u, v, w in zip(U, V, W, strict=True)))


@pytest.mark.parametrize(
    "names",
    [
        ("userId", "movieId"),
        ("product_id", "producer_id"),
        ("from_user", "to_item"),
        ("user_id:token", "item_id:token"),
    ],
)
def test_ids_of_two_kinds_that_overlap_need_an_option(write, names):
    frame = RATINGS.set_axis([*names, "rating"], axis=1)
    files = frame.to_csv(index=False), saved(frame.to_parquet), frame.to_json(), "# " + frame.to_csv(index=False)
    columns = tuple(frame[name] for name in frame)
    for source in (frame, frame.to_dict("list"), columns, *([write(each, f"f{at}")] for at, each in enumerate(files))):
        assert_needs(source, "--bipartite.*--no-bipartite", TWO_KINDS, bipartite=True)
        assert held(source, bipartite=False).edges == held(frame.set_axis(["u", "v", "w"], axis=1)).edges
    assert len(held(frame.assign(**{names[1]: V + 100})).edges) == len(U)


@pytest.mark.parametrize(
    "names",
    ["citing cited", "follower_id followee_id", "txId1 txId2", "home_team away_team", "lending_bank borrowing_bank"],
)
def test_names_of_one_kind_need_none(names):
    assert held(pd.DataFrame(dict(zip([*names.split(), "number_of_calls"], (U, V, W), strict=True)))).edges == WEIGHTED


def test_two_kinds_in_any_layout(write):
    lists = {1: [1, 2], 2: [2]}
    for source, options in (
        (lists, {}),
        ([write("1: 1 2\n2: 2\n", "lists")], {}),
        ([write("1\t1\n1\t2\n2\t2\n", "rows")], {}),
        (([1, 1, 2], [1, 2, 2]), {}),
        (pd.DataFrame([[1, 1], [0, 1]], [1, 2], [1, 2]), {"format": "dense"}),
    ):
        assert held(source, bipartite=True, **options).edges == edges((1, "1'"), (1, "2'"), (2, "2'"))
    with pytest.raises(InputError, match="--bipartite cannot apply"):
        read(write("p edge 2 1\ne 1 2\n"), bipartite=True)


def test_the_ids_of_a_pivot_table_are_no_weights(write):
    pivot = RATINGS[V < 11].pivot(index="userId", columns="movieId", values="rating").fillna(0)
    pivot = pivot.reindex(columns=range(1, 21), fill_value=0)
    expected = {pair: weight for pair, weight in TWO_KINDS.items() if pair.isdisjoint(["11'", "12'", "13'"])}
    assert held(pivot).edges == expected
    bare, titled = pivot.rename_axis(index=None, columns=None), pivot.rename_axis(columns=None)
    files = pivot.to_csv(), bare.to_csv(), saved(pivot.rename(columns=str).to_parquet), saved(pivot.to_excel)
    for source in (bare, titled, pivot.reset_index(), *([write(each, f"f{at}")] for at, each in enumerate(files))):
        assert_needs(source, "--format dense", expected, format="dense")
        assert held(source, bipartite=True).edges == expected
    films = pivot.add_prefix("film").iloc[::-1].rename_axis(index="user")
    for source in (films, films.reset_index(), [write(films.to_csv())]):
        assert sorted(held(source, bipartite=True).edges.values()) == sorted(W[V < 11])


def test_a_square_pivot_table_may_be_one_kind_or_two(write):
    pivot = pd.crosstab(np.array([0, 0, 1, 2, 3, 4]), np.array([1, 2, 3, 4, 6, 6]))
    for source in (pivot, [write(pivot.to_csv())]):
        with pytest.raises(InputError, match="--bipartite"):
            held(source, format="dense")
        assert held(source, format="dense", bipartite=False).edges == edges("01", "02", "13", "24", "36", "46")
    arcs = pd.crosstab(pd.Series([0, 0, 0, 1, 1], name="source"), pd.Series([1, 2, 3, 2, 4], name="target"))
    assert_needs(arcs, "--no-bipartite", edges("01", "02", "03", "12", "14"), bipartite=False)
    same_ids = pd.DataFrame(np.triu(A)).rename_axis(index="user", columns="item")
    assert_needs(same_ids, "'user' and 'item'", WEIGHTED, bipartite=False)


def test_an_index_or_partition_that_may_hold_vertices_is_refused(write):
    frame = pd.DataFrame({"store": U % 3, "customer": U + 100, "product": V + 200}).set_index("store")
    for source in (frame, [write(saved(frame.to_parquet))]):
        assert_needs(source, "--columns 2,3", edges(*zip(U + 100, V + 200, strict=True)), columns="2,3")
    calls = pd.DataFrame({"caller": U, "callee": V, "n": W})
    assert held(pd.concat([calls[:9], calls[9:]], keys=["old", "new"])).edges == WEIGHTED


def test_a_column_of_lists_is_refused_but_tuples_may_be_labels():
    for kind in (list, tuple, frozenset):
        with pytest.raises(InputError, match="explode"):
            held(pd.DataFrame({"u": U, "v": V}).groupby("u").v.apply(kind))
    with pytest.raises(InputError, match="holds lists"):
        held([((u, v), 1) for u, v in PAIRS])
    tagged = [(("user", u), ("item", v)) for u, v in PAIRS]
    assert held(tagged).edges == edges(*tagged)


def test_binary_ids_are_labels(write):
    ids = [bytes([255, at, 0]) for at in range(14)]
    frame = pd.DataFrame({"source": [ids[u] for u in U], "target": [ids[v] for v in V]})
    expected = edges(*((f"0xff{u:02x}00", f"0xff{v:02x}00") for u, v in PAIRS))
    assert held(frame).edges == read(write(saved(frame.to_parquet))).edges == expected


@pytest.mark.parametrize("stored", ["", "<v>0</v>"])
def test_formulas_that_were_never_computed_are_refused(write, stored):
    book = openpyxl.Workbook()
    for row in (["source", "target", "weight"], [1, 2, 5], [2, 3, "=2*3"]):
        book.active.append(row)

    def with_value(value):
        with zipfile.ZipFile(io.BytesIO(saved(book.save))) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f>" + value.encode(), old.read(name)))
        return write(content.getvalue())

    with pytest.raises(InputError, match="formula in C3"):
        read(with_value(stored))
    assert read(with_value("<v>6</v>")).edges == edges((1, 2, 5), (2, 3, 6))


def test_no_part_of_a_folder_is_passed_over(write, folder):
    frame = pd.DataFrame({"source": U, "target": V, "weight": W})
    for name, rows in (
        ("part-0.parquet", frame[:9]),
        ("more/deeper/a.parquet", frame[9:20]),
        ("more/0000_0", frame[20:]),
    ):
        write(saved(rows.to_parquet, index=False), f"all/{name}")
    write(saved(frame.to_parquet), "all/_temporary/0.parquet")
    assert read(folder / "all").edges == WEIGHTED
    write(saved(frame[["source", "target"]].to_parquet, index=False), "all/part-9.parquet")
    with pytest.raises(InputError, match="only some parts have the column 'weight'"):
        read(folder / "all")
    write("{}", "all/_delta_log/0.json")
    with pytest.raises(InputError, match="Delta"):
        read(folder / "all")
    write("1 2\n", "linked/edges.txt")
    if WORLD.rank == 0:
        (folder / "linked/more").symlink_to(folder / "all")
    with pytest.raises(InputError, match="a link to a folder"):
        read(folder / "linked")
    write("1 2\n", "text/edges.txt"), write("2 3\n", "text/old/edges.txt")
    with pytest.raises(InputError, match="--member"):
        read(folder / "text")


def test_a_header_is_dropped_only_from_the_parts_that_have_it(write):
    parts = write("who,whom\nAl,Bo\n", "a"), write("Bo,Cy\nCy,Di\n", "b"), write("who,whom\nDi,Al\n", "c")
    assert read(*parts, header=True).edges == edges(("Al", "Bo"), ("Bo", "Cy"), ("Cy", "Di"), ("Di", "Al"))


def test_edges_that_every_rank_passes_count_once():
    assert read_object((U, V, W)).edges == read_object(list(zip(U, V, W, strict=True))).edges == WEIGHTED


def test_the_ranks_must_agree_on_the_path(write):
    paths = write("1 2\n", "a"), write("2 3\n", "b")
    assert read_object(None if WORLD.rank else paths[0]).edges == edges("12")
    for sources in ([None, paths[0]], paths, [[(1, 2)], paths[0]]) * (WORLD.size > 1):
        with pytest.raises(InputError, match="the same path"):
            read_object(sources[WORLD.rank > 0])


def test_a_matrix_of_three_rows_is_no_edge_index_if_its_columns_have_ids(write):
    frame = pd.DataFrame(np.arange(1, 37).reshape(3, 12), columns=range(10, 130, 10))
    expected = edges(*((row, f"{column}'", weight) for (row, column), weight in frame.stack().items()))
    for source in (frame, [write(frame.to_csv())]):
        assert_needs(source, "--format dense, or --format edgeindex", expected, format="dense")


def test_weights_never_stand_for_vertices():
    melted = pd.DataFrame(A, *[[f"v{at}" for at in range(len(A))]] * 2).melt(ignore_index=False)
    with pytest.raises(InputError, match=r"'value' stands where a vertex belongs.*reset_index"):
        held(melted)


@pytest.mark.parametrize("layout", ["adjlist", "neighbours"])
def test_a_degree_is_no_neighbour(write, layout):
    rows = [[at] * (layout == "adjlist") + [np.count_nonzero(row), *np.flatnonzero(row)] for at, row in enumerate(A)]
    with pytest.raises(InputError, match="counts each row's neighbours"):
        read(write("".join(" ".join(map(str, row)) + "\n" for row in rows)), format=layout)


@pytest.mark.parametrize("name", ["community", "snapshot", "rank"])
def test_a_group_or_a_step_is_no_weight(name):
    assert held(pd.DataFrame({"source": U, "target": V, name: W})).edges == PLAIN


def test_ids_behind_an_index_are_no_weights(write):
    frame = pd.DataFrame(A[:, :9], pd.RangeIndex(len(A), name="userId"), range(10, 19)).reset_index()
    with pytest.raises(InputError, match="'userId' holds no weights"):
        read(write(frame.to_csv()), format="dense")


def test_a_count_above_the_edges_needs_only_a_header(write):
    path = write(f"{len(A)}\n" + "".join(f"{u} {v}\n" for u, v in PAIRS))
    assert_needs([path], "use --header to skip it$", PLAIN, header=True)


def test_printed_pairs_may_begin_with_0_and_1(write):
    assert read(write("(0, 1)\n(1, 2)\n(2, 3)\n")).edges == edges((0, 1), (1, 2), (2, 3))


def test_igraphs_suffix_for_a_matrix_declares_no_lists(write):
    assert read(write(saved(np.savetxt, A, "%d"), "graph.adj")).edges == WEIGHTED


def test_a_list_of_vertices_is_never_a_part_of_the_edges(write, folder):
    write("0 1\n1 2\n")
    write("0 7\n1 7\n2 8\n", "membership.txt")
    with pytest.raises(InputError, match="several files could be the graph"):
        read(str(folder))
    with pytest.raises(InputError, match="looks like TGF"):
        read(write("1 Al\n2 Bo\n#\n1 2\n", "graph.tgf"))


def test_a_weight_that_begins_empty_is_not_dropped():
    flow = np.append(np.full(1200, np.nan), 500)
    frame = pd.DataFrame({"source": range(1201), "target": range(1, 1202), "flow": flow})
    assert_needs(frame, "'flow', begins empty", edges(*frame.values[:, :2].astype(int)), unweighted=True)


def test_the_parts_settle_their_decimal_mark_together(write):
    parts = [write("a\tb\t1.234\nb\tc\t2.500\n", "1.tsv"), write("c\td\t750\nd\te\t20\n", "2.tsv")]
    assert_needs(parts, "thousands", edges((*"ab", 1234), (*"bc", 2500), (*"cd", 750), (*"de", 20)), decimal="comma")
