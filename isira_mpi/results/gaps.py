"""The gaps in a report's spectrum, for the report, the text and the plot alike."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array

LEAST_ERROR = 1e-12  # relative; the copies of a repeated value differ by less, even if their bounds are tighter


def gaps_below(report: dict[str, Any]) -> Array:
    """From each eigenvalue down to the one before it, or to zero. A gap within the two values' errors is 0."""
    gaps = np.diff(report["eigenvalues"], prepend=0.0)
    return np.where(gaps > _gap_errors(report), gaps, 0.0)


def widest_gap(report: dict[str, Any]) -> dict[str, Any] | None:
    """The gap that suggests two `clusters` or more, `after` so many of the positive values.

    Of several that the errors cannot tell apart it is the first. A partial result has none, since it may lack values.
    """
    gaps, errors, zeros = gaps_below(report), _gap_errors(report), report["zero_eigenvalues"]
    gaps[: max(2 - zeros, 0)] = 0
    if not report["converged"] or not gaps.any() or not _counts_clusters(report):
        return None
    after = int(np.argmax((gaps > 0) & (gaps + errors >= (gaps - errors).max())))
    return {"clusters": zeros + after, "after": after, "gap": float(gaps[after])}


def has_camps(report: dict[str, Any]) -> bool:
    return bool(report["input"].get("negative") == "signed")


def _counts_clusters(report: dict[str, Any]) -> bool:
    """Only a plain graph has a low value for each."""
    is_operator = report["laplacian"] == "given" or "held" in report["graph"] or "potential" in report["input"]
    return not (is_operator or has_camps(report))


def _gap_errors(report: dict[str, Any]) -> Array:
    errors: Array = np.abs(report["eigenvalues"]) * np.maximum(report["relative_errors"], LEAST_ERROR)
    return errors + np.append(0.0, errors)[:-1]
