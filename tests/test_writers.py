"""What other programs write and hold, beyond the round trips."""

import io
import pickle
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.spatial
from reading import edges, read, read_object
from support import WORLD
from writers import Drawn, Writer

from isira_mpi import InputError

pytestmark = pytest.mark.collective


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
        with pytest.raises(InputError, match="--format neighbours"):
            attempt()
        assert attempt(format="neighbours").edges == expected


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
    assert read(folder / "new.mat").edges == pytest.approx(Writer(None, "numbers").expected(drawn)[1])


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
