"""Compiles the kernels, unless that is already done."""

import sys

from .library import load

try:
    load()
except ImportError as error:
    sys.exit(f"isira_mpi: error: cannot compile the kernels ({error}). Install Numba with: pip install numba")
