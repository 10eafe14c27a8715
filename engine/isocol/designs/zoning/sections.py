"""The fewest sections that keep a route's corridor within a tolerance.

A part of a section that keeps the tolerance keeps it too. So going as far as possible each time
gives the fewest. ``ZoneModel`` says about how far that is, and real designs decide.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from ...distortions import places
from ...distortions.study_area import StudyArea
from ...errors import AccuracyWarning, IsocolError, warn
from ...projections.base import Projection
from ...regions import sphere
from ...regions.region import Region
from ...regions.routes import route_of
from ...zones.system import ZoneSystem
from ...zones.zone import Zone
from .. import designer
from .model import ZoneModel
from .request import ProgressLines, StudyPart, ZoneOptions, rounded_up

_STATIONS = 2000  # at most; sections meet at one of them
_DENSITY = 0.08  # of a section's samples, beside those of a single design
_MODEL_ROWS = 600
_AIM = 0.998  # of the tolerance, for what lies between the samples
_PRECISION = 0.015  # of a section's length
_HALVINGS = 9  # of the range in which the least tolerance of some count lies


class _Designed(NamedTuple):
    projection: Projection
    worst: float  # ppm


def _farthest(holds: Callable[[int], bool], start: int, guess: int, last: int) -> int:
    """About the last station to which a section holds; ``start`` if there is none."""
    good, bad = start, last + 1
    trial, stride = guess, max(round(2 * _PRECISION * (guess - start)), 1)
    while bad - good > 1 and (bad > last or bad - good > _PRECISION * (good - start)):
        if not good < trial < bad:
            trial = last if trial > last and bad > last else (good + bad) // 2
        if holds(trial):
            good, trial = trial, trial + stride
        else:
            bad, trial = trial, trial - stride
        stride *= 2
    return good


class _SectionSearch:
    """A section is given by the two stations at which it meets its neighbours."""

    def __init__(self, study: StudyArea, options: ZoneOptions, progress: ProgressLines) -> None:
        self.study, self.options, self.progress = study, options, progress
        self.each = options.for_zone("max")
        self.route = route_of(study.region)
        if self.route.branches.size:
            raise IsocolError(
                "The route has branches, but sections must follow a single line. Choose the "
                "features of one line with where= (--where), and design each branch separately."
            )
        for note in self.route.notes:
            warn(note, AccuracyWarning)
        if options.overlap >= self.route.length:
            raise IsocolError(
                "The overlap is longer than the route. Give a shorter overlap, in metres."
            )
        step = 10.0 ** math.ceil(math.log10(self.route.length / _STATIONS))
        self.stations = np.r_[np.arange(0, self.route.length - step / 2, step), self.route.length]
        self.last = self.stations.size - 1
        self._prepare_model()
        self.designed = functools.cache(self._designed)
        self.modelled = functools.cache(self._modelled)

    def _prepare_model(self) -> None:
        """Its samples are in the order of their chainage."""
        from scipy.spatial import KDTree

        samples = self.study.fitting_samples
        along = np.linspace(0, self.route.length, 4 * _STATIONS)
        tree = KDTree(sphere.in_space(*self.route.at(along)[:, :2].T))
        chainage = along[tree.query(sphere.in_space(samples.lon, samples.lat))[1]]
        order = np.argsort(chainage, kind="stable")
        self.chainage = chainage[order]
        self.model = ZoneModel(self.study, samples.take(order), self.options.each)

    def span(self, first: int, second: int) -> tuple[float, float]:
        """The chainages of a section's ends, with its half of each overlap."""
        half = self.options.overlap / 2
        start, end = self.stations[[first, second]].tolist()
        return max(start - half, 0.0), min(end + half, self.route.length)

    def _line(self, start: float, end: float) -> shapely.Geometry:
        between = self.route.chainage[(self.route.chainage > start) & (self.route.chainage < end)]
        return shapely.linestrings(self.route.at(np.r_[start, between, end]))

    def _modelled(self, first: int, second: int) -> float:
        low, high = self.chainage.searchsorted(self.span(first, second))
        rows = np.arange(low, high, max((high - low) // _MODEL_ROWS, 1))
        return self.model.least_worst(rows) if rows.size > 1 else 0.0

    def _designed(self, first: int, second: int) -> _Designed:
        self.progress()
        study, line = self.study, self._line(*self.span(first, second))
        region = Region(shapely.force_2d(line), line, study.region.datum)
        part = StudyPart(
            region.widened(self.options.buffer), study.ground, whole=study, density=_DENSITY
        )
        p = designer.design(part, self.each)
        return _Designed(p, float(abs(study.scale_errors(p, part.checking_samples)).max()))

    def _holds(self, first: int, second: int) -> bool:
        try:
            return self.designed(first, second).worst <= _AIM * self.options.tolerance
        except IsocolError:  # it is too long for its method
            return False

    def _modelled_end(self, start: int, tolerance: float) -> int:
        return _farthest(
            lambda end: self.modelled(start, end) <= tolerance, start, start, self.last
        )

    def _out_of_reach(self, start: int) -> IsocolError:
        self.progress("Searching for a tolerance that can be kept.")
        hardest = max(range(self.last), key=lambda k: self.modelled(k, k + 1))
        here, there = (self.designed(k, k + 1).worst for k in (start, hardest))
        begin, end = self.span(start, start + 1)
        return IsocolError(
            f"No sections can keep the corridor within {self.options.tolerance:g} ppm. Even the "
            f"short section from km {begin / 1000:,.3f} to km {end / 1000:,.3f} has a scale error "
            f"of {here:.1f} ppm. Ask for a tolerance of {rounded_up(max(here, there) * 1.1):g} "
            "ppm, or for a smaller buffer or overlap. You can also ask for a fixed number of "
            "sections with count= (--count)."
        )

    def _longest_each(self) -> list[int]:
        cuts = [0]
        while (start := cuts[-1]) < self.last:
            done = f"km {self.stations[start] / 1000:,.0f} of {self.route.length / 1000:,.0f}"
            self.progress(f"Searching for the end of section {len(cuts)}, which begins at {done}.")
            guess = max(self._modelled_end(start, self.options.tolerance), start + 1)
            cuts.append(_farthest(functools.partial(self._holds, start), start, guess, self.last))
            if cuts[-1] == start:
                raise self._out_of_reach(start)
        return cuts

    def _modelled_cuts(self, count: int, tolerance: float) -> list[int] | None:
        cuts = [0]
        while len(cuts) <= count and cuts[-1] < self.last:
            cuts.append(self._modelled_end(cuts[-1], tolerance))
        return cuts if cuts[-1] == self.last else None

    def balanced(self, count: int) -> list[int]:
        """The cuts that make the worst error of so many sections least, in the model."""
        if count > self.last:
            raise IsocolError(
                f"This route has room for at most {self.last} sections. Ask for fewer sections."
            )
        cuts = np.linspace(0, self.last, count + 1).round().astype(int).tolist()
        low, high = 0.0, max(itertools.starmap(self.modelled, itertools.pairwise(cuts)))
        for _ in range(_HALVINGS if count > 1 else 0):
            self.progress(f"Balancing {count} sections. The worst error is about {high:.3g} ppm.")
            middle = (low + high) / 2
            found = self._modelled_cuts(count, middle)
            low, high, cuts = (middle, high, cuts) if found is None else (low, middle, found)
        while len(cuts) <= count:  # fewer are as good, so halve the longest
            k = int(np.diff(cuts).argmax())
            cuts.insert(k + 1, (cuts[k] + cuts[k + 1]) // 2)
        return cuts

    def fewest(self) -> list[int]:
        """Going as far as possible may leave a stub at the end, so balanced cuts are preferred."""
        cuts = self._longest_each()
        even = self.balanced(len(cuts) - 1)
        return even if all(itertools.starmap(self._holds, itertools.pairwise(even))) else cuts

    def _shapes(self, cuts: list[int]) -> list[shapely.Geometry]:
        """The part of the corridor that is nearest to each section, without the overlaps."""
        ends = self.stations[cuts]
        if not self.options.buffer:
            return [shapely.force_2d(self._line(*pair)) for pair in itertools.pairwise(ends)]
        # Points halfway between the stations put a border of their cells on each station.
        along = (self.stations[:-1] + self.stations[1:]) / 2
        _, south, _, north = self.study.region.bounds
        squeeze = np.array([math.cos(math.radians(south + north) / 2), 1])
        points, first = np.unique(self.route.at(along)[:, :2] * squeeze, axis=0, return_index=True)
        corridor = self.study.region.shape.buffer(0)
        frame = shapely.transform(corridor.envelope, lambda xy: xy * squeeze)
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
        )
        cells = shapely.make_valid(shapely.transform(cells, lambda xy: xy / squeeze))
        section = ends.searchsorted(along[first])
        return [shapely.union_all(cells[section == k]) & corridor for k in range(1, len(cuts))]

    def finished(self, cuts: list[int]) -> ZoneSystem:
        zones = []
        for k, (pair, shape) in enumerate(
            zip(itertools.pairwise(cuts), self._shapes(cuts), strict=True)
        ):
            self.progress(f"Designing the projection of section {k + 1} of {len(cuts) - 1}.")
            p = self.options.named(self.designed(*pair).projection, k + 1)
            zones.append(Zone(str(k + 1), shape, p, self.span(*pair)))
        return ZoneSystem(
            zones, self.options.name, math.ceil(1100 * places.reach(self.study.region))
        )


def design_sections(study: StudyArea, options: ZoneOptions, progress: ProgressLines) -> ZoneSystem:
    if study.places is not None:
        warn(
            "The weights do not change the sections of a route, because every point of the "
            "corridor counts equally."
        )
    search = _SectionSearch(study, options, progress)
    return search.finished(
        search.fewest() if options.count is None else search.balanced(options.count)
    )
