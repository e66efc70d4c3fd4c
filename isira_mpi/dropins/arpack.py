"""`eigsh`: SciPy's call, on our solver wherever it asks for an end of the spectrum of an explicit matrix."""

from __future__ import annotations

import logging
import numbers
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..arrays import Array, Csr
from ..errors import IsiraError
from .ends import HIGH, LOW, End, Pencil
from .tolerance import usable

log = logging.getLogger("isira_mpi")
LEAST_ROWS = 100  # up to here SciPy has finished before we have read the matrix
MOST_FULL_ROWS, FULL_SHARE = 500, 0.25  # a larger matrix with this share of nonzeros is faster in SciPy
FINEST_SINGLE_TOL = 1e-8
ASYMMETRY = 100  # roundings
TIE, MOST_OVERLAP = 1e-12, 1e-7  # of the largest magnitude, between two others; and between vectors of the two ends


class _ForScipy(Exception):
    """Its argument says why."""


def eigsh(
    A: Any, k: int = 6, M: Any = None, sigma: float | None = None, which: str = "LM", v0: Any = None,
    ncv: int | None = None, maxiter: int | None = None, tol: float = 0, return_eigenvectors: bool = True,
    Minv: Any = None, OPinv: Any = None, mode: str = "normal", rng: Any = None,
) -> Any:  # fmt: skip
    """Takes the parameters of `scipy.sparse.linalg.eigsh`, and gives its results and exceptions.

    It solves for either end of the spectrum of a real symmetric matrix, sparse or dense, with a diagonal `M`. Zero and
    negative values are included, and every copy of a repeated one. `v0`, `ncv` and `rng` then have no effect.

    Any other call goes to SciPy unchanged, as does one that has not converged after `maxiter` steps. The logger
    `isira_mpi` says why, at the level INFO.
    """
    try:
        if Minv is not None or OPinv is not None or mode != "normal":
            raise _ForScipy("Minv, OPinv or mode was given")
        matrix, kind = _symmetric(A)
        _check_sizes(matrix.shape[0], k, v0, ncv, maxiter, tol)
        is_single = kind == np.float32
        pencil = Pencil(matrix, _masses(M, matrix), usable(max(tol, FINEST_SINGLE_TOL * is_single)), maxiter, is_single)
        found = _pairs(pencil, int(k), which, sigma)
    except (_ForScipy, IsiraError) as cause:
        log.info("SciPy's eigsh takes this call: %s", cause)
    else:
        # Without the vectors, ARPACK leaves the values in the order in which it prefers them.
        keys = {"LM": np.abs(found.values), "SM": -np.abs(found.values), "SA": -found.values}
        is_preferred = not return_eigenvectors and sigma is None and which in keys
        order = np.argsort(keys[which] if is_preferred else found.values, kind="stable")
        values: Array = found.values[order].astype(kind)
        return (values, found.vectors[:, order].astype(kind, copy=False)) if return_eigenvectors else values
    newer = {} if rng is None else {"rng": rng}
    return scipy.sparse.linalg.eigsh(
        A, k, M, sigma, which, v0, ncv, maxiter, tol, return_eigenvectors, Minv, OPinv, mode, **newer
    )


def _explicit(given: Any, name: str) -> Any:
    if not (scipy.sparse.issparse(given) or isinstance(given, np.ndarray)) or given.dtype.char not in "fdbhilqBHILQ":
        raise _ForScipy(f"{name} is no explicit matrix of real numbers")
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise _ForScipy(f"{name} is not square")
    return given


def _symmetric(given: Any) -> tuple[Csr, type]:
    """In float64, and the type of the results. The caller's arrays are shared, and never changed."""
    size, is_sparse = _explicit(given, "A").shape[0], scipy.sparse.issparse(given)
    if size <= LEAST_ROWS:
        raise _ForScipy("the matrix is too small to gain")
    if size > MOST_FULL_ROWS and (given.nnz if is_sparse else np.count_nonzero(given)) > FULL_SHARE * size**2:
        raise _ForScipy("the matrix is too full to gain")
    matrix = Csr(given.T if is_sparse and given.format == "csc" else given)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
    matrix = matrix.astype(float, copy=False)
    matrix.sum_duplicates()
    kind, probe = np.float32 if given.dtype == np.float32 else np.float64, np.random.default_rng(0).random(size)
    if not np.isfinite(matrix.data).all():
        raise _ForScipy("the matrix holds NaN or infinity")
    if (np.abs(matrix @ probe - probe @ matrix) > ASYMMETRY * np.finfo(kind).eps * (abs(matrix) @ probe)).any():
        raise _ForScipy("the matrix is not symmetric")
    return matrix, kind


def _masses(given: Any, matrix: Csr) -> Array | None:
    if given is None:
        return None
    masses = np.ravel(_explicit(given, "M").diagonal()).astype(float)
    count = np.count_nonzero(given.tocoo().data if scipy.sparse.issparse(given) else given)
    if given.shape != matrix.shape or count != len(masses) or not ((masses > 0) & np.isfinite(masses)).all():
        raise _ForScipy("M is no positive diagonal of the size of A")
    return masses


def _check_sizes(size: int, k: Any, v0: Any, ncv: Any, maxiter: Any, tol: Any) -> None:
    """SciPy has the words for what is wrong."""
    are_valid = (
        all(isinstance(each, numbers.Integral) for each in (k, ncv or 1, maxiter or 1))
        and isinstance(tol, numbers.Real)
        and not np.isnan(float(tol))
        and 0 < k < (size if ncv is None else min(ncv, size))
        and (maxiter is None or maxiter > 0)
        and (v0 is None or np.size(v0) == size)
    )
    if not are_valid:
        raise _ForScipy("k, v0, ncv, maxiter or tol is out of range")


def _pairs(pencil: Pencil, count: int, which: str, sigma: Any) -> End:
    if sigma is None and which in ("SA", "LA"):
        return pencil.end(LOW if which == "SA" else HIGH, count)
    if sigma is None and which == "BE" and count > 1:
        return _joined(pencil, pencil.end(LOW, count // 2), pencil.end(HIGH, count - count // 2))
    if sigma is None and which == "LM":
        return _largest(pencil, count)
    if sigma is None and which == "SM":
        return _nearest(pencil, count, 0.0)
    if isinstance(sigma, numbers.Real) and np.isfinite(float(sigma)) and which == "LM":
        return _nearest(pencil, count, float(sigma))
    raise _ForScipy("sigma and which ask for no end of the spectrum")


def _nearest(pencil: Pencil, count: int, target: float) -> End:
    for bound in (partial(pencil.gershgorin, roundings=1), pencil.inner_edge):
        for sign in (LOW, HIGH):
            if sign * target <= bound(sign):
                found = pencil.end(sign, count, target)
                # Some values may lie outside the target. Then none that was left out may be nearer than those.
                if sign * (found.values[0] + found.values[-1] - 2 * target) >= -2 * pencil.rounding:
                    return found
                raise _ForScipy("the wanted values lie inside the spectrum")
    raise _ForScipy("the wanted values lie inside the spectrum")


def _largest(pencil: Pencil, count: int) -> End:
    """The second end is solved only if it may reach beyond a value of the first."""
    first, second = sorted((HIGH, LOW), key=pencil.ritz_value)
    found = pencil.end(first, count)
    outwards = -first * found.values + TIE * abs(found.values[0])
    if not (doubtful := int(np.count_nonzero(outwards < -pencil.bound(second)))):
        return found
    other = pencil.end(second, doubtful)
    taken = int(np.count_nonzero(-second * other.values > outwards[::-1][:doubtful]))
    kept = count - taken
    return _joined(
        pencil, End(found.values[:kept], found.vectors[:, :kept]), End(other.values[:taken], other.vectors[:, :taken])
    )


def _joined(pencil: Pencil, one: End, other: End) -> End:
    if pencil.overlap(one, other) > MOST_OVERLAP:
        raise _ForScipy("the two ends share a value, and their vectors are not orthogonal")
    return End(np.append(one.values, other.values), np.hstack([one.vectors, other.vectors]))
