"""The shift between two ends: for each point, the candidate that PROJ would use.

Where PROJ would make a ballpark, the point gets a candidate of the two datums whose area holds it,
though that lies beyond the projections' areas. Failing that it gets the first candidate, so that a
raster has no step at the edge of an area.
"""

import enum
import functools
import math
import re

import numpy as np

from isocol_kernels import helmert
from isocol_kernels.compiler import Rows, compiled

from ..arrays.flat import scratch
from ..arrays.kinds import Array, Flat, Ordinates
from ..checks import WORLD
from ..errors import IsocolError
from .candidates import BALLPARK, Candidate
from .choice import MIXED, NONE, AreaTable, PointBlock, put_rows
from .directed import DirectedShift
from .ends import End
from .grids import absent_grids
from .helmert import geocentric_constants
from .log import ShiftLog, Use
from .missing import advice_without_points, needed
from .search import Offer, named_candidate, offer_between
from .steps import parse
from .subgrid import NotModelled

_GRID_MARGIN = 0.01  # degrees, by which a shift may carry a point over a grid's edge
_MOST_CELLS = 3  # that a patch may span, for its samples to meet each one


class Smoothness(enum.IntEnum):
    """What a shift is like over a box."""

    SMOOTH = 0
    GRIDDED = 1  # with kinks, but so few that samples find them
    BROKEN = 2  # it may have a step, or more detail than samples show


class _ShiftOption:
    """A directed shift, with what is needed to log its use."""

    def __init__(self, candidate: Candidate, shift: "Shift") -> None:
        self.directed_shift = shift.directed(candidate)
        self.may_fail = candidate.uses_grids
        lacks_epoch = candidate.needs_epoch and shift.epoch is None
        self._inside = Use(candidate, False, lacks_epoch)
        self._outside = Use(candidate, True, lacks_epoch)
        self._area = AreaTable.of([candidate])
        self.is_worldwide = candidate.area.bounds == WORLD
        self._absent = absent_grids(parse(candidate.pipeline)) if "@" in candidate.pipeline else []
        accuracy = candidate.operation.accuracy
        self._better = [
            other
            for other in shift.offer.missing
            if candidate.operation == BALLPARK or _is_better(other.operation.accuracy, accuracy)
        ]
        self._better_areas = AreaTable.of(self._better)

    @property
    def is_plain(self) -> bool:
        """It serves any point, and no missing grid would serve one better."""
        return not (self.may_fail or self._better)

    @property
    def holds_everywhere(self) -> bool:
        return self.is_plain and self.is_worldwide

    def record_all(self, log: ShiftLog) -> None:
        log.add(self._inside, is_null=False)

    def record(self, points: PointBlock, log: ShiftLog) -> None:
        if not (log.has(self._inside) and (self.is_worldwide or log.has(self._outside))):
            for is_inside in self._area.sides(points):
                log.add(self._inside if is_inside else self._outside, self.directed_shift.is_null)
        if self._absent:
            log.lacks_grids(self._absent)
        if not self._better or log.has_told("grid"):
            return
        if True in self._better_areas.sides(points) and (better := needed(self._better, points)):
            log.missed(better, self.directed_shift.candidate)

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
        self,
        source: End,
        target: End,
        wanted: str | None,
        epoch: float | None,
        inverse: bool,
        dimensions: int = 2,
    ) -> None:
        self.source, self.target = source, target
        self.epoch = epoch
        self.inverse = inverse
        self.dimensions = dimensions
        self._directed: dict[Candidate, DirectedShift] = {}
        self.is_fixed = wanted is not None
        if wanted is None:
            self.offer = offer_between(source, target)
        else:
            self.offer = Offer((named_candidate(source, target, wanted),))
        self._start = target if inverse else source
        self._options = [_ShiftOption(candidate, self) for candidate in self.offer.usable]
        if not self._options and not self.candidates:
            raise self._no_way()

    def _no_way(self) -> IsocolError:
        ends = f"from {self.source.datum} to {self.target.datum}"
        if self.offer.missing:
            remedy = advice_without_points(self.offer.missing)
            return IsocolError(f"The shift {ends} needs a grid that is not installed. {remedy}")
        for end in self.source, self.target:
            if grids := re.search('geoidgrids=([^"]+)', end.whole or ""):
                return IsocolError(
                    f"PROJ cannot read {grids[1]} as a geoid. Give a GTX file, or a GeoTIFF with "
                    "one band of geoid heights."
                )
        return IsocolError(
            f"PROJ knows no transformation {ends}. Check that both CRSs are for the same planet."
        )

    @functools.cached_property
    def wider(self) -> "Shift | None":
        """The shift between the bare datums, if that could offer more."""
        datums = self.source.unprojected, self.target.unprojected
        if self.is_fixed or datums == (self.source, self.target):
            return None
        own, usable = self.offer.usable, offer_between(*datums).usable
        if not usable or (own and own[0].skips_heights != usable[0].skips_heights):
            return None
        return Shift(*datums, None, self.epoch, self.inverse, self.dimensions)

    @functools.cached_property
    def candidates(self) -> list[Candidate]:
        """All that a point may get: first those for the ends' areas."""
        listed = {c.operation: c for c in self.offer.usable}
        for candidate in self.wider.offer.usable if self.wider else ():
            listed.setdefault(candidate.operation, candidate)
        ballpark = [self.offer.ballpark] if self.offer.ballpark else []
        return list(listed.values()) or ballpark

    @property
    def first(self) -> Candidate:
        """Without the search for a wider shift, which can take seconds."""
        return (self.offer.usable or self.candidates)[0]

    @property
    def is_ballpark(self) -> bool:
        return not self._options and self.wider is None

    def directed(self, candidate: Candidate) -> DirectedShift:
        new = DirectedShift(candidate, self.inverse, self.epoch, self.dimensions)
        return self._directed.setdefault(candidate, new)

    @functools.cached_property
    def table(self) -> AreaTable:
        return AreaTable.of(self.offer.usable, None if self.is_fixed else self._start)

    @functools.cached_property
    def last_resort(self) -> _ShiftOption | None:
        if self.is_ballpark:
            return _ShiftOption(self.candidates[0], self)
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

    @functools.cached_property
    def keeps_positions(self) -> bool:
        """Whether it leads from a map to the same map, and changes only the heights."""
        is_one_map = self.source.projected is not None and self.source.flat == self.target.flat
        return is_one_map and all(self.directed(c).chain.keeps_positions for c in self.candidates)

    @functools.cached_property
    def _is_uniform(self) -> bool:
        return len(self._options) == 1 and self._options[0].holds_everywhere

    def only_kernel(self, log: ShiftLog | None) -> Flat | None:
        """If one kernel does it all, for every point. Its use is logged."""
        directed = self._options[0].directed_shift if self._is_uniform else None
        kernel = directed.chain.only_operation if directed and directed.is_on_kernels else None
        if kernel is not None and log is not None:
            self._options[0].record_all(log)
        return kernel

    @functools.cached_property
    def has_no_choice(self) -> bool:
        """Whether every point gets one candidate, inside its area or not. It may search wider."""
        if len(self._options) != 1:
            return False
        (only,) = self._options
        if not (only.is_plain and only.directed_shift.is_on_kernels):
            return False
        if self.wider is None:
            return True
        own, other = self.first, self.wider.first
        is_same = (own.operation, own.area) == (other.operation, other.area)
        return is_same and self.wider.has_no_choice

    @functools.cached_property
    def _from_geocentric(self) -> Flat:
        constants = geocentric_constants(new=self._start.datum.ellipsoid)
        return functools.partial(compiled(helmert.from_geocentric), constants)

    def apply(self, x: Array, y: Array, points: Ordinates, log: ShiftLog | None) -> Ordinates:
        """Shift points whose map coordinates are x and y. The arrays are not changed."""
        if self._is_uniform:
            if log is not None:
                self._options[0].record_all(log)
            return self._options[0].directed_shift.chain(points)
        lon, lat = points[:2]
        if self._start.is_geocentric:
            lon, lat, height = scratch(3, x)
            self._from_geocentric(*points, lon, lat, height)
        on_earth = PointBlock(lon, lat, lon, points)
        if self.is_fixed or self.is_ballpark:
            return self.at_last(on_earth, log)
        return self.among(self.table, PointBlock(x, y, lon), on_earth, log, self)

    def at_last(self, points: PointBlock, log: ShiftLog | None) -> Ordinates:
        shifted = _run(self.last_resort, points, log)
        if log is None or self.dimensions < 3 or log.has_told("beyond"):
            return shifted
        if (rows := _failures(points, shifted)).size:
            log.beyond_grids(needed((self.wider or self).offer.missing, points.take(rows)))
        return shifted

    def among(
        self,
        table: AreaTable,
        on_map: PointBlock,
        on_earth: PointBlock,
        log: ShiftLog | None,
        root: "Shift",
    ) -> Ordinates:
        """Give each point its choice from ``table``, and those without one the root's last."""

        def by(index: int, on_map: PointBlock, on_earth: PointBlock) -> Ordinates:
            if index == NONE and self.wider:
                return self.wider.among(self.wider.table, on_map, on_earth, log, root)
            if index == NONE:
                return root.at_last(on_earth, log)
            shifted = _run(self._options[index], on_earth, log)
            if log is not None:
                log.served[self.offer.usable[index].operation] += on_earth.x.size
            # Outside its grid, a point gets the next best.
            if self._options[index].may_fail and (rows := _failures(on_earth, shifted)).size:
                part = on_map.take(rows), on_earth.take(rows)
                shifted = tuple(values.copy() for values in shifted)
                put_rows(rows, self.among(table.without(index), *part, log, root), shifted)
            return shifted

        placed = on_map if self._start.projected else on_earth
        if len(self._options) == 1:
            if table is self.table and self._options[0].is_worldwide:
                return by(0, on_map, on_earth)
            # The extent is asked first, since points that all lie inside need no wider search.
            if table.by_extent(placed) is None and root.has_no_choice:
                return by(0, on_map, on_earth)
        choice = table.choose(placed)
        if len(choice.indices) == 1:
            return by(choice.indices[0], on_map, on_earth)
        shifted = tuple(values.copy() for values in on_earth.values)
        for index in choice.indices:
            rows = choice.rows(index)
            part = on_earth.take(rows)
            chooses_again = index != NONE and self._options[index].may_fail
            put_rows(rows, by(index, on_map.take(rows) if chooses_again else part, part), shifted)
        return shifted


def _smoothness(option: _ShiftOption | None, on_earth: Array) -> Smoothness:
    return (option and option.smoothness(on_earth)) or Smoothness.SMOOTH


def _outcome(shifted: Ordinates) -> Array:
    """NaN for the points that failed."""
    return shifted[0] + shifted[2] if len(shifted) > 2 else shifted[0]


def _failures(points: PointBlock, shifted: Ordinates) -> Rows:
    has_failed = np.isnan(_outcome(shifted))
    rows = np.flatnonzero(has_failed & ~np.isnan(points.x)) if has_failed.any() else np.empty(0)
    return rows.astype(np.uint32)


def _run(option: _ShiftOption | None, points: PointBlock, log: ShiftLog | None) -> Ordinates:
    if option is None:
        return tuple(np.full(points.x.size, np.nan) for _ in points.values)
    shifted = option.directed_shift.chain(points.values)
    if log is not None:
        served = PointBlock(points.x, points.y, _outcome(shifted)) if option.may_fail else points
        option.record(served, log)
    return shifted
