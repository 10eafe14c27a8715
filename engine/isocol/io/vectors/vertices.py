"""Take the vertices out of an array of shapely geometries, and put others in their places."""

import struct

import numpy as np
import shapely

from ...arrays.kinds import Array, Indices, Mask
from ...arrays.memory import collector_paused
from ...regions.outlines import Shapes
from . import wkb


def vertices_of(geometries: Shapes) -> Array:
    """A row of x and y for each, and of z if any geometry has it: NaN in those that do not."""
    return shapely.get_coordinates(geometries, include_z=bool(shapely.has_z(geometries).any()))


def _measured(shape: shapely.Geometry, vertices: Array) -> shapely.Geometry:
    """Through WKB, since shapely drops M when it sets coordinates."""
    width = 2 + shape.has_z
    data = shapely.to_wkb(shape, byte_order=1)
    if isinstance(shape, shapely.Point):
        position = struct.pack(f"<{width}d", *vertices[0, :width])
        return shapely.from_wkb(data[:5] + position + data[5 + len(position) :])
    tree = wkb.read(data)
    start = 0
    for run in tree.runs():
        run[:, :width] = vertices[start : start + len(run), :width]
        start += len(run)
    return shapely.from_wkb(wkb.write(tree, shape.has_z, shape.has_m))


def _have_failed(vertices: Array, counts: Indices) -> Mask:
    failed = np.zeros(counts.size, bool)
    if not np.isfinite(vertices).all():
        rows = np.flatnonzero(~np.isfinite(vertices[:, :2]).all(axis=1))
        failed[np.searchsorted(counts.cumsum(), rows, side="right")] = True
    return failed


def _vertices_in(chosen: Mask, vertices: Array, counts: Indices) -> Array:
    is_all = not counts[~chosen].any()
    return vertices if is_all else np.compress(chosen.repeat(counts), vertices, axis=0)


def with_vertices(geometries: Shapes, vertices: Array) -> Shapes:
    """New geometries, with M as it was. One with a vertex that is not finite becomes None."""
    counts = shapely.get_num_coordinates(geometries).astype(np.intp)
    has_failed = _have_failed(vertices, counts)
    is_moved = (counts > 0) & ~has_failed
    is_measured = is_moved & shapely.has_m(geometries)
    is_plain = is_moved & ~is_measured
    is_line = shapely.get_type_id(geometries) == shapely.GeometryType.LINESTRING
    is_flat_line = is_plain & is_line & ~shapely.has_z(geometries)
    is_other = is_plain & ~is_flat_line
    result = geometries.copy()
    result[has_failed] = None
    # Geometries hold no cycles, yet Python's searches for some take longer than making them.
    with collector_paused():
        if is_flat_line.any():  # to build these anew is three times as fast as to set them
            owners = np.flatnonzero(is_flat_line).repeat(counts[is_flat_line])
            flat = _vertices_in(is_flat_line, vertices, counts)[:, :2]
            shapely.linestrings(flat, indices=owners, out=result)
        if is_other.any():
            others = _vertices_in(is_other, vertices, counts)
            result[is_other] = shapely.set_coordinates(geometries[is_other], others)
    ends = counts.cumsum()
    for k in np.flatnonzero(is_measured):
        result[k] = _measured(geometries[k], vertices[ends[k] - counts[k] : ends[k]])
    return result
