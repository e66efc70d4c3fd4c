"""The package works when installed away from the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import petsc4py
import pytest
from support import ROOT, command, edge_text, finish, path, path_spectrum

from isira_mpi.parallel import stack

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def succeed(words, **settings):
    done = finish(words, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel_of(source, folder):
    succeed(command(*PIP, "wheel", *OFFLINE, "-w", folder, source))
    return next(folder.glob("*.whl"))


def git_url_of(source, _):
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m1"]):
        subprocess.run(["git", *words], cwd=source, check=True, capture_output=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package_of", [wheel_of, git_url_of])
def test_an_installed_copy_solves_a_graph_with_nothing_exported(write, folder, package_of):
    source, env = folder / "source", folder / "env"
    shutil.copytree(ROOT / "isira_mpi", source / "isira_mpi", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    succeed(command("-m", "venv", "--without-pip", "--system-site-packages", env))
    if not petsc4py.__file__.startswith("/usr/lib/"):  # Debian's must be found with no help
        (next(env.glob("lib/*/site-packages")) / "stack.pth").write_text(str(Path(petsc4py.__file__).parents[1]))
    package = package_of(source, folder)
    package = wheel_of(package, folder) if package_of is git_url_of else package
    succeed(command(*PIP, "--python", env / "bin/python", "install", *OFFLINE, package))
    shutil.rmtree(source)

    graph, python = write(edge_text(path(900))), env / "bin/python"
    outside = {"cwd": folder, "env": dict.fromkeys(os.environ) | {"PATH": "/usr/bin:/bin", "HOME": str(folder)}}
    program = f"import json, isira_mpi; print(json.dumps(isira_mpi.eigenpairs({str(graph)!r}, ranks=2).report))"
    for ranks, words in (
        (1, [python, "-m", "isira_mpi", graph, "--json"]),
        (2, [env / "bin/isira-mpi", "-n", "2", graph, "--json"]),
        (2, [python, "-c", program]),
    ):
        report = json.loads(succeed(words, **outside))
        assert report["ranks"] == ranks
        np.testing.assert_allclose(report["eigenvalues"], path_spectrum(900)[:10], 1e-6)


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        (ValueError("numpy.dtype size changed, may indicate binary incompatibility"), "pip install 'numpy<2'"),
        (ModuleNotFoundError("No module named 'petsc4py'", name="petsc4py"), "launch/run"),
        (ImportError("libpetsc.so: cannot open shared object file"), "libpetsc.so.*reinstall"),
    ],
)
def test_an_unfit_stack_gets_its_cause_and_cure(error, cure):
    assert re.search(cure, str(stack.explain(error)))
