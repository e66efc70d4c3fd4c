"""Brings the masses that a Python caller gives into one form. No MPI."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..errors import InputError
from .forms import Described, Listed, Masses
from .graph_objects import object_array
from .limits import check_declared_vertices


def path_or_masses(mass: Any, graph: object) -> str | Masses | None:
    if mass is None or isinstance(mass, Masses):
        return mass
    if isinstance(mass, str | os.PathLike):
        return os.fspath(mass)
    if hasattr(mass, "iloc") and mass.shape[1:] == (2,) and len(mass) != 2:
        raise InputError("--mass: of a table of labels and masses, pass the series frame.set_index(LABELS)[MASSES]")
    if hasattr(mass, "iloc") and mass.shape[1:] == (1,):  # a data frame of one column
        mass = mass.iloc[:, 0]
    if isinstance(mass, Mapping):
        masses = Masses(_numbers(list(mass.values()), "--mass"), object_array(list(mass)))
    elif hasattr(mass, "iloc") and mass.ndim == 1:
        masses = Masses(_numbers(mass, "--mass"), np.asarray(mass.index))
    else:
        return Masses(row_masses(mass, "--mass"))
    form = graph.form if isinstance(graph, Described) else None
    if isinstance(form, Listed) and form.labels.dtype == object and masses.labels is not None:
        # The caller's own objects are told apart by equality, which only this process can judge.
        place = dict(zip(form.labels, range(len(form.labels)), strict=True))
        masses.numbers = np.array([place.get(label, -1) for label in masses.labels.tolist()], np.int64)
        masses.labels = object_array(list(map(str, masses.labels)))
    return masses


def row_masses(mass: Any, source: str) -> Array:
    """From a vector or a diagonal matrix."""
    is_sparse = scipy.sparse.issparse(mass)
    if is_sparse:
        check_declared_vertices(source, max(mass.shape), mass.nnz)
    mass = mass if is_sparse else _numbers(mass, source)
    if mass.ndim == 1 or (mass.ndim == 2 and 1 in mass.shape):
        return _numbers(mass.toarray() if is_sparse else mass, source).ravel()
    if mass.ndim != 2 or mass.shape[0] != mass.shape[1]:
        raise InputError(
            f"{source}: masses are a number for each vertex, in order or by label, or a diagonal matrix; "
            f"got the shape {mass.shape}"
        )
    rows, columns = mass.nonzero()
    for index in np.flatnonzero(rows != columns)[:1]:
        raise InputError(
            f"{source}: the mass matrix has more than a diagonal, as in row {rows[index]}, column {columns[index]}. "
            "To lump it, give its row sums, as in mass=M.sum(axis=1)"
        )
    return _numbers(mass.diagonal(), source)


def _numbers(values: Any, source: str) -> Array:
    try:
        array = np.ma.asarray(values) if np.ma.isMaskedArray(values) else np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it is {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: a mass is not a real number ({error}). Correct it") from None
