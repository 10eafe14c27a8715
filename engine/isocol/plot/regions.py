"""Distortion along a corridor, and the choice of picture for a region."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..arrays.kinds import Array
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..inputs.study_areas import SurfaceLike, as_study_area, tell
from ..projections.base import Projection
from ..regions.outlines import along_lines
from ..regions.region import Region, RegionLike, Samples
from .canvas import FAINT, GRID, AxesLike, line_style, literal, new_axes
from .maps import comparison_maps
from .sources import Source, projection_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 1500
_DWARFED = 8  # a curve this many times smaller than the largest cannot be read on a linear axis


def is_route(region: Region) -> bool:
    return bool(shapely.get_dimensions(region.outline) == 1)


def _stations(region: Region, p: Projection) -> tuple[Samples, Array]:
    """Points along the route, and their distance from its start in kilometres."""
    import pyproj

    parts = shapely.get_parts(region.outline)
    lines = parts[shapely.get_dimensions(parts) == 1]
    geod = pyproj.Geod(a=p.ellipsoid.semimajor_axis, f=p.ellipsoid.flattening)
    length = sum(map(geod.geometry_length, shapely.segmentize(lines, 0.1)))
    distance = (np.arange(_POINTS) + 0.5) * (length / _POINTS / 1000)
    return Samples.at(along_lines(lines, _POINTS, 0.5)), distance


def _errors(p: Projection, study: StudyArea, stations: Samples) -> Array:
    error = study.scale_errors(p, stations)
    if np.isnan(error).all():
        raise IsocolError(
            f"The route lies outside the domain of {p.name}. Check that east comes first."
        )
    return error


def _profiles(sources: Sequence[Source], study: StudyArea, ax: "Axes | None") -> "Axes":
    chosen = [projection_of(source) for source in sources]
    stations, distance = _stations(study.region, chosen[0])
    stations = study.on_ground(stations)
    errors = [_errors(p, study, stations) for p in chosen]
    worst = np.nanmax(np.abs(errors), axis=1)
    ax = ax or new_axes(1, 1, 8.5, 4).item()
    ax.axhline(0, color=FAINT, linewidth=0.6)
    curves = [ax.plot(distance, error, **line_style(k))[0] for k, error in enumerate(errors)]
    labels = [
        f"{literal(p.name)}: worst {size:.{0 if size >= 10 else 1}f} ppm"
        for p, size in zip(chosen, worst, strict=True)
    ]
    title = "Scale error (ppm)" if study.ground is None else "Scale error at ground level (ppm)"
    if worst.max() > _DWARFED * max(worst.min(), 1):
        linear = 10 ** max(np.ceil(np.log10(worst.min() + 1e-9)), 0)
        ax.set_yscale("symlog", linthresh=linear)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        title += f"\nlogarithmic beyond ±{linear:g}"
    ax.set(xlabel="Distance along the route (km)", ylabel=title, xlim=(0, distance[-1]))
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


def corridor(
    projections: Source | Sequence[Source],
    route: RegionLike,
    ax: "Axes | None" = None,
    *,
    heights: "SurfaceLike | None" = None,
    geoid: "SurfaceLike | None" = None,
) -> "Axes":
    """The scale error of one or several projections along a line, as ``design`` takes it."""
    study = as_study_area(route, heights=heights, geoid=geoid)
    if not is_route(study.region):
        raise IsocolError("A corridor is drawn along a line. For a polygon, use side_by_side.")
    tell(study.notes)
    if isinstance(projections, str) or not isinstance(projections, Sequence):
        projections = [projections]
    return _profiles(projections, study, ax)


def overview(sources: Sequence[Source], study: StudyArea | None) -> AxesLike:
    """The scale along a route, or side by side over an area."""
    conformal = all(projection_of(source).is_conformal for source in sources)
    if study is not None and conformal and is_route(study.region):
        return _profiles(sources, study, None)
    if not conformal and study is not None:
        study = StudyArea(study.region)  # heights are nothing beside such errors
    return comparison_maps(sources, "scale" if conformal else "areal_scale", study)
