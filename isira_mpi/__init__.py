"""The smallest positive eigenpairs of a graph Laplacian, on any number of MPI ranks."""

from __future__ import annotations

import sys

# `python -m` puts the current folder first on the path, where a user's random.py would be taken for the library's.
if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].partition(".")[0] == __name__:
    del sys.path[: not (sys.flags.isolated or getattr(sys.flags, "safe_path", False))]

import importlib.util
import typing

from .errors import InputError, IsiraError, IsiraWarning, NotConverged, SolverError, StackError

if typing.TYPE_CHECKING:
    from .api import eigenpairs
    from .dropins.arpack import eigsh
    from .estimators import SpectralClustering as SpectralClustering
    from .estimators import SpectralEmbedding as SpectralEmbedding
    from .estimators import spectral_clustering as spectral_clustering
    from .estimators import spectral_embedding as spectral_embedding
    from .results.spectrum import Spectrum
    from .results.stored import load

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "IsiraError",
    "IsiraWarning",
    "NotConverged",
    "SolverError",
    "Spectrum",
    "StackError",
    "eigenpairs",
    "eigsh",
    "load",
]

# Loaded on first use, so that the command line can cap the BLAS threads before NumPy starts them.
_HOMES = {"eigenpairs": ".api", "eigsh": ".dropins.arpack", "load": ".results.stored", "Spectrum": ".results.spectrum"}
# Not in __all__, since `import *` must work without scikit-learn.
_ESTIMATORS = ("SpectralClustering", "SpectralEmbedding", "spectral_clustering", "spectral_embedding")
_HOMES |= dict.fromkeys(_ESTIMATORS, ".estimators")


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *(_ESTIMATORS if importlib.util.find_spec("sklearn") else ()), "__version__"]
