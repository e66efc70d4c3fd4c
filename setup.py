"""Puts the kernels' machine code into the wheel, so that no first call waits for the compiler."""

import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

SHIP = "import sys, pathlib; from isira_mpi.kernels import library; library.ship(pathlib.Path(sys.argv[1]))"


class BuildWithKernels(build_py):
    def run(self) -> None:
        super().run()
        ship = [sys.executable, "-B", "-c", SHIP, Path(self.build_lib).resolve()]
        if not self.editable_mode and subprocess.run(ship).returncode:
            sys.exit("isira_mpi: error: the kernels could not be compiled, for the reason above, so there is no wheel")


setup(cmdclass={"build_py": BuildWithKernels})
