"""Arrays of shapely geometries, with their Z and M."""

from collections.abc import Callable

import numpy as np
import shapely

from ...arrays.kinds import Array, Mask, Ordinates
from ...regions.outlines import Shapes
from . import wkb
from .vertices import vertices_of, with_vertices

Transform = Callable[..., Ordinates]  # of x, y and perhaps z, to as many


def as_shapes(values: list[shapely.Geometry | bytes | str | None]) -> Shapes:
    """NumPy would make fixed-width text of bytes."""
    array = np.empty(len(values), object)
    array[:] = values
    return array


def tree_of(shape: shapely.Geometry) -> wkb.Tree:
    return wkb.read(shapely.to_wkb(shape))


def ordinates_of(geometries: Shapes) -> Ordinates:
    """The x and y of all vertices, and their z if any geometry has it."""
    return tuple(vertices_of(geometries).T.copy())


def transform_geometries(geometries: Shapes, transform: Transform) -> Shapes:
    """New geometries, with every vertex transformed in one call, and M as it was.

    One that has a vertex without a result becomes None.
    """
    return with_vertices(geometries, np.column_stack(transform(*ordinates_of(geometries))))


def points_at(x: Array, y: Array, z: Array) -> Shapes:
    """None where there is no position, and no Z where there is no height."""
    shapes = np.full(x.size, None)
    is_placed = np.isfinite(x + y)
    is_flat = is_placed & ~np.isfinite(z)
    is_raised = is_placed & np.isfinite(z)
    shapes[is_flat] = shapely.points(x[is_flat], y[is_flat])
    shapes[is_raised] = shapely.points(x[is_raised], y[is_raised], z[is_raised])
    return shapes


def is_present(geometries: Shapes) -> Mask:
    return ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))


def point_ordinates(points: Shapes) -> Array:
    """A row of x, y, z and m for each, with NaN for what it lacks."""
    rows = np.full((points.size, 4), np.nan)
    rows[is_present(points)] = shapely.get_coordinates(points, include_z=True, include_m=True)
    return rows


def heights_known(geometries: Shapes) -> Mask:
    """For each vertex."""
    return np.isfinite(shapely.get_coordinates(geometries, include_z=True)[:, 2])


def are_points(geometries: Shapes) -> bool:
    return not (shapely.get_type_id(geometries) > 0).any()
