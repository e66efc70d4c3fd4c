"""The panels of the spectrum and of the convergence."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..solver.history import History
from .gaps import gaps_below, has_camps, widest_gap
from .spectrum import Spectrum

LOGARITHMIC_FROM = 1e3  # the ratio of the extreme values at which a linear axis merges the lowest with zero
LISTED_PAIRS = 10  # as many as Matplotlib has distinct colours; more get a scale of colours
LEAST_RESIDUAL = 1e-18  # in the tolerance's unit; an exact zero has no place on a logarithmic axis


def draw_spectrum(axes: Any, gap_axes: Any, spectrum: Spectrum) -> None:
    """The axis spans the values alone, and the gaps have one of their own."""
    values, report = spectrum.eigenvalues, spectrum.report
    # A gap comes before each value. The first counts only if several zeros lie below it.
    numbers, gaps = np.arange(1, len(values) + 1), gaps_below(report)
    first = int(report["zero_eigenvalues"] < 2)
    gaps = gaps[first:]
    axes.plot(numbers, values, "o", markersize=6 if len(values) < 40 else 2.5)
    axes.set(title="Spectrum", ylabel="eigenvalue", xlim=(0.4 * first, len(values) + 0.6))
    axes.tick_params(labelbottom=False)
    axes.ticklabel_format(axis="y", useOffset=False)
    if not gaps[1 - first :].any() and values[-1] > 0:
        axes.set_ylim(0, 2 * values[-1])
    elif values[-1] > LOGARITHMIC_FROM * values[0] > 0:
        axes.set_yscale("log")
    gap_axes.bar(numbers[first:] - 0.5, gaps, 0.8, color="tab:orange")
    gap_axes.set(xlabel="index", ylabel="gap", ylim=(0, 1.1 * gaps.max(initial=0) or 1))
    gap_axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if not gaps.any():
        gap_axes.set_yticks([0])
    if mark := _marked_gap(report):
        axes.axvspan(mark[0], mark[0] + 1, color="tab:orange", alpha=0.2, label=mark[1])
        axes.legend(loc="best", fontsize=8)


def _marked_gap(report: dict[str, Any]) -> tuple[int, str] | None:
    """The eigenvalue that it follows, and its label. If the number of clusters was chosen, it is that number's gap."""
    if "count_reason" in report.get("clusters", {}):
        count = len(report["clusters"]["sizes"])
        after = count - report["zero_eigenvalues"]
        return (after, f"{count} clusters were chosen") if after >= 0 and not has_camps(report) else None
    widest = widest_gap(report)
    return (widest["after"], f"widest gap: suggests {widest['clusters']} clusters") if widest else None


def draw_convergence(axes: Any, spectrum: Spectrum, history: History) -> None:
    from matplotlib import cm, colors, ticker

    count, unit = len(spectrum.eigenvalues), spectrum.report["typical_weight"]
    curves = history.curves(count)
    axes.set(yscale="log", ylabel="residual")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if any(curves):
        axes.set(title="Convergence", xlabel="outer step")
        scale, is_listed = cm.ScalarMappable(colors.Normalize(1, count), "viridis"), count <= LISTED_PAIRS
        for number, curve in enumerate(curves, 1):
            steps = sorted(curve)
            residuals = unit * np.maximum([curve[step] for step in steps], LEAST_RESIDUAL)
            style = {"label": f"pair {number}"} if is_listed else {"color": scale.to_rgba(number), "linewidth": 0.8}
            axes.plot(steps, residuals, ".-", markersize=4 if is_listed else 2, gid=f"pair-{number}", **style)
        if not is_listed:
            axes.figure.colorbar(scale, ax=axes, label="pair", ticks=ticker.MaxNLocator(6, integer=True))
    else:
        axes.set(title="Residuals: no outer steps were needed", xlabel="pair", xlim=(0.4, count + 0.6))
        axes.plot(np.arange(1, count + 1), np.maximum(spectrum.residuals, LEAST_RESIDUAL * unit), "o", markersize=4)
    axes.axhline(spectrum.report["tol"] * unit, color="grey", linestyle="--", linewidth=1, label="tolerance")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=8, ncols=4, frameon=False)
