"""Finds Debian's petsc4py and slepc4py, and explains why MPI or PETSc does not load.

Nothing here starts MPI.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import StackError

DEBIAN_PACKAGES = Path("/usr/lib/python3/dist-packages")
DEBIAN_LIBRARIES = Path("/usr/lib")
APT_COMMAND = "sudo apt install python3-mpi4py python3-petsc4py-real python3-slepc4py-real openmpi-bin"
VENV_COMMAND = "/usr/bin/python3 -m venv --system-site-packages FOLDER"
MPI_COMMAND = "pip install mpi4py mpich"


class _Finder:
    """Offers single packages from folders that must not join the path as a whole."""

    def __init__(self) -> None:
        self.folders: dict[str, str] = {}

    def find_spec(self, name: str, *_: Any) -> Any:
        return importlib.machinery.PathFinder.find_spec(name, [self.folders[name]]) if name in self.folders else None


@cache
def find() -> None:
    """Debian keeps each build of PETSc in a folder of its own, and leaves the choice to PETSC_DIR and SLEPC_DIR.

    The builds suit Debian's NumPy and MPI, so an environment that shuts out the system's packages gets none.
    """
    if not _sees_debians_packages():
        return
    finder, series = _Finder(), "*"
    for library in ("petsc", "slepc"):
        package, variable = f"{library}4py", f"{library.upper()}_DIR"
        chosen = [Path(os.environ[variable])] if os.environ.get(variable) else []
        builds = sorted(DEBIAN_LIBRARIES.glob(f"{library}dir/{library}{series}/*-real"), key=_version, reverse=True)
        for build in [*chosen, *builds] if _is_missing(package) else []:
            if _fits(build / "lib/python3/dist-packages" / package, f"lib/{library.upper()[:-1]}c"):
                finder.folders[package] = str(build / "lib/python3/dist-packages")
                series = re.sub(r"^[a-z]+", "", build.parent.name) or "*"
                break
    if finder.folders:
        sys.meta_path.append(finder)


def _sees_debians_packages() -> bool:
    return str(DEBIAN_PACKAGES) in sys.path


def _is_missing(package: str) -> bool:
    return package not in sys.modules and importlib.util.find_spec(package) is None


def _fits(package: Path, extension: str) -> bool:
    """Whether it was built for this Python."""
    return any((package / f"{extension}{suffix}").exists() for suffix in importlib.machinery.EXTENSION_SUFFIXES)


def _version(build: Path) -> list[int]:
    return list(map(int, re.findall(r"\d+", build.parent.name)))


def is_absent(package: str) -> bool:
    """After `find`."""
    return sys.modules[package] is None if package in sys.modules else importlib.util.find_spec(package) is None


def loaded_mpi_libraries() -> list[str]:
    try:
        return sorted(set(re.findall(r"/\S*/libmpi(?:ch)?[.]so\S*", Path("/proc/self/maps").read_text())))
    except OSError:
        return []


def cure() -> str:
    """How to get PETSc."""
    anew = f"install isira_mpi in an environment from: {VENV_COMMAND}; or use a clone's launch/run"
    is_installed = any(DEBIAN_LIBRARIES.glob("petscdir/*/*-real/lib/python3/dist-packages/petsc4py"))
    if is_installed and not _sees_debians_packages():
        return f"This Python does not see Debian's packages, so {anew}"
    if Path("/etc/debian_version").exists():
        return f"Run: {APT_COMMAND}, and {anew}"
    return "Run: conda install -c conda-forge mpi4py petsc4py slepc4py, or use a clone's launch/run, which builds them"


def explain(error: BaseException, library: str) -> StackError:
    """The true cause of a failed import, and its cure."""
    cause, missing = " ".join(str(error).split()), getattr(error, "name", None)
    if re.search(r"numpy\.dtype size changed|_ARRAY_API|numpy\.core\.multiarray|NumPy 1\.x", cause):
        advice = "petsc4py was built for NumPy 1. To use it, leave out the extra `mpi` and run: pip install 'numpy<2'"
    elif library == "MPI" and (missing == "mpi4py" or "cannot load MPI library" in cause):
        advice = f"For several ranks, install the extra `mpi`: {MPI_COMMAND}"
    elif missing in ("petsc4py", "slepc4py"):
        advice = cure()
    else:
        advice = (
            "The installation is damaged or mixed; reinstall that package, or use launch/run, which makes a new one"
        )
    return StackError(f"cannot load {library} ({cause}). {advice}")
