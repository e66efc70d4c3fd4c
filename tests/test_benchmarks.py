"""The gallery, and the benchmarks' own logic."""

import json

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from support import adjacency, command, dense_spectrum, finish, network

from benchmarks import peers


@pytest.mark.parametrize("name", ["network", "planted", "grid"])
def test_a_generated_graph_is_connected_and_the_same_on_any_ranks(folder, name):
    graphs = []
    for ranks in (1, 3):
        assert finish(command("-m", "isira_mpi.gallery", name, 140_000, folder / "g.tsv", ranks=ranks)).returncode == 0
        graphs.append((folder / "g.tsv").read_bytes())
    assert graphs[0] == graphs[1]
    matrix = adjacency(*np.array(graphs[0].split(), int).reshape(-1, 2).T)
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


def test_the_side_by_side_run_checks_answers_and_keeps_the_peers(folder):
    words = command("-m", "benchmarks.peers", "network:600", "--solvers", "isira,eigsh", "--repeats", 1)
    first, second = (finish(words, env={"ISIRA_BENCHMARK_RESULTS": str(folder)}) for _ in range(2))
    assert first.returncode == 0, first.stderr
    assert (" eigsh " in first.stdout.split("|")[0], " eigsh " in second.stdout.split("|")[0]) == (True, False)
    for record in json.loads(next(folder.glob("*.json")).read_text()).values():
        np.testing.assert_allclose(record["values"], dense_spectrum(network(600))[:10], rtol=1e-6)
    assert {"peers.md", "peers.png"} <= {each.name for each in folder.iterdir()}
