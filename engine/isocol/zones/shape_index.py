"""Which of several geometries each point lies in, or near.

A table of cells answers for most points. Only those in a cell that a border crosses, or just
outside, are tested against the geometries. A cell's side is a power of two in degrees, so a border
on a whole or half degree crosses no cell, and a point on it goes to the east or to the north.
"""

import functools
import math
import threading

import numpy as np
import shapely

from ..arrays.kinds import Array, Indices, Mask
from ..geodesy.angles import nearest_turn
from ..regions import sphere
from ..regions.outlines import Shapes, lines_of, parts_of

NOWHERE = -1
_UNDECIDED = -2
_CELLS = 400  # at least, along the longer side
_ROUNDING = 1e-9  # degrees: a point this near to a border lies on it


def _edges(shapes: Shapes, longest: float) -> tuple[Array, Indices]:
    """The two ends of each edge, and the shape that it belongs to."""
    lines = [shapely.segmentize(lines_of(parts_of(shape)), longest) for shape in shapes]
    owner = np.repeat(np.arange(len(shapes)), [each.size for each in lines])
    points, line = shapely.get_coordinates(np.concatenate(lines), return_index=True)
    is_edge = line[:-1] == line[1:]
    return np.stack([points[:-1], points[1:]], axis=1)[is_edge], owner[line[1:][is_edge]]


class ShapeIndex:
    """``reach`` is how many metres outside every shape a point still goes to the nearest."""

    def __init__(self, shapes: Shapes, reach: float) -> None:
        self._shapes = shapely.from_wkb(shapely.to_wkb(shapes))  # copies, to be prepared
        shapely.prepare(self._shapes)
        self._lock = threading.Lock()  # threads cannot share a prepared geometry
        west, south, east, north = shapely.total_bounds(shapes)
        self._middle = (west + east) / 2
        self._squeeze = np.array([max(math.cos(math.radians(south + north) / 2), 0.05), 1])
        self._reach = reach / 1000 / sphere.KM_PER_DEGREE + _ROUNDING
        span = max(east - west, north - south, self._reach)
        self._step = 2.0 ** math.floor(math.log2(span / _CELLS))
        fringe = self._reach / self._squeeze
        self._first = np.floor((np.array([west, south]) - fringe) / self._step) - 1
        self._last = np.floor((np.array([east, north]) + fringe) / self._step) + 1
        self._columns, self._rows = (self._last - self._first + 1).astype(int)
        self._table = self._make_table(fringe).ravel()

    def _cells_under(self, low: Array, high: Array) -> Mask:
        """Those whose inside is entered by any of the boxes with these corners."""
        left, bottom = (np.floor(low / self._step) - self._first).astype(int).T
        right, top = (np.ceil(high / self._step) - self._first).astype(int).T
        changes = np.zeros((self._rows + 1, self._columns + 1), int)
        for row, column, sign in (
            (bottom, left, 1),
            (bottom, right, -1),
            (top, left, -1),
            (top, right, 1),
        ):
            np.add.at(changes, (row, column), sign)
        return changes.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0

    def _make_table(self, fringe: Array) -> Indices:
        table = np.full((self._rows, self._columns), NOWHERE, np.int16)
        ends, _ = _edges(self._shapes, self._step)
        low, high = ends.min(axis=1), ends.max(axis=1)
        table[self._cells_under(low - fringe, high + fringe)] = _UNDECIDED
        lon = (self._first[0] + np.arange(self._columns) + 0.5) * self._step
        lat = (self._first[1] + np.arange(self._rows) + 0.5) * self._step
        for k, shape in reversed(list(enumerate(self._shapes))):  # where two overlap, the first
            west, south, east, north = shape.bounds
            rows = slice(*lat.searchsorted([south, north]))
            columns = slice(*lon.searchsorted([west, east]))
            if shape.area:
                inside = shapely.intersects_xy(shape, lon[columns], lat[rows, None])
                table[rows, columns][inside] = k
        table[self._cells_under(low, high)] = _UNDECIDED
        return table

    @functools.cached_property
    def _borders(self) -> tuple[shapely.STRtree, Indices]:
        ends, owner = _edges(self._shapes, 8 * self._step)
        return shapely.STRtree(shapely.linestrings(ends * self._squeeze)), owner

    def _tested(self, lon: Array, lat: Array) -> Indices:
        found = np.full(lon.size, NOWHERE)
        for k, (west, south, east, north) in enumerate(shapely.bounds(self._shapes)):
            in_box = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
            rows = np.flatnonzero(in_box & (found == NOWHERE))
            found[rows[shapely.intersects_xy(self._shapes[k], lon[rows], lat[rows])]] = k
        if (rows := np.flatnonzero(found == NOWHERE)).size:
            tree, owner = self._borders
            points = shapely.points(np.c_[lon[rows], lat[rows]] * self._squeeze)
            point, edge = tree.query_nearest(points, self._reach, all_matches=False)
            found[rows[point]] = owner[edge]
        return found

    def _within_table(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """NaN, and what is beyond the table, goes to its rim, where there is no shape."""
        (west, south), (east, north) = self._first * self._step, self._last * self._step
        least, most = lon.min(initial=math.inf), lon.max(initial=-math.inf)
        if not max(west, self._middle - 180) <= least <= most <= min(east, self._middle + 180):
            with np.errstate(invalid="ignore", over="ignore"):
                is_far = abs(lon - self._middle) > 180
                lon = np.where(is_far, nearest_turn(lon, self._middle), lon)
            lon = np.fmin(np.fmax(lon, west), east)
        if not south <= lat.min(initial=math.inf) <= lat.max(initial=-math.inf) <= north:
            lat = np.fmin(np.fmax(lat, south), north)
        return lon, lat

    def __call__(self, lon: Array, lat: Array) -> Indices:
        """The number of each point's shape, or ``NOWHERE``."""
        lon, lat = self._within_table(lon, lat)
        cell, column = lat * (1 / self._step), lon * (1 / self._step)
        np.floor(cell, out=cell)
        cell *= self._columns
        cell += np.floor(column, out=column)
        cell -= self._first[1] * self._columns + self._first[0]
        found = self._table.take(cell.astype(np.intp))
        if found.min(initial=0) == _UNDECIDED:
            rows = np.flatnonzero(found == _UNDECIDED)
            with self._lock:
                found[rows] = self._tested(lon[rows], lat[rows])
        return found
