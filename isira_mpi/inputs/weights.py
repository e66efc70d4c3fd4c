"""Which weights are acceptable, and which names mean a weight."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph.lowest import Lowest
from ..options import ReadOptions

# The earlier a name stands, the stronger its claim.
WEIGHT_NAMES = (
    "weight", "edge weight", "combined score", "value", "score", "w", "wt", "val", "strength", "similarity",
    "affinity", "capacity", "count", "frequency", "freq", "rating", "gewicht", "poids", "peso",
)  # fmt: skip


def words_of(name: str) -> list[str]:
    """FromNodeId, from_node_id and 'FROM NODE ID' all give the same words."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def weight_name(names: Iterable[str]) -> str | None:
    """The name that most clearly says 'weight', if any does."""
    claims = {}
    for name in names:
        words = [word.removesuffix("s") if word[:-1] in WEIGHT_NAMES else word for word in words_of(name)]
        if " ".join(words) in WEIGHT_NAMES:
            claims[name] = WEIGHT_NAMES.index(" ".join(words))
        elif "weight" in words or "score" in words:
            claims[name] = len(WEIGHT_NAMES) + ("weight" not in words)
    best = [name for name, claim in claims.items() if claim == min(claims.values())]
    if len(best) > 1:
        raise InputError(f"both {best[0]!r} and {best[1]!r} could be the weight; name it with --columns")
    return best[0] if best else None


def weight_attribute(names: set[str], options: ReadOptions, source: str) -> str | None:
    """Which of the edges' attributes is the weight."""
    if options.unweighted or len(options.column_list) == 2:
        return None
    if options.columns is None:
        return weight_name(sorted(names))
    if (name := options.column_list[2]) not in names:
        raise InputError(
            f"{source}: --columns names {name!r}, but the edges have: {', '.join(sorted(names)) or 'nothing'}"
        )
    return name


def check_weights(
    weights: Array, locate: Callable[[int], str], order: Callable[[int], tuple[int, ...]] = lambda _: ()
) -> Lowest:
    """Refuse what is not finite. Negative weights are judged later, when all are known."""
    if not (is_finite := np.isfinite(weights)).all():
        index = int(is_finite.argmin())
        raise InputError(
            f"{locate(index)}: the weight {weights[index]:g} is not a finite number. "
            "Write 0 for no edge, or ignore all weights with --unweighted"
        )
    if weights.min(initial=0) == 0:
        return Lowest()
    index = int(weights.argmin())
    return Lowest(float(weights[index]), order(index), locate(index))


def real_values(values: Array, source: str) -> Array:
    if values.dtype.kind == "c":
        raise InputError(
            f"{source}: the weights are complex. Take their real parts or moduli, or use --unweighted. "
            "A Hermitian operator has each value twice in its real form, [[Re, −Im], [Im, Re]]"
        )
    try:
        if values.dtype.kind in "mM":
            raise TypeError("it is a time")
        return np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: a weight is not a number ({error}). Correct it, or use --unweighted") from None
