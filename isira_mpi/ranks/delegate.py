"""`eigenpairs(ranks=N)`: hands a call to ranks of its own, through a private folder, and collects their results."""

from __future__ import annotations

import logging
import pickle
import signal
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SolverError
from ..inputs.forms import Described, Listed, object_array
from ..inputs.objects import paths_or_description
from ..inputs.per_vertex import in_plain_forms
from ..interrupts import Interrupts
from ..options import Options
from ..progress import Progress, say
from ..results.spectrum import Spectrum, joined
from . import launcher
from .worker import CALL, ERROR, GRAPH, PROGRESS_MARK, part_name

log = logging.getLogger("isira_mpi")


def solve_on_ranks(graph: Any, options: Options, ranks: int, interrupts: Interrupts) -> Spectrum:
    source = paths_or_description(graph, options.reading)
    if isinstance(source, Described) and source.kind == "PETSc matrix":
        raise InputError("a PETSc matrix is already distributed, so leave out `ranks`")
    options = replace(options, problem=in_plain_forms(options.problem, source))
    labels = _lend_labels(source)
    if isinstance(start := options.run.start, Spectrum):
        options = replace(options, run=replace(options.run, start=replace(start, _comm=None)))
    with tempfile.TemporaryDirectory(prefix="isira_mpi-") as name:
        folder = Path(name)
        for file, content in ((CALL, (options, _petsc_arguments())), (GRAPH, source)):
            try:
                with (folder / file).open("wb") as stream:
                    pickle.dump(content, stream, pickle.HIGHEST_PROTOCOL)
            except OSError as error:
                raise SolverError(f"cannot hand the graph over in {folder}: {error.strerror}. Set TMPDIR") from None
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                raise InputError(f"the graph cannot be sent to other processes ({error})") from None
        status = _run(folder, ranks, interrupts)
        if (folder / ERROR).exists():
            raise pickle.loads((folder / ERROR).read_bytes())
        if status:
            raise SolverError(
                launcher.cause_of_death(status) or "the ranks failed, for the reason that they gave on stderr"
            )
        parts = [pickle.loads((folder / part_name(rank)).read_bytes()) for rank in range(ranks)]
    whole = joined(parts)
    if labels is None or not len(whole.labels):
        return whole
    return replace(whole, labels=object_array([labels[text] for text in whole.labels]))


def _lend_labels(source: object) -> dict[str, Any] | None:
    """Vertices of the caller's own classes may not exist in another process, so their text stands in for them."""
    form = source.form if isinstance(source, Described) else None
    if not isinstance(form, Listed) or form.labels.dtype != object:
        return None
    if all(kind.__module__ in ("builtins", "numpy") for kind in set(map(type, form.labels))):
        return None
    texts = list(map(str, form.labels))
    texts = texts if len(set(texts)) == len(texts) else [f"{text} #{index}" for index, text in enumerate(texts)]
    originals, form.labels = dict(zip(texts, form.labels, strict=True)), object_array(texts)
    return originals


def _petsc_arguments() -> list[str]:
    petsc = sys.modules.get("petsc4py.PETSc")
    given = petsc.Options().getAll() if petsc else {}
    return [word for name, value in given.items() if name.startswith("isira_") for word in (f"-{name}", value) if word]


def _run(folder: Path, ranks: int, interrupts: Interrupts) -> int:
    with ExitStack() as stack:
        progress = None if log.isEnabledFor(logging.INFO) else stack.enter_context(Progress())

        def show(line: str) -> None:
            if not line.startswith(PROGRESS_MARK):
                say(line)
            elif progress:
                progress.emit(logging.makeLogRecord({"msg": line.removeprefix(PROGRESS_MARK), "levelno": logging.INFO}))
            else:
                log.info("%s", line.removeprefix(PROGRESS_MARK))

        job = launcher.start(["-m", "isira_mpi.ranks.worker", str(folder)], ranks, local_folder=str(folder))
        stack.callback(launcher.stop, job)
        interrupts.pass_on(lambda: job.send_signal(signal.SIGUSR1))
        return launcher.relay(job, show)
