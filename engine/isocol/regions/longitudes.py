"""Geometry whose longitudes run on without a jump: across the antimeridian, and round a pole."""

import numpy as np
import shapely
import shapely.affinity

from ..arrays.kinds import Array
from ..errors import IsocolError
from .outlines import Shapes, parts_of

_POLAR = 30  # the latitude beyond which a ring that goes round the Earth is meant to hold a pole


def _turns(lon: Array) -> Array:
    """How often a path has jumped at the antimeridian, up to each vertex."""
    step = np.diff(lon, prepend=lon[0])
    # An edge from −180 to 180 is the side of a box around the world, not a jump.
    return np.cumsum(np.where(abs(step) == 360, 0, np.rint(step / 360)))


def _winds(ring: shapely.Geometry) -> bool:
    return bool(_turns(shapely.get_coordinates(ring)[:, 0])[-1])


def _enclosed(ring: shapely.Geometry) -> shapely.Geometry:
    """The inside of a ring, within ±180°. One that goes round the Earth holds the nearer pole."""
    lon, lat = shapely.get_coordinates(ring).T
    points = np.c_[lon - 360 * _turns(lon), lat]
    if _winds(ring):
        if lat.min() < _POLAR and lat.max() > -_POLAR:
            raise IsocolError(
                "A polygon goes round the Earth, although it is not near a pole. The cause "
                "is that each edge takes the shorter way round. Add vertices to the edges "
                "that span more than 180° of longitude."
            )
        pole = np.copysign(90, lat.mean())
        points = np.vstack([points, (points[-1, 0], pole), (points[0, 0], pole)])
    inside = shapely.make_valid(shapely.polygons(points), method="structure")
    copies = [shapely.affinity.translate(inside, turn) for turn in range(-720, 721, 360)]
    # The grid heals the seam, where copies meet only to rounding.
    return shapely.union_all(copies, grid_size=1e-9) & shapely.box(-180, -90, 180, 90)


def _closed_over_poles(parts: Shapes) -> Shapes:
    closed = parts.copy()
    west, _, east, _ = shapely.bounds(parts).T
    for k in np.flatnonzero((east - west > 180) & (shapely.get_dimensions(parts) == 2)):
        shell, *holes = shapely.get_rings(parts[k])
        if _winds(shell):
            cap = _enclosed(shell) - shapely.union_all([_enclosed(hole) for hole in holes])
            closed[k] = shapely.segmentize(cap, 90)  # or a long edge would pass for a jump
    return parts_of(closed)


def _western_edge(west: Array, east: Array) -> float:
    """Where the parts begin: after the widest gap between them, or with one that goes round."""
    width = east - west
    if width.max() >= 360:
        return west[width.argmax()]
    order = np.argsort(west % 360)
    starts = (west % 360)[order]
    gaps = np.r_[starts[1:], starts[0] + 360] - np.maximum.accumulate(starts + width[order])
    return starts[(gaps.argmax() + 1) % gaps.size]


def continuous(parts: Shapes) -> Shapes:
    """Undo jumps at the antimeridian, and bring the parts together on the shorter side."""
    parts = _closed_over_poles(parts)
    points, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    lon = points[:, 0]
    if np.ptp(lon) > 180:
        first = np.r_[0, np.flatnonzero(np.diff(part)) + 1]
        turns = _turns(lon)
        lon -= 360 * (turns - turns[first][part])
        west, east = np.minimum.reduceat(lon, first), np.maximum.reduceat(lon, first)
        lon -= 360 * np.floor((west - _western_edge(west, east)) / 360 + 1e-12)[part]
    lon -= 360 * np.floor((lon.min() + 180) / 360)
    return shapely.set_coordinates(parts.copy(), points)
