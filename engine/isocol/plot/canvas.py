"""Figures, their text and outlines, and their files."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from .. import checks, docstrings
from ..atomic import replacing
from ..checks import FilePath
from ..errors import IsocolError, require
from ..regions.outlines import lines_of, parts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch

AxesArray: TypeAlias = NDArray[Any]  # of matplotlib's axes
AxesLike: TypeAlias = "Axes | Sequence[Axes] | AxesArray"

INK, FAINT, GRID, LAND = "#222222", "#8a8a8a", "#e6e6e6", "#e4e1d8"
# Okabe and Ito's colours, which readers with any colour vision can tell apart.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_SUFFIXES = (".png", ".svg", ".pdf")


def check_suffix(path: Path) -> None:
    require("matplotlib", "plot", "Plotting")
    if path.suffix.lower() not in _SUFFIXES:
        raise IsocolError(
            f"The name {path.name} does not show the picture's format. End the name in one of "
            f"{', '.join(_SUFFIXES)}."
        )


def new_axes(rows: int, columns: int, width: float, height: float) -> AxesArray:
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    size = width, height
    _, axes = pyplot.subplots(rows, columns, figsize=size, layout="compressed", squeeze=False)
    return axes


def given_axes(axes: AxesLike, count: int) -> AxesArray:
    is_nested = isinstance(axes, list | tuple | np.ndarray)
    array = np.asarray(axes if is_nested else [axes], object)
    kind = require("matplotlib.axes", "plot", "Plotting").Axes
    for ax in array.flat:
        if not isinstance(ax, kind):
            raise IsocolError(
                f"Give matplotlib's axes or an array of axes, not {type(ax).__name__}."
            )
    if array.size < count:
        raise IsocolError(
            f"This picture needs {count} axes, not {array.size}. Pass more axes, or pass no axes "
            "to get a new figure."
        )
    return array


def figure_of(axes: AxesLike) -> Figure:
    return np.asarray(axes, object).flat[0].figure


def line_style(k: int) -> dict[str, Any]:
    """For the k-th of several curves, which differ in print too."""
    dashes = "-", "--", "-.", ":"
    return {"color": LINE_COLOURS[k % len(LINE_COLOURS)], "linestyle": dashes[k % len(dashes)]}


def short(value: float) -> str:
    """To the unit, or to two figures."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:.2g}"


def literal(text: str) -> str:
    """Users' text, kept from being read as TeX."""
    return text.replace("$", r"\$")


@functools.cache
def outline(name: str) -> shapely.Geometry:
    """A Natural Earth outline (public domain) that ships with the package."""
    text = resources.files("isocol").joinpath(f"data/{name}.geojson").read_text("utf-8")
    return shapely.multipolygons(parts_of(shapely.from_geojson(text)))


def borders(geometry: shapely.Geometry) -> shapely.Geometry:
    """The rings and lines of a geometry. Holes wind against their shells, and so stay holes."""
    return shapely.MultiLineString(list(lines_of(parts_of(shapely.orient_polygons(geometry)))))


def draw_shape(ax: Axes, geometry: shapely.Geometry, **style: str | float) -> PathPatch:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as DrawnPath

    lines = (DrawnPath(shapely.get_coordinates(line)) for line in borders(geometry).geoms)
    patch = PathPatch(DrawnPath.make_compound_path(*lines), facecolor="none")
    patch.update(style)
    ax.add_artist(patch)
    return patch


@docstrings.shared(docstrings.FILES)
def save(axes: AxesLike, path: FilePath, *, overwrite: bool = False, dpi: int = 150) -> None:
    """Write a picture to a PNG, SVG or PDF file.

    Parameters
    ----------
    axes : matplotlib.axes.Axes, or an array of them
        What a function of ``isocol.plot`` returned. The whole figure is written.
    path : str or path
        The file to write. Its name must end in ``.png``, ``.svg`` or ``.pdf``.
    overwrite : see help()
    dpi : int, default 150
        The resolution in dots per inch, from 10 to 2400.

    Raises
    ------
    IsocolError
        If the format is unknown, or if the file exists and ``overwrite`` is false.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> isocol.plot.save(isocol.plot.corridor("EPSG:3034", "route.geojson"), "route.png")
    """
    if not isinstance(path, str | os.PathLike):
        raise IsocolError(f"path must name a .png, .svg or .pdf file, not {path!r}.")
    check_suffix(Path(path))
    dots = dpi if dpi is None or str(dpi) == "figure" else checks.number("dpi", dpi, 10, 2400)
    is_figure = hasattr(axes, "savefig")
    figure = figure_of(axes if is_figure else given_axes(axes, 1))
    with replacing(path, checks.flag("overwrite", overwrite)) as temporary:
        figure.savefig(temporary, dpi=dots, bbox_inches="tight", pad_inches=0.12)
