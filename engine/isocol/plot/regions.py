"""Distortion along a corridor, and the choice of picture for a region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..errors import IsocolError
from ..files.inputs import as_heights, as_region
from ..geodesy.ellipsoid import Geometry
from ..operations.fields import ground_factor
from ..operations.ground import heights_of
from ..operations.outlines import along_lines
from ..operations.region import Region
from ..projections.base import Projection
from .canvas import FAINT, LINE_COLOURS, literal, new_axes
from .data import projection_of
from .maps import side_by_side

_POINTS = 1500
_DWARFED = 8  # a curve this many times smaller than the largest cannot be read on a linear axis


def is_route(region: Region) -> bool:
    return bool(shapely.get_dimensions(region.outline) == 1)


def _stations(region: Region, p: Projection) -> tuple[Any, Any, Any]:
    """Points along the route, and their distance from its start in kilometres."""
    import pyproj

    parts = shapely.get_parts(region.outline)
    lines = parts[shapely.get_dimensions(parts) == 1]
    geod = pyproj.Geod(a=p.ellipsoid.semimajor_axis, f=p.ellipsoid.flattening)
    lon, lat, _ = along_lines(lines, _POINTS, 0.5).T.copy()
    length = sum(map(geod.geometry_length, shapely.segmentize(lines, 0.1)))
    return lon, lat, (np.arange(_POINTS) + 0.5) * (length / _POINTS / 1000)


def corridor(projections: Any, route: Any, ax: Any = None, *, heights: Any = None) -> Any:
    """The scale error of one or several projections along a line, as ``design`` takes it."""
    region = as_region(route)
    if not is_route(region):
        raise IsocolError("A corridor is drawn along a line. For a polygon, use side_by_side.")
    chosen = [
        projection_of(p)
        for p in (projections if isinstance(projections, list | tuple) else [projections])
    ]
    lon, lat, distance = _stations(region, chosen[0])
    height = heights_of(region, as_heights(heights), lon, lat)
    ax = new_axes(1, 1, 8.5, 4).item() if ax is None else ax
    ax.axhline(0, color=FAINT, linewidth=0.6)
    curves, labels, worst = [], [], []
    for k, p in enumerate(chosen):
        error = (
            p.factors(lon, lat).scale * ground_factor(Geometry(p.ellipsoid), lat, height) - 1
        ) * 1e6
        if np.isnan(error).all():
            raise IsocolError(
                f"The route lies outside the domain of {p.name}. Check that east comes first."
            )
        worst.append(np.nanmax(abs(error)))
        curves += ax.plot(
            distance,
            error,
            color=LINE_COLOURS[k % len(LINE_COLOURS)],
            linestyle=("-", "--", "-.", ":")[k % 4],
        )
        labels.append(f"{literal(p.name)}: worst {worst[-1]:.{0 if worst[-1] >= 10 else 1}f} ppm")
    title = "Scale error (ppm)" if heights is None else "Scale error at ground level (ppm)"
    if max(worst) > _DWARFED * max(min(worst), 1):
        linear = 10 ** max(np.ceil(np.log10(min(worst) + 1e-9)), 0)
        ax.set_yscale("symlog", linthresh=linear)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        title += f"\nlogarithmic beyond ±{linear:g}"
    ax.set(xlabel="Distance along the route (km)", ylabel=title, xlim=(0, distance[-1]))
    ax.grid(color="#e6e6e6", linewidth=0.6)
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


def overview(sources: Sequence[Any], region: Region | None, heights: Any) -> Any:
    """The scale along a route, or side by side over an area."""
    if region is not None and is_route(region):
        return corridor(list(sources), region, heights=heights)
    conformal = all(projection_of(source).is_conformal for source in sources)
    return side_by_side(sources, "scale" if conformal else "areal_scale", region, heights=heights)
