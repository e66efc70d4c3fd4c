"""The files that a run writes: their check before the graph is read, and the writing."""

from __future__ import annotations

import os
from functools import partial

from .errors import InputError
from .options import Options, ResultOptions
from .parallel.communicator import Communicator
from .results.plot import check_plot, write_plot
from .results.spectrum import Spectrum
from .results.writers import check_output, write_result
from .solver.checkpoint import prepare_folder
from .solver.solution import Solution


def check(options: Options, inputs: list[str]) -> list[str]:
    """Returns the notices. Not collective."""
    notices: list[str] = []
    for destination, check_one in (
        (options.results.output, partial(check_output, has_preamble=options.results.preamble)),
        (options.results.plot, check_plot),
        (options.run.checkpoint, prepare_folder),
    ):
        if destination is not None:
            target = os.path.realpath(destination)
            if any(os.path.realpath(path) in (target, os.path.dirname(target)) for path in inputs):
                raise InputError(
                    f"cannot write {destination}: it is the graph, or would become part of it. Choose another path"
                )
            for name, content in (("mass", "masses"), ("potential", "potential"), ("dirichlet", "held vertices")):
                path = getattr(options.problem, name)
                if isinstance(path, str | os.PathLike) and os.path.realpath(path) == target:
                    raise InputError(f"cannot write {destination}: it holds the {content}. Choose another path")
            notices += check_one(os.fspath(destination)) or []
    return notices


def write(comm: Communicator, spectrum: Spectrum, solution: Solution | None, options: ResultOptions) -> None:
    """Collective."""
    if not len(spectrum.eigenvalues) and not spectrum.converged:
        return  # an empty result must not replace an earlier one
    if options.output is not None:
        write_result(comm, spectrum, os.fspath(options.output), has_preamble=options.preamble)
    if options.plot is not None and solution:
        write_plot(comm, spectrum, solution.history, solution.problem.graph.surface, os.fspath(options.plot))
