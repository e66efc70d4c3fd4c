"""One row of a panel, held in vector registers. Numba's own loops over a few columns do not reliably become this."""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..shapes import CACHE_LINE
from .declare import LANES, OPTIONS, REGISTER_BYTES, Index, helper

# How far ahead the loops ask for memory. On an EPYC these took a third less time than a fifth of them, and a row
# that lies in the cache already costs hardly more.
AHEAD, ROWS_AHEAD, STREAM_BYTES = 256, 48, 3072  # a matrix's entries, a list of rows, and a plain pass
# LLVM's locality for that cache, which can await more lines at once than the first. On Zen 4 it saved solves a fifth.
SECOND_LEVEL = 2
WORD = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width))


def _row_of(panel: Any) -> Lanes:
    """A plain vector has rows of one lane."""
    return Lanes(panel.dtype, 1 if panel.ndim == 1 else LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    rows = builder.bitcast(data, context.get_value_type(_row_of(signature.args[0])).as_pointer())
    return builder.gep(rows, [arguments[1]])


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: Lanes) -> Any:
    vector = context.get_value_type(wanted)
    if isinstance(kind, Lanes):
        resize = builder.fpext if kind.dtype.bitwidth < wanted.dtype.bitwidth else builder.fptrunc
        return value if kind == wanted else resize(value, vector)
    empty = ir.Constant(vector, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, wanted.dtype), WORD(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(WORD, wanted.width), None))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of a row that must exist."""
    if OPTIONS.get("boundscheck"):
        shape = context.make_array(signature.args[0])(context, builder, arguments[0]).shape
        cgutils.do_boundscheck(context, builder, arguments[1], builder.extract_value(shape, 0))
    return _address(context, builder, signature, arguments)


@intrinsic
def load(_: Any, panel: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4)

    return _row_of(panel)(panel, types.intp), emit


@intrinsic
def store(_: Any, panel: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = _as_lanes(context, builder, arguments[2], lanes, _row_of(panel))
        builder.store(value, _row(context, builder, signature, arguments), align=4)

    return types.void(panel, types.intp, lanes), emit


@intrinsic
def zero(_: Any, panel: Any) -> Any:
    return _row_of(panel)(panel), lambda context, *_: ir.Constant(context.get_value_type(_row_of(panel)), None)


@intrinsic
def sums_at_once(_: Any, panel: Any) -> Any:
    """How many rows of sums fit in half of the registers, and at most four."""
    count = min(4, REGISTER_BYTES // 2 // (LANES * panel.dtype.bitwidth // 8))
    return types.intp(panel), lambda *_: cgutils.intp_t(count)


def _hint(panel: Any, distance: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        bytes_ = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [bytes_, WORD, WORD, WORD])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(_address(context, builder, signature, arguments), bytes_)
        for offset in range(0, _row_of(panel).width * panel.dtype.bitwidth // 8, CACHE_LINE):
            builder.call(hint, [builder.gep(start, [WORD(distance + offset)]), WORD(0), WORD(SECOND_LEVEL), WORD(1)])

    return types.void(panel, types.intp), emit


@intrinsic
def prefetch(_: Any, panel: Any, row: Any) -> Any:
    """Only a hint, so the row need not exist."""
    return _hint(panel, 0)


@intrinsic
def prefetch_after(_: Any, panel: Any, row: Any) -> Any:
    """For a pass that has come to this row."""
    return _hint(panel, STREAM_BYTES)


@intrinsic
def prefetch_before(_: Any, panel: Any, row: Any) -> Any:
    """The same for a pass from the end."""
    return _hint(panel, -STREAM_BYTES)


@helper
def lead(columns: Index, stop: int, most: int = AHEAD) -> int:
    """How far ahead the entries up to `stop` may look."""
    return most if stop + most < len(columns) else 0


@intrinsic
def assume(_: Any, condition: Any) -> Any:
    """Knowing that an index is not negative spares the test for counting from the end."""
    return types.void(types.boolean), lambda _, builder, __, arguments: builder.assume(arguments[0]) and None


def _define(symbol: Any, instruction: str) -> None:
    """Lanes with lanes give the wider precision. A number takes that of the lanes."""

    @type_callable(symbol)
    def result_type(_: Any) -> Any:
        def of(left: Any, right: Any) -> Lanes | None:
            lanes = [each for each in (left, right) if isinstance(each, Lanes)]
            return max(lanes, key=lambda each: each.dtype.bitwidth, default=None)

        return of

    @lower_builtin(symbol, Lanes, Lanes)
    @lower_builtin(symbol, types.Float, Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        operands = (_as_lanes(context, builder, value, kind, signature.return_type) for value, kind in pairs)
        return getattr(builder, instruction)(*operands, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
