"""Compiles the kernels, unless that is already done. A compilation that failed before is tried again."""

import sys

from . import library

try:
    library.load(retry=True)
except (ImportError, library.NotCompiled) as error:
    sys.exit(f"isira_mpi: error: cannot compile the kernels: {error}. Run: {library.REINSTALL}")
if not library.stored(library.own_processor()):
    sys.exit("isira_mpi: error: the kernels could not be stored. Free some space, or set ISIRA_CACHE to another folder")
