"""A communicator whose collectives also spread failures and requests to stop.

Every collective opens with the same fixed-size reduction. A rank that fails joins the next one from
`__exit__`, with its failure flag set, so code anywhere may simply raise and all ranks get that error.
"""

from __future__ import annotations

import os
import pickle
import re
import sys
import time
import traceback
from collections.abc import Callable
from itertools import pairwise
from types import TracebackType
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from ..arrays import Array, starts_of
from ..errors import MEMORY_ADVICE, InputError, IsiraError, NotConverged, SolverError
from ..kernels.shapes import Scratch
from .alone import Alone
from .waiting import wait_for

T = TypeVar("T")
FAILED, SIGNALLED, TIMED_OUT, BUSY, FLAGS = range(5)
PAYLOAD = 60  # sums of up to this many numbers travel with the flags
# How long a failed rank waits for the others, who may be stuck inside PETSc, before it aborts the job.
# Our own errors are raised only where the others will come, however long their local work takes.
PATIENCE_SECONDS, PATIENCE_FOR_OWN_ERRORS = 5.0, 3600.0
UNKNOWN_TYPE = 86  # PETSc's error for an option such as -ksp_type gmers


class Communicator:
    """A context manager over a private copy of mpi4py's. All methods are collective unless they say otherwise."""

    def __init__(
        self,
        raw: Any,
        *,
        time_limit: float | None = None,
        signalled: Callable[[], bool] = bool,
        before_abort: Callable[[], object] = bool,
        petsc_prefix: str = "isira_",
    ) -> None:
        self.raw: Any = raw.Dup() if raw.size > 1 else Alone()
        self.rank, self.size = raw.rank, raw.size
        self.threads = 1  # the ranks in this process
        self.petsc_prefix = petsc_prefix
        self.petsc_names: list[str] = []  # of the options on the command line
        self.has_slepc = False  # whether SLEPc is to run
        self.has_petsc: bool | None = None  # until `engine` has decided
        self.petsc_fault: str | None = None  # why a PETSc that is there cannot be used
        self.stop_reason: str | None = None  # the same on all ranks
        self.interruptible = False  # whether a request to stop raises at once
        self.has_time_limit = time_limit is not None
        self.started = time.perf_counter()
        self._time_limit, self._signalled, self._before_abort = time_limit, signalled, before_abort
        self._outgoing, self._totals = np.zeros(FLAGS + PAYLOAD), np.zeros(FLAGS + PAYLOAD)
        self._agreed_error: BaseException | None = None
        self._interruption: BaseException | None = None  # from a signal's handler, during a wait
        self._owned: list[Any] = []
        self.scratch = Scratch()  # for spare blocks, and beyond them for one exchange of ghosts at a time

    @property
    def processes(self) -> int:
        return self.size // self.threads

    def __enter__(self) -> Communicator:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.interruptible, failure = False, error or self._interruption
        try:
            if failure is None:
                self.sync()
            elif self._agreed_error is None:
                if isinstance(failure, MemoryError):
                    traceback.clear_frames(failure.__traceback__)  # frees the arrays, so that there is room to speak
                self._announce(failure)
                self._agree_on_error(failure)
            if (agreed := self._agreed_error or self._interruption) is not None and agreed is not error:
                raise agreed from error
        finally:
            for owned in reversed(self._owned):
                owned.destroy()
            self._owned.clear()
            self.raw.Free()

    def own(self, petsc_object: T) -> T:
        """Destroy this object when the communicator ends. Not collective."""
        self._owned.append(petsc_object)
        return petsc_object

    def elapsed(self) -> float:
        """Seconds since the communicator began. Not collective."""
        return time.perf_counter() - self.started

    def wants_to_stop(self) -> bool:
        """Whether any rank has had a signal, or is out of time.

        A rank may ask this any number of times during long local work, if the others' next step is a collective.
        """
        self._share_flags(is_busy=True)
        return self.stop_reason is not None

    def _is_late(self) -> bool:
        return self._time_limit is not None and self.elapsed() > self._time_limit

    def sync(self) -> None:
        """Wait for all ranks. Call it between local work that may fail and a PETSc collective."""
        self._share_flags(is_busy=False)
        while self._totals[BUSY]:
            self._share_flags(is_busy=False)

    def _share_flags(self, *, is_busy: bool) -> None:
        signalled, is_late = self._signalled(), self._is_late()
        if self.size == 1:
            self._heed(signalled, is_late)
            return
        if self._interruption:
            raise self._interruption
        self._outgoing[SIGNALLED], self._outgoing[TIMED_OUT], self._outgoing[BUSY] = signalled, is_late, is_busy
        self._complete(self.raw.Iallreduce(self._outgoing, self._totals))
        if self._totals[FAILED]:
            raise self._agree_on_error(None)
        self._heed(self._totals[SIGNALLED], self._totals[TIMED_OUT])

    def _complete(self, request: Any) -> None:
        """The others go on with this collective, so what a signal's handler raises must wait for the next one."""
        try:
            wait_for([request])
        except BaseException as error:
            self._interruption = error
            request.Wait()

    def _heed(self, signalled: bool, is_late: bool) -> None:
        if self.stop_reason is None and (signalled or is_late):
            self.stop_reason = "signal" if signalled else "time limit"
        if self.stop_reason and self.interruptible:
            self._agreed_error = NotConverged(self.stop_reason)
            raise self._agreed_error

    def sums(self, values: npt.ArrayLike) -> Array:
        """The elementwise sum over ranks, as floats."""
        local = np.ascontiguousarray(values, np.float64)
        if self.size == 1:
            self.sync()
            return local.copy()
        if local.size > PAYLOAD:
            self.sync()
            total = np.empty_like(local)
            self._complete(self.raw.Iallreduce(local, total))
            return total
        self._outgoing[FLAGS : FLAGS + local.size] = local.ravel()
        self.sync()
        return self._totals[FLAGS : FLAGS + local.size].reshape(local.shape).copy()

    def sum(self, value: Any) -> float:
        if self.size == 1:  # which spares a tiny graph a fifth of its time
            self.sync()
            return float(value)
        return float(self.sums([value])[0])

    def count(self, value: Any) -> int:
        return int(self.sum(value))

    def dot(self, left: Array, right: Array) -> float:
        return self.sum(np.einsum("i,i", left, right))  # not the BLAS, which can sum long vectors wrongly

    def norm(self, vector: Array) -> float:
        return self.dot(vector, vector) ** 0.5

    def max(self, value: Any) -> Any:
        return max(self.allgather(value))

    def allgather(self, value: T) -> list[T]:
        if self.size == 1:
            self.sync()
            return [value]
        own = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        sizes = self.sums(len(own) * (np.arange(self.size) == self.rank)).astype(int)
        self._complete(self.raw.Iallgatherv(own, [whole := bytearray(sizes.sum()), sizes.tolist()]))
        return [pickle.loads(whole[start:stop]) for start, stop in pairwise(starts_of(sizes))]

    def gather(self, value: T) -> list[T]:
        """All ranks' values on rank 0, and an empty list elsewhere."""
        self.sync()
        return self.raw.gather(value) or []

    def scatter(self, values: list[T] | None) -> T:
        self.sync()
        return self.raw.scatter(values)

    def on_root(self, compute: Callable[[], T]) -> T:
        """Run `compute` on rank 0 alone, and give its result to all."""
        if self.size == 1:
            result = compute()
            self.sync()
            return result
        own = b"" if self.rank else pickle.dumps(compute(), pickle.HIGHEST_PROTOCOL)
        size = self.count(len(own))
        self._complete(self.raw.Ibcast(content := bytearray(own or size)))
        return pickle.loads(content)

    def counts_received(self, sent: Array) -> Array:
        """From a number for each rank, each rank's number for this one."""
        self.sync()
        self._complete(self.raw.Ialltoall(sent, received := np.empty_like(sent)))
        return received

    def before(self, amount: Any) -> tuple[Any, Any]:
        """The sum of `amount` over the lower ranks, and over all."""
        amounts = self.allgather(amount)
        return sum(amounts[: self.rank]), sum(amounts)

    def _announce(self, error: BaseException) -> None:
        if self.size == 1:
            return
        self._outgoing[FAILED] = 1
        request = self.raw.Iallreduce(self._outgoing, self._totals)
        patience = PATIENCE_FOR_OWN_ERRORS if isinstance(error, IsiraError) else PATIENCE_SECONDS
        deadline = time.monotonic() + patience + min(self.rank, 8) / 2  # of several that failed, the first speaks
        while not request.Test():
            if time.monotonic() > deadline:
                if os.environ.get("ISIRA_TRACEBACK"):
                    traceback.print_exception(error)
                print(f"isira_mpi: error: {self._describe(error)}", file=sys.stderr, flush=True)
                self._before_abort()
                self.raw.Abort(1)
            time.sleep(1e-3)

    def _describe(self, error: BaseException) -> str:
        while error.__cause__:  # PETSc wraps what a shell raises
            error = error.__cause__
        text, who = " ".join(str(error).split()), f"{'thread' if self.threads > 1 else 'rank'} {self.rank}"
        if hasattr(error, "ierr"):  # PETSc's, whose text is a whole trace
            lines = [
                line.partition("] ")[2] for line in str(error).splitlines() if not re.search(r"\(\) (at|line) ", line)
            ]
            if error.ierr == UNKNOWN_TYPE and any(lines):
                return f"a PETSc option names an unknown type: {[*filter(None, lines)][-1]}"
            text = f"PETSc's error {error.ierr}: {' '.join(filter(None, lines))[:300]}"
        if isinstance(error, MemoryError) or re.search(r"(?i)out of memory|cannot allocate|failed to map", text):
            cause = f" ({text.partition('. ')[0]})" if text else ""
            return f"{who} ran out of memory{cause}. {MEMORY_ADVICE}"
        return f"{who} failed with {type(error).__name__}: {text}"

    def _agree_on_error(self, error: BaseException | None) -> BaseException:
        """The error of the lowest rank that has one, which for a file is the earliest."""
        if error is not None and not isinstance(error, IsiraError | KeyboardInterrupt):
            error = (InputError if getattr(error, "ierr", 0) == UNKNOWN_TYPE else SolverError)(self._describe(error))
        errors = self.raw.allgather(error)
        errors[self.rank] = error
        self._agreed_error = next(each for each in errors if each is not None)
        return self._agreed_error
