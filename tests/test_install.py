"""`pip install` is enough: a new environment with NumPy 2 and nothing else. It needs a package index."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import petsc4py
import pytest
from support import ROOT, command, edge_text, finish, path, path_spectrum

from isira_mpi.kernels import library
from isira_mpi.parallel import stack

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
SIZE = 9000


def succeed(words, **settings):
    done = finish(words, seconds=600, **settings)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """A folder with a graph, a git repository of the package, and a cache that spares each build the compiler."""
    place = tmp_path_factory.mktemp("install")
    source = place / "source"
    shutil.copytree(ROOT / "isira_mpi", source / "isira_mpi", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m1"]):
        subprocess.run(["git", *words], cwd=source, check=True, capture_output=True)
    (place / "graph.tsv").write_text(edge_text(path(SIZE)))
    library.load()
    library.ship(place / "cache")
    return place


def building(place):
    return {"env": {"PYTHONPATH": None, "ISIRA_CACHE": str(place / "cache/isira_mpi/kernels/machine_code")}}


@pytest.fixture(scope="module")
def wheel(place):
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    succeed(command(*PIP, "wheel", *offline, "-w", place, place / "source"), **building(place))
    return next(place.glob("*.whl"))


def install(place, env, *words):
    succeed(command(*PIP, "--python", env / "bin/python", "install", "--no-compile", *words), **building(place))


def outside(place):
    return {"cwd": place, "env": dict.fromkeys(os.environ) | {"PATH": "/usr/bin:/bin", "HOME": str(place)}}


def assert_solves(place, env, ranks, engine, kernels="numba"):
    """By the command and from Python."""
    program = f"import json, isira_mpi; print(json.dumps(isira_mpi.eigenpairs('graph.tsv', ranks={ranks}).report))"
    for words in (
        [env / "bin/isira-mpi", "-n", str(ranks), "graph.tsv", "--json"],
        [env / "bin/python", "-c", program],
    ):
        done = succeed(words, **outside(place))
        report = json.loads(done.stdout)
        assert (report["ranks"], report["engine"], report["kernels"]) == (ranks, engine, kernels)
        assert not re.search("compiling|in place of PETSc", done.stderr)
        np.testing.assert_allclose(report["eigenvalues"], path_spectrum(SIZE)[:10], 1e-6)


def test_a_new_environment_solves_from_a_wheel_and_on_two_ranks_from_a_git_url(place, wheel):
    env = place / "new"
    succeed(command("-m", "venv", "--without-pip", env))
    install(place, env, wheel, "numpy>=2")
    assert_solves(place, env, 1, "builtin")
    compared = finish([env / "bin/isira-mpi", "graph.tsv", "--compare", "-n", "1"], **outside(place))
    assert (compared.returncode, "--compare needs PETSc" in compared.stderr) == (2, True)

    shutil.rmtree(next(env.glob("lib/*/site-packages/isira_mpi")))
    shutil.rmtree(next(env.glob("lib/*/site-packages/isira_mpi-*")))
    install(place, env, f"isira_mpi[mpi] @ git+file://localhost{place / 'source'}")
    assert_solves(place, env, 2, "builtin")


def test_an_installed_copy_finds_the_systems_petsc_with_nothing_exported(place, wheel):
    env = place / "system"
    succeed(command("-m", "venv", "--without-pip", "--system-site-packages", env))
    if not petsc4py.__file__.startswith("/usr/lib/"):  # Debian's must be found with no help
        (next(env.glob("lib/*/site-packages")) / "stack.pth").write_text(str(Path(petsc4py.__file__).parents[1]))
        for mpi in Path(sys.prefix).glob("lib/*mpi*"):  # or mpi4py's wheel would take the system's MPI
            (env / "lib" / mpi.name).symlink_to(mpi)
    install(place, env, "--no-deps", wheel, "chardet")
    has_numba = not finish([env / "bin/python", "-c", "import numba"], **outside(place)).returncode
    for ranks, engine in ((1, "builtin"), (2, "petsc")):
        assert_solves(place, env, ranks, engine, "numba" if has_numba else "numpy")


@pytest.mark.parametrize(
    ("error", "library", "cure"),
    [
        (ValueError("numpy.dtype size changed, may indicate binary incompatibility"), "PETSc", "pip install 'numpy<2'"),
        (ModuleNotFoundError("No module named 'petsc4py'", name="petsc4py"), "PETSc", "launch/run"),
        (ModuleNotFoundError("No module named 'mpi4py'", name="mpi4py"), "MPI", "pip install mpi4py mpich"),
        (ImportError("libpetsc.so: cannot open shared object file"), "PETSc", "libpetsc.so.*reinstall"),
    ],
)
def test_an_unfit_stack_gets_its_cause_and_cure(error, library, cure):
    assert re.search(cure, str(stack.explain(error, library)))
