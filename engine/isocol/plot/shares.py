"""How much of the area, and of the people, lies within each tolerance."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array
from ..distortions.comparison import Entry, Errors
from .canvas import FAINT, GRID, AxesArray, figure_of, line_style, literal, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cumulative(errors: Errors, tolerances: Array) -> Array:
    """The share of the weight within each. What is outside the domain is within none."""
    order = np.argsort(errors.sizes)
    held = np.r_[0, np.cumsum(errors.weight[order])]
    return held[np.searchsorted(errors.sizes[order], tolerances, side="right")] / held[-1]


def _range(compared: Sequence[Entry], marked: Sequence[float]) -> Array:
    """Whole decades, from well under the best projection's error to beyond the worst's."""
    low = min([*marked, *(entry.over_region.rms for entry in compared)]) / 10
    high = max([*marked, *(entry.over_region.worst for entry in compared)])
    first = math.floor(math.log10(max(low, 0.01)))
    last = min(math.ceil(math.log10(max(high, 1))), first + 6)
    return np.logspace(first, last, 600)


def _frame(ax: "Axes", tolerances: Array, title: str, marked: Sequence[float]) -> None:
    ax.set(xscale="log", xlim=tolerances[[0, -1]], ylim=(0, 101), xlabel="Tolerance (ppm)")
    ax.set_title(title, fontsize=10, fontweight="bold")
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}%")
    ax.grid(color=GRID, linewidth=0.6)
    for tolerance in marked:
        ax.axvline(tolerance, color=FAINT, linewidth=0.8)


def shares(compared: Sequence[Entry], titles: Sequence[str], marked: Sequence[float]) -> AxesArray:
    """A panel for the region and, with a second title, one for the places."""
    axes = new_axes(1, len(titles), 4 + 3 * len(titles), 3.9)
    tolerances = _range(compared, marked)
    for ax, title in zip(axes.flat, titles, strict=True):
        _frame(ax, tolerances, title, marked)
    curves = []
    for k, entry in enumerate(compared):
        for ax, errors in zip(
            axes.flat, filter(None, (entry.over_region, entry.at_places)), strict=True
        ):
            (curve,) = ax.plot(tolerances, 100 * cumulative(errors, tolerances), **line_style(k))
        curves.append(curve)
    names = [literal(entry.name) for entry in compared]
    figure_of(axes).legend(
        curves, names, loc="outside lower center", ncols=min(len(names), 4), frameon=False
    )
    return axes
