"""The gallery, and the benchmarks' own logic."""

import json

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from support import adjacency, command, dense_spectrum, finish, network

from benchmarks import graphs, peers


@pytest.mark.parametrize("name", ["network", "planted", "grid"])
def test_a_generated_graph_is_connected_and_the_same_on_any_ranks(folder, name):
    files = []
    for ranks in (1, 3):
        assert finish(command("-m", "isira_mpi.gallery", name, 140_000, folder / "g.tsv", ranks=ranks)).returncode == 0
        files.append((folder / "g.tsv").read_bytes())
    assert files[0] == files[1]
    matrix = adjacency(*np.array(files[0].split(), int).reshape(-1, 2).T)
    assert (matrix.shape[0], connected_components(matrix)[0]) == (140_000, 1)


def test_the_generated_network_has_hubs_and_the_papers_density():
    degrees = np.diff(network(100_000).indptr)
    assert degrees.max() > 100 * degrees.mean()
    assert 1 + degrees.mean() == pytest.approx(22 / 3.2, rel=0.02)


def test_a_fast_peer_with_wrong_values_does_not_count():
    records = {
        "isira": {"outcome": "done", "seconds": 2.0, "values": [1.0, 1.0]},
        "primme": {"outcome": "done", "seconds": 1.0, "values": [1.0, 3.0]},
        "cholmod": {"outcome": "done", "seconds": 9.0, "values": [1.0, 1.0]},
        "plain": {"outcome": "stopped", "seconds": 5.0},
    }
    assert peers.fastest_peer(records, 300) == 9
    assert [peers.cell(name, records) for name in records] == ["2.0", "wrong values", "9.0", "> 5"]
    alone = peers.write_table({"graph": {"isira": records["isira"] | {"megabytes": 7}}}, 300)
    assert alone.endswith("| graph | 2.0 |  | 7 |")


def test_the_side_by_side_run_checks_answers(folder):
    words = command(
        "-m", "benchmarks.peers", "network:600,normalized", "--solvers", "isira,call,plain,flipped", "--repeats", 1
    )
    done = finish([*words, "--stop-losers", "100"], env={"ISIRA_BENCHMARK_RESULTS": str(folder)})
    assert done.returncode == 0, done.stderr
    (records,) = json.loads((folder / "peers.json").read_text()).values()
    for name in ("isira", "call", "plain", "flipped"):
        np.testing.assert_allclose(records[name]["values"], dense_spectrum(network(600), "normalized")[:10], rtol=1e-6)
    assert {"peers.md", "peers.png"} <= {each.name for each in folder.iterdir()}


@pytest.mark.parametrize("kind", graphs.KINDS)
def test_the_benchmarks_graphs_are_undirected_and_mostly_connected(kind):
    matrix = graphs.KINDS[kind](3000, np.random.default_rng(0))
    assert (matrix != matrix.T).nnz == 0
    assert np.bincount(connected_components(matrix)[1]).max() > 2500
