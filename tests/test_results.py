"""Writers and `load`."""

import csv
import json
import os
from itertools import pairwise

import numpy as np
import pytest
from support import ROOT, WORLD, command, finish, network, path, path_spectrum

from isira_mpi import InputError, SolverError, eigenpairs, load
from isira_mpi.parallel import route
from isira_mpi.results import spectrum, writers

collective = pytest.mark.collective
every_format = pytest.mark.parametrize("suffix", [".npz", ".tsv", ".csv"])
AWKWARD = ["007", "=1+1", "'quoted", "a,b", 'say "hi"', "tab\there", "Zoë", "#1", "-3", "$x^$", "1e5", "two\nlines"]


def chain(labels):
    return list(pairwise(labels)) if WORLD.rank == 0 else None


def assert_same(stored, whole):
    assert stored.report == whole.report
    for name in ("eigenvalues", "residuals", "eigenvectors", "labels", "sides", "clusters"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(whole, name))


@collective
@every_format
@pytest.mark.parametrize("labels", [AWKWARD, [-5, 2**62, *range(300)], [1, 2]], ids=["text", "integers", "tiny"])
def test_a_result_comes_back_bit_for_bit(folder, monkeypatch, suffix, labels):
    monkeypatch.setattr(writers, "SLAB_BYTES", 500)
    output = folder / f"result{suffix}"
    whole = eigenpairs(chain(labels), 3, clusters=2, output=output).gather()
    assert sorted(whole.labels) == sorted(labels)
    assert_same(load(output), whole)
    assert set(os.listdir(folder)) == {output.name, "result.npz" if suffix == ".npz" else "result.json"}


@collective
@every_format
def test_the_sides_of_a_bipartite_graph_are_stored(write, folder, suffix):
    whole = eigenpairs(write("% bip unweighted\n1 1\n2 1\n2 2\n"), output=folder / f"result{suffix}").gather()
    assert whole.sides.tolist() == [0, 0, 1, 1]
    assert_same(load(folder / f"result{suffix}"), whole)


def test_a_spreadsheet_finds_no_formula_and_no_number_among_text_labels(folder):
    eigenpairs(chain(AWKWARD), 1, output=folder / "result.csv")
    with open(folder / "result.csv", newline="", encoding="utf-8") as file:
        cells = [row[0] for row in csv.reader(file)][1:]
    assert {"'=1+1", "'-3"} <= set(cells)
    assert '\n"007",' in (folder / "result.csv").read_text(encoding="utf-8")


@collective
def test_one_long_label_does_not_widen_the_others(folder):
    whole = eigenpairs(
        chain(["é" * 2000, *(f"v{index}" for index in range(400))]), 1, output=folder / "result.npz"
    ).gather()
    assert (folder / "result.npz").stat().st_size < 30_000
    assert_same(load(folder / "result.npz"), whole)


def test_a_result_of_format_2_opens_whole():
    stored = load(ROOT / "tests/stored/2/result.npz")
    assert sorted(stored.labels) == sorted(["é" * 2000, *(f"v{index}" for index in range(150))])
    np.testing.assert_allclose(stored.eigenvalues, path_spectrum(151)[:1])


@collective
def test_a_replaced_result_keeps_its_permissions(write):
    (earlier := write("earlier", "result.npz")).chmod(0o640)
    eigenpairs(path(9), output=earlier)
    assert (earlier.stat().st_mode & 0o777, load(earlier).converged) == (0o640, True)


@collective
def test_messages_beyond_the_size_limit_go_in_pieces(monkeypatch):
    expected = eigenpairs(network(2000), 3).gather()
    monkeypatch.setattr(route, "MESSAGE_BYTES", 1000)
    monkeypatch.setattr(spectrum, "PIECE_BYTES", 100)
    found = eigenpairs(network(2000), 3).gather()
    np.testing.assert_array_equal(found.eigenvectors, expected.eigenvectors)
    np.testing.assert_array_equal(found.labels, expected.labels)


def test_a_result_opens_without_mpi(folder):
    eigenpairs(chain(AWKWARD), 2, output=folder / "result.npz")
    program = """
import sys
sys.modules.update(mpi4py=None, petsc4py=None, scipy=None)
import numpy, isira_mpi
print(numpy.load(sys.argv[1])["labels"].shape, isira_mpi.load(sys.argv[1]).eigenvectors.shape)
"""
    assert finish(command("-c", program, folder / "result.npz")).stdout == "(12,) (12, 2)\n"


@collective
@every_format
def test_a_failed_write_leaves_the_earlier_result(write, folder, monkeypatch, suffix):
    def fail(_):
        raise OSError(28, "No space left on device")

    earlier = write("earlier", f"result{suffix}")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(SolverError, match="No space left"):
        eigenpairs(path(9), output=earlier)
    assert (os.listdir(folder), earlier.read_text()) == ([earlier.name], "earlier")


@pytest.mark.parametrize("name", ["1/result.npz", "1/result.tsv", "1/result.csv", "3/result.csv", "3/result.tsv"])
def test_results_of_formats_1_and_3_open_whole(name):
    stored = load(ROOT / "tests/stored" / name)
    np.testing.assert_allclose(stored.eigenvalues, 2 * path_spectrum(8)[:2])
    order = [stored.labels.tolist().index(label) for label in ["007", "=b", "c d", "Zoë", "e", "f", "g", "h"]]
    np.testing.assert_allclose(abs(stored.eigenvectors[order, 0]), abs(np.cos(np.pi * (np.arange(8) + 0.5) / 8)) / 2)
    assert len(set(stored.clusters[order[:4]])) == 1 == len(set(stored.clusters[order[4:]]))
    assert stored.converged
    assert stored.report["graph"] == {"vertices": 8, "edges": 7, "components": 1}


@every_format
@pytest.mark.parametrize("lost", [3, 60])
def test_a_truncated_result_is_refused(write, suffix, lost):
    with pytest.raises(InputError, match="cannot be read as a result"):
        load(write((ROOT / f"tests/stored/1/result{suffix}").read_bytes()[:-lost]))


def test_a_newer_format_is_refused(write):
    with pytest.raises(InputError, match="newer isira_mpi"):
        load(write("# isira_mpi " + json.dumps({"format_version": 99})))
