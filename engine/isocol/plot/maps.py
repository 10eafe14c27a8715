"""Isocols: lines of equal distortion, over an outline."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..errors import IsocolError
from .canvas import FAINT, INK, borders, draw_shape, given_axes, literal, new_axes, pyplot
from .data import Field, Scene, scene
from .labels import Labeller

_PANEL_WIDTH = 6.0  # inches
_BANDS = 7  # at most, on either side of 0


def _aspect(view: Scene) -> float:
    """The length on the ground of a unit of y, over that of a unit of x."""
    return 1 / math.cos(math.radians(view.y.min() + view.y.max()) / 2) if view.geographic else 1.0


def _make_axes(view: Scene, count: int) -> Any:
    shape = _aspect(view) * np.ptp(view.y) / np.ptp(view.x)
    width = _PANEL_WIDTH * min(1, 0.9 / shape)
    columns = min(count, 2 if shape < 1 else 4) if count != 3 else (1 if shape < 0.7 else 3)
    rows = -(-count // columns)
    axes = new_axes(
        rows, columns, columns * (max(width, 2) + 1), rows * (max(width * shape, 1.5) + 0.7)
    )
    for ax in axes.flat[count:]:
        ax.set_visible(False)
    return axes


def _levels(shown: Sequence[tuple[Scene, Field]]) -> Any:
    """Round levels, symmetric about 0, that span what is to be seen."""
    from matplotlib.ticker import MaxNLocator

    reach = 1e-9
    for view, field in shown:
        values = field.values
        if view.clip and (inside := shapely.contains_xy(view.shape, view.x, view.y[:, None])).any():
            values = values[inside]
        if np.isnan(values).all():
            raise IsocolError(
                f"{view.name} has no values here to draw. Check the region and the bounds."
            )
        # Where a projection runs to infinity, its last few values must not flatten all the rest.
        reach = max(reach, min(np.nanmax(abs(values)), 5 * np.nanquantile(abs(values), 0.9)))
    half = np.array(MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(0, reach))
    return np.r_[-half[:0:-1], half]


def _degrees(letters: str) -> Any:
    def text(value: float, _: Any) -> str:
        value = math.remainder(value, 360)
        return f"{abs(value):.8g}°{letters[value < 0] if abs(value) % 180 else ''}"

    return text


def _draw(ax: Any, view: Scene, field: Field, levels: Any) -> tuple[Any, Any]:
    from matplotlib.colors import ListedColormap

    # Without its darkest ends, so that outlines and labels stay legible.
    palette = ListedColormap(pyplot().get_cmap("RdBu_r")(np.linspace(0.1, 0.9, 256)))
    values = np.clip(field.values, levels[0], levels[-1]) if view.clip else field.values
    beyond = np.nanmin(values) < levels[0], np.nanmax(values) > levels[-1]
    extend = ("neither", "min", "max", "both")[beyond[0] + 2 * beyond[1]]
    filled = ax.contourf(view.x, view.y, values, levels, cmap=palette, extend=extend)
    lines = (
        None
        if field.rough
        else ax.contour(
            view.x,
            view.y,
            field.values,
            levels,
            colors=INK,
            linewidths=0.35,
            linestyles="-",
            alpha=0.7,
        )
    )
    border = draw_shape(ax, view.shape, edgecolor=INK, linewidth=0.7, zorder=3)
    for layer in (filled, lines) if view.clip else ():
        if layer is not None:
            layer.set_clip_path(border)
    ax.set(
        xlim=(view.x.min(), view.x.max()), ylim=(view.y.min(), view.y.max()), aspect=_aspect(view)
    )
    ax.tick_params(labelsize=8, color=FAINT)
    ax.locator_params(steps=[1, 2, 5, 10], min_n_ticks=1)
    if view.geographic:
        ax.xaxis.set_major_formatter(_degrees("EW"))
        ax.yaxis.set_major_formatter(_degrees("NS"))
    else:
        ax.set_xlabel("Easting (km)", fontsize=8)
        ax.set_ylabel("Northing (km)", fontsize=8)
    return filled, lines


def _colour_bar(filled: Any, axes: Any, title: str) -> None:
    figure, levels = np.ravel(axes)[0].figure, filled.levels
    ticks = levels[len(levels) // 2 % 2 :: 2] if len(levels) > 9 else levels
    bar = figure.colorbar(
        filled, ax=axes, ticks=ticks, pad=0.02, aspect=18 if np.size(axes) == 1 else 30
    )
    bar.set_label(title, fontsize=9)
    bar.ax.tick_params(labelsize=8)


def _label(drawn: list[tuple[Any, Scene, Any]]) -> None:
    drawn[0][0].figure.draw_without_rendering()
    for ax, view, lines in drawn:
        if lines is not None:
            Labeller(ax, view.shape if view.clip else None, borders(view.shape)).label(
                lines, lambda level: f"{level:zg}"
            )


def _draw_each(view: Scene, axes: Any, titled: bool) -> Any:
    drawn = []
    for ax, field in zip(axes.flat, view.fields.values(), strict=False):
        filled, lines = _draw(ax, view, field, _levels([(view, field)]))
        _colour_bar(filled, ax, field.title)
        quantity = field.title.rpartition(" (")[0] + (f" on {field.line}" if field.line else "")
        ax.set_title(f"{literal(view.name)}: {quantity}" if titled else quantity, fontsize=10)
        drawn.append((ax, view, lines))
    _label(drawn)
    return axes


def isocols(source: Any, field: str = "scale", region: Any = None, ax: Any = None) -> Any:
    """Labelled isocols of one field. With a ``region``, only its inside is drawn."""
    view = scene(source, [field], region)
    return _draw_each(
        view, _make_axes(view, 1) if ax is None else given_axes([ax], 1), titled=True
    ).flat[0]


def panels(source: Any, region: Any = None, axes: Any = None) -> Any:
    """Scale, convergence, T − t and S − s in four panels; if not conformal, Tissot's fields."""
    view = scene(source, None, region)
    if axes is not None:
        return _draw_each(view, given_axes(axes, len(view.fields)), titled=True)
    axes = _make_axes(view, len(view.fields))
    axes.flat[0].figure.suptitle(literal(view.name), fontweight="bold")
    return _draw_each(view, axes, titled=False)


def side_by_side(
    sources: Sequence[Any],
    field: str = "scale",
    region: Any = None,
    axes: Any = None,
    *,
    heights: Any = None,
) -> Any:
    """One field of several projections on one colour scale. ``heights`` is as in ``design``."""
    from ..files.inputs import as_heights, as_region

    if not sources or (heights is not None and (region is None or field != "scale")):
        raise IsocolError(
            "side_by_side needs sources; and with heights, a region and the field 'scale'."
        )
    region, heights = None if region is None else as_region(region), as_heights(heights)
    views = [scene(source, [field], region, heights) for source in sources]
    shown = [(view, next(iter(view.fields.values()))) for view in views]
    axes = _make_axes(views[0], len(views)) if axes is None else given_axes(axes, len(views))
    levels, drawn, bars = _levels(shown), [], []
    for ax, (view, values) in zip(axes.flat, shown, strict=False):
        filled, lines = _draw(ax, view, values, levels)
        ax.set_title(literal(view.name), fontsize=10)
        drawn.append((ax, view, lines))
        bars.append(filled)
    _colour_bar(max(bars, key=lambda bar: bar.extend != "neither"), axes, values.title)
    _label(drawn)
    return axes
