"""The shapes that a dictionary or a JSON file may have. The round trips cover what libraries write."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reading import PLAIN, WEIGHTED, A, U, V, W, assert_needs, edges, held, read, read_object
from support import WORLD

from isira_mpi import InputError

pytestmark = pytest.mark.collective
PAIRS, ROWS = np.c_[U, V].tolist(), np.c_[U, V, W].astype(int).tolist()
RECORDS = [dict(zip(("source", "target", "weight"), row, strict=True)) for row in ROWS]
GRAPH = nx.from_numpy_array(A)


@pytest.mark.parametrize(
    "content",
    [
        {"links": RECORDS},
        {"nodes": [{"id": str(at)} for at in range(14)], "links": RECORDS, "title": "grid"},
        {"nodes": [{"name": "twin"}] * 14, "links": RECORDS},
        {
            "nodes": [{"id": at} for at in range(14)],
            "links": [{**each, "source": {"id": each["source"]}} for each in RECORDS],
        },
        nx.cytoscape_data(GRAPH),
        [{"data": each} for each in [*({"id": str(at)} for at in range(14)), *RECORDS]],
        json.loads(pd.DataFrame(RECORDS).groupby(["source", "target"]).agg({"weight": ["sum"]}).to_json()),
        json.loads(pd.DataFrame(RECORDS).set_index(["source", "target"]).weight.to_json()),
        {"edge_index": [U.tolist(), V.tolist()], "edge_weight": W.tolist(), "num_nodes": 14},
    ],
)
def test_a_known_shape_is_read_as_an_object_and_as_a_file(content, write):
    for found in (held(content), read(write(json.dumps(content)))):
        assert (found.edges, found.notices) == (WEIGHTED, [])


@pytest.mark.parametrize(
    "content",
    [
        {"edge_list": ROWS},
        {"nodes": list(range(14)), "edges": PAIRS},
        {"edges": PAIRS, "weights": W.tolist()},
        {"links": RECORDS, "weights": [1, 2]},
        {"labels": list(range(14)), "matrix": A.tolist()},
        {"graph": {"nodes": [], "edges": RECORDS}},
        {"graph": nx.to_dict_of_dicts(GRAPH)},
        {"train": PAIRS, "test": PAIRS[:3]},
        {"source": U.tolist(), "target": V[1:].tolist()},
        {"indptr": [0, 1, 2], "indices": [1, 0], "data": [1, 1]},
        {"id": 1, "children": [{"id": 2}, {"id": 3}]},
    ],
)
def test_any_other_shape_is_refused_with_the_list(content, write):
    for source in (content, [write(json.dumps(content))]):
        with pytest.raises(InputError, match=r"none of the shapes.*pandas.*NetworkX.*d3.*Cytoscape.*PyTorch.*igraph"):
            held(source)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({u: [(v, w["weight"]) for v, w in GRAPH[u].items()] for u in GRAPH}, "neighbour: weight"),
        ({"links": [{"source": u, "target": v, "data": {"weight": w}} for u, v, w in ROWS]}, "'weight' is nested"),
        ({"links": [{"a": u, "b": v} for u, v in PAIRS]}, "--columns"),
        ({"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "c"}]}, "undeclared"),
        ({"edge_index": np.array([U, V]), "edge_attr": W}, "source,target,edge_attr"),
    ],
)
def test_a_flaw_in_a_known_shape_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        held(content)


def test_a_table_or_neighbours():
    likes = {"Al": ["x", "y", "z"], "Bo": ["y", "z", "w"]}
    expected = edges(*((key, each) for key in likes for each in likes[key]))
    assert_needs(likes, "--format adjlist", expected, format="adjlist")
    assert held(likes, format="edgelist").edges == edges("xy", "yz", "zw")
    assert_needs({f"e{at}": pair for at, pair in enumerate(PAIRS)}, "--format edgeindex", PLAIN, format="edgeindex")
    rated = {name: {item: 1 + (item + len(name)) % 5 for item in range(101, 109)} for name in ("al", "bea")}
    expected = edges(*((name, item, rating) for name in rated for item, rating in rated[name].items()))
    assert_needs(rated, "--format adjlist", expected, format="adjlist")
    assert held({0: [1, 2], 1: [0, 2], 2: [0, 1]}).edges == edges("01", "02", "12")


@pytest.mark.parametrize("word", ["links", "edges", "nodes", "elements", "data", "source"])
def test_a_vertex_may_be_called_as_a_part_of_a_graph_is(word, write):
    ring = nx.cycle_graph([word, *(f"w{at}" for at in range(1, 12))])
    for content in (nx.to_dict_of_lists(ring), nx.to_dict_of_dicts(ring)):
        assert held(content).edges == read(write(json.dumps(content))).edges == edges(*ring.edges)


def test_neighbours_keep_their_labels():
    grid, lists = nx.grid_2d_graph(3, 4), nx.to_dict_of_lists(GRAPH)
    assert held(nx.to_dict_of_lists(grid)).edges == held(nx.to_dict_of_dicts(grid)).edges == edges(*grid.edges)
    padded = {at: [*others, *[-1] * 14][:13] for at, others in lists.items()}
    for source in (padded, json.loads(json.dumps(lists))):
        assert (held(source).edges, len(held(source).labels)) == (PLAIN, 14)


def test_unweighted_never_makes_an_edge_of_a_matrixs_nan(write):
    gaps = pd.DataFrame(np.where(A > 0, A, np.nan))
    for source in (gaps.to_numpy(), gaps.to_dict(), [write(gaps.to_json())]):
        with pytest.raises(InputError, match="NaN"):
            held(source, unweighted=True)


@pytest.mark.parametrize("kind", [dict, nx.Graph, nx.to_scipy_sparse_array])
def test_ranks_that_pass_different_graphs_of_one_size_are_refused(kind):
    def ring(step, order):
        lists = {f"v{at}": [f"v{(at + step) % 9}", f"v{(at - step) % 9}"] for at in order}
        return kind(lists) if isinstance(kind, type) else kind(nx.Graph(lists), sorted(lists))

    assert len(read_object(ring(1, np.roll(range(9), WORLD.rank))).edges) == 9
    if WORLD.size > 1:
        with pytest.raises(InputError, match="whole on rank 0"):
            read_object(ring(1 + WORLD.rank, range(9)))
