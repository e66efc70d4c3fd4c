"""Seeded random graphs, and the ways in which pandas, NumPy, SciPy, NetworkX and igraph write or hold them."""

import json
from dataclasses import dataclass

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse as sp

from isira_mpi.caching import cached_property

WORDS = ["Ann", "Bo", "Cy", "Dee", "Eve", "Flo", "Gus", "Hal", "Ivy", "Jo"]
LABELS = {
    "from 0": lambda rng, size: list(range(size)),
    "from 1": lambda rng, size: list(range(1, size + 1)),
    "shuffled": lambda rng, size: rng.permutation(size).tolist(),
    "signed": lambda rng, size: list(range(-1, size - 1)),
    "scattered": lambda rng, size: (rng.choice(10 ** rng.integers(3, 11), size, replace=False) + 1).tolist(),
    "coded": lambda rng, size: [f"g{index}x" for index in range(size)],
    "padded": lambda rng, size: [f"{index + 1:04}" for index in range(size)],
    "words": lambda rng, size: [WORDS[index % 10] + "na" * (index // 10) for index in range(size)],
    "letters": lambda rng, size: [chr(97 + index % 26) * (1 + index // 26) for index in range(size)],
    "spaced": lambda rng, size: [f"São {WORDS[index % 10]} {index}" for index in range(size)],
}
WEIGHTS = {
    "none": lambda rng, count: np.ones(count, int),
    "small": lambda rng, count: rng.integers(1, 9, count),
    "counts": lambda rng, count: rng.geometric(0.02, count),
    "whole": lambda rng, count: rng.integers(1, 9, count).astype(float),
    "shares": lambda rng, count: rng.integers(1, 100, count) / 100,
    "spread": lambda rng, count: 10 ** rng.uniform(-3, 3, count),
}
NAMES = [("source", "target", "weight"), ("u", "v", "w"), ("caller", "callee", "n"), ("bus0", "bus1", "kv"), (0, 1, 2)]


class Drawn:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.size = size = self.pick(2, 3, 3, 4, 4, 5, 6, 8, 12, 20, 40)
        pairs = np.transpose(np.triu_indices(size, 1))
        count = min(len(pairs), self.pick(max(1, size // 2), size - 1, size, 2 * size, 4 * size))
        pairs = pairs[np.sort(rng.choice(len(pairs), count, replace=False))]
        ring = np.c_[np.arange(size), (np.arange(size) + 1) % size][: size if size > 2 else 1]
        pairs = self.pick(pairs, pairs, pairs, rng.permuted(rng.permutation(pairs), axis=1), ring, ring[: size - 1])
        self.u, self.v = pairs.T
        self.label_kind, self.weight_kind = self.pick(*LABELS), self.pick(*WEIGHTS)
        self.labels = np.array(LABELS[self.label_kind](rng, size))
        self.w, self.is_weighted = WEIGHTS[self.weight_kind](rng, len(pairs)), self.weight_kind != "none"
        self.attribute = "weight" if self.is_weighted else None
        self.names = self.pick(*NAMES)[: 2 + self.is_weighted]
        self.columns = [self.labels[self.u], self.labels[self.v], self.w][: len(self.names)]
        self.numbered = [self.u, self.v, self.w][: len(self.names)]
        self.rows = list(zip(*(column.tolist() for column in self.columns), strict=True))
        self.matrix = sp.csr_matrix((np.tile(self.w, 2), (np.r_[self.u, self.v], np.r_[self.v, self.u])), (size, size))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    @cached_property
    def frame(self):
        return pd.DataFrame(dict(zip(self.names, self.columns, strict=True)))

    @cached_property
    def named(self):
        return self.frame.set_axis(NAMES[self.pick(0, 1, 2)][: len(self.names)], axis=1)

    @cached_property
    def square(self):
        return pd.DataFrame(self.matrix.toarray(), self.labels, self.labels)

    @cached_property
    def nx(self):
        graph = nx.empty_graph(self.labels.tolist(), self.pick(nx.Graph, nx.Graph, nx.DiGraph, nx.MultiGraph))
        (graph.add_weighted_edges_from if self.is_weighted else graph.add_edges_from)(self.rows)
        return graph

    @cached_property
    def igraph(self):
        weights = {"weight": self.w.tolist()} if self.is_weighted else {}
        names = {"name": list(map(str, self.labels))}
        return igraph.Graph(self.size, np.c_[self.u, self.v].tolist(), self.pick(False, True), {}, names, weights)

    @cached_property
    def lists(self):
        return nx.to_dict_of_lists(nx.Graph(self.nx))


@dataclass
class Writer:
    """`make` writes the file, or returns its text; without a suffix it returns an object.

    `traits` says what the writer does to a graph:
      numbers, from1   the labels are lost, and vertices are counted from 0 or from 1
      plain            the weights are lost
      all              vertices without an edge are kept
      blanks           labels are not quoted, and so cannot hold blanks
      doubt            even a graph that is not tiny may need an option
      several          under six edges it writes what other writers mean as other edges, and so is given more
      unread           the format is not read, and must be refused
    """

    make: object
    traits: str = ""
    suffix: str | None = None

    def expected(self, graph):
        """The labels, and the weight of each edge."""
        traits, labels = self.traits.split(), graph.labels
        if "numbers" in traits or "from1" in traits:
            labels = np.arange(graph.size) + ("from1" in traits)
        weights = np.ones(len(graph.w)) if "plain" in traits else graph.w
        ends = zip(map(str, labels[graph.u]), map(str, labels[graph.v]), strict=True)
        edges = dict(zip(map(frozenset, ends), weights, strict=True))
        return set(map(str, labels)) if "all" in traits else set().union(*edges), edges


def ends_first(graph):
    return graph.named.set_index(list(graph.named.columns[:2]))


def with_edge_names(graph):
    return graph.named.set_axis(pd.Index([f"line{index}" for index in range(len(graph.u))], name="line"))


def frame_of_lists(graph):
    """The first vertex has a second row."""
    (first, others), *rest = graph.lists.items()
    return pd.DataFrame([(first, others[:1]), *rest, (first, others[1:])], columns=["node", "neighbours"])


def spark(graph, path):
    path.mkdir()
    for index, rows in enumerate(np.array_split(np.arange(len(graph.u)), 3)):
        name = f"part-0000{index}-5f1c2a3e-aaaa-4bbb-8ccc-1234567890ab-c000.snappy.parquet"
        graph.named.iloc[rows].to_parquet(path / name, row_group_size=5, index=False)
    (path / "_SUCCESS").touch()


def lines(items):
    return "".join(f"{item}\n" for item in items)


def files(suffix, traits="", /, **writers):
    return {f"{name}{suffix}": Writer(make, traits, suffix) for name, make in writers.items()}


def objects(traits="", /, **makers):
    return {name: Writer(make, traits) for name, make in makers.items()}


def times(graph):
    return 1_700_000_000 + graph.rng.integers(10**6, size=len(graph.u))


SPARSE_FORMS = ("csr", "csc", "coo", "bsr", "dia")
DICT_ORIENTS = ("dict", "list", "series", "split", "tight", "records", "index")
JSON_ORIENTS = ("columns", "index", "split", "records", "values", "table")
WRITERS = {
    # pandas
    **files(
        ".csv",
        to_csv=lambda g, p: g.frame.to_csv(p, sep=g.pick(",", ";", "\t", "|")),
        to_csv_no_index=lambda g, p: g.named.to_csv(p, index=False, sep=g.pick(",", "\t", " "), quoting=g.pick(0, 1)),
        to_csv_reset=lambda g, p: g.named.reset_index().to_csv(p, index=g.pick(False, True)),
        to_csv_shuffled=lambda g, p: g.frame.sample(frac=1, random_state=0).to_csv(p),
        to_csv_bare=lambda g, p: g.frame.to_csv(p, header=False, index=False, sep=g.pick(",", "\t", " ")),
        to_csv_ends_first=lambda g, p: ends_first(g).to_csv(p),
        to_csv_as_r=lambda g, p: g.named.set_axis(g.named.index + 1).to_csv(p, sep=" ", index_label=False),
        to_csv_times=lambda g, p: g.named.assign(timestamp=times(g)).to_csv(p, index=False),
        to_csv_gap=lambda g, p: g.frame.assign(gap="").iloc[:, [0, -1, *range(1, len(g.names))]].to_csv(
            p, header=False, index=False
        ),
        pyarrow=lambda g, p: pyarrow.csv.write_csv(pa.Table.from_pandas(g.named), p),
    ),
    **files(
        ".csv",
        "doubt",
        to_csv_any_names=lambda g, p: g.frame.to_csv(p, index=False),
        to_csv_no_header=lambda g, p: g.frame.to_csv(p, header=False),
        to_csv_edge_names=lambda g, p: with_edge_names(g).to_csv(p, header=g.pick(False, True)),
        to_csv_german=lambda g, p: g.named.to_csv(p, sep=";", decimal=",", encoding="utf-16"),
        to_csv_transposed=lambda g, p: pd.DataFrame(g.frame.to_numpy(object).T).to_csv(
            p, index=g.pick(len(g.u) < 2, True)
        ),
    ),
    **files(
        ".csv",
        "all",
        square=lambda g, p: g.square.to_csv(p),
        square_reversed=lambda g, p: g.square.iloc[:, ::-1].to_csv(p, sep="\t", index_label="gene"),
        square_as_r=lambda g, p: g.square.to_csv(p, sep=" ", index_label=False),
        square_no_index=lambda g, p: g.square.to_csv(p, index=False),
        square_no_header=lambda g, p: g.square.to_csv(p, header=False),
        square_blanks=lambda g, p: g.square.replace(0, np.nan).to_csv(p),
        stacked=lambda g, p: g.square.stack().to_csv(p),
        stacked_reset=lambda g, p: g.square.stack().reset_index().to_csv(p, index=False),
    ),
    **files(
        ".csv",
        "all plain",
        square_truths=lambda g, p: (g.square > 0).to_csv(p),
    ),
    **files(".csv", "unread", series_of_lists=lambda g, p: pd.Series(g.lists, name="to").to_csv(p, index_label="node")),
    **files(".txt", "blanks", to_string=lambda g, p: g.named.to_string(float_format="%.9g", index=g.pick(False, True))),
    **files(".txt", "unread", to_html=lambda g, p: g.frame.to_html()),
    **files(".feather", "unread", to_feather=lambda g, p: g.named.to_feather(p)),
    **files(".pkl", "unread", to_pickle=lambda g, p: g.frame.to_pickle(p)),
    **files(".json", **{f"to_json_{o}": lambda g, p, o=o: g.named.to_json(orient=o) for o in JSON_ORIENTS}),
    **files(".json", **{f"to_json_any_{o}": lambda g, p, o=o: g.frame.to_json(orient=o) for o in JSON_ORIENTS[:4]}),
    **files(".json", "all", **{f"square_{o}": lambda g, p, o=o: g.square.to_json(orient=o) for o in JSON_ORIENTS[:3]}),
    **files(".jsonl", to_json_lines=lambda g, p: g.named.to_json(orient="records", lines=True)),
    **files(".xlsx", to_excel=lambda g, p: g.frame.to_excel(p, startrow=2, startcol=1)),
    **files(".xlsx", "all", square=lambda g, p: g.square.to_excel(p)),
    **files(
        ".parquet",
        to_parquet=lambda g, p: g.named.iloc[::-1].assign(at=pd.Timestamp(0)).to_parquet(p, row_group_size=4),
        ends_first=lambda g, p: ends_first(g).assign(note="x").to_parquet(p),
        edge_names=lambda g, p: with_edge_names(g).to_parquet(p),
        categories=lambda g, p: g.named.astype("category").to_parquet(p, index=g.pick(None, False, True)),
        spark=spark,
        pyarrow=lambda g, p: pq.write_table(pa.table(dict(zip(NAMES[0], g.columns, strict=False))), p),
    ),
    **files(
        ".parquet",
        "doubt",
        source_first=lambda g, p: g.named.set_index(g.named.columns[0]).to_parquet(p),
        by_day=lambda g, p: g.named.set_axis(pd.Index(g.u % 3, name="batch")).to_parquet(p),
        by_source=lambda g, p: g.named.to_parquet(p, partition_cols=[g.named.columns[0]]),
        by_bucket=lambda g, p: g.named.assign(bucket=g.u % 2).to_parquet(p, partition_cols=["bucket"]),
    ),
    **files(".parquet", "unread", lists=lambda g, p: frame_of_lists(g).to_parquet(p)),
    **files(".json", "unread", lists=lambda g, p: frame_of_lists(g).to_json(orient=g.pick("records", "columns"))),
    **objects("unread", frame_of_lists=frame_of_lists, series_of_lists=lambda g: pd.Series(g.lists)),
    **files(".parquet", "all", square=lambda g, p: g.square.rename(index=str, columns=str).to_parquet(p)),
    **objects(
        frame=lambda g: g.frame,
        frame_with_times=lambda g: g.named.assign(timestamp=times(g)).iloc[:, [-1, *range(len(g.names))]],
        frame_with_dates=lambda g: g.named.assign(c=pd.to_datetime(times(g), unit="s")),
        frame_of_categories=lambda g: g.named.astype({g.named.columns[0]: "category", g.named.columns[1]: "string"}),
        frame_ends_first=ends_first,
        to_records=lambda g: g.named.to_records(index=g.pick(False, True)),
        itertuples=lambda g: g.named.itertuples(index=g.pick(False, True)),
        to_numpy=lambda g: g.frame.to_numpy(object),
        arrow=lambda g: pa.Table.from_pandas(g.named),
        **{f"to_dict_{o}": lambda g, o=o: g.frame.to_dict(o) for o in DICT_ORIENTS},
    ),
    **objects("doubt", frame_edge_names=with_edge_names),
    **objects("doubt several", bare_tuples=lambda g: g.frame.itertuples(name=None)),
    **objects(
        "all",
        square=lambda g: g.square,
        stacked=lambda g: g.square.stack(),
        stacked_to_dict=lambda g: g.square.stack().to_dict(),
        **{f"square_{o}": lambda g, o=o: g.square.to_dict(o) for o in DICT_ORIENTS if o != "records"},
    ),
    # NumPy and SciPy
    **files(
        ".txt",
        "numbers",
        savetxt=lambda g, p: np.savetxt(p, np.transpose(g.numbered), g.pick("%.18e", "%.9g"), g.pick(" ", ",")),
        savetxt_index=lambda g, p: np.savetxt(p, g.numbered),
    ),
    **files(".txt", "numbers several", savetxt_short_index=lambda g, p: np.savetxt(p, g.numbered, "%.9g")),
    **files(
        ".txt",
        "numbers all",
        savetxt_matrix=lambda g, p: np.savetxt(p, g.matrix.toarray(), g.pick("%.18e", "%.9g"), g.pick(" ", ",")),
        savetxt_titled=lambda g, p: np.savetxt(p, g.matrix.toarray(), header="weights", comments=g.pick("#", "")),
    ),
    **files(".npy", "numbers", save=lambda g, p: np.save(p, g.pick(np.transpose(g.numbered), g.numbered))),
    **files(".npy", "numbers all", save_matrix=lambda g, p: np.save(p, g.matrix.toarray())),
    **files(".npz", savez_columns=lambda g, p: np.savez(p, **dict(zip(NAMES[0], g.columns, strict=False)))),
    **files(".npz", "numbers", savez=lambda g, p: np.savez_compressed(p, edges=np.transpose(g.numbered))),
    **files(
        ".npz",
        "numbers all",
        save_npz=lambda g, p: sp.save_npz(p, g.matrix.asformat(g.pick(*SPARSE_FORMS)), g.pick(0, 1)),
    ),
    **files(
        ".mtx",
        "from1 all",
        mmwrite=lambda g, p: scipy.io.mmwrite(p, g.pick(g.matrix, sp.triu(g.matrix), g.matrix.toarray())),
        mmwrite_laplacian=lambda g, p: scipy.io.mmwrite(p, sp.csgraph.laplacian(g.matrix)),
    ),
    **files(".mtx", "from1 all plain", mmwrite_unsigned=lambda g, p: scipy.io.mmwrite(p, (g.matrix > 0).astype("u8"))),
    **files(
        ".mat",
        "numbers all",
        savemat=lambda g, p: scipy.io.savemat(p, {"Problem": {"A": g.matrix.astype(float), "id": 3, "name": "x"}}),
        savemat_dense=lambda g, p: scipy.io.savemat(p, {"W": g.matrix.toarray(), "X": np.ones((99, 2))}),
    ),
    **objects(
        "numbers all",
        dense=lambda g: g.pick(g.matrix.toarray(), g.matrix.todense(), g.matrix.toarray().tolist()),
        triangle=lambda g: np.triu(g.matrix.toarray()),
        laplacian=lambda g: sp.csgraph.laplacian(g.matrix.toarray()),
        masked=lambda g: np.ma.masked_equal(np.where(g.matrix.toarray(), g.matrix.toarray(), -9), -9),
        sparse=lambda g: sp.coo_array(g.matrix).asformat(g.pick("csr", "coo", "lil", "dok")),
    ),
    **objects(
        "numbers",
        edge_array=lambda g: np.transpose(g.numbered),
        edge_index=lambda g: g.pick(np.array(g.numbered), [column.tolist() for column in g.numbered]),
        index_and_weights=lambda g: (np.array([g.u, g.v]), g.w),
        pairs_and_weights=lambda g: (np.c_[g.u, g.v], g.w),
    ),
    **objects(
        columns=lambda g: tuple(g.columns),
        zipped=lambda g: tuple(zip(*g.rows, strict=True)),
        rows=lambda g: g.pick(list, tuple, iter, set)(g.rows),
    ),
    # NetworkX
    **files(
        ".txt",
        "blanks",
        write_edgelist=lambda g, p: nx.write_edgelist(g.nx, p, delimiter=g.pick(" ", ",", "\t")),
        write_weighted_edgelist=lambda g, p: nx.write_weighted_edgelist(g.nx, p),
    ),
    **files(".txt", "blanks plain", write_edgelist_bare=lambda g, p: nx.write_edgelist(g.nx, p, data=False)),
    **files(
        ".txt",
        "blanks plain all",
        write_adjlist=lambda g, p: nx.write_adjlist(g.nx, p, delimiter=g.pick(" ", ",")),
        printed_lists=lambda g, p: lines(f"{key}: {value}" for key, value in g.lists.items()),
    ),
    **files(".adjlist", "blanks plain all", generate_adjlist=lambda g, p: lines(nx.generate_adjlist(g.nx))),
    **files(
        ".txt",
        "blanks plain all doubt",
        lists=lambda g, p: lines(" ".join(map(str, [key, *value])) for key, value in g.lists.items()),
    ),
    **files(
        ".txt",
        printed_rows=lambda g, p: g.pick(lines, str)(g.rows),
        printed_data=lambda g, p: lines(g.nx.edges(data=True)),
    ),
    **files(
        ".txt",
        "unread",
        write_multiline_adjlist=lambda g, p: nx.write_multiline_adjlist(g.nx, p),
        write_graph6=lambda g, p: nx.write_graph6(nx.Graph(g.nx), p),
        write_sparse6=lambda g, p: nx.write_sparse6(nx.Graph(g.nx), p),
        igraph_dot=lambda g, p: g.igraph.write_dot(str(p)),
        igraph_leda=lambda g, p: g.igraph.write_leda(str(p), weights=None),
    ),
    **files(
        ".xml",
        "all",
        write_gml=lambda g, p: nx.write_gml(g.nx, p),
        write_graphml=lambda g, p: nx.write_graphml(g.nx, p, named_key_ids=g.pick(False, True)),
        write_gexf=lambda g, p: nx.write_gexf(g.nx, p),
        write_pajek=lambda g, p: nx.write_pajek(g.nx, p),
        igraph_gml=lambda g, p: g.igraph.write_gml(str(p)),
        igraph_graphml=lambda g, p: g.igraph.write_graphml(str(p)),
        igraph_graphmlz=lambda g, p: g.igraph.write_graphmlz(str(p)),
    ),
    **files(
        ".json",
        "all",
        node_link_data=lambda g, p: json.dumps(nx.node_link_data(g.nx)),
        adjacency_data=lambda g, p: json.dumps(nx.adjacency_data(g.nx)),
        cytoscape_data=lambda g, p: json.dumps(nx.cytoscape_data(g.nx), indent=1),
        dict_of_dicts=lambda g, p: json.dumps(nx.to_dict_of_dicts(g.nx)),
    ),
    **files(".json", "all plain", dict_of_lists=lambda g, p: json.dumps(g.lists)),
    **objects(
        "all",
        networkx=lambda g: g.pick(g.nx, g.nx.subgraph(list(g.nx))),
        adjacency_view=lambda g: g.nx.adj,
        dict_of_dicts=lambda g: nx.to_dict_of_dicts(g.nx),
        dict_of_weights=lambda g: {u: {v: w for v, w in row.items() if w} for u, row in g.square.to_dict().items()},
        igraph=lambda g: g.igraph,
    ),
    **objects("all plain", dict_of_lists=lambda g: g.lists),
    **objects("plain", edge_view=lambda g: g.nx.edges),
    **objects(
        edge_data=lambda g: g.pick(list, lambda view: view)(g.nx.edges(data=True)),
        edge_attributes=lambda g: dict(nx.Graph(g.nx).edges),
        to_pandas_edgelist=lambda g: nx.to_pandas_edgelist(g.nx),
    ),
    # igraph
    **files(".txt", "numbers plain", igraph_edgelist=lambda g, p: g.igraph.write_edgelist(str(p))),
    **files(".txt", "numbers plain all", igraph_adjacency=lambda g, p: g.igraph.write_adjacency(str(p))),
    **files(".net", "all", igraph_pajek=lambda g, p: g.igraph.write_pajek(str(p))),
    **files(".max", "from1 all", igraph_dimacs=lambda g, p: g.igraph.write_dimacs(str(p), 0, 1, g.w.tolist())),
    **files(".ncol", "blanks", igraph=lambda g, p: g.igraph.write_ncol(str(p), weights=g.attribute)),
    **files(".lgl", "blanks all", igraph=lambda g, p: g.igraph.write_lgl(str(p), weights=g.attribute)),
    **objects("numbers", get_edge_dataframe=lambda g: g.igraph.get_edge_dataframe()),
    **objects("numbers plain all doubt", get_adjlist=lambda g: g.igraph.get_adjlist("all")),
    **objects(
        to_tuple_list=lambda g: g.igraph.to_tuple_list(False, ["weight"] * g.is_weighted),
        to_dict_list=lambda g: g.igraph.to_dict_list(use_vids=False)[1],
    ),
    **objects("all", vertices_and_edges=lambda g: g.igraph.to_dict_list(g.pick(False, True))),
    **objects("numbers", to_dict_dict=lambda g: g.igraph.to_dict_dict()),
    **objects("numbers plain", to_list_dict=lambda g: g.igraph.to_list_dict()),
}  # fmt: skip


def round_trip(number, folder, *, writes=True):
    """The writer's name, the writer, the graph, and the file or object."""
    name, seed = list(WRITERS)[number % len(WRITERS)], number
    writer = WRITERS[name]
    while ("blanks" in writer.traits and Drawn(seed).label_kind == "spaced") or (
        "several" in writer.traits and len(Drawn(seed).u) < 6
    ):
        seed += 10**7
    graph = Drawn(seed)
    if writer.suffix is None:
        return name, writer, graph, writer.make(graph) if writes else None
    path = folder / f"graph{number}{writer.suffix}"
    if writes and isinstance(text := writer.make(graph, path), str):
        path.write_text(text, encoding="utf-8")
    return name, writer, graph, path
