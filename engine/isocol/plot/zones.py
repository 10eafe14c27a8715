"""What a map of a system of zones adds to one of a projection: borders, names and towns."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..regions.outlines import parts_of
from ..regions.region import Samples
from ..zones.names import shared_words
from .canvas import INK, draw_shape, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TOWNS, _MOST_NAMES = 300, 60
_LARGEST_DOT = 90  # square points
_SMALLEST_NAMED = 0.004  # of all that is shown


def draw_zones(ax: "Axes", zones: dict[str, shapely.Geometry]) -> None:
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.5, foreground="white")]
    stem, ending = shared_words(list(zones))
    total = sum(shape.area for shape in zones.values())
    for name, shape in zones.items():
        draw_shape(ax, shape, edgecolor=INK, linewidth=1.0, zorder=3)
        if len(zones) <= _MOST_NAMES and shape.area >= _SMALLEST_NAMED * total:
            largest = max(parts_of(shape), key=shapely.area)
            middle = (
                largest.centroid
                if largest.contains(largest.centroid)
                else largest.point_on_surface()
            )
            label = literal(name.removeprefix(stem).removesuffix(ending))
            text = ax.annotate(label, (middle.x, middle.y), ha="center", va="center", zorder=5)
            text.set(fontsize=8, fontweight="bold", path_effects=halo)


def draw_towns(ax: "Axes", towns: Samples) -> None:
    """The largest, each with an area that grows with its weight."""
    shown = towns.take(np.argsort(-towns.weight, kind="stable")[:_MOST_TOWNS])
    sizes = 1 + _LARGEST_DOT * (shown.weight / shown.weight.max()) ** 0.75
    ax.scatter(shown.lon, shown.lat, sizes, INK, alpha=0.55, linewidths=0, zorder=4)
