"""Finds, builds and loads the loops' machine code. `python -m isira_mpi.kernels` builds it ahead of time."""

from __future__ import annotations

import ctypes
import fcntl
import hashlib
import importlib.util
import logging
import os
import platform
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from .symbols import Processor, symbol_name

log = logging.getLogger("isira_mpi")
HERE = Path(__file__).parent
# Code is built for each of x86's standard levels, so that an image or a shared folder serves any of its processors.
X86_LEVELS = {
    "x86-64-v4": ("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"),
    "x86-64-v3": ("avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe"),
    "x86-64": (),
}
COMPILED_FROM = ("compiler.py", "plain_elimination.py", "shapes.py", "symbols.py")
DIGEST_BYTES = 32
FAILURE_MARK = b"failed: "


class Library:
    def __init__(self, code: bytes, processor: Processor) -> None:
        import llvmlite.binding as llvm

        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), processor.target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._functions: dict[tuple[Any, ...], Callable[[bytes], int]] = {}

    def __call__(self, loop: str, *arguments: Array | int) -> int:
        kinds: list[Any] = []
        words, lanes = [], 0
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                if not argument.flags.c_contiguous:
                    raise TypeError(f"the loop {loop} needs contiguous arrays")
                kinds.append((argument.dtype, argument.ndim))
                words += [argument.ctypes.data, *argument.shape]
                if argument.ndim > 1 and argument.dtype.kind == "f":
                    if lanes and argument.shape[-1] != lanes:
                        raise TypeError(f"the loop {loop} needs panels of one width")
                    lanes = argument.shape[-1]
            else:
                kinds.append(None)
                words.append(argument)
        if (key := (loop, lanes, *kinds)) not in self._functions:
            name = symbol_name(loop, [kind and (kind[0].name, kind[1]) for kind in kinds], lanes)
            if not (address := self._engine.get_function_address(name)):
                raise TypeError(f"there is no compiled loop {name}")
            self._functions[key] = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
        return self._functions[key](struct.pack(f"{len(words)}q", *words))


@cache
def load() -> Library:
    """Raises ImportError if Numba is missing or unfit."""
    version = _version()
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    own, family = _processors(llvm)

    def name(processor: Processor) -> str:
        return f"kernels-{processor.name}-{hashlib.sha256(f'{version}{processor}'.encode()).hexdigest()[:16]}.bin"

    if (code := _stored(name(own))) is None:
        with ExitStack() as stack:
            folder = _locked_folder(stack)
            if (code := _stored(name(own))) is None:  # unless another rank built it meanwhile
                log.warning("compiling the kernels, once: about a minute")
                codes = _compile(family if folder else [own])
                for processor, each in codes.items():
                    if folder:
                        _store(folder / name(processor), each)
                code = codes[own]
    if code.startswith(FAILURE_MARK):
        raise ImportError(code.removeprefix(FAILURE_MARK).decode())
    return Library(code, own)


def _compile(processors: list[Processor]) -> dict[Processor, bytes]:
    """A failure is stored like the code, so that every run does not wait for it again."""
    from numba.core.errors import NumbaError

    from .compiler import machine_code

    try:
        return machine_code(processors)
    except (NumbaError, RuntimeError, AttributeError) as error:
        return dict.fromkeys(processors, FAILURE_MARK + f"this Numba cannot compile them: {error}".encode())


def _version() -> str:
    """Of the loops and of the Numba that would compile them, which is not imported for this."""
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ImportError("Numba is not installed")
    sources = sorted(
        [
            *(HERE / name for name in COMPILED_FROM),
            *HERE.glob("loops/*.py"),
            *Path(spec.origin).parent.glob("_version.py"),
        ]
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest() + platform.system()


def _processors(llvm: Any) -> tuple[Processor, list[Processor]]:
    features = llvm.get_host_cpu_features()
    if platform.machine() != "x86_64":
        own = Processor(llvm.get_host_cpu_name(), features.flatten())
        return own, [own]
    level = next(name for name, needs in X86_LEVELS.items() if all(features.get(need) for need in needs))
    return Processor(level), [Processor(name) for name in X86_LEVELS]


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("ISIRA_CACHE"):
        yield Path(chosen)
        return
    yield HERE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "isira_mpi")


def _stored(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            # A file that is damaged, or still being written, counts as missing.
            if hashlib.sha256(content[DIGEST_BYTES:]).digest() == content[:DIGEST_BYTES]:
                return content[DIGEST_BYTES:]
    return None


def _store(path: Path, code: bytes) -> None:
    with suppress(OSError):
        path.write_bytes(hashlib.sha256(code).digest() + code)


def _locked_folder(stack: ExitStack) -> Path | None:
    """The first folder that can be written, held against other processes until `stack` closes."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((folder / "kernels.lock").open("w"))
            with suppress(OSError):  # some network file systems have no locks, and then each process compiles
                fcntl.flock(lock, fcntl.LOCK_EX)
            return folder
    return None
