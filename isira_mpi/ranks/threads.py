"""A run in a process that has no other ranks. Threads are its ranks, unless it needs PETSc, which allows none."""

from __future__ import annotations

import logging
import threading
from collections.abc import Sequence
from typing import Any

from .. import blas, pipeline
from ..errors import InputError
from ..inputs.door import Input, likely_size
from ..options import Options
from ..parallel import engine, settings, threaded
from ..parallel.alone import Alone
from ..parallel.cores import threads_for
from ..results.spectrum import Spectrum, joined

logging.getLogger("isira_mpi").addFilter(lambda _: threading.current_thread().name != threaded.NAME)


def run_alone(
    source: Input,
    options: Options,
    most_threads: int | None,
    *,
    petsc_prefix: str = "isira_",
    petsc_arguments: Sequence[str] = (),
    **hooks: Any,
) -> Spectrum:
    """The result is whole. The other arguments are those of `pipeline.run`."""
    count, need = options.run.threads, engine.needed_by(options.first_to_need_petsc, petsc_arguments)
    if need and (count or 1) > 1:
        raise InputError(f"{need} needs PETSc, which runs on ranks and not on threads. Leave out --threads")
    is_expected = settings.has_launcher() or options.solver.block_size == 1 or engine.is_steered(petsc_prefix)
    if need or (is_expected and (count or 1) == 1):
        return pipeline.run(
            source, options, Alone(), petsc_prefix=petsc_prefix, petsc_arguments=petsc_arguments, **hooks
        )
    count = count or threads_for(*likely_size(source), most_threads)

    def work(raw: Any) -> Spectrum:
        own_hooks = {} if raw.rank else hooks
        return pipeline.run(source if raw.rank == 0 else None, options, raw, without_petsc=True, **own_hooks)

    if count == 1:
        return work(Alone())
    with blas.capped(despite_user=True):
        return joined(threaded.run(count, work))
