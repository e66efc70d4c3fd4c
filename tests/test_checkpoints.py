import json
import os
import shutil
import signal
import time
from contextlib import suppress

import numpy as np
import pytest
from mpi4py import MPI
from support import (
    ROOT,
    WORLD,
    assert_eigenpairs,
    command,
    descendants,
    edge_text,
    is_running,
    path,
    path_spectrum,
    report_of,
    spider,
    started,
    wait_until,
)

from isira_mpi import InputError, NotConverged, eigenpairs
from isira_mpi.cli.table import render

collective = pytest.mark.collective


def saved_values(state):
    with suppress(FileNotFoundError):
        return json.loads((state / "checkpoint.json").read_text())["values"]
    return []


def contents(state):
    """As rank 0 sees them, since the others could look while it holds the lock."""
    return WORLD.bcast({each.name: each.read_bytes() for each in state.iterdir()} if WORLD.rank == 0 else None)


@collective
def test_a_run_from_one_rank_resumes_on_all_and_is_extended(folder):
    if WORLD.rank == 0:
        with pytest.raises(NotConverged):
            eigenpairs(path(900), comm=MPI.COMM_SELF, checkpoint=folder, max_iterations=20, block_size=1)
    WORLD.barrier()
    saved = len(saved_values(folder))
    assert 0 < saved < 10
    for k, resumed in ((10, saved), (20, 10), (5, 20)):
        spectrum = eigenpairs(path(900), k, checkpoint=folder, preconditioner="gamg")
        assert spectrum.report["resumed_pairs"] == resumed
        assert_eigenpairs(spectrum, path(900), path_spectrum(900)[:k])
    assert spectrum.report["iterations"]["outer"] == 0
    assert len(saved_values(folder)) == 20


@collective
def test_the_search_space_is_saved_too(folder):
    whole = eigenpairs(path(900), 1, preconditioner="jacobi").report["iterations"]["outer"]
    with pytest.raises(NotConverged):
        eigenpairs(path(900), 1, preconditioner="jacobi", checkpoint=folder, max_iterations=whole - 2)
    rest = eigenpairs(path(900), 1, preconditioner="jacobi", checkpoint=folder).report
    assert (rest["resumed"], rest["resumed_pairs"], "resumed with 0 pairs" in render(rest)) == (True, 0, True)
    assert rest["iterations"]["outer"] <= 4 < whole


@collective
def test_a_resumed_run_still_finds_missed_copies_and_meets_a_tighter_tolerance(folder):
    matrix = spider(12, 30)
    with pytest.raises(NotConverged):
        eigenpairs(matrix, checkpoint=folder, tol=1e-5, max_iterations=15, block_size=1)
    assert_eigenpairs(eigenpairs(matrix, checkpoint=folder), matrix, [4 * np.sin(np.pi / 122) ** 2] * 10)


def flip_a_bit(state):
    part = sorted(state.glob("part-*"))[-1]
    data = bytearray(part.read_bytes())
    data[-5] ^= 1
    part.write_bytes(data)


def edit_manifest(old, new):
    return lambda state: (state / "checkpoint.json").write_text(
        (state / "checkpoint.json").read_text().replace(old, new)
    )


@collective
@pytest.mark.parametrize(
    ("damage", "changes", "cause"),
    [
        (None, {"graph": path(61)}, "another graph"),
        (None, {"graph": 2 * path(60)}, "another graph"),
        (None, {"graph": path(60)[np.roll(np.arange(60), 1)][:, np.roll(np.arange(60), 1)]}, "another graph"),
        (None, {"laplacian": "normalized"}, "another Laplacian"),
        (flip_a_bit, {}, "damaged"),
        (lambda state: next(state.glob("part-*")).unlink(), {}, "damaged"),
        (lambda state: (state / "checkpoint.json").unlink(), {}, "damaged"),
        (edit_manifest("0.00", "0.01"), {}, "damaged"),
        (edit_manifest("}", ""), {}, "damaged"),
        (edit_manifest('"format_version": 1', '"format_version": 99'), {}, "newer isira_mpi"),
    ],
)
def test_a_foreign_or_damaged_checkpoint_is_refused_and_left_alone(folder, damage, changes, cause):
    call = {"graph": path(60), "k": 3, "checkpoint": folder}
    eigenpairs(**call)
    if damage and WORLD.rank == 0:
        damage(folder)
    WORLD.barrier()
    before = contents(folder)
    with pytest.raises(InputError, match=cause):
        eigenpairs(**call | changes)
    assert contents(folder) == before


@collective
def test_a_checkpoint_that_cannot_be_written_does_not_stop_the_solve(folder, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    eigenpairs(path(900), 2, checkpoint=folder)
    before = contents(folder)
    if WORLD.rank == WORLD.size - 1:
        monkeypatch.setattr(os, "fsync", fail)
    spectrum = eigenpairs(path(900), 5, checkpoint=folder)
    assert_eigenpairs(spectrum, path(900), path_spectrum(900)[:5])
    assert ["No space left" in notice for notice in spectrum.report["notices"]] == [True]
    assert contents(folder) == before


@collective
def test_a_regularized_checkpoint_belongs_to_its_tau(folder):
    call = {"graph": path(60), "k": 3, "laplacian": "regularized", "checkpoint": folder}
    eigenpairs(**call, tau=1.0)
    assert eigenpairs(**call, tau=1.0).report["resumed_pairs"] == 3
    with pytest.raises(InputError, match="another Laplacian"):
        eigenpairs(**call, tau=2.0)


@collective
def test_a_checkpoint_of_format_1_resumes(folder):
    if WORLD.rank == 0:
        shutil.copytree(ROOT / "tests/stored/1/checkpoint", folder, dirs_exist_ok=True)
    spectrum = eigenpairs(ROOT / "tests/stored/1/graph.csv", 4, checkpoint=folder)
    assert spectrum.report["resumed_pairs"] == 2
    np.testing.assert_allclose(spectrum.eigenvalues, 2 * path_spectrum(8)[:4])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_to_one_rank_saves_the_run(write, folder, number):
    graph, state = write(edge_text(path(20_000))), folder / "state"
    with started(command("-m", "isira_mpi", graph, "-k", 2000, "--json", "--checkpoint", state, ranks=2)) as job:
        wait_until(lambda: saved_values(state))
        os.kill(descendants(job.pid)[-1], number)
        out, err = job.communicate(timeout=60)
    assert job.returncode == 3, err
    np.testing.assert_allclose(saved_values(state), json.loads(out)["eigenvalues"], rtol=1e-6)


def test_ten_kills_at_random_moments_lose_no_saved_pair(write, folder):
    rng, state, saved = np.random.default_rng(0), folder / "state", []
    graph = write(edge_text(path(6000)))
    for ranks in [1, 2, 3, 2, 1] * 2:
        with started(
            command(
                "-m",
                "isira_mpi",
                graph,
                "-k",
                2000,
                "--checkpoint",
                state,
                "--block-size",
                1 + 3 * (ranks % 2),
                ranks=ranks,
            )
        ) as job:
            wait_until(lambda known=saved: len(saved_values(state)) > len(known))
            time.sleep(0.08 * rng.random())
            processes = [*descendants(job.pid), job.pid]
            for pid in processes:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            assert job.wait(30) != 0
        wait_until(lambda killed=processes: not any(map(is_running, killed)))
        # A pair that had been computed again would differ in its last bits.
        assert saved_values(state)[: len(saved)] == saved
        saved = saved_values(state)
    report = report_of(graph, "-k", len(saved) + 2, "--checkpoint", state, ranks=2)
    assert report["resumed_pairs"] == len(saved) >= 10
    assert report["iterations"]["outer"] < 60
    np.testing.assert_allclose(report["eigenvalues"], path_spectrum(6000)[: len(saved) + 2], rtol=1e-6)
    assert len(list(state.iterdir())) == 3
