"""What a map of a system of zones adds to one of a projection: borders, names and towns."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..regions.outlines import parts_of
from ..regions.region import Samples
from ..zones.names import short_names
from .canvas import INK, draw_shape, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TOWNS, _MOST_NAMES = 300, 60
_MOST_PARTS = 4  # of a zone that get its name, so that its islands can be told
_LARGEST_DOT = 90  # square points
_SMALLEST_NAMED = 0.004  # of all that is shown


def draw_zones(ax: "Axes", zones: dict[str, shapely.Geometry]) -> None:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.5, foreground="white")]
    total = sum(shape.area for shape in zones.values())
    for name, shape in zip(short_names(list(zones)), zones.values(), strict=True):
        draw_shape(ax, shape, edgecolor=INK, linewidth=1.0, zorder=3)
        if len(zones) > _MOST_NAMES:
            continue
        parts = sorted(parts_of(shape), key=shapely.area, reverse=True)[:_MOST_PARTS]
        large = [part for part in parts if part.area >= _SMALLEST_NAMED * total]
        for part in large or parts[: shape.area >= _SMALLEST_NAMED * total]:
            middle = part.centroid if part.contains(part.centroid) else part.point_on_surface()
            text = ax.annotate(literal(name), (middle.x, middle.y), ha="center", va="center")
            text.set(fontsize=8, fontweight="bold", path_effects=halo, zorder=5)


def draw_towns(ax: "Axes", towns: Samples) -> None:
    """The largest, each with an area that grows with its weight."""
    shown = towns.take(np.argsort(-towns.weight, kind="stable")[:_MOST_TOWNS])
    sizes = 1 + _LARGEST_DOT * (shown.weight / shown.weight.max()) ** 0.75
    ax.scatter(shown.lon, shown.lat, sizes, INK, alpha=0.55, linewidths=0, zorder=4)
