"""The fewest connected zones that keep a share of an area and of its people within a tolerance.

The search is on ``ZoneModel``. The zones that it finds are then designed, and whether they are
enough is judged with their real projections, on samples that neither step has seen.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays.kinds import Array, Indices
from ...distortions import places
from ...distortions.comparison import Entry
from ...distortions.study_area import StudyArea
from ...errors import IsocolError
from ...projections.base import Projection
from ...regions import sphere
from ...regions.outlines import Shapes
from ...regions.region import Region, Samples
from ...regions.units import neighbours_of, units_of
from ...zones.shape_index import ShapeIndex
from ...zones.system import ZoneSystem
from ...zones.zone import Zone
from .. import designer
from .model import ZoneModel
from .partition import Partition, Partitioner, UnitSet
from .request import ProgressLines, StudyPart, ZoneOptions, rounded_up

_AREA_SAMPLES, _PER_UNIT, _MOST_PLACES = 4000, 20, 1200
_PLACES_IN_ZONE = 250  # more are thinned by their weight
_DENSITY = 0.15  # of a zone's samples, beside those of a single design
_CELLS_ACROSS = 3  # of a lattice, in the widest strip that keeps the tolerance
_COMPACT = 1e-3  # the cost of an RMS error of one tolerance, which decides where all is within it
_SHAKES = 16  # that gain little, one after another
_LITTLE = 0.002  # of the cost
_MOST_TRIALS = 8000  # new zones in the shakes for one count, which bounds their time
_HOPEFUL = 1.2  # the model may miss this many times the share that is allowed, and yet be tried
_MOST_FAILURES = 4  # counts at which some zone has no design, before its error is passed on
_FAR = 500_000.0  # metres


class _TrialZone(NamedTuple):
    """A zone in the model: its cost, and its parts of the area and of the weights that miss."""

    cost: float
    missed: Array
    worst: float = 0.0  # the least that it can have, if that may pass the limit


class _JudgedSystem(NamedTuple):
    system: ZoneSystem
    shares: list[float]  # of the area, and of any weights


class _SampledUnits:
    """Units with their samples: of the area, of the places, and of their extremes of height."""

    def __init__(self, study: StudyArea, units: Shapes) -> None:
        self.unit_at = ShapeIndex(units, _FAR)
        inside = study.region.samples(max(_AREA_SAMPLES, _PER_UNIT * units.size), 1, 0.21)
        area = study.on_ground(inside.take(inside.weight > 0))
        groups = [area.take(np.isfinite(area.height))]
        if study.people is not None:
            groups.append(places.thinned(study.people, _MOST_PLACES))
        middles = shapely.get_coordinates(shapely.point_on_surface(units))
        rest = [study.landed(Samples.at(middles))[0], self._extremes(study.fitting_samples)]
        self.samples = Samples.joined([*groups, *rest])
        # A row for the area and one for any weights, each with a sum of 1.
        self.shares = np.zeros((len(groups), self.samples.lon.size))
        start = 0
        for row, group in zip(self.shares, groups, strict=True):
            row[start : start + group.lon.size] = group.weight / group.weight.sum()
            start += group.lon.size
        self.weight = self.shares.mean(axis=0) + 1e-9
        unit = self.unit_at(self.samples.lon, self.samples.lat)
        unit[start : start + units.size] = np.arange(units.size)
        self._rows = [np.flatnonzero(unit == k) for k in range(units.size)]

    def _extremes(self, points: Samples) -> Samples:
        """The highest and the lowest in each unit."""
        unit = self.unit_at(points.lon, points.lat)
        order = np.lexsort((points.height, unit))
        changes = np.flatnonzero(np.diff(unit[order]))
        ends = points.take(order[np.r_[0, changes, changes + 1, -1]])
        return ends._replace(weight=0 * ends.weight)

    def rows(self, zone: UnitSet) -> Indices:
        return np.concatenate([self._rows[unit] for unit in sorted(zone)])


def _rising(first: int, last: int) -> Iterator[int]:
    """Counts of zones to try. Each is costly, so the steps grow: 1, 1, 1, 2, 4…"""
    count, attempt = first, 0
    while count < last:
        yield count
        count += 2 ** max(attempt - 2, 0) + count // 20
        attempt += 1
    yield last


class _AreaSearch:
    def __init__(self, study: StudyArea, options: ZoneOptions, progress: ProgressLines) -> None:
        self.study, self.options, self.progress = study, options, progress
        self.each = options.for_zone("share")
        progress("Sampling the region.")
        strip = 4 * sphere.RADIUS_KM * math.sqrt(options.tolerance * 1e-6)
        self.units = units_of(study.region, strip / _CELLS_ACROSS)
        self.alone = [frozenset([k]) for k in range(self.units.size)]
        self.sampled = _SampledUnits(study, self.units)
        self.model = ZoneModel(study, self.sampled.samples, self.each)
        self._exhausted: Partition = []  # the last zones that shaking could not improve
        self.trial = functools.cache(self._trial)
        self.designed = functools.cache(self._designed)
        self.partitioner = Partitioner(
            neighbours_of(self.units), lambda zone: self.trial(zone).cost
        )

    def _trial(self, zone: UnitSet, tolerance: float | None = None) -> _TrialZone:
        tolerance, cap = tolerance or self.options.tolerance, self.options.worst_ppm
        self.progress()
        rows = self.sampled.rows(zone)
        weight = self.sampled.weight[rows]
        cost, errors = self.model.best(rows, weight, tolerance)
        cost += _COMPACT * float(weight @ np.log1p(abs(errors) / tolerance))
        worst = 0.0
        if cap is not None and np.ptp(errors) > 2 * cap:
            worst = self.model.least_worst(rows)
            cost += max(worst / cap - 0.95, 0)
        return _TrialZone(cost, self.sampled.shares[:, rows] @ (abs(errors) > tolerance), worst)

    def _worst(self, zones: Partition) -> float:
        return max(self.trial(zone).worst for zone in zones)

    def missed(self, zones: Partition) -> float:
        """In the model: the greater of the shares of the area and of the weights."""
        if self._worst(zones) > (self.options.worst_ppm or math.inf):
            return 1.0
        return float(np.sum([self.trial(zone).missed for zone in zones], axis=0).max())

    def improved(self, zones: Partition, enough: float = -1.0) -> Partition:
        """It stops early once it misses no more than ``enough``."""
        if zones == self._exhausted:
            return zones
        self.progress(f"Moving the borders of {len(zones)} zones.")
        zones, idle = self.partitioner.settled(zones), 0
        last = self.trial.cache_info().misses + _MOST_TRIALS
        while 1 < len(zones) < self.units.size and (missed := self.missed(zones)) > enough:
            if idle == _SHAKES or self.trial.cache_info().misses >= last:
                self._exhausted = zones
                break
            self.progress(
                f"Moving the borders of {len(zones)} zones. "
                f"About {1 - missed:.1%} is within the tolerance."
            )
            before = self.partitioner.total(zones)
            zones = self.partitioner.shaken(zones, more=idle // 3)  # wider, when it is stuck
            idle = 0 if self.partitioner.total(zones) < (1 - _LITTLE) * before else idle + 1
        return zones

    @functools.cached_property
    def _unit_of_places(self) -> Indices:
        people = self.study.people
        assert people is not None
        return self.sampled.unit_at(people.lon, people.lat)

    def _shape(self, zone: UnitSet) -> shapely.Geometry:
        return shapely.union_all(self.units[sorted(zone)])

    def _designed(self, zone: UnitSet) -> Projection:
        study, shape = self.study, self._shape(zone)
        region = Region(shape, study.region.outline, study.region.datum)
        area, *weights = self.sampled.shares[:, self.sampled.rows(zone)].sum(axis=1) + 1e-9
        own = None
        if study.people is not None:
            rows = np.flatnonzero(np.isin(self._unit_of_places, list(zone)))
            if rows.size:
                own = places.Places(places.thinned(study.people.take(rows), _PLACES_IN_ZONE), "")
        part = StudyPart(
            region.widened(self.options.buffer), study.ground, own, whole=study, density=_DENSITY
        )
        each = dataclasses.replace(self.each, area_weight=area / (area + sum(weights)))
        return designer.design(part, each)

    def finished(self, zones: Partition) -> _JudgedSystem:
        """With real projections, numbered from west to east."""
        shapes = {zone: self._shape(zone) for zone in zones}
        made = []
        for number, zone in enumerate(sorted(zones, key=lambda z: shapes[z].centroid.x), 1):
            self.progress(f"Designing the projection of zone {number} of {len(zones)}.")
            try:
                p = self.options.named(self.designed(zone), number)
            except IsocolError as error:
                where = sphere.position(*shapes[zone].centroid.coords[0])
                raise IsocolError(
                    f"Zone {number} of {len(zones)}, at {where}, cannot be designed. {error}"
                ) from None
            made.append(Zone(str(number), shapes[zone], p))
        reach = 1000 * places.reach(self.study.region) * 1.1 + self.options.buffer
        system = ZoneSystem(made, self.options.name, math.ceil(reach))
        self.progress(f"Measuring the system of {len(zones)} zones.")
        entry = Entry(system.name, system, self.study)
        judged = filter(None, (entry.over_region, entry.at_places))
        return _JudgedSystem(system, [errors.within(self.options.tolerance) for errors in judged])

    def with_count(self, count: int) -> ZoneSystem:
        if count > self.units.size:
            raise IsocolError(
                f"The region has only {self.units.size} units (polygons that stay whole), so it "
                f"cannot have {count} zones. Ask for fewer zones, or give smaller polygons."
            )
        self.progress(f"Merging {self.units.size} units into {count} zones.")
        return self.finished(self.improved(self.partitioner.merged(self.alone, count))).system

    def _out_of_reach(self, shares: list[float]) -> IsocolError:
        options = self.options
        self.progress("Searching for a tolerance that can be kept.")
        tolerance, allowed = options.tolerance, (1 - options.share) / 2
        while (
            np.sum([self._trial(z, tolerance).missed for z in self.alone], axis=0).max() > allowed
        ):
            tolerance *= 1.1
        kept = " and ".join(
            f"{math.floor(share * 1000) / 10:g}% of the {what}"
            for share, what in zip(shares, ("area", "weights"), strict=False)
        )
        return IsocolError(
            f"No system of zones keeps {options.share * 100:g}% of the region within "
            f"{options.tolerance:g} ppm. Even if each of the {self.units.size} units (polygons "
            f"that stay whole) is a zone, only about {kept} is within that tolerance. Ask for a "
            f"tolerance of {rounded_up(tolerance * 1.1):g} ppm, or for a lower share. You can also "
            "give smaller polygons, or ask for a fixed number of zones with count= (--count)."
        )

    def _candidates(self) -> dict[int, Partition]:
        """By their count, from one zone for each unit down to the fewest that may be enough."""
        allowed = 1 - self.options.share
        self.progress(f"Trying each of the {self.units.size} units as a zone.")
        if (worst := self._worst(self.alone)) > (self.options.worst_ppm or math.inf):
            raise IsocolError(
                f"One of the polygons has a worst scale error of about {worst:.0f} ppm, even as a "
                f"zone of its own. Raise worst_ppm (--worst-ppm) to {rounded_up(1.2 * worst):g}, "
                "or give smaller polygons."
            )
        found = {}
        for zones in self.partitioner.mergers(self.alone):
            self.progress(f"Merging {self.units.size} units. There are {len(zones)} zones now.")
            found[len(zones)] = zones
        enough = [count for count, zones in found.items() if self.missed(zones) <= allowed]
        if not enough:
            missed = np.sum([self.trial(zone).missed for zone in self.alone], axis=0)
            if missed.max() > _HOPEFUL * allowed:
                raise self._out_of_reach((1 - missed).tolist())
        count = min(enough, default=self.units.size)
        while count > 1 and self.missed(found[count]) <= allowed:
            fewer = self.partitioner.merged(found[count], count - 1)
            count -= 1
            found[count] = self.improved(fewer, enough=allowed)
        if self.missed(found[count]) > _HOPEFUL * allowed:
            count += 1
        return {k: found[k] for k in range(count, self.units.size + 1)}

    def fewest(self) -> ZoneSystem:
        candidates, allowed = self._candidates(), 1 - self.options.share
        shares: list[float] = []
        failures, hopeless = 0, math.inf
        for count in _rising(min(candidates), self.units.size):
            zones, is_last = self.improved(candidates[count], allowed / 2), count == self.units.size
            if self.missed(zones) > hopeless and not is_last:
                continue
            try:
                system, shares = self.finished(zones)
            except IsocolError:  # a zone is too large for its method, or for worst_ppm
                failures += 1
                if is_last or failures == _MOST_FAILURES:
                    raise
                continue
            if (shortfall := self.options.share - min(shares)) <= 0:
                return system
            # The next real designs wait until the model has made up half of the shortfall.
            hopeless = max(self.missed(zones) - shortfall / 2, 0)
            self.progress.tell(
                f"With {count} zones, only {min(shares):.2%} is within the tolerance."
            )
        raise self._out_of_reach(shares)


def design_areas(study: StudyArea, options: ZoneOptions, progress: ProgressLines) -> ZoneSystem:
    if options.overlap:
        raise IsocolError(
            "Only the sections of a line can overlap, and this region is made of polygons. "
            "Leave overlap (--overlap) out."
        )
    if study.ground is not None and study.ground.heights == "own":
        raise IsocolError(
            "The heights of the borders do not describe the ground inside a zone. "
            "Give an elevation raster as heights (--heights)."
        )
    search = _AreaSearch(study, options, progress)
    return search.fewest() if options.count is None else search.with_count(options.count)
