"""Ctrl-C in a Python call asks the run to stop, so that the `KeyboardInterrupt` can carry the converged pairs."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable
from typing import Any

from .results.spectrum import Spectrum


class Interrupts:
    """A context manager, and a test of whether one came. A second one is raised at once.

    A program that handles the signal itself is left alone.
    """

    def __init__(self) -> None:
        self._came = self._is_ours = False
        self._listener: Callable[[], object] = bool
        self._spectrum: Spectrum | None = None

    def __enter__(self) -> Interrupts:
        is_main = threading.current_thread() is threading.main_thread()
        self._is_ours = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._is_ours:
            signal.signal(signal.SIGINT, self._note)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._came or isinstance(error, KeyboardInterrupt):
            interrupt: Any = error if isinstance(error, KeyboardInterrupt) else KeyboardInterrupt()
            interrupt.partial = self._spectrum
            raise interrupt from None

    def __call__(self) -> bool:
        return self._came

    def pass_on(self, listener: Callable[[], object]) -> None:
        self._listener = listener
        if self._came:
            raise KeyboardInterrupt

    def keep(self, spectrum: Spectrum) -> None:
        """The signal may have come to another rank."""
        self._spectrum = spectrum
        self._came |= spectrum.report["stop_reason"] == "signal"

    def _note(self, *_: object) -> None:
        if self._came:
            raise KeyboardInterrupt
        self._came = True
        self._listener()
