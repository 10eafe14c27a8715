"""Plain geometry taken apart: into parts, edges, horizontal runs, and evenly spread points."""

from typing import TypeAlias

import numpy as np
import shapely
import shapely.affinity
from numpy.typing import NDArray

from ..arrays.kinds import Array, Indices

Shapes: TypeAlias = NDArray[np.object_]  # of shapely geometries

_GOLDEN = (5**0.5 - 1) / 2
_ROWS = 1024


def parts_of(geometry: shapely.Geometry | Shapes) -> Shapes:
    """The single points, lines and polygons, however deeply they are collected."""
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) > 3).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]


def turned_to(shape: shapely.Geometry, lon: float) -> shapely.Geometry:
    """Moved by whole turns of longitude, to lie nearest to a meridian."""
    return shapely.affinity.translate(shape, 360 * round((lon - shape.centroid.x) / 360))


def lines_of(parts: Shapes) -> Shapes:
    """The lines, and the polygons' rings."""
    rank = shapely.get_dimensions(parts)
    return np.r_[parts[rank == 1], shapely.get_rings(parts[rank == 2])]


def edges(polygons: shapely.Geometry | Shapes) -> Array:
    """x₁, y₁, x₂, y₂ of every ring's edges, as rows."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]].T


def runs(outline: Array, ys: Array) -> tuple[Indices, Array, Array]:
    """The stretches of the lines y = ``ys`` (ascending) inside an outline: row, start, stop."""
    x1, y1, x2, y2 = outline
    first = np.searchsorted(ys, np.minimum(y1, y2))
    count = np.searchsorted(ys, np.maximum(y1, y2)) - first
    edge = np.repeat(np.arange(count.size), count)
    row = np.arange(edge.size) - np.repeat(np.cumsum(count) - count - first, count)
    x = x1[edge] + (ys[row] - y1[edge]) * (x2 - x1)[edge] / (y2 - y1)[edge]
    order = np.lexsort((x, row))
    return row[order][::2], x[order][::2], x[order][1::2]


def along_lines(lines: Shapes, count: int, phase: float) -> Array:
    """Longitude, latitude and height of points at equal distances along lines."""
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    east, north = np.diff(points[:, :2], axis=0).T
    squeeze = np.cos(np.radians(points[:-1, 1] + north / 2))
    lengths = np.hypot(east * squeeze, north) * (np.diff(line) == 0)
    distance = np.r_[0, np.cumsum(lengths)]
    wanted = (np.arange(count) + phase) / count * distance[-1]
    return np.column_stack([np.interp(wanted, distance, values) for values in points.T])


def within_polygons(polygons: Shapes, border_lat: Array, count: int, phase: float) -> Array:
    """Points of equal area. Rows are dense where the border is, so a thin arm gets its share."""
    levels = np.linspace(0, 1, _ROWS)
    _, south, _, north = shapely.total_bounds(polygons)
    limits = np.unique(np.r_[np.quantile(border_lat, levels), south + (north - south) * levels])
    lat = limits[:-1] + np.diff(limits) * phase
    row, start, stop = runs(edges(polygons), lat)
    area = np.cumsum((stop - start) * np.diff(limits)[row] * np.cos(np.radians(lat[row])))
    k = np.arange(count) + phase
    run = np.searchsorted(area, k / count * area[-1])
    return np.c_[start[run] + (stop - start)[run] * (k * _GOLDEN % 1), lat[row[run]]]
