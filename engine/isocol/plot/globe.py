"""A world map with its graticule, land, Tissot's ellipses, and lines of equal distortion."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
import shapely.affinity

from .. import docstrings
from ..errors import IsocolError
from ..projections.base import Projection, evaluator_of, traits_of
from ..zones.system import Rated, ZoneSystem
from .canvas import (
    FAINT,
    INK,
    LAND,
    LINE_COLOURS,
    draw_shape,
    figure_of,
    given_axes,
    literal,
    new_axes,
    outline,
)
from .labels import Labeller
from .sources import Source, loaded, projection_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AREAL_LEVELS = (0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2, 3)
_ANGULAR_LEVELS = (5, 10, 20, 30, 40, 60)
_CIRCLE = 4.5  # degrees of arc: the radius on the ground that each ellipse stands for
_ELLIPSE = "#009E73"


def _draw_ellipses(ax: Axes, p: Projection, middle: float, top: float) -> shapely.Geometry:
    """Each is the image of a small circle under the projection's derivatives at its centre."""
    from matplotlib.collections import PolyCollection

    lon, lat = (
        v.ravel()
        for v in np.meshgrid(middle + np.arange(-150.0, 151, 30), np.arange(-60.0, 61, 30))
    )
    lon, lat = lon[abs(lat) < top], lat[abs(lat) < top]
    x_e, y_e, x_n, y_n = derivatives = np.empty((4, lon.size))
    evaluator_of(p).partials(lon, lat, *derivatives)
    circle = (
        np.exp(1j * np.linspace(0, 2 * np.pi, 60))[:, None]
        * np.radians(_CIRCLE)
        * p.ellipsoid.semimajor_axis
        / p.unit
    )
    x, y = p.forward(lon, lat)
    rings = np.array(
        [x + x_e * circle.real + x_n * circle.imag, y + y_e * circle.real + y_n * circle.imag]
    ).T
    ax.add_collection(
        PolyCollection(
            list(rings), facecolor=_ELLIPSE + "40", edgecolor=_ELLIPSE, linewidth=0.6, zorder=2
        )
    )
    return shapely.multipolygons(shapely.polygons(rings))


def _mapped(p: Projection, geometry: shapely.Geometry) -> shapely.Geometry:
    dense = shapely.segmentize(geometry, 0.5)
    return shapely.transform(dense, lambda points: np.c_[p.forward(*points.T)])


def _draw_land_and_graticule(ax: Axes, p: Projection, box: shapely.Geometry) -> None:
    west, _, east, top = box.bounds
    land = shapely.make_valid(outline("world_land"))
    for turn in (-360, 0, 360):
        part = shapely.affinity.translate(land, turn) & box
        if not part.is_empty:
            draw_shape(ax, _mapped(p, part), facecolor=LAND, edgecolor="none", zorder=0)
    meridians = [[(lon, -top), (lon, top)] for lon in (west + east) / 2 + np.arange(-150, 151, 30)]
    parallels = [[(west, lat), (east, lat)] for lat in range(-60, 61, 30) if abs(lat) < top]
    graticule = _mapped(p, shapely.MultiLineString(meridians + parallels))
    draw_shape(ax, graticule, edgecolor=FAINT, linewidth=0.3, zorder=1)


def _draw_isocols(ax: Axes, p: Projection, box: shapely.Geometry, labeller: Labeller) -> None:
    west, _, east, top = box.bounds
    lats = np.linspace(-top, top, 181).clip(-89.5, 89.5)
    lon, lat = np.meshgrid(np.linspace(west, east, 361), lats)
    tissot = p.tissot(lon, lat)
    x, y = p.forward(lon, lat)
    blue, red = LINE_COLOURS[:2]
    areal = ax.contour(x, y, tissot.areal_scale.round(6), _AREAL_LEVELS, colors=red, linewidths=0.9)
    angular = ax.contour(
        x,
        y,
        tissot.angular_distortion,
        _ANGULAR_LEVELS,
        colors=blue,
        linewidths=0.9,
        linestyles="--",
    )
    labeller.label(areal, lambda level: f"{level:.1f}", red)
    labeller.label(angular, lambda level: f"{level:g}°", blue)


@docstrings.shared(docstrings.PICTURES)
def world(projection: Source, ax: Axes | None = None) -> Axes:
    """Draw a world map in a projection, with Tissot's ellipses and lines of equal distortion.

    The lines show the areal scale and the angular distortion.

    Parameters
    ----------
    projection : str, int, path, CRS, Projection or Dataset
        A projection in any form that ``isocol.projection`` takes, or a dataset from
        ``isocol.distortion``.
    ax : see help()

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the map.

    Raises
    ------
    IsocolError
        If the projection does not cover the world.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> isocol.plot.world("ginzburg6").get_title()
    'ginzburg6'
    """
    return world_map(projection_of(loaded(projection)), ax)


def world_map(p: Rated, ax: Axes | None = None) -> Axes:
    if isinstance(p, ZoneSystem):
        raise IsocolError(
            f"{p.name} is a system of zones, and has no single map. Draw the system with panels or "
            "isocols."
        )
    middle = traits_of(p).central_meridian
    west, _, east, north = p.area
    top = min(north, p.domain[3])
    box = shapely.box(middle - 179.9999, -top, middle + 179.9999, top)
    rim = shapely.get_coordinates(shapely.segmentize(box, 5))
    if east - west < 340 or np.isnan(p.forward(*rim.T)).any():
        raise IsocolError(
            f"{p.name} does not cover the world. Draw the projection with panels or isocols."
        )
    frame = _mapped(p, box)
    left, bottom, right, upper = frame.bounds
    height = min(11 * (upper - bottom) / (right - left), 10) + 1
    ax = (new_axes(1, 1, 11, height) if ax is None else given_axes([ax], 1)).item(0)
    _draw_land_and_graticule(ax, p, box)
    draw_shape(ax, frame, edgecolor=INK, linewidth=0.8, zorder=4)
    ellipses = _draw_ellipses(ax, p, middle, top)
    pad = (right - left) * 0.005
    ax.set(xlim=(left - pad, right + pad), ylim=(bottom - pad, upper + pad), aspect=1)
    ax.set_axis_off()
    ax.set_title(literal(title_of(p)), fontweight="bold")
    _legend(ax)
    figure_of(ax).draw_without_rendering()
    _draw_isocols(ax, p, box, Labeller(ax, frame, ellipses))
    return ax


def _legend(ax: Axes) -> None:
    from matplotlib.lines import Line2D

    keys = {
        "Areal scale": Line2D([], [], color=LINE_COLOURS[1]),
        "Angular distortion": Line2D([], [], color=LINE_COLOURS[0], linestyle="--"),
        "Tissot's ellipse": Line2D(
            [],
            [],
            color=_ELLIPSE,
            marker="o",
            markersize=9,
            markerfacecolor=_ELLIPSE + "40",
            linestyle="",
        ),
        "Graticule, 30°": Line2D([], [], color=FAINT, linewidth=0.5),
    }
    ax.legend(
        keys.values(),
        list(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        frameon=False,
        fontsize=9,
    )
