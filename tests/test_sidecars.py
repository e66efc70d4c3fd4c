"""A plain table, and the report beside it."""

import json
import os
import shutil

import numpy as np
import pytest
from support import WORLD, command, cycle, finish, path, path_spectrum

from isira_mpi import InputError, IsiraWarning, SolverError, eigenpairs, load

pytestmark = pytest.mark.collective
alone = pytest.mark.skipif(WORLD.size > 1, reason="it moves files about")


def assert_holds_a_path(table, size):
    np.testing.assert_allclose(load(table).eigenvalues, path_spectrum(size)[:2])


def test_the_file_beside_the_table_is_the_report(folder):
    eigenpairs(path(5), 2, output=folder / "result.csv")
    spectrum = eigenpairs(path(9), 2, output=folder / "result.csv")
    assert sorted(os.listdir(folder)) == ["result.csv", "result.json"]
    assert (folder / "result.csv").read_text().startswith("label,v1,v2\n")
    assert spectrum.report.items() < json.loads((folder / "result.json").read_text()).items()
    assert spectrum.report["notices"] == []


def test_tables_of_one_stem_keep_their_own_reports(folder):
    sizes = {"result.csv": 5, "result.tsv": 6, "result.tsv.tsv": 7, "result.CSV": 8}
    for more in (0, 10):
        for name, size in sizes.items():
            eigenpairs(path(size + more), 2, output=folder / name)
        for name, size in sizes.items():
            assert_holds_a_path(folder / name, size + more)
    assert len(os.listdir(folder)) == 2 * len(sizes)


def test_the_graph_beside_its_result_is_not_overwritten(write, folder):
    text = json.dumps(
        {"nodes": [{"id": each} for each in "abc"], "links": [{"source": "b", "target": each} for each in "ac"]}
    )
    graph = write(text, "graph.json")
    with pytest.warns(IsiraWarning, match=r"the report is in .*graph\.csv\.json"):
        eigenpairs(graph, 2, output=folder / "graph.csv")
    assert graph.read_text() == text
    assert_holds_a_path(folder / "graph.csv", 3)


@pytest.mark.parametrize("text", ["", "[1]", '{"isira_mpi": {"version": 1}}', '{"eigenvalues": [1]}', b"\xff\0"])
def test_no_other_file_is_overwritten_or_removed(write, folder, text):
    before = write(text, "result.json").read_bytes()
    eigenpairs(path(9), 2, output=folder / "result.csv")
    assert_holds_a_path(folder / "result.csv", 9)
    write(text, "result.csv.json")
    with pytest.raises(InputError, match="both hold something else"):
        eigenpairs(folder / "never read.tsv", output=folder / "result.csv")
    eigenpairs(path(5), 2, output=folder / "result.csv", preamble=True)
    assert_holds_a_path(folder / "result.csv", 5)
    assert [each.read_bytes() for each in folder.glob("*.json")] == [before] * 2


def test_a_preamble_leaves_no_stale_report(folder):
    eigenpairs(path(5), 2, output=folder / "result.tsv")
    eigenpairs(path(9), 2, output=folder / "result.tsv", preamble=True)
    assert os.listdir(folder) == ["result.tsv"]
    assert_holds_a_path(folder / "result.tsv", 9)


def test_a_new_report_is_as_private_as_its_table(write, folder):
    write("earlier", "result.csv").chmod(0o600)
    eigenpairs(path(9), 2, output=folder / "result.csv")
    assert [each.stat().st_mode & 0o777 for each in folder.iterdir()] == [0o600] * 2


def test_a_start_reads_both_files_and_refuses_a_pair_that_does_not_match(write, folder):
    cold = eigenpairs(path(700), 2, output=folder / "a.csv", block_size=2, preconditioner="cholesky")
    warm = eigenpairs(path(700), 2, start=folder / "a.csv", block_size=2, preconditioner="cholesky")
    assert warm.report["iterations"]["outer"] < cold.report["iterations"]["outer"]
    eigenpairs(cycle(700), 2, output=folder / "b.csv")
    write((folder / "b.json").read_bytes(), "a.json")
    with pytest.raises(InputError, match=r"a\.json belongs to another table"):
        eigenpairs(path(700), 2, start=folder / "a.csv")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("result.csv", lambda text: text[:-30], "was changed after it was written"),
        ("result.csv", lambda text: text.replace("\n1,", "\n7,"), "was changed after it was written"),
        ("result.json", lambda text: text[:-30], r"result\.json, is damaged"),
        ("result.json", lambda text: text.replace('"format_version": 3', '"format_version": 99'), "newer isira_mpi"),
    ],
)
def test_load_says_what_is_wrong(write, folder, name, change, message):
    eigenpairs(path(5), 2, output=folder / "result.csv")
    write(change((folder / name).read_text()), name)
    with pytest.raises(InputError, match=message):
        load(folder / "result.csv")


@alone
def test_the_two_files_may_be_renamed_linked_and_given_other_line_ends(folder):
    eigenpairs(path(5), 2, output=folder / "old.csv")
    (folder / "new.csv").write_bytes((folder / "old.csv").read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    with pytest.raises(InputError, match=r"new\.json, is missing"):
        load(folder / "new.csv")
    shutil.move(folder / "old.json", folder / "new.json")
    (folder / "link.csv").symlink_to("new.csv")
    assert_holds_a_path(folder / "link.csv", 5)
    assert eigenpairs(path(9), 2, output=folder / "link.csv").report["notices"] == []
    assert_holds_a_path(folder / "new.csv", 9)


@pytest.mark.parametrize(("step", "size"), [(1, 5), (2, 5), (3, 9)])
def test_a_write_that_fails_at_any_step_leaves_a_whole_result(folder, monkeypatch, step, size):
    def replace(*paths, real=os.replace, steps=iter(range(1, 9))):  # noqa: B008
        if next(steps) == step:
            raise OSError(28, "No space left on device")
        real(*paths)

    eigenpairs(path(5), 2, output=folder / "result.csv")
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(SolverError, match="No space left"):
        eigenpairs(path(9), 2, output=folder / "result.csv")
    assert_holds_a_path(folder / "result.csv", size)


@alone
def test_runs_that_are_killed_while_they_write_leave_a_whole_result(folder):
    program = """
import os, sys, isira_mpi
left, size = map(int, sys.argv[1:])
def replace(*paths, real=os.replace):
    global left
    real(*paths)
    if not (left := left - 1):
        os._exit(9)
os.replace = replace
isira_mpi.eigenpairs([(each, each + 1) for each in range(size - 1)], 2, output="result.csv")
"""
    eigenpairs(path(5), 2, output=folder / "result.csv")
    for renames, size, kept in ((2, 6, 6), (1, 7, 6)):
        assert finish(command("-c", program, renames, size), cwd=folder).returncode == 9
        assert_holds_a_path(folder / "result.csv", kept)
