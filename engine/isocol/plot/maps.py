"""Isocols: lines of equal distortion, over an outline."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from .. import docstrings
from ..arrays.kinds import Array, Mask
from ..distortions.comparison import Entry
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..inputs.study_areas import SurfaceLike, WeightsLike, as_study_area, tell
from ..regions.percentages import percent
from ..regions.region import RegionLike
from ..zones.system import Rated
from .canvas import (
    FAINT,
    INK,
    LAND,
    AxesArray,
    AxesLike,
    borders,
    draw_shape,
    figure_of,
    given_axes,
    literal,
    new_axes,
    short,
)
from .data import Field, Scene, scene
from .labels import Labeller
from .sources import Loaded, Source, all_loaded, loaded, projection_of
from .zones import draw_towns, draw_zones

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet

_PANEL_WIDTH = 6.0  # inches
_GAP = 0.2  # inches, on either side of a map with its colour bar
_BANDS = 7  # at most, on either side of 0
_FLAT = 1e-6  # a field no larger is 0 but for rounding, and cannot set a scale
_UNDER, _OVER = "#2d3a63", "#5e1a2b"  # darker than either end of the scale


class _Drawn(NamedTuple):
    ax: Axes
    view: Scene
    filled: ContourSet
    lines: ContourSet | None


def _aspect(view: Scene) -> float:
    """The length on the ground of a unit of y, over that of a unit of x."""
    return 1 / math.cos(math.radians(view.y.min() + view.y.max()) / 2) if view.geographic else 1.0


def _tallness(view: Scene) -> float:
    return float(_aspect(view) * np.ptp(view.y) / np.ptp(view.x))


def _make_axes(view: Scene, count: int) -> AxesArray:
    shape = _tallness(view)
    width = _PANEL_WIDTH * min(1, 0.9 / shape)
    columns = min(count, 2 if shape < 1 else 4)
    if view.zones and count == 2 and shape < 0.7:  # borders and towns need the full width
        columns, width = 1, 1.5 * width
    if count == 3:
        columns = 1 if shape < 0.7 else 3
    rows = -(-count // columns)
    axes = new_axes(
        rows, columns, columns * (max(width, 2) + 1), rows * (max(width * shape, 1.5) + 0.7)
    )
    if columns > 1 and len(view.fields) > 1:  # a colour bar's label must not meet the next map's
        figure_of(axes).set_layout_engine("compressed", w_pad=_GAP)
    for ax in axes.flat[count:]:
        ax.set_visible(False)
    return axes


def _seen(view: Scene, field: Field) -> Mask:
    """The nodes that have a value and are not clipped away."""
    seen = ~np.isnan(field.values)
    if view.clip and (inside := shapely.contains_xy(view.shape, view.x, view.y[:, None])).any():
        seen &= inside
    if not seen.any():
        raise IsocolError(
            f"{view.name} has no values here to draw. Check the region and the bounds."
        )
    return seen


def _reach(view: Scene, field: Field) -> float:
    """Where a projection runs to infinity, its last few values must not flatten all the rest."""
    sizes = abs(field.values[_seen(view, field)])
    return min(sizes.max(), 5 * np.quantile(sizes, 0.9))


def _levels(reach: float) -> Array:
    """Round levels, symmetric about 0."""
    from matplotlib.ticker import MaxNLocator

    locator = MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10])
    half = np.array(locator.tick_values(0, max(reach, 1e-9)))
    return np.r_[-half[:0:-1], half]


def _degrees(letters: str) -> Callable[[float, object], str]:
    def text(value: float, _: object) -> str:
        value = math.remainder(value, 360)
        return f"{abs(value):.8g}°{letters[value < 0] if abs(value) % 180 else ''}"

    return text


def _frame(ax: Axes, view: Scene) -> None:
    ax.set_xlim(view.x.min(), view.x.max())
    ax.set_ylim(view.y.min(), view.y.max())
    ax.set_aspect(_aspect(view))
    ax.tick_params(labelsize=8, color=FAINT)
    ax.locator_params(steps=[1, 2, 5, 10], min_n_ticks=1)
    if view.geographic:
        ax.xaxis.set_major_formatter(_degrees("EW"))
        ax.yaxis.set_major_formatter(_degrees("NS"))
    else:
        ax.set_xlabel(f"Easting ({view.unit})", fontsize=8)
        ax.set_ylabel(f"Northing ({view.unit})", fontsize=8)


def _beyond(view: Scene, field: Field, levels: Array) -> tuple[bool, bool]:
    """Whether what is seen passes the lower end of the scale, and the upper."""
    values = field.values[_seen(view, field)]
    return bool(values.min() < levels[0]), bool(values.max() > levels[-1])


def _fill(ax: Axes, view: Scene, field: Field, levels: Array, ends: Sequence[bool]) -> ContourSet:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    # Without its darkest ends, so that outlines and labels stay legible.
    palette = ListedColormap(colormaps["RdBu_r"](np.linspace(0.1, 0.9, 256)))
    under, over = ends
    values = field.values.clip(-np.inf if under else levels[0], np.inf if over else levels[-1])
    filled = ax.contourf(
        view.x,
        view.y,
        values,
        levels,
        cmap=palette.with_extremes(under=_UNDER, over=_OVER),
        extend=("neither", "min", "max", "both")[under + 2 * over],
        hatches=["////"] * under + [None] * (levels.size - 1) + ["////"] * over,
    )
    filled.set_edgecolor("#ffffff70")  # of the hatching
    filled.set_linewidth(0)
    return filled


def _draw(ax: Axes, view: Scene, field: Field, levels: Array, ends: Sequence[bool]) -> _Drawn:
    filled = _fill(ax, view, field, levels, ends)
    lines = None
    if not field.rough:
        lines = ax.contour(
            view.x,
            view.y,
            field.values,
            levels,
            colors=INK,
            linewidths=0.35,
            linestyles="-",
            alpha=0.7,
        )
    border = draw_shape(ax, view.shape, edgecolor=INK, linewidth=0.7, zorder=3)
    if view.clip:
        draw_shape(ax, view.land, facecolor=LAND, edgecolor="white", linewidth=0.5, zorder=0)
        for layer in filter(None, (filled, lines)):
            layer.set_clip_path(border)
    if view.zones:
        draw_zones(ax, view.zones)
    if view.towns is not None:
        draw_towns(ax, view.towns)
    _frame(ax, view)
    return _Drawn(ax, view, filled, lines)


def _colour_bar(filled: ContourSet, axes: AxesLike, title: str) -> None:
    levels = np.asarray(filled.levels)
    ticks = levels[len(levels) // 2 % 2 :: 2] if len(levels) > 9 else levels
    aspect = 18 if np.size(np.asarray(axes, object)) == 1 else 30
    bar = figure_of(axes).colorbar(filled, ax=axes, ticks=ticks, pad=0.02, aspect=aspect)
    bar.set_label(title, fontsize=9)
    bar.ax.tick_params(labelsize=8)


def _label(drawn: list[_Drawn]) -> None:
    figure_of(drawn[0].ax).draw_without_rendering()
    for ax, view, _, lines in drawn:
        if lines is not None:
            labeller = Labeller(ax, view.shape if view.clip else None, borders(view.shape))
            labeller.label(lines, lambda level: f"{level:zg}")


def _draw_each(view: Scene, axes: AxesArray, titled: bool) -> AxesArray:
    drawn = []
    for ax, field in zip(axes.flat, view.fields.values(), strict=False):
        levels = _levels(_reach(view, field))
        drawn.append(_draw(ax, view, field, levels, _beyond(view, field, levels)))
        _colour_bar(drawn[-1].filled, ax, field.title)
        quantity = field.title.rpartition(" (")[0] + (f" on {field.line}" if field.line else "")
        ax.set_title(f"{literal(view.name)}: {quantity}" if titled else quantity, fontsize=10)
    _label(drawn)
    return axes


def _study(
    found: Loaded,
    region: RegionLike | None,
    heights: SurfaceLike | None,
    geoid: SurfaceLike | None,
    weights: WeightsLike | None = None,
) -> StudyArea | None:
    if all(given is None for given in (region, heights, geoid, weights)):
        return None
    where = projection_of(found).area if region is None else region
    study = as_study_area(where, heights=heights, geoid=geoid, weights=weights)
    tell(study.notes)
    return study


@docstrings.shared(docstrings.STUDY, docstrings.PICTURES)
def isocols(
    source: Source,
    field: str = "scale",
    region: RegionLike | None = None,
    ax: Axes | None = None,
    *,
    heights: SurfaceLike | None = None,
    geoid: SurfaceLike | None = None,
    weights: WeightsLike | None = None,
) -> Axes:
    """Draw a map of one field with labelled isocols, which are lines of equal distortion.

    A system of zones is drawn with its borders.

    Parameters
    ----------
    source, field, region, ax, heights, geoid, weights : see help()

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the map.

    Raises
    ------
    IsocolError
        If the source does not have the field, or has no values in the region.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> ax = isocol.plot.isocols("turkey-optimal", "scale", region="turkey.geojson")
    >>> ax.get_title()
    'turkey-optimal: Scale error'
    """
    found = loaded(source)
    return field_map(found, field, _study(found, region, heights, geoid, weights), ax)


def field_map(found: Loaded, name: str, study: StudyArea | None, ax: Axes | None = None) -> Axes:
    view = scene(found, [name], study)
    axes = _make_axes(view, 1) if ax is None else given_axes([ax], 1)
    return _draw_each(view, axes, titled=True).flat[0]


@docstrings.shared(docstrings.STUDY, docstrings.PICTURES)
def panels(
    source: Source,
    region: RegionLike | None = None,
    axes: AxesLike | None = None,
    *,
    heights: SurfaceLike | None = None,
    geoid: SurfaceLike | None = None,
) -> AxesArray:
    """Draw four maps of one projection's distortion.

    For a conformal projection, they show the scale error, the convergence, and the corrections of
    direction (T − t) and length (S − s). For any other projection, they show the areal scale, the
    angular distortion, and the greatest and the least scale. A dataset may have fewer fields.

    Parameters
    ----------
    source, region, axes, heights, geoid : see help()

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes
        The axes of the maps.

    Raises
    ------
    IsocolError
        If the source has no values in the region, or too few axes are given.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> isocol.plot.panels("turkey-cp").shape
    (2, 2)
    """
    found = loaded(source)
    return panel_maps(found, _study(found, region, heights, geoid), axes)


def panel_maps(found: Loaded, study: StudyArea | None, axes: AxesLike | None = None) -> AxesArray:
    view = scene(found, None, study)
    if axes is not None:
        return _draw_each(view, given_axes(axes, len(view.fields)), titled=True)
    made = _make_axes(view, len(view.fields))
    figure_of(made).suptitle(literal(view.name), fontweight="bold")
    return _draw_each(view, made, titled=False)


def _caption(view: Scene, field: Field, end: float, entry: Entry | None) -> str:
    """An entry has the figures that ``compare`` gives. Without one, they are those of the nodes."""
    seen = _seen(view, field)
    area = np.cos(np.radians(view.y)) if view.geographic else np.ones(view.y.size)
    weight = np.broadcast_to(area[:, None], seen.shape)[seen]
    sizes = abs(field.values[seen])
    worst = float(sizes.max())
    rms = float(np.average(sizes**2, weights=weight) ** 0.5)
    if entry is not None:
        worst, rms = entry.over_region.worst, entry.over_region.rms
    unit = field.title.rpartition("(")[2].rstrip(")")
    unit = f" {unit}" if unit.isalpha() else unit
    between = "\n" if _tallness(view) > 1.2 else ", "
    caption = f"Worst {short(worst)}{unit}{between}RMS {short(rms)}{unit}"
    if off_scale := np.average(sizes > end, weights=weight):
        share = percent(off_scale).capitalize() if off_scale >= 0.01 else "Under 1%"
        caption += f"\n{share} is off the scale"
    return caption


def comparison_maps(
    found: Sequence[Loaded],
    name: str,
    study: StudyArea | None,
    axes: AxesLike | None = None,
    tolerance: float = 0.0,
) -> AxesArray:
    """The colours fit the best source, and leave nothing within ``tolerance`` off the scale."""
    views = [scene(source, [name], study) for source in found]
    fields = [next(iter(view.fields.values())) for view in views]
    reaches = list(map(_reach, views, fields))
    best = min((reach for reach in reaches if reach > _FLAT), default=max(reaches))
    worst = max(abs(f.values[_seen(v, f)]).max() for v, f in zip(views, fields, strict=True))
    levels = _levels(max(best, min(tolerance, worst)))
    ends = np.any([_beyond(*shown, levels) for shown in zip(views, fields, strict=True)], axis=0)
    grid = _make_axes(views[0], len(views)) if axes is None else given_axes(axes, len(views))
    drawn = []
    for ax, source, view, field in zip(grid.flat, found, views, fields, strict=False):
        drawn.append(_draw(ax, view, field, levels, ends.tolist()))
        ax.set_title(literal(view.name), fontsize=10, fontweight="bold")
        entry = None
        if study is not None and name in ("scale", "ground_scale") and isinstance(source, Rated):
            entry = Entry(view.name, source, study)
        lines = ax.get_xlabel(), _caption(view, field, levels[-1], entry)
        ax.set_xlabel("\n".join(filter(None, lines)), fontsize=9)
    _colour_bar(drawn[0].filled, grid, fields[0].title)
    _label(drawn)
    return grid


@docstrings.shared(docstrings.STUDY, docstrings.PICTURES)
def side_by_side(
    sources: Sequence[Source],
    field: str = "scale",
    region: RegionLike | None = None,
    axes: AxesLike | None = None,
    *,
    heights: SurfaceLike | None = None,
    geoid: SurfaceLike | None = None,
    weights: WeightsLike | None = None,
) -> AxesArray:
    """Draw one field of several projections side by side, with one colour scale.

    The colour scale fits the projection with the least distortion. Values beyond that scale are
    hatched. A system of zones is drawn with its borders.

    Parameters
    ----------
    sources : list
        What to draw. Each is a projection in any form that ``isocol.projection`` takes, a system of
        zones, a dataset from ``isocol.distortion``, or the file of such a dataset.
    field, region, axes, heights, geoid, weights : see help()

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes
        The axes of the maps.

    Raises
    ------
    IsocolError
        If a source does not have the field or has no values in the region, or if too few axes are
        given.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> axes = isocol.plot.side_by_side(["turkey-lcc2", "turkey-tm"], region=(30, 37, 40, 41))
    >>> [ax.get_title() for ax in axes.flat]
    ['turkey-lcc2', 'turkey-tm']
    """
    found = all_loaded(sources)
    return comparison_maps(found, field, _study(found[0], region, heights, geoid, weights), axes)
