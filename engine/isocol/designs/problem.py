"""What a design starts from: an origin, a domain, and samples of the region and its margin."""

import functools
import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import shapely

from ..arrays.kinds import Array, ComplexArray, Indices
from ..checks import Bounds
from ..distortions.places import reach, thinned
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Geometry
from ..grids.spec import box_samples
from ..projections.families.series import LAST_LATITUDE
from ..regions import sphere
from ..regions.mainland import mainland
from ..regions.region import Region, Samples
from .criterion import Criterion

_WIDEST_SERIES_KM, _WIDEST_SERIES_DEGREES = 7000, 100
_WIDEST_KM = 12_000
_ORDINARY = 'Use method="standard" (--method standard)'
_SPARSE_SUMMITS = 1200  # a search takes in any other that it is found to miss
_MOST_PLACES = 30_000
# A town is spread over a ring, or the design would balance it on the edge of the tolerance.
_RING_POINTS, _RING_REACH, _LEAST_RINGED = 6, 0.3, 2e-4
_AREA_SHARE = 1e-4  # beside places, so that a few of them do not leave the rest to run wild


class SharedParameters(TypedDict):
    """The parameters that every design shares."""

    datum: Datum
    area: Bounds


@dataclass(frozen=True)
class Problem:
    """The criterion's samples come first, and the margin's follow."""

    study: StudyArea
    criterion: Criterion
    domain: Bounds
    lon: Array
    lat: Array
    ground: Array  # the scale on the ground, over that on the ellipsoid

    @property
    def inside(self) -> slice:
        return slice(self.criterion.weight.size)

    @property
    def margin(self) -> slice:
        return slice(self.criterion.weight.size, None)

    @property
    def origin(self) -> tuple[float, float]:
        return middle(self.study.region.bounds)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.study.datum.ellipsoid)

    @property
    def placement(self) -> SharedParameters:
        west, south, east, north = self.study.region.bounds
        return SharedParameters(
            datum=self.study.datum, area=(west, south, min(east, west + 360), north)
        )

    @functools.cached_property
    def offset(self) -> Array:
        """ln m = ln|Z′| + offset."""
        return np.log(self.ground / self.geometry.parallel_radius(np.radians(self.lat)))

    @functools.cached_property
    def w(self) -> ComplexArray:
        lon, lat = self.origin
        q = self.geometry.isometric_step(math.radians(lat), np.radians(self.lat - lat))
        return q + 1j * np.radians(self.lon - lon)

    def sparse_rows(self, count: int) -> Indices:
        """About ``count`` of the region's samples, a few of its summits, and all the places."""
        bounded, summits = self.criterion.bounded, self.study.extremes.lon.size
        first_summit = max(bounded - summits, 0)
        stride = max(first_summit // count, 1)
        sparser = max(summits // _SPARSE_SUMMITS, stride)
        return np.r_[
            0:first_summit:stride,
            first_summit:bounded:sparser,
            bounded : self.criterion.weight.size,
        ]


def middle(bounds: Bounds) -> tuple[float, float]:
    """The middle of a box, rounded to a whole minute; a half goes up."""
    west, south, east, north = bounds
    lon, lat = (math.floor(total * 30 + 0.5 + 1e-9) / 60 for total in (west + east, south + north))
    return lon, lat


def _too_large(region: Region, what: str, remedy: str) -> IsocolError:
    west, south, east, north = region.bounds
    size = (
        f"The region is too large for {what}: it spans {east - west:.0f}° by "
        f"{north - south:.0f}°, and is {sphere.diameter(region.shape):,.0f} km across."
    )
    _, remote = mainland(region)
    if not remote:
        return IsocolError(f"{size} {remedy}")
    points = shapely.get_coordinates(region.shape)
    distances = np.hypot(*(points - shapely.get_coordinates(region.shape.centroid)).T)
    lon, lat = points[distances.argmax()]
    return IsocolError(
        f"{size} The usual cause is a remote island: the farthest point is at "
        f"({math.remainder(lon, 360):.2f}, {lat:.2f}). To leave remote parts out, "
        f"give mainland=True (--mainland). {remedy}"
    )


def check_size(region: Region) -> None:
    if sphere.diameter(region.shape) > _WIDEST_KM:
        remedy = 'Split the region, or make a world map with method="polyconic".'
        raise _too_large(region, "a single zone", remedy)


def pole_error(what: str) -> IsocolError:
    return IsocolError(
        f"The region surrounds or touches a pole, where {what} does not work. "
        f"{_ORDINARY}, which includes the polar stereographic projection."
    )


def check_series(region: Region) -> None:
    """Refuse a region that no series can serve."""
    west, south, east, north = region.bounds
    if region.reaches_pole or max(-south, north) > LAST_LATITUDE - 0.5:
        raise pole_error("a series")
    check_size(region)
    if sphere.diameter(region.shape) > _WIDEST_SERIES_KM or east - west > _WIDEST_SERIES_DEGREES:
        raise _too_large(region, "a series", f"{_ORDINARY} to serve the whole region.")


def domain_of(region: Region, margin: float) -> Bounds:
    """The region's box and the margin, outward to a hundredth of a degree."""
    west, south = (math.floor((edge - margin) * 100) / 100 for edge in region.bounds[:2])
    east, north = (math.ceil((edge + margin) * 100) / 100 for edge in region.bounds[2:])
    return west, max(south, -LAST_LATITUDE), east, min(north, LAST_LATITUDE)


def _ringed(study: StudyArea, people: Samples) -> Samples:
    heavy = people.weight >= _LEAST_RINGED
    centres = people._replace(
        weight=np.where(heavy, people.weight / (_RING_POINTS + 1), people.weight)
    )
    towns = centres.take(heavy)
    radius = _RING_REACH * reach(study.region) / sphere.KM_PER_DEGREE
    ring = [
        towns._replace(
            lon=towns.lon + radius * math.sin(angle) / np.cos(np.radians(towns.lat)),
            lat=np.clip(towns.lat + radius * math.cos(angle), -90, 90),
        )
        for angle in np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    ]
    if not heavy.any():
        return centres
    landed, _ = study.landed(Samples.joined(ring))
    return Samples.joined([centres, landed])


def _weighted_samples(study: StudyArea, objective: str, area_weight: float) -> Samples:
    region = study.fitting_samples
    if objective == "max" or study.people is None:
        return region
    people = thinned(study.people, _MOST_PLACES)
    people = people._replace(weight=people.weight / people.weight.sum())
    if objective == "share":
        towns = _ringed(study, people)
        area = region._replace(weight=region.weight * (area_weight / region.weight.sum()))
        return Samples.joined([area, towns._replace(weight=towns.weight * (1 - area_weight))])
    faint = region.weight * (_AREA_SHARE / region.weight.sum())
    return Samples.joined([region._replace(weight=faint), people])


def make_problem(
    study: StudyArea,
    objective: str,
    margin: float,
    tolerance: float = 0.0,
    cap: float = math.inf,
    area_weight: float = 0.0,
) -> Problem:
    samples = _weighted_samples(study, objective, area_weight)
    criterion = Criterion(objective, samples.weight, study.fitting_samples.lon.size, tolerance, cap)
    domain = domain_of(study.region, margin)
    around = Samples.at(np.column_stack(box_samples(domain, 200, 9)))
    around.height[:] = study.fitting_samples.height.mean()
    both = Samples.joined([samples, around])
    return Problem(
        study,
        criterion,
        domain,
        both.lon,
        both.lat,
        study.ground_factor(study.datum, both),
    )
