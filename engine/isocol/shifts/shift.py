"""The shift between two ends: for each point, the candidate that PROJ would use.

Where PROJ would make a ballpark, the point gets a candidate of the two datums whose area holds it,
though that lies beyond the projections' areas. Failing that it gets the first candidate, so that a
raster has no step at the edge of an area.
"""

import enum
import functools
import math

import numpy as np

from isocol_kernels import areas
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Pair
from ..errors import IsocolError
from .candidates import BALLPARK, Candidate, End
from .choice import MIXED, NONE, AreaTable, PointBlock
from .directed import DirectedShift
from .log import ShiftLog, Use
from .search import Offer, how_to_install, named_candidate, offer_between
from .steps import absent_grids
from .subgrid import NotModelled

_GRID_MARGIN = 0.01  # degrees, by which a shift may carry a point over a grid's edge
_MOST_CELLS = 3  # that a patch may span, for its samples to meet each one


class Smoothness(enum.IntEnum):
    """What a shift is like over a box."""

    SMOOTH = 0
    GRIDDED = 1  # with kinks, but so few that samples find them
    BROKEN = 2  # it may have a step, or more detail than samples show


class _Option:
    """A directed shift, with what is needed to log its use."""

    def __init__(self, candidate: Candidate, shift: "Shift") -> None:
        self.directed_shift = DirectedShift(candidate, shift.inverse, shift.epoch)
        self.may_fail = candidate.uses_grids
        lacks_epoch = candidate.needs_epoch and shift.epoch is None
        self._inside = Use(candidate, False, lacks_epoch)
        self._outside = Use(candidate, True, lacks_epoch)
        self._area = AreaTable.of([candidate])
        self._absent = absent_grids(candidate.pipeline) if "@" in candidate.pipeline else []
        accuracy = candidate.operation.accuracy
        self._better = [
            other
            for other in shift.offer.missing
            if candidate.operation == BALLPARK or _is_better(other.operation.accuracy, accuracy)
        ]
        self._better_areas = AreaTable.of(self._better)

    def record(self, points: PointBlock, log: ShiftLog) -> None:
        for index in self._area.choose(points).indices:
            log.add(self._outside if index == NONE else self._inside, self.directed_shift.is_null)
        if self._absent:
            log.lacks_grids(self._absent)
        if self._better and not log.has_told("grid"):
            for index in self._better_areas.choose(points).indices:
                if index != NONE:
                    log.missed(self._better[index], self.directed_shift.candidate)

    def smoothness(self, on_earth: Array) -> Smoothness | None:
        """None if the box lies outside its grids."""
        if not self.may_fail:
            return Smoothness.SMOOTH
        if not self.directed_shift.is_on_kernels:
            return Smoothness.BROKEN
        west, south, east, north = on_earth + np.array([-1, -1, 1, 1]) * _GRID_MARGIN
        size = max(on_earth[2:] - on_earth[:2])
        for w, s, e, n, cell in (table.T for table in self.directed_shift.subgrids):
            turns = 360 * np.rint((w + e - west - east) / 720)
            w, e = w - turns, e - turns
            meets = np.flatnonzero((w <= east) & (e >= west) & (s <= north) & (n >= south))
            if not meets.size:
                return None
            k = meets[0]
            holds = w[k] <= west and e[k] >= east and s[k] <= south and n[k] >= north
            if not holds or size > _MOST_CELLS * cell[k]:
                return Smoothness.BROKEN
        return Smoothness.GRIDDED


def _is_better(accuracy: float | None, than: float | None) -> bool:
    return accuracy is not None and accuracy < (math.inf if than is None else than)


class Shift:
    """From ``source`` to ``target`` or, if ``inverse``, back by the same candidates."""

    def __init__(
        self, source: End, target: End, wanted: str | None, epoch: float | None, inverse: bool
    ) -> None:
        self.source, self.target = source, target
        self.epoch = epoch
        self.inverse = inverse
        self.is_fixed = wanted is not None
        if wanted is None:
            self.offer = offer_between(source, target)
        else:
            self.offer = Offer((named_candidate(source, target, wanted),))
        self._start = target if inverse else source
        self._options = [_Option(candidate, self) for candidate in self.offer.usable]
        if not self._options and not self.candidates:
            raise self._no_way()

    def _no_way(self) -> IsocolError:
        ends = f"from {self.source.datum} to {self.target.datum}"
        if self.offer.missing:
            remedy = how_to_install(self.offer.missing[0])
            return IsocolError(f"The shift {ends} needs a grid that is not installed. {remedy}.")
        return IsocolError(f"PROJ knows no way {ends}. Are they on the same planet?")

    @functools.cached_property
    def wider(self) -> "Shift | None":
        """The shift between the bare datums, if that could offer more."""
        datums = End(self.source.datum), End(self.target.datum)
        if self.is_fixed or datums == (self.source, self.target):
            return None
        if not offer_between(*datums).usable:
            return None
        return Shift(*datums, None, self.epoch, self.inverse)

    @functools.cached_property
    def candidates(self) -> list[Candidate]:
        """All that a point may get: first those for the ends' areas."""
        listed = {c.operation: c for c in self.offer.usable}
        for candidate in self.wider.offer.usable if self.wider else ():
            listed.setdefault(candidate.operation, candidate)
        ballpark = [self.offer.ballpark] if self.offer.ballpark else []
        return list(listed.values()) or ballpark

    @property
    def is_ballpark(self) -> bool:
        return not self._options and self.wider is None

    def directed(self, candidate: Candidate) -> DirectedShift:
        return DirectedShift(candidate, self.inverse, self.epoch)

    @functools.cached_property
    def table(self) -> AreaTable:
        return AreaTable.of(self.offer.usable, None if self.is_fixed else self._start)

    @functools.cached_property
    def last_resort(self) -> _Option | None:
        if self.is_ballpark:
            return _Option(self.candidates[0], self)
        for option in self._options:
            if self.is_fixed or not option.may_fail:
                return option
        if self.wider:
            return self.wider.last_resort
        return next(iter(self._options), None)  # its grid may reach beyond its area

    @functools.cached_property
    def grid_boxes(self) -> Array:
        """If points outside its grids get no result: their subgrids' boxes, as rows."""
        boxes = [np.empty((0, 4))]
        if self.last_resort is not None and self.last_resort.may_fail:
            for shift in map(self.directed, self.candidates):
                try:
                    boxes += [table[:, :4] for table in shift.subgrids if table.size]
                except NotModelled:  # a format that only PROJ reads
                    boxes.append(np.reshape(shift.candidate.area.boxes, (-1, 4)))
        return np.concatenate(boxes)

    @functools.cached_property
    def is_null(self) -> bool:
        """Whether no candidate moves any point."""
        return all(self.directed(candidate).is_null for candidate in self.candidates)

    def smoothness(
        self, on_map: Array, on_earth: Array, table: AreaTable | None = None
    ) -> Smoothness:
        """Over points that have these two boxes."""
        if np.isnan(on_earth).any():
            return Smoothness.SMOOTH
        if self.is_fixed or self.is_ballpark:
            return _smoothness(self.last_resort, on_earth)
        table = table or self.table
        index = table.choose_for_all(on_map if self._start.projected else on_earth)
        if index == MIXED:
            return Smoothness.SMOOTH if self.is_null else Smoothness.BROKEN
        if index == NONE:
            if self.wider:
                return self.wider.smoothness(on_map, on_earth)
            return _smoothness(self.last_resort, on_earth)
        found = self._options[index].smoothness(on_earth)
        return self.smoothness(on_map, on_earth, table.without(index)) if found is None else found

    def apply(
        self, x: Array, y: Array, lon: Array, lat: Array, log: ShiftLog | None
    ) -> Pair[Array]:
        """Shift points whose map coordinates are x and y. The arrays are not changed."""
        on_earth = PointBlock(lon, lat, lon)
        if self.is_fixed or self.is_ballpark:
            return _run(self.last_resort, on_earth, log)
        return self.among(self.table, PointBlock(x, y, lon), on_earth, log, self)

    def among(
        self,
        table: AreaTable,
        on_map: PointBlock,
        on_earth: PointBlock,
        log: ShiftLog | None,
        root: "Shift",
    ) -> Pair[Array]:
        """Give each point its choice from ``table``, and those without one the root's last."""
        choice = table.choose(on_map if self._start.projected else on_earth)
        if len(choice.indices) == 1:
            return self._by(choice.indices[0], table, on_map, on_earth, log, root)
        lon, lat = on_earth.x.copy(), on_earth.y.copy()
        for index in choice.indices:
            rows = choice.rows(index)
            part = on_earth.take(rows)
            chooses_again = index != NONE and self._options[index].may_fail
            shifted = self._by(
                index, table, on_map.take(rows) if chooses_again else part, part, log, root
            )
            compiled(areas.put)(rows, *shifted, lon, lat)
        return lon, lat

    def _by(
        self,
        index: int,
        table: AreaTable,
        on_map: PointBlock,
        on_earth: PointBlock,
        log: ShiftLog | None,
        root: "Shift",
    ) -> Pair[Array]:
        if index == NONE:
            if self.wider:
                return self.wider.among(self.wider.table, on_map, on_earth, log, root)
            return _run(root.last_resort, on_earth, log)
        option = self._options[index]
        lon, lat = _run(option, on_earth, log)
        if option.may_fail:  # outside its grid, a point gets the next best
            rows = np.flatnonzero(np.isnan(lon) & ~np.isnan(on_earth.x)).astype(np.uint32)
            if rows.size:
                part = on_map.take(rows), on_earth.take(rows)
                lon[rows], lat[rows] = self.among(table.without(index), *part, log, root)
        return lon, lat


def _smoothness(option: _Option | None, on_earth: Array) -> Smoothness:
    return (option and option.smoothness(on_earth)) or Smoothness.SMOOTH


def _run(option: _Option | None, points: PointBlock, log: ShiftLog | None) -> Pair[Array]:
    if option is None:
        return np.full(points.x.size, np.nan), np.full(points.x.size, np.nan)
    lon, lat = option.directed_shift(points.x, points.y)
    if log is not None:
        option.record(PointBlock(points.x, points.y, lon) if option.may_fail else points, log)
    return lon, lat
