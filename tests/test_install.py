"""The package works when installed away from the checkout."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from support import ROOT, command, edge_text, finish, path, path_spectrum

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
def test_an_installed_copy_solves_a_graph(write, folder, package_of):
    source, site = folder / "source", folder / "site"
    shutil.copytree(ROOT / "isira_mpi", source / "isira_mpi", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    succeed(command(*PIP, "install", *OFFLINE, "--target", site, package_of(source, folder)))
    shutil.rmtree(source)

    graph, outside = write(edge_text(path(900))), {"cwd": folder, "env": {"PYTHONPATH": str(site)}}
    report = json.loads(succeed(command("-m", "isira_mpi", graph, "--json", ranks=2), **outside))
    program = f"import isira_mpi as i; print(i.__file__, *i.eigenpairs({str(graph)!r}).eigenvalues)"
    origin, *values = succeed(command("-c", program), **outside).split()
    assert origin.startswith(str(site))
    np.testing.assert_allclose([report["eigenvalues"], list(map(float, values))], [path_spectrum(900)[:10]] * 2, 1e-6)
