"""When the kernels are compiled, and where they are kept. A stand-in for the compiler saves a minute each time."""

import json
import re
import shutil
from pathlib import Path

import pytest
from support import ROOT, command, edge_text, finish, path

from isira_mpi.kernels import library

STAND_IN = """
import numba, pathlib
def machine_code(processors):
    numba.njit(lambda: 0).compile(())
    folder = pathlib.Path({folder!r})
    with open(folder / "compilations", "a") as record:
        record.write("x")
    if (folder / "broken").exists():
        raise RuntimeError("a stand-in's fault")
    return dict.fromkeys(processors, (folder / "built").read_bytes())
"""
MAIN = """
import sys
from isira_mpi.cli.main import main
from isira_mpi.kernels import choice
choice.WORTH_COMPILING = {worth}
sys.exit(main())
"""


class Installation:
    """A read-only copy of the package, with no machine code."""

    def __init__(self, folder, write):
        shutil.copytree(ROOT / "isira_mpi", folder / "isira_mpi", ignore=shutil.ignore_patterns("__pycache__"))
        library.load()
        write(library.stored(library.own_processor()), "built")
        write(STAND_IN.format(folder=str(folder)), "isira_mpi/kernels/compiler.py")
        write("not a folder, so that even root cannot write there", "isira_mpi/kernels/__pycache__")
        self.folder, self._graph, self._record = folder, write(edge_text(path(9000))), write("", "compilations")
        environment = {"XDG_CACHE_HOME": str(folder / "cache"), "ISIRA_CACHE": None, "ISIRA_ENGINE": "builtin"}
        self.settings = {"cwd": folder, "env": environment}

    @property
    def compilations(self):
        return len(self._record.read_text())

    def solve(self, ranks=1, worth=0):
        words = command("-c", MAIN.format(worth=worth), self._graph, "-k", 1, "--json", ranks=ranks)
        return json.loads(finish(words, **self.settings).stdout)

    def compile(self):
        return finish(command("-m", "isira_mpi.kernels"), **self.settings)


@pytest.fixture
def installation(folder, write):
    return Installation(folder, write)


def test_ranks_compile_once_into_the_users_cache(installation):
    assert [installation.solve(ranks)["kernels"] for ranks in (3, 1)] == ["numba"] * 2
    assert installation.compilations == 1
    assert list((installation.folder / "cache/isira_mpi").glob("*.bin"))


def test_ranks_compile_once_where_nothing_can_be_stored(installation):
    (installation.folder / "cache/isira_mpi").mkdir(parents=True)
    installation.compile()
    for stored in list((installation.folder / "cache/isira_mpi").glob("*.bin")):
        stored.unlink()
        stored.mkdir()  # the lock can be taken and the code cannot be written, as on a full disk
    assert (installation.solve(3)["kernels"], installation.compilations) == ("numba", 2)
    assert "could not be stored" in installation.compile().stderr


def test_a_solve_that_is_shorter_than_the_compilation_does_not_wait_for_it(installation):
    report = installation.solve(worth="choice.WORTH_COMPILING")
    assert (report["kernels"], installation.compilations) == ("numpy", 0)
    assert "python -m isira_mpi.kernels" in report["notices"][0]


def test_a_failure_names_its_file_and_can_be_tried_again(installation):
    (installation.folder / "broken").touch()
    for _ in range(2):
        (notice,) = installation.solve()["notices"]
        assert "a stand-in's fault" in Path(re.search(r"as (\S+) records", notice)[1]).read_text("latin-1")
    assert installation.compilations == 1
    (installation.folder / "broken").unlink()
    assert installation.compile().returncode == 0
    assert installation.solve()["kernels"] == "numba"


def test_numbas_own_settings_do_not_reach_the_compiler(installation, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    report = installation.solve()
    assert (report["kernels"], report["notices"], installation.compilations) == ("numba", [], 1)


def test_a_wheel_is_not_built_without_the_kernels(installation):
    (installation.folder / "broken").touch()
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, installation.folder)
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    done = finish(command("-m", "pip", "wheel", *offline, "."), **installation.settings)
    assert (done.returncode, list(installation.folder.glob("*.whl"))) == (1, [])
    assert "a stand-in's fault" in done.stderr


def test_numba_has_the_same_cap_everywhere():
    texts = (ROOT / "pyproject.toml").read_text(), (ROOT / "launch/setup").read_text(), library.REINSTALL
    assert len({cap for text in texts for cap in re.findall(r"numba>=[\d.,<]+", text)}) == 1
