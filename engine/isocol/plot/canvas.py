"""Figures, their text and outlines, and their files."""

import functools
import json
import os
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..atomic import replacing
from ..errors import IsocolError, require

INK, FAINT = "#222222", "#8a8a8a"
# Okabe and Ito's colours, which readers with any colour vision can tell apart.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_SUFFIXES = (".png", ".svg", ".pdf")


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "Plotting")


def check_suffix(path: Path) -> None:
    require("matplotlib", "plot", "Plotting")
    if path.suffix.lower() not in _SUFFIXES:
        raise IsocolError(
            f"Cannot tell a picture's format from {path.name}. End it in {', '.join(_SUFFIXES)}."
        )


def new_axes(rows: int, columns: int, width: float, height: float) -> Any:
    return pyplot().subplots(
        rows, columns, figsize=(width, height), layout="compressed", squeeze=False
    )[1]


def given_axes(axes: Any, count: int) -> Any:
    if np.size(axes) < count:
        raise IsocolError(
            f"This picture needs {count} axes, not {np.size(axes)}. Pass more, or none."
        )
    return np.asarray(axes, object)


def literal(text: str) -> str:
    """Users' text, kept from being read as TeX."""
    return text.replace("$", r"\$")


@functools.cache
def outline(name: str) -> Any:
    """A Natural Earth outline (public domain) that ships with the package."""
    text = resources.files("isocol").joinpath(f"data/{name}.geojson").read_text("utf-8")
    return shapely.geometry.shape(json.loads(text)["features"][0]["geometry"])


def borders(geometry: Any) -> Any:
    """The rings and lines of a geometry. Holes wind against their shells, and so stay holes."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(geometry)))
    rank = shapely.get_dimensions(parts)
    return shapely.MultiLineString([*shapely.get_rings(parts[rank == 2]), *parts[rank == 1]])


def draw_shape(ax: Any, geometry: Any, **style: Any) -> Any:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as DrawnPath

    lines = (DrawnPath(shapely.get_coordinates(line)) for line in borders(geometry).geoms)
    path = DrawnPath.make_compound_path(*lines)
    return ax.add_artist(PathPatch(path, **{"facecolor": "none", **style}))


def save(
    axes: Any, path: str | os.PathLike[str], *, overwrite: bool = False, dpi: int = 150
) -> None:
    """Write the figure that holds ``axes`` as PNG, SVG or PDF."""
    check_suffix(Path(path))
    with replacing(path, overwrite) as temporary:
        np.ravel(axes)[0].figure.savefig(temporary, dpi=dpi, bbox_inches="tight", pad_inches=0.12)
