"""The units that zones are made of, such as counties, and which of them are neighbours."""

import math

import numpy as np
import shapely

from ..errors import IsocolError
from . import sphere
from .outlines import Shapes, parts_of
from .region import Region

_STEPS = (5, 2, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 6, 1 / 12, 1 / 30, 1 / 60, 1 / 120, 1 / 360)  # degrees
_FEWEST_CELLS, _MOST_CELLS = 80, 500
_ISLET = 0.25  # of a cell
_GAP = 1e-3  # of a unit's width: borders that were simplified apart still meet within this
_SHORTEST_EDGE = 8  # gaps: a shorter border is a corner


def features_of(region: Region) -> Shapes:
    """The geometry of each feature that the region was made of, repaired."""
    parts = parts_of(region.outline)
    feature = np.array(region.features or [0] * parts.size)
    valid = shapely.make_valid(shapely.force_2d(parts), method="structure")
    return np.array([shapely.union_all(valid[feature == k]) for k in np.unique(feature)])


def _polygons(geometry: shapely.Geometry | Shapes) -> Shapes:
    parts = parts_of(geometry)
    return parts[shapely.area(parts) > 0]


def _lattice_step(shape: shapely.Geometry, widest_km: float) -> float:
    wanted = min(widest_km / sphere.KM_PER_DEGREE, math.sqrt(shape.area / _FEWEST_CELLS))
    allowed = [step for step in _STEPS if shape.area / step**2 <= _MOST_CELLS] or _STEPS[:1]
    return next((step for step in allowed if step <= wanted), allowed[-1])


def _cut(shape: shapely.Geometry, step: float) -> Shapes:
    """Along round meridians and parallels. An islet is not a unit, but a part of the nearest."""
    west, south, east, north = np.divide(shape.bounds, step)
    x, y = np.meshgrid(np.arange(math.floor(west), east), np.arange(math.floor(south), north))
    cells = shapely.box(x * step, y * step, (x + 1) * step, (y + 1) * step).ravel()
    polygons = _polygons(shape)
    is_islet = shapely.area(polygons) < min(_ISLET * step**2, shapely.area(polygons).max())
    large, islets = polygons[~is_islet], polygons[is_islet]
    polygon, cell = shapely.STRtree(cells).query(large, "intersects")
    pieces = _polygons(shapely.intersection(large[polygon], cells[cell]))
    _, nearest = shapely.STRtree(pieces).query_nearest(islets, all_matches=False)
    return np.array(
        [shapely.union_all([piece, *islets[nearest == k]]) for k, piece in enumerate(pieces)]
    )


def units_of(region: Region, widest_km: float) -> Shapes:
    """A region's features. A single one is cut along a lattice, of cells about so wide or less."""
    features = features_of(region)
    if not shapely.area(features).all():
        raise IsocolError(
            "The region is not made only of polygons or only of lines. Give only "
            "polygons to design zones, or only lines to design sections. You can choose "
            "a file's features with where= (--where)."
        )
    if features.size > 1:
        return features
    return _cut(features[0], _lattice_step(features[0], widest_km))


def _join_islands(units: Shapes, neighbours: list[set[int]]) -> None:
    """Link each group that touches no other to the unit nearest to it, until all are one."""
    _, south, _, north = shapely.total_bounds(units)
    squeeze = np.array([math.cos(math.radians(south + north) / 2), 1])
    flat = shapely.transform(units, lambda points: points * squeeze)
    everything = frozenset(range(units.size))
    while len(groups := connected_groups(everything, neighbours)) > 1:
        smallest = min(groups, key=len)
        island = sorted(smallest)
        others = sorted(everything.difference(island))
        pairs, gaps = shapely.STRtree(flat[others]).query_nearest(
            flat[island], return_distance=True
        )
        own, other = pairs[:, gaps.argmin()]
        neighbours[island[own]].add(others[other])
        neighbours[others[other]].add(island[own])


def neighbours_of(units: Shapes) -> list[set[int]]:
    """Units are neighbours if they share an edge, not only a corner; or across the sea."""
    gap = _GAP * math.sqrt(np.median(shapely.area(units)))
    wide = shapely.buffer(units, gap, quad_segs=1)
    first, second = shapely.STRtree(units).query(wide, "intersects")
    first, second = first[first < second], second[first < second]
    shared = shapely.length(shapely.intersection(wide[first], shapely.boundary(units[second])))
    neighbours: list[set[int]] = [set() for _ in units]
    for a, b in np.c_[first, second][shared > _SHORTEST_EDGE * gap].tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)
    _join_islands(units, neighbours)
    return neighbours


def connected_groups(members: frozenset[int], neighbours: list[set[int]]) -> list[frozenset[int]]:
    groups, left = [], set(members)
    while left:
        group = [min(left)]
        left.remove(group[0])
        for unit in group:
            reached = neighbours[unit] & left
            left -= reached
            group += reached
        groups.append(frozenset(group))
    return groups
