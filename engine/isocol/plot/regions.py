"""Distortion along a corridor, and the choice of picture for a region."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import docstrings
from ..arrays.kinds import Array
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..inputs.study_areas import SurfaceLike, as_study_area, tell
from ..regions.region import RegionLike, Samples
from ..regions.routes import is_route, route_of
from ..zones.system import Rated, ZoneSystem
from .canvas import FAINT, GRID, AxesLike, given_axes, line_style, literal, new_axes
from .maps import comparison_maps
from .sources import Loaded, Source, all_loaded, projection_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 1500
_NAMED = 0.011  # of the axis: the room for each letter of a name
_DWARFED = 8  # a curve this many times smaller than the largest cannot be read on a linear axis


def _errors(p: Rated, study: StudyArea, stations: Samples) -> Array:
    error = study.scale_errors(p, stations)
    if np.isnan(stations.height).all():
        raise IsocolError(
            "There are no heights along the route. Give a raster that covers the route."
        )
    if np.isnan(error).all():
        raise IsocolError(
            f"The route lies outside the domain of {p.name}. Check that east comes first."
        )
    return error


def _mark_sections(ax: Axes, system: ZoneSystem, distance: Array, stations: Samples) -> None:
    """Shade every other zone that the route passes through, and name each."""
    names = system.zone_at(stations.lon, stations.lat)
    starts = np.r_[0, np.flatnonzero(names[1:] != names[:-1]) + 1]
    for k, (start, stop) in enumerate(zip(starts, [*starts[1:], -1], strict=True)):
        begin, end = distance[[start, stop]]
        if k % 2:
            ax.axvspan(begin, end, color=GRID, alpha=0.6, linewidth=0, zorder=0)
        if names[start] and end - begin > _NAMED * len(names[start]) * distance[-1]:
            place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "top"}
            ax.text((begin + end) / 2, 0.99, literal(names[start]), place, fontsize=8)


def profiles(sources: Sequence[Loaded], study: StudyArea, ax: Axes | None = None) -> Axes:
    chosen = [projection_of(source) for source in sources]
    route = route_of(study.region)
    tell(route.notes)
    chainage = np.linspace(0, route.length, _POINTS)
    stations = study.on_ground(Samples.at(route.at(chainage)))
    errors = [np.where(route.in_gap(chainage), np.nan, _errors(p, study, stations)) for p in chosen]
    distance = chainage / 1000
    worst = np.nanmax(np.abs(errors), axis=1)
    ax = (new_axes(1, 1, 8.5, 4) if ax is None else given_axes([ax], 1)).item(0)
    ax.axhline(0, color=FAINT, linewidth=0.6)
    curves = [ax.plot(distance, error, **line_style(k))[0] for k, error in enumerate(errors)]
    if isinstance(chosen[0], ZoneSystem):
        _mark_sections(ax, chosen[0], distance, stations)
    labels = [
        f"{literal(title_of(p))}: worst {size:.{0 if size >= 10 else 1}f} ppm"
        for p, size in zip(chosen, worst, strict=True)
    ]
    title = "Scale error (ppm)" if study.ground is None else "Scale error at ground level (ppm)"
    if worst.max() > _DWARFED * max(worst.min(), 1):
        linear = 10 ** max(np.ceil(np.log10(worst.min() + 1e-9)), 0)
        ax.set_yscale("symlog", linthresh=linear)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        title += f"\nlogarithmic beyond ±{linear:g}"
    line = "route's main line" if route.branches.size else "route"
    ax.set(xlabel=f"Distance along the {line} (km)", ylabel=title, xlim=(0, distance[-1]))
    ax.grid(color=GRID, linewidth=0.6)
    ax.legend(
        curves,
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=min(len(chosen), 3),
        frameon=False,
        fontsize=9,
    )
    return ax


@docstrings.shared(docstrings.STUDY, docstrings.PICTURES)
def corridor(
    projections: Source | Sequence[Source],
    route: RegionLike,
    ax: Axes | None = None,
    *,
    heights: SurfaceLike | None = None,
    geoid: SurfaceLike | None = None,
) -> Axes:
    """Draw the scale error of projections against the distance along a route.

    Parameters
    ----------
    projections : str, int, path, CRS, Projection, ZoneSystem, or a list of these
        Each is a projection in any form that ``isocol.projection`` takes, or a system of zones.
    route : geometry, array or path
        A shapely line, a GeoDataFrame, the line's vertices as longitudes and latitudes, or a file.
        The pieces of the line may be in any order and direction.
    ax, heights, geoid : see help()

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the graph.

    Raises
    ------
    IsocolError
        If the route is not a line, or lies outside the domain of a projection.
    MissingExtraError
        If matplotlib is not installed.

    Warns
    -----
    UserWarning
        If the route has gaps or branches. A gap counts in the distance, and breaks the curve.
        Branches are left out.

    Examples
    --------
    >>> isocol.plot.corridor(["EPSG:3034", "EPSG:25833"], "route.geojson").get_xlabel()
    'Distance along the route (km)'
    """
    study = as_study_area(route, heights=heights, geoid=geoid)
    if not is_route(study.region):
        raise IsocolError("A corridor is drawn along a line. For a polygon, use side_by_side.")
    tell(study.notes)
    return profiles(all_loaded(projections), study, ax)


def overview(
    sources: Sequence[Loaded], study: StudyArea | None, tolerances: Sequence[float] = ()
) -> AxesLike:
    """The scale along a route, or side by side over an area. The first tolerance is the aim."""
    conformal = all(projection_of(source).is_conformal for source in sources)
    if study is not None and conformal and is_route(study.region):
        return profiles(sources, study)
    if not conformal and study is not None:
        study = StudyArea(study.region)  # heights are nothing beside such errors
    if not conformal:
        return comparison_maps(sources, "areal_scale", study)
    return comparison_maps(sources, "scale", study, tolerance=next(iter(tolerances), 0.0))
