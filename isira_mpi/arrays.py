"""NumPy helpers for one rank's arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import scipy.sparse

Array = npt.NDArray[Any]
Csr: TypeAlias = scipy.sparse.csr_matrix
Action = Callable[[Array, Array], None]  # reads its first array and fills the second
EPSILON = float(np.finfo(np.float64).eps)
TINY = float(np.finfo(np.float64).tiny)  # the smallest number that has all its digits
SLAB = 1 << 20  # also below the length at which some versions of OpenBLAS sum wrongly


def index_type(count: int) -> type[np.signedinteger[Any]]:
    return np.int32 if count < 2**31 else np.int64


def join(parts: Sequence[Array], dtype: npt.DTypeLike) -> Array:
    """Concatenate, allowing for no parts."""
    return np.concatenate(parts).astype(dtype, copy=False) if parts else np.empty(0, dtype)


def starts_of(lengths: npt.ArrayLike) -> Array:
    """Where consecutive runs of these lengths start, followed by their total."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def unique_inverse(keys: Array) -> tuple[Array, Array]:
    """The sorted distinct keys, and each key's place among them."""
    if keys.size and keys.dtype.kind == "i":
        low = int(keys.min())
        span = int(keys.max()) - low + 1
        # A table beats sorting, and here takes memory of the order of the keys themselves.
        if span <= 4 * keys.size:
            shifted = keys - low if low else keys
            seen = np.zeros(span, bool)
            seen[shifted] = True
            places = np.cumsum(seen, dtype=index_type(span)) - 1
            return (np.flatnonzero(seen) + low).astype(keys.dtype), places.take(shifted)
    return np.unique(keys, return_inverse=True)


def slabs(count: int, size: int = SLAB) -> list[slice]:
    """Pieces of a long pass, whose temporary arrays then stay small."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """The sum of the values in each of `count` groups, as floats."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def csr_from_rows(lengths: Array, columns: Array, values: Array, width: int) -> Csr:
    return Csr((values, columns, starts_of(lengths)), shape=(len(lengths), width))


def csr_from_entries(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Csr:
    """Repeated entries add up, and rows come sorted."""
    return scipy.sparse.coo_matrix((values, (rows, columns)), shape=shape).tocsr()


def row_lengths(matrix: Csr) -> Array:
    return np.diff(matrix.indptr)


def per_entry(matrix: Csr, row_values: Array) -> Array:
    """Each row's value, once for every entry of the row."""
    return np.repeat(row_values, row_lengths(matrix))


def reduce_rows(operation: Any, matrix: Csr, entry_values: Array, empty: float) -> Array:
    result = np.full(matrix.shape[0], empty, entry_values.dtype)
    filled = np.flatnonzero(row_lengths(matrix))
    if filled.size:
        result[filled] = operation.reduceat(entry_values, matrix.indptr[filled])
    return result


def near_row_maximum(matrix: Csr, entry_values: Array, share: float = 1) -> Array:
    """Which entries reach this share of their row's largest value."""
    return entry_values >= per_entry(matrix, share * reduce_rows(np.maximum, matrix, entry_values, 0))


def group_maxima(groups: Array, values: Array, count: int) -> Array:
    """The largest value in each of `count` groups, or -inf."""
    if count == 1:
        return np.array([values.max() if len(values) else -np.inf])
    grouped = csr_from_entries(groups, np.arange(len(groups)), values, (count, len(groups)))
    return reduce_rows(np.maximum, grouped, grouped.data, -np.inf)


def row_sums(matrix: Csr) -> Array:
    return reduce_rows(np.add, matrix, matrix.data, 0)


def keep_entries(matrix: Csr, keep: Array) -> Csr:
    kept = np.flatnonzero(keep)
    starts = np.searchsorted(kept, matrix.indptr)
    return Csr((matrix.data.take(kept), matrix.indices.take(kept), starts), shape=matrix.shape)


def csr_over(starts: Array, columns: Array, values: Array, width: int) -> Csr:
    """A matrix on these very arrays. SciPy's constructor would scan them, and copy those that have room to spare."""
    matrix = Csr((len(starts) - 1, width))
    matrix.indptr, matrix.indices, matrix.data = starts, columns[: starts[-1]], values[: starts[-1]]
    return matrix


def places_of(mask: Array) -> Array:
    """Where the mask holds, in the narrow integers that kernels take."""
    return np.flatnonzero(mask).astype(index_type(len(mask)))


def sums_earlier_in_group(groups: Array, sizes: Array) -> Array:
    """For each item, the sizes of those before it that have the same group."""
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max(initial=0))), kind="stable")
    running = np.cumsum(sizes[order]) - sizes[order]
    ordered = groups[order]
    first = np.append(True, ordered[1:] != ordered[:-1])[: len(order)]
    result = np.empty_like(running)
    result[order] = running - np.maximum.accumulate(np.where(first, running, 0))
    return result


def release(matrix: Csr) -> None:
    """Free a matrix's entries, whoever else still refers to it."""
    matrix.indptr, matrix.indices, matrix.data = np.zeros_like(matrix.indptr), matrix.indices[:0].copy(), np.empty(0)
