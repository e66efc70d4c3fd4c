"""What the compiler and the loader agree on: the processor, and the name of each loop's machine code."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

TYPE_LETTERS = {"int32": "i", "uint32": "i", "float32": "s", "float64": "d", "bool": "b"}


@dataclass(frozen=True)
class Processor:
    name: str
    features: str = ""

    def target_machine(self) -> Any:
        import llvmlite.binding as llvm

        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(self.name, self.features, opt=3, codemodel="jitdefault", jit=True)


def symbol_name(loop: str, kinds: Iterable[tuple[str, int] | None]) -> str:
    return f"isira_{loop}_" + "".join(f"{TYPE_LETTERS[kind[0]]}{kind[1]}" if kind else "n" for kind in kinds)
