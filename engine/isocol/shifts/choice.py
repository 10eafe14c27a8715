"""PROJ's rule for choosing among shifts, point by point.

Of those whose box holds the point, the most accurate wins, and then the one with the least area.
An offshore one serves only if none before it does. An area without a name, which is the overlap of
two steps' areas, does not win by its size against a named one.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from isocol_kernels import areas
from isocol_kernels.compiler import Rows, compiled

from ..arrays.kinds import Array, Mask, Ordinates
from ..checks import WORLD, Bounds
from .candidates import Candidate
from .ends import End

NONE, MIXED = areas.NONE, areas.MIXED

# PROJ lets these keep a point against a shift of equal accuracy and less area.
_PREFERRED = (
    *(f"NAD83 to NAD83(HARN) ({number})" for number in range(47, 51)),
    "GDA94 to WGS 84 (1)",
    "GDA2020 to WGS 84 (2)",
)
_ALONG_AN_EDGE = 21  # points, from which PROJ takes the box of an area on the map


def _taken(rows: Rows, x: Array, y: Array) -> Ordinates:
    some = np.empty(rows.size), np.empty(rows.size)
    compiled(areas.take)(rows, x, y, *some)
    return some


def put_rows(rows: Rows, some: Ordinates, whole: Ordinates) -> None:
    compiled(areas.put)(rows, *some[:2], *whole[:2])
    if len(whole) > 2:
        compiled(areas.put)(rows, some[2], some[2], whole[2], whole[2])


class PointBlock:
    """Coordinates to be placed in boxes. Those whose ``lon`` is NaN do not count.

    ``values`` are the same points as a shift takes them.
    """

    def __init__(self, x: Array, y: Array, lon: Array, values: Ordinates = ()) -> None:
        self.x, self.y, self.lon, self.values = x, y, lon, values

    @functools.cached_property
    def extent(self) -> Bounds:
        return compiled(areas.extent)(self.x, self.y, self.lon)

    def take(self, rows: Rows) -> "PointBlock":
        x, y = values = _taken(rows, self.x, self.y)
        if self.values and self.values[0] is not self.x:
            values = _taken(rows, *self.values[:2])
        if len(self.values) > 2:
            values += _taken(rows, self.values[2], self.values[2])[:1]
        return PointBlock(x, y, x, values)


class Choice(NamedTuple):
    """The indices that points got. If there are several, ``each`` has every point's own."""

    indices: list[int]
    each: Array = np.empty(0)

    def rows(self, index: int) -> Rows:
        rows = np.empty(self.each.size, np.uint32)
        return rows[: compiled(areas.find)(self.each, index, rows)]


class _RankedArea(NamedTuple):
    box: Bounds
    challenge: tuple[float, float]
    defence: tuple[float, float]
    is_unnamed: bool
    position: int

    @property
    def contest(self) -> tuple[tuple[float, float], ...]:
        """Its challenge, its defence, and its defence against an unnamed area."""
        against_unnamed = self.defence if self.is_unnamed else (self.defence[0], -1)
        return self.challenge, self.defence, against_unnamed


def _box_on_map(end: End, box: Bounds) -> Bounds:
    if box == WORLD:
        return -math.inf, -math.inf, math.inf, math.inf
    west, south, east, north = box
    across = np.linspace(west, east, _ALONG_AN_EDGE)
    up = np.linspace(south, north, _ALONG_AN_EDGE)
    lon = np.r_[across, across, np.repeat([west, east], _ALONG_AN_EDGE)]
    lat = np.r_[np.repeat([south, north], _ALONG_AN_EDGE), up, up]
    x, y = end.map.forward(lon, lat)
    return np.fmin.reduce(x), np.fmin.reduce(y), np.fmax.reduce(x), np.fmax.reduce(y)


def _entry(candidate: Candidate, position: int, box: Bounds, end: End | None) -> _RankedArea:
    west, south, east, north = box
    size = (east - west) * (math.sin(math.radians(north)) - math.sin(math.radians(south)))
    accuracy = candidate.operation.accuracy
    accuracy = candidate.flat_accuracy if accuracy is None else accuracy
    challenge = defence = (math.inf if accuracy is None else accuracy, size)
    if "- offshore" in candidate.area.name:
        challenge = math.inf, math.inf
    if any(name in candidate.operation.name for name in _PREFERRED):
        defence = defence[0], -1
    on_map = box if end is None or end.projected is None else _box_on_map(end, box)
    return _RankedArea(on_map, challenge, defence, not candidate.area.is_named, position)


class AreaTable:
    """The boxes of candidates: on the map of ``end``, or else in longitude and latitude."""

    def __init__(self, rows: Array, count: int) -> None:
        self._rows, self._count = rows, count

    @classmethod
    def of(cls, candidates: Sequence[Candidate], end: End | None = None) -> "AreaTable":
        entries = [
            _entry(candidate, position, box, end)
            for position, candidate in enumerate(candidates)
            for box in candidate.area.boxes
        ]
        ranks = sorted({key for entry in entries for key in entry.contest})
        rows = [
            [*entry.box, *map(ranks.index, entry.contest), entry.is_unnamed, entry.position]
            for entry in entries
        ]
        return cls(np.array(rows, float).reshape(-1, areas.COLUMNS), len(candidates))

    def without(self, index: int) -> "AreaTable":
        return AreaTable(self._rows[self._rows[:, areas.INDEX] != index], self._count)

    def choose_for_all(self, box: Iterable[float]) -> int:
        """What every point of a box gets, or ``MIXED``."""
        return compiled(areas.choose_for_all)(self._rows.ravel(), *box)

    def by_extent(self, points: PointBlock) -> list[int] | None:
        """The indices that points get, or None if their extent does not tell."""
        west, _, east, _ = points.extent
        if west > east:
            return [NONE] if (points.lon == points.lon).any() else []
        index = self.choose_for_all(points.extent)
        return None if index == MIXED else [index]

    def sides(self, points: PointBlock) -> list[bool]:
        """True if some points lie in a box, and then False if some lie in none."""
        if (indices := self.by_extent(points)) is not None:
            return [index != NONE for index in indices]
        is_inside, counts = self.holds(points), points.lon == points.lon
        return [side for side in (True, False) if (counts & (is_inside == side)).any()]

    def holds(self, points: PointBlock) -> Mask:
        x, y = points.x, points.y
        is_inside = np.zeros(x.size, bool)
        for west, south, east, north in self._rows[:, : areas.NORTH + 1]:
            is_inside |= (x >= west) & (x <= east) & (y >= south) & (y <= north)
        return is_inside & (points.lon == points.lon)

    def choose(self, points: PointBlock) -> Choice:
        if (indices := self.by_extent(points)) is not None:
            return Choice(indices)
        west, south, east, north = points.extent
        w, s, e, n = self._rows.T[: areas.NORTH + 1]
        near = self._rows[(w <= east) & (e >= west) & (s <= north) & (n >= south)]
        each, seen = np.empty(points.x.size), np.zeros(self._count + 1)
        compiled(areas.choose)(near.ravel(), points.x, points.y, points.lon, each, seen)
        return Choice([NONE if k == self._count else k for k in seen.nonzero()[0].tolist()], each)
