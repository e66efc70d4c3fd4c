import sys
import zlib
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from isira_mpi.parallel import runtime

runtime.start()

from support import WORLD  # noqa: E402

from isira_mpi.graph import placement  # noqa: E402
from isira_mpi.kernels import choice, library  # noqa: E402
from isira_mpi.kernels.shapes import Scratch  # noqa: E402
from isira_mpi.options import Options  # noqa: E402
from isira_mpi.parallel import engine as engines  # noqa: E402
from isira_mpi.parallel.communicator import Communicator  # noqa: E402
from isira_mpi.ranks import threads  # noqa: E402

ENGINES = "petsc", "builtin"


def pytest_addoption(parser):
    parser.addoption("--random-graphs", type=int, default=60, help="how many graphs the property tests draw")
    parser.addoption("--random-operators", type=int, default=48, help="how many wider problems are drawn")
    parser.addoption("--round-trips", type=int, default=600, help="how many graphs are written and read back")
    parser.addoption("--kernel-graphs", type=int, default=32, help="how many Gaussian-kernel graphs are drawn")
    parser.addoption("--threads", type=int, help="how many the built-in engine has, in place of 1, 2 and 3 in turn")
    parser.addoption("--check-indices", action="store_true", help="run the compiled kernels with their indices checked")


def pytest_runtest_logreport(report):
    # The other ranks would wait for ever for one that has left a test early.
    if report.failed and WORLD.size > 1:
        print(f"rank {WORLD.rank}: {report.nodeid}\n{report.longreprtext}", file=sys.__stderr__, flush=True)
        WORLD.Abort(1)


def pytest_generate_tests(metafunc):
    """On one rank each test runs on both engines. On several they take turns, so that 2 and 3 ranks cover both."""
    if "engine" in metafunc.fixturenames and WORLD.size == 1:
        metafunc.parametrize("engine", ENGINES, indirect=True)


@pytest.fixture
def engine(request, monkeypatch):
    """On one rank, the built-in engine's calls take turns on 1, 2 and 3 threads."""
    turn = zlib.crc32(request.node.nodeid.encode())
    name = getattr(request, "param", ENGINES[(turn + WORLD.size) % 2])
    if name == "builtin" or WORLD.size == 1:
        monkeypatch.setenv(engines.VARIABLE, name)
    if name == "builtin":
        if WORLD.size == 1 and (count := request.config.getoption("threads") or 1 + turn % 3) > 1:
            monkeypatch.setattr(threads, "threads_for", lambda *_: count)
            monkeypatch.setattr(placement, "LONE_WORK", 0)
        needs = Options.first_to_need_petsc.fget

        def allowing_our_multigrid_by_name(options):
            return needs(replace(options, solver=replace(options.solver, preconditioner="auto")))

        def skipping_what_needs_petsc(of=Options.of, **given):
            options = of(**given)
            return pytest.skip("it needs PETSc") if options.first_to_need_petsc else options

        monkeypatch.setattr(Options, "of", skipping_what_needs_petsc)
        monkeypatch.setattr(Options, "first_to_need_petsc", property(allowing_our_multigrid_by_name))
    return name


@pytest.fixture
def compiled(monkeypatch):
    """Even the smallest graph runs on the compiled kernels."""
    monkeypatch.setattr(choice, "SMALL_ENTRIES", 0)


@pytest.fixture
def checked_indices(monkeypatch):
    import checked_loops

    monkeypatch.setattr(library.Library, "__call__", lambda _, *arguments: checked_loops.call(*arguments))


@pytest.fixture(autouse=True)
def checked_if_asked(request):
    if request.config.getoption("check_indices"):
        request.getfixturevalue("checked_indices")


@pytest.fixture(autouse=True)
def spread_over_the_ranks(monkeypatch):
    """Even a small graph is ordered and distributed, where there are several ranks."""
    if WORLD.size > 1:
        monkeypatch.setattr(placement, "LONE_WORK", 0)


@pytest.fixture(autouse=True)
def spoilt_on_release(monkeypatch):
    """Scratch that is read after its release gives NaN."""

    @contextmanager
    def spoiling(*arguments, lend=Scratch.lend):
        with lend(*arguments) as arrays:
            yield arrays
        for array in arrays:
            array.fill(float("nan"))

    monkeypatch.setattr(Scratch, "lend", spoiling)


@pytest.fixture
def comm(request):
    if "engine" in request.fixturenames:
        request.getfixturevalue("engine")
    with Communicator(WORLD) as comm:
        engines.start(comm)
        yield comm


@pytest.fixture
def folder(tmp_path_factory):
    """A new folder that all ranks share."""
    return Path(WORLD.bcast(str(tmp_path_factory.mktemp("shared")) if WORLD.rank == 0 else None))


@pytest.fixture
def write(folder):
    def write(content, name="graph.txt"):
        WORLD.barrier()
        if WORLD.rank == 0:
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        WORLD.barrier()
        return folder / name

    return write
