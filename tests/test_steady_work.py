"""What keeps a solve's work and memory level: aggregates that hide no low vector, and a block that fits."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import adjacency, problem_of, random_graph, spider

from isira_mpi import eigenpairs
from isira_mpi.parallel import control_groups
from isira_mpi.parallel.block import Blocks
from isira_mpi.preconditioners import multigrid
from isira_mpi.preconditioners.grounded import Grounded

BODY, POCKET, POCKETS = 2000, 6, 60


@pytest.mark.collective
def test_each_clique_that_hangs_from_an_expander_has_aggregates_of_its_own(comm):
    size, body = BODY + POCKET * POCKETS, random_graph(np.random.default_rng(0), BODY, 15 * BODY)
    links = adjacency(np.arange(POCKETS) % 5, np.arange(BODY, size, POCKET), size=size)
    problem = problem_of(comm, sp.block_diag([body, *[1 - np.eye(POCKET)] * POCKETS], "csr") + links, trim_vertex=9)
    groups = np.empty(size, int)
    own = multigrid._coarsened(Grounded.of(problem), 0)[1]
    groups[np.concatenate(comm.allgather(problem.placement.vertex_of_row))] = np.concatenate(comm.allgather(own))
    pocket = np.append(np.full(BODY, -1), np.arange(POCKETS).repeat(POCKET))
    assert max(len(set(pocket[groups == group])) for group in set(groups[BODY:])) == 1


@pytest.mark.collective
def test_a_star_of_paths_is_still_contracted(comm):
    coarse, _ = multigrid._coarsened(Grounded.of(problem_of(comm, spider(2000, 1), trim_vertex=5)), 0)
    assert coarse.layout.total <= multigrid.COARSEST_ROWS


@pytest.mark.collective
def test_a_block_that_cannot_widen_stays_narrow_and_says_so(monkeypatch):
    matrix = adjacency(*np.nonzero(np.random.default_rng(0).random((1500, 1500)) < 0.02))
    free = eigenpairs(matrix, laplacian="normalized", preconditioner="chebyshev")
    monkeypatch.setattr(Blocks, "most_columns", lambda *_: 20)
    tight = eigenpairs(matrix, laplacian="normalized", preconditioner="chebyshev")
    assert (tight.report["block_size"], free.report["notices"]) == (16, []) and free.report["block_size"] > 16
    assert "wider block than the memory holds" in tight.report["notices"][0]
    np.testing.assert_allclose(tight.eigenvalues, free.eigenvalues, rtol=1e-6)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job", {"job/memory.max": "1000", "job/memory.stat": "anon 300\nfile 600\nshmem 200\nshmem_thp 0"}),
        (
            "4:memory:/job",
            {"memory/job/memory.limit_in_bytes": "1000", "memory/job/memory.stat": "total_rss 300\ntotal_shmem 200"},
        ),
    ],
)
def test_a_control_groups_tmpfs_is_not_free(write, folder, monkeypatch, membership, files):
    for name, content in files.items():
        write(content + "\n", name)
    monkeypatch.setattr(control_groups, "ROOT", folder)
    monkeypatch.setattr(control_groups, "MEMBERSHIP", write(membership + "\n", "membership"))
    assert control_groups.bytes_left() == 500
