"""Finds, builds and loads the loops' machine code. `python -m isira_mpi.kernels` builds it ahead of time."""

from __future__ import annotations

import ctypes
import fcntl
import hashlib
import importlib.util
import logging
import os
import pickle
import platform
import shutil
import struct
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from .symbols import Processor, is_panel, symbol_name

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
REINSTALL = "pip install -U 'numba>=0.62,<0.69'"  # as in pyproject.toml
SHIPPED = HERE / "machine_code"  # in an installed wheel
# An array's address is the first field of its object, as NumPy's ABI promises. `ctypes.data` takes ten times as long.
DATA_OFFSET, _word_at = object.__basicsize__, ctypes.c_ssize_t.from_address
LOCKED_SIZE = 50_000  # numbers; a pass over fewer ends before another thread could take the lock and give it back
COMPILE = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from numba.core.errors import NumbaError
from isira_mpi.kernels import compiler, library
try:
    result = compiler.machine_code(pickle.load(sys.stdin.buffer))
except (NumbaError, RuntimeError, AttributeError) as error:
    result = library.first_line(error)
pickle.dump(result, sys.stdout.buffer)
"""


class NotCompiled(Exception):
    """The compiler failed, now or before."""


class Library:
    def __init__(self, code: bytes, processor: Processor) -> None:
        import llvmlite.binding as llvm

        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), processor.target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._functions: dict[tuple[Any, ...], list[Callable[[bytes], int]]] = {}

    def __call__(self, loop: str, *arguments: Array | int) -> int:
        """It holds the interpreter's lock, thousands of times in a solve, and so does no more than it must."""
        kinds: list[Any] = [loop]
        words, size = [], 0
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                if not argument.flags.c_contiguous:
                    raise TypeError(f"the loop {loop} needs contiguous arrays")
                shape = argument.shape
                kinds.append(argument.dtype if len(shape) == 1 else (argument.dtype, len(shape), shape[-1]))
                words.append(_word_at(id(argument) + DATA_OFFSET).value)
                words += shape
                size += argument.size
            else:
                words.append(argument)
        if (functions := self._functions.get(key := tuple(kinds))) is None:
            functions = self._functions[key] = self._find(loop, arguments)
        return functions[size > LOCKED_SIZE](struct.pack(f"{len(words)}q", *words))

    def _find(self, loop: str, arguments: tuple[Array | int, ...]) -> list[Callable[[bytes], int]]:
        """The loop as a function that keeps the interpreter's lock, and as one that releases it."""
        kinds = [(each.dtype.name, each.ndim) if isinstance(each, np.ndarray) else None for each in arguments]
        widths = {np.shape(each)[-1] for each, kind in zip(arguments, kinds, strict=True) if kind and is_panel(*kind)}
        if len(widths) > 1:
            raise TypeError(f"the loop {loop} needs panels of one width")
        if not (address := self._engine.get_function_address(name := symbol_name(loop, kinds, max(widths, default=0)))):
            raise TypeError(f"there is no compiled loop {name}")
        return [kind(ctypes.c_int64, ctypes.c_char_p)(address) for kind in (ctypes.PYFUNCTYPE, ctypes.CFUNCTYPE)]


def load(*, retry: bool = False) -> Library:
    """For this process alone, after compiling if need be."""
    own = own_processor()
    return linked(stored(own) or built([own], retry=retry)[own], own)


@cache
def linked(code: bytes, processor: Processor) -> Library:
    return Library(code, processor)


@cache
def own_processor() -> Processor:
    """Raises ImportError if Numba is missing or unfit."""
    _numba_version()
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features()
    if platform.machine() != "x86_64":
        return Processor(llvm.get_host_cpu_name(), features.flatten())
    return Processor(next(name for name, needs in X86_LEVELS.items() if all(features.get(need) for need in needs)))


def stored(processor: Processor) -> bytes | None:
    found = _read(_name(processor))
    return found and found[1]


def store(processor: Processor, code: bytes) -> None:
    _write(_name(processor), code)


def built(wanted: Collection[Processor], *, retry: bool = False) -> dict[Processor, bytes]:
    """The code for these processors, compiled if it must be. A failure is kept, so that no run waits for it again."""
    with _lock():
        codes = {processor: code for processor in wanted if (code := stored(processor))}
        if len(codes) == len(wanted):  # another process may have built it meanwhile
            return codes
        record = f"failed-{_digest(_sources() + _numba_version())}.txt"
        if not retry and (earlier := _read(record)):
            raise NotCompiled(f"{earlier[1].decode()}, as {earlier[0]} records")
        log.warning("compiling the kernels, once: about a minute")
        result = _compiled({*wanted, *_family()})
        if isinstance(result, str):
            cause = f"this Numba failed to compile them ({result})"
            path = _write(record, cause.encode())
            raise NotCompiled(f"{cause}, as {path} records" if path else cause)
        for processor, code in result.items():
            store(processor, code)
        return result


def _compiled(processors: set[Processor]) -> dict[Processor, bytes] | str:
    """The code, or the compiler's error. It runs in a process of its own, without the user's settings for Numba."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", COMPILE],
        input=pickle.dumps([str(HERE.parents[1]), *map(os.path.abspath, sys.path)]) + pickle.dumps(processors),
        capture_output=True,
        cwd=HERE / "loops",
        env={name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")},
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise NotCompiled(f"the compiler did not finish ({cause})")
    return pickle.loads(done.stdout)


def ship(root: Path) -> None:
    """Put the code into the copy of the package that lies in this folder."""
    folder = root / SHIPPED.relative_to(HERE.parents[1])
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for processor, code in built({own_processor(), *_family()}, retry=True).items():
        (folder / _name(processor)).write_bytes(_sealed(code))


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def _family() -> list[Processor]:
    return list(map(Processor, X86_LEVELS)) if platform.machine() == "x86_64" else []


def _name(processor: Processor) -> str:
    """The code needs no Numba to run, so it serves whichever version is installed."""
    return f"kernels-{processor.name}-{_digest(_sources() + f'{platform.system()}{processor}'.encode())}.bin"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _sources() -> bytes:
    paths = [*(HERE / name for name in COMPILED_FROM), *sorted(HERE.glob("loops/*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def _numba_version() -> bytes:
    """Without importing it."""
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ImportError("Numba is not installed")
    return b"".join(path.read_bytes() for path in Path(spec.origin).parent.glob("_version.py"))


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("ISIRA_CACHE"):
        yield Path(chosen)
        return
    yield HERE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "isira_mpi")


def _sealed(content: bytes) -> bytes:
    return hashlib.sha256(content).digest() + content


def _read(name: str) -> tuple[Path, bytes] | None:
    for folder in (SHIPPED, *_folders()):
        with suppress(OSError):
            content = (folder / name).read_bytes()
            # A file that is damaged, or still being written, counts as missing.
            if _sealed(content[DIGEST_BYTES:]) == content:
                return folder / name, content[DIGEST_BYTES:]
    return None


def _write(name: str, content: bytes) -> Path | None:
    """To the first folder that takes it."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if (_read(name) or (None, None))[1] != content:
                (folder / name).write_bytes(_sealed(content))
            return folder / name
    return None


@contextmanager
def _lock() -> Iterator[None]:
    """Against other programs that would compile at the same time."""
    with ExitStack() as stack:
        for folder in _folders():
            with suppress(OSError):  # some network file systems have no locks
                folder.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context((folder / "kernels.lock").open("w")), fcntl.LOCK_EX)
                break
        yield
