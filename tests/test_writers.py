"""Random graphs as real programs write and hold them. Each gives the same graph, or a message that names the doubt."""

import io
import json
import pickle
import sys
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp
import scipy.spatial
from reading import edges, read, read_object
from support import WORLD, random_graph

from isira_mpi import InputError

pytestmark = pytest.mark.collective


class Drawn:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        size = int(rng.choice([7, 16, 40, 90]))
        self.matrix = random_graph(rng, size, size * int(rng.choice([1, 2, 5])), decades=2 * (seed % 2))
        if seed % 2 == 0:
            self.matrix = sp.triu(self.matrix).tocsr()
            self.matrix.data = rng.integers(1, 9, self.matrix.nnz).astype(float)
            self.matrix += self.matrix.T
        upper = sp.triu(self.matrix).tocoo()
        self.u, self.v, self.w = upper.row, upper.col, upper.data if seed % 2 else upper.data.astype(int)
        self.names = np.array([f"g{index}x" for index in range(size)] if seed % 3 == 1 else range(size))
        self.frame = pd.DataFrame({"source": self.names[self.u], "target": self.names[self.v], "weight": self.w})
        self.square = pd.DataFrame(self.matrix.toarray(), self.names, self.names)
        self.nx = nx.Graph(
            list(
                zip(
                    *(self.frame[end].tolist() for end in ("source", "target")),
                    ({"weight": w} for w in self.w.tolist()),
                    strict=True,
                )
            )
        )
        self.igraph = igraph.Graph(size, np.c_[self.u, self.v].tolist(), edge_attrs={"weight": self.w.tolist()})
        self.igraph.vs["name"] = list(map(str, self.names))
        self.lists = nx.to_dict_of_lists(self.nx)
        self.times = 1_700_000_000 + rng.integers(10**6, size=len(self.u))

    def expected(self, kind):
        names = np.arange(len(self.names)) + ("from 1" in kind) if "numbers" in kind else self.names
        weights = np.ones(len(self.w)) if "plain" in kind else self.w
        return {
            frozenset((str(names[u]), str(names[v]))): pytest.approx(w, rel=1e-5)
            for u, v, w in zip(self.u, self.v, weights, strict=True)
        }


def text(make):
    return lambda g, path: path.write_text(make(g))


def spark(g, path):
    path.mkdir()
    for index, rows in enumerate(np.array_split(np.arange(len(g.frame)), 3)):
        g.frame.iloc[rows].to_parquet(
            path / f"part-0000{index}-5f1c2a3e-aaaa-4bbb-8ccc-1234567890ab-c000.snappy.parquet", row_group_size=5
        )
    (path / "_SUCCESS").touch()


# name: (suffix, writer, what comes back). "doubt" allows a message in its place.
FILES = {
    "savetxt, matrix": (".txt", lambda g, p: np.savetxt(p, g.matrix.toarray()), "numbers"),
    "savetxt, commas": (
        ".csv",
        lambda g, p: np.savetxt(p, g.matrix.toarray(), "%.8g", ",", header="a matrix"),
        "numbers",
    ),
    "savetxt, edges": (".txt", lambda g, p: np.savetxt(p, np.c_[g.u, g.v, g.w]), "numbers"),
    "savetxt, edge index": (".txt", lambda g, p: np.savetxt(p, [g.u, g.v], "%d"), "numbers plain"),
    "save, matrix": (".npy", lambda g, p: np.save(p, g.matrix.toarray()), "numbers"),
    "save, edge index": (".npy", lambda g, p: np.save(p, [g.u, g.v]), "numbers plain"),
    "savez, edges": (".npz", lambda g, p: np.savez_compressed(p, edges=np.c_[g.u, g.v, g.w]), "numbers"),
    "to_csv": (".csv", lambda g, p: g.frame.to_csv(p), ""),
    "to_csv, tabs": (".tsv", lambda g, p: g.frame[["weight", "target", "source"]].to_csv(p, sep="\t", index=False), ""),
    "to_csv, German": (".csv", lambda g, p: g.frame.to_csv(p, sep=";", decimal=",", encoding="utf-16"), "doubt"),
    "to_csv, other names": (
        ".csv",
        lambda g, p: g.frame.set_axis(["a", "b", "weight"], axis=1).reset_index().to_csv(p),
        "",
    ),
    "to_csv, no names": (".csv", lambda g, p: g.frame.set_axis(range(3), axis=1).to_csv(p), ""),
    "to_csv, no names or index": (
        ".csv",
        lambda g, p: g.frame.set_axis(range(3), axis=1).to_csv(p, index=False),
        "doubt",
    ),
    "to_csv, no header": (".csv", lambda g, p: g.frame.to_csv(p, header=False), "doubt"),
    "to_csv, pairs, no header": (".csv", lambda g, p: g.frame.iloc[:, :2].to_csv(p, header=False), "plain doubt"),
    "to_csv, as R": (
        ".txt",
        lambda g, p: (
            g.frame.set_axis(["V1", "V2", "V3"], axis=1)
            .set_axis(g.frame.index + 1)
            .to_csv(p, sep=" ", index_label=False)
        ),
        "",
    ),
    "to_csv, times": (
        ".csv",
        lambda g, p: g.frame.iloc[:, :2].assign(timestamp=g.times).to_csv(p, index=False),
        "plain",
    ),
    "to_csv, matrix": (".csv", lambda g, p: g.square.to_csv(p), ""),
    "to_csv, matrix, tabs": (".tsv", lambda g, p: g.square.iloc[:, ::-1].to_csv(p, sep="\t", index_label="gene"), ""),
    "to_csv, matrix, as R": (".txt", lambda g, p: g.square.to_csv(p, sep=" ", index_label=False), ""),
    "to_csv, matrix, no index": (".csv", lambda g, p: g.square.to_csv(p, index=False), ""),
    "to_csv, matrix, no header": (".csv", lambda g, p: g.square.to_csv(p, header=False), ""),
    "to_csv, matrix, blanks": (".csv", lambda g, p: g.square.replace(0, np.nan).to_csv(p), ""),
    "to_csv, matrix, truths": (".csv", lambda g, p: (g.square > 0).to_csv(p), "plain"),
    "to_csv, stacked": (".csv", lambda g, p: g.square.stack().reset_index().to_csv(p, index=False), ""),
    "to_csv, lists": (
        ".csv",
        lambda g, p: pd.Series(g.lists, name="neighbours").to_csv(p, index_label="node"),
        "plain",
    ),
    "to_string": (".txt", text(lambda g: g.frame.to_string(float_format="%.9g")), ""),
    "to_json": (".json", lambda g, p: g.frame.to_json(p, orient="records"), ""),
    "to_excel": (".xlsx", lambda g, p: g.frame.to_excel(p, startrow=2, startcol=1), ""),
    "to_excel, matrix": (".xlsx", lambda g, p: g.square.to_excel(p), ""),
    "to_parquet": (
        ".parquet",
        lambda g, p: g.frame.iloc[::-1].assign(at=pd.Timestamp(0)).to_parquet(p, row_group_size=4),
        "",
    ),
    "to_parquet, matrix": (".parquet", lambda g, p: g.square.rename(index=str, columns=str).to_parquet(p), ""),
    "Spark": ("", spark, ""),
    "pyarrow, Parquet": (
        ".parquet",
        lambda g, p: pq.write_table(pa.table({"dst": g.v, "src": g.u}), p),
        "numbers plain",
    ),
    "pyarrow, CSV": (".csv", lambda g, p: pyarrow.csv.write_csv(pa.Table.from_pandas(g.frame), p), ""),
    "write_edgelist": (".txt", lambda g, p: nx.write_edgelist(g.nx, p), ""),
    "write_edgelist, commas": (".csv", lambda g, p: nx.write_edgelist(g.nx, p, delimiter=","), ""),
    "write_edgelist, no data": (".txt", lambda g, p: nx.write_edgelist(nx.Graph(list(g.nx.edges)), p), "plain"),
    "write_weighted_edgelist": (".txt", lambda g, p: nx.write_weighted_edgelist(g.nx, p), ""),
    "write_adjlist": (".txt", lambda g, p: nx.write_adjlist(g.nx, p), "plain"),
    "write_multiline_adjlist": (".txt", lambda g, p: nx.write_multiline_adjlist(g.nx, p), "doubt"),
    "write_gml": (".gml", lambda g, p: nx.write_gml(g.nx, p), ""),
    "write_graphml": (".graphml", lambda g, p: nx.write_graphml(g.nx, p), ""),
    "write_gexf": (".gexf", lambda g, p: nx.write_gexf(g.nx, p), ""),
    "write_pajek": (".net", lambda g, p: nx.write_pajek(g.nx, p), ""),
    "node_link_data": (".json", text(lambda g: json.dumps(nx.node_link_data(g.nx))), ""),
    "cytoscape_data": (
        ".json",
        text(lambda g: json.dumps(nx.cytoscape_data(nx.relabel_nodes(g.nx, str)), indent=1)),
        "",
    ),
    "JSON lists": (".json", text(lambda g: json.dumps(g.lists)), "plain"),
    "printed tuples": (".txt", text(lambda g: "\n".join(map(str, g.nx.edges(data="weight")))), ""),
    "printed tuples with data": (".txt", text(lambda g: "\n".join(map(str, g.nx.edges(data=True)))), ""),
    "printed list": (".txt", text(lambda g: str(list(g.nx.edges))), "plain"),
    "printed lists": (".txt", text(lambda g: "".join(f"{key}: {value}\n" for key, value in g.lists.items())), "plain"),
    "lists": (
        ".txt",
        text(lambda g: "".join(" ".join(map(str, [key, *value])) + "\n" for key, value in g.lists.items())),
        "plain",
    ),
    "igraph, edgelist": (".txt", lambda g, p: g.igraph.write_edgelist(str(p)), "numbers plain"),
    "igraph, ncol": (".ncol", lambda g, p: g.igraph.write_ncol(str(p)), ""),
    "igraph, lgl": (".txt", lambda g, p: g.igraph.write_lgl(str(p)), ""),
    "igraph, adjacency": (".txt", lambda g, p: g.igraph.write_adjacency(str(p)), "numbers plain"),
    "igraph, gml": (".gml", lambda g, p: g.igraph.write_gml(str(p)), "numbers"),
    "mmwrite": (".mtx", lambda g, p: scipy.io.mmwrite(p, g.matrix), "numbers from 1"),
    "mmwrite, dense": (".mtx", lambda g, p: scipy.io.mmwrite(p, g.matrix.toarray()), "numbers from 1"),
    "save_npz": (".npz", lambda g, p: sp.save_npz(p, g.matrix.tocsc(), compressed=False), "numbers"),
    "savemat": (
        ".mat",
        lambda g, p: scipy.io.savemat(p, {"Problem": {"A": g.matrix, "id": 3, "name": "x"}}),
        "numbers",
    ),
    "savemat, dense": (
        ".mat",
        lambda g, p: scipy.io.savemat(p, {"W": g.matrix.toarray(), "X": np.ones((99, 2))}),
        "numbers",
    ),
}
OBJECTS = {
    "array": (lambda g: g.matrix.toarray(), "numbers"),
    "nested lists": (lambda g: g.matrix.toarray().tolist(), "numbers"),
    "np.matrix": (lambda g: g.matrix.todense() > 0, "numbers plain"),
    "sparse array": (lambda g: sp.coo_array(g.matrix), "numbers"),
    "edge index": (lambda g: np.array([g.u, g.v]), "numbers plain"),
    "records": (lambda g: g.frame[["weight", "source", "target"]].to_records(index=False), ""),
    "square frame": (lambda g: g.square, ""),
    "frame with times": (lambda g: g.frame.assign(timestamp=g.times)[["timestamp", "target", "weight", "source"]], ""),
    "frame with dates": (
        lambda g: g.frame.iloc[:, :2].set_axis(["a", "b"], axis=1).assign(c=pd.to_datetime(g.times, unit="s")),
        "plain",
    ),
    "frame of categories": (lambda g: g.frame.astype({"source": "category", "target": "string"}), ""),
    "series": (lambda g: g.square.stack(), ""),
    "Arrow table": (lambda g: pa.Table.from_pandas(g.frame), ""),
    "dictionary of columns": (lambda g: g.frame.to_dict("list"), ""),
    "dictionaries as rows": (lambda g: g.frame.to_dict("records"), ""),
    "named tuples": (lambda g: g.frame.itertuples(), ""),
    "iterator": (lambda g: iter(g.nx.edges(data="weight")), ""),
    "set": (lambda g: set(g.nx.edges), "plain"),
    "edge view": (lambda g: g.nx.edges, "plain"),
    "edge view with data": (lambda g: g.nx.edges(data=True), ""),
    "multigraph's edge view": (lambda g: nx.MultiGraph(g.nx).edges, "plain"),
    "multigraph": (lambda g: nx.MultiDiGraph(g.nx), ""),
    "subgraph view": (lambda g: g.nx.subgraph(list(g.nx)), ""),
    "adjacency view": (lambda g: g.nx.adj, ""),
    "dictionary of lists": (lambda g: g.lists, "plain"),
    "dictionary of weights": (
        lambda g: {u: {v: data["weight"] for v, data in row.items()} for u, row in g.nx.adj.items()},
        "",
    ),
    "dictionary of pairs": (lambda g: nx.get_edge_attributes(g.nx, "weight"), ""),
    "igraph": (lambda g: g.igraph, ""),
}
SEEDS = range(WORLD.size - 1, 12, 3 * WORLD.size - 2)


@pytest.mark.parametrize("name", FILES)
def test_files_from_real_writers(folder, name):
    suffix, writer, kind = FILES[name]
    for seed in SEEDS:
        drawn, file = Drawn(seed), folder / f"graph{seed}{suffix}"
        if WORLD.rank == 0:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                writer(drawn, file)
        WORLD.barrier()
        try:
            graph = read(file)
        except InputError as error:
            assert "doubt" in kind, error
            assert "--" in str(error) or "Write it with" in str(error)
        else:
            assert graph.edges == drawn.expected(kind) or ("doubt" in kind and "--" in "".join(graph.notices)), (
                seed,
                graph.summary,
            )


@pytest.mark.parametrize("name", OBJECTS)
def test_python_objects(name):
    make, kind = OBJECTS[name]
    for drawn in map(Drawn, SEEDS):
        assert read_object(make(drawn) if WORLD.rank == 0 else None).edges == drawn.expected(kind)


@pytest.mark.parametrize("with_self", [True, False])
def test_a_table_of_nearest_neighbours(write, with_self):
    points = np.random.default_rng(0).random((1500, 2))
    table = scipy.spatial.KDTree(points).query(points, 6)[1]
    expected = edges(*((row[0], other) for row in table for other in row[1:]))
    np.savetxt(buffer := io.StringIO(), table[:, 1 - with_self :], "%d")
    for attempt in (
        lambda **options: read(write(buffer.getvalue()), **options),
        lambda **options: read_object(table[:, 1 - with_self :], **options),
    ):
        if not with_self:
            with pytest.raises(InputError, match="--format neighbours"):
                attempt()
        assert attempt(format="auto" if with_self else "neighbours").edges == expected


def test_an_undirected_multigraph_adds_its_weights_and_counts_plain_edges_once():
    weighted = read_object(nx.MultiGraph([(1, 2, {"weight": 1}), (2, 1, {"weight": 2})]), symmetrize="mean")
    plain = read_object(nx.MultiGraph([(1, 2), (2, 1), (2, 3)]))
    assert (weighted.edges, plain.edges) == (edges((1, 2, 3)), edges((1, 2), (2, 3)))
    assert "counted once" in plain.notices[0]


def test_a_matrix_of_matlab_7_3(folder):
    import h5py

    drawn = Drawn(0)
    if WORLD.rank == 0:
        with h5py.File(folder / "new.mat", "w", userblock_size=512) as file:
            group = file.create_group("Problem/A")
            group.attrs["MATLAB_sparse"] = drawn.matrix.shape[0]
            group["data"], group["ir"], group["jc"] = (
                drawn.matrix.data,
                drawn.matrix.indices.astype("u8"),
                drawn.matrix.indptr.astype("u8"),
            )
        with open(folder / "new.mat", "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
    WORLD.barrier()
    assert read(folder / "new.mat").edges == drawn.expected("numbers")


def test_a_missing_extra_is_named_with_its_command(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install '?pyarrow"):
        read(write(b"PAR1 and so on"))


def test_nothing_is_unpickled(write):
    np.save(buffer := io.BytesIO(), np.array([{}, {}]), allow_pickle=True)
    for content in (buffer.getvalue(), pickle.dumps([(1, 2)])):
        with pytest.raises(InputError, match="never loaded"):
            read(write(content))


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, ""], ids=repr)
def test_a_missing_vertex_is_refused_with_its_row(gap):
    with pytest.raises(InputError, match="row 1: a vertex is missing"):
        read_object(pd.DataFrame({"source": ["a", "b"], "target": ["b", gap]}))
