"""A world map with its graticule, land, Tissot's ellipses, and lines of equal distortion."""

from typing import Any

import numpy as np
import shapely

from ..errors import IsocolError
from ..projections.base import Projection, evaluator_of, traits_of
from .canvas import FAINT, INK, LINE_COLOURS, draw_shape, literal, new_axes, outline
from .data import projection_of
from .labels import Labeller

_AREAL_LEVELS = (0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2, 3)
_ANGULAR_LEVELS = (5, 10, 20, 30, 40, 60)
_CIRCLE = 4.5  # degrees of arc: the radius on the ground that each ellipse stands for
_ELLIPSE = "#009E73"


def _draw_ellipses(ax: Any, p: Projection, middle: float, top: float) -> Any:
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


def world(projection: Any, ax: Any = None) -> Any:
    """A world map in the projection itself, with its areal and angular distortion."""
    p = projection_of(projection)
    middle, top = traits_of(p).central_meridian, min(p.area[3], p.domain[3])
    west, east = middle - 179.9999, middle + 179.9999

    def mapped(geometry: Any) -> Any:
        return shapely.transform(
            shapely.segmentize(geometry, 0.5), lambda points: np.c_[p.forward(*points.T)]
        )

    box = shapely.box(west, -top, east, top)
    if (
        p.area[2] - p.area[0] < 340
        or np.isnan(p.forward(*shapely.get_coordinates(shapely.segmentize(box, 5)).T)).any()
    ):
        raise IsocolError(f"{p.name} does not cover the world. Draw it with panels or isocols.")
    frame, land = mapped(box), shapely.make_valid(outline("world_land"))
    left, bottom, right, upper = frame.bounds
    ax = (
        new_axes(1, 1, 11, min(11 * (upper - bottom) / (right - left), 10) + 1).item()
        if ax is None
        else ax
    )
    for turn in (-360, 0, 360):
        part = shapely.transform(land, lambda points, turn=turn: np.add(points, (turn, 0))) & box
        if not part.is_empty:
            draw_shape(ax, mapped(part), facecolor="#e4e1d8", edgecolor="none", zorder=0)
    meridians = [[(lon, -top), (lon, top)] for lon in middle + np.arange(-150, 151, 30)]
    parallels = [[(west, lat), (east, lat)] for lat in range(-60, 61, 30) if abs(lat) < top]
    draw_shape(
        ax,
        mapped(shapely.MultiLineString(meridians + parallels)),
        edgecolor=FAINT,
        linewidth=0.3,
        zorder=1,
    )
    draw_shape(ax, frame, edgecolor=INK, linewidth=0.8, zorder=4)
    ellipses = _draw_ellipses(ax, p, middle, top)

    lon, lat = np.meshgrid(
        np.linspace(west, east, 361), np.linspace(-top, top, 181).clip(-89.5, 89.5)
    )
    tissot, (x, y) = p.tissot(lon, lat), p.forward(lon, lat)
    areal = ax.contour(
        x, y, tissot.areal_scale.round(6), _AREAL_LEVELS, colors=LINE_COLOURS[1], linewidths=0.9
    )
    angular = ax.contour(
        x,
        y,
        tissot.angular_distortion,
        _ANGULAR_LEVELS,
        colors=LINE_COLOURS[0],
        linewidths=0.9,
        linestyles="--",
    )
    pad = (right - left) * 0.005
    ax.set(xlim=(left - pad, right + pad), ylim=(bottom - pad, upper + pad), aspect=1)
    ax.set_axis_off()
    ax.set_title(literal(p.name), fontweight="bold")
    _legend(ax)
    ax.figure.draw_without_rendering()
    labeller = Labeller(ax, frame, ellipses)
    labeller.label(areal, lambda level: f"{level:.1f}", LINE_COLOURS[1])
    labeller.label(angular, lambda level: f"{level:g}°", LINE_COLOURS[0])
    return ax


def _legend(ax: Any) -> None:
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
        keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        frameon=False,
        fontsize=9,
    )
