"""What the compiler and the loader agree on: the processor, and the name of each loop's machine code."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

TYPE_LETTERS = {"int32": "i", "uint32": "i", "float32": "s", "float64": "d", "bool": "b"}
USUAL_REGISTER_BYTES = 512  # of all vector registers, with AVX2 or NEON


@dataclass(frozen=True)
class Processor:
    name: str
    features: str = ""

    @property
    def register_bytes(self) -> int:
        return 32 * 64 if self.name == "x86-64-v4" else USUAL_REGISTER_BYTES

    def target_machine(self) -> Any:
        import llvmlite.binding as llvm

        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(self.name, self.features, opt=3, codemodel="jitdefault", jit=True)


def is_panel(dtype: str, dimensions: int) -> bool:
    return dimensions > 1 and dtype.startswith("float")


def symbol_name(loop: str, kinds: Iterable[tuple[str, int] | None], lanes: int) -> str:
    """`lanes` is 0 for a loop that takes no panel."""
    return f"isira_{loop}_{lanes}_" + "".join(
        f"{TYPE_LETTERS.get(kind[0], kind[0])}{kind[1]}" if kind else "n" for kind in kinds
    )
