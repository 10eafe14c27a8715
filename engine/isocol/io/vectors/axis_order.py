"""Layers whose axes are not in the order that GDAL gives their CRS.

In a CRS such as EPSG:5513, GDAL stores the southing first. The first release of isocol stored the
westing first, and nothing in its files says so.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...projections.geographic import System, is_swapped
from ..tables.numbers import Style, parse_column
from ..tables.placement import AreaCheck, axis_names
from .geometry import are_points, transform_geometries
from .layer import Layer

_SAMPLE = 1000  # vertices


def _repeats(layer: Layer, x: Array, y: Array) -> bool:
    """Whether the results that a list of points got, under our names, are these."""
    table = layer.table()
    if not {"easting", "northing"} <= set(table.column_names):
        return False
    columns = (table[name].combine_chunks() for name in ("easting", "northing"))
    own = [parse_column(column, Style("length"), "") for column in columns]
    return np.array_equal(own, [x, y], equal_nan=True)


def _has_westing_first(layer: Layer, system: System) -> bool:
    if are_points(layer.geometries):
        x, y = shapely.bounds(layer.geometries)[:, :2].T
        if _repeats(layer, y, x):
            return False
    vertices = shapely.get_coordinates(layer.geometries)
    x, y = vertices[:: max(len(vertices) // _SAMPLE, 1)].T
    area = AreaCheck(system, None)
    return area.is_near(x, y) and not area.is_near(y, x)


def has_other_order(
    layer: Layer, system: System | None, name: str, note: Callable[[str], None]
) -> bool:
    """Whether only swapping its axes puts it in the area of its CRS. If so, that is noted."""
    if system is None or not is_swapped(system) or not _has_westing_first(layer, system):
        return False
    first, second = axis_names(system)
    note(
        f"{name} lies in the area of {system.name} only with the {first} first, so the file is "
        "read in that order. Early versions of isocol wrote such files. GDAL expects the "
        f"{second} first."
    )
    return True


def in_stored_order(
    layer: Layer, system: System | None, name: str, note: Callable[[str], None]
) -> Layer:
    if not has_other_order(layer, system, name, note):
        return layer
    swapped = transform_geometries(layer.geometries, lambda x, y, *z: (y, x, *z))
    return replace(layer, geometries=swapped)
