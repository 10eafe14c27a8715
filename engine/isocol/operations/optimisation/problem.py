"""What a design starts from: an origin, a domain, and samples of the region and its margin."""

import functools
import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import shapely

from ...arrays.kinds import Array, ComplexArray, Indices
from ...checks import Bounds
from ...errors import IsocolError
from ...geodesy.datum import Datum
from ...geodesy.ellipsoid import Geometry
from ...projections.families.series import LAST_LATITUDE
from .. import sphere
from ..lattice import box_samples
from ..mainland import mainland
from ..places import reach, thinned
from ..region import Region, Samples
from ..site import Site
from .goal import Goal

_WIDEST_SERIES_KM, _WIDEST_SERIES_DEGREES = 7000, 100
_WIDEST_KM = 12_000
_ORDINARY = 'Use method="standard" (--method standard)'
_MOST_PLACES = 30_000
# A town is spread over a ring, or the design would balance it on the edge of the tolerance.
_RING_POINTS, _RING_REACH, _LEAST_RINGED = 6, 0.3, 2e-4
_AREA_SHARE = 1e-4  # beside places, so that a few of them do not leave the rest to run wild


class Placement(TypedDict):
    """The parameters that every design shares."""

    datum: Datum
    area: Bounds


@dataclass(frozen=True)
class Problem:
    """The goal's samples come first, and the margin's follow."""

    site: Site
    goal: Goal
    domain: Bounds
    lon: Array
    lat: Array
    ground: Array  # the scale on the ground, over that on the ellipsoid

    @property
    def inside(self) -> slice:
        return slice(self.goal.weight.size)

    @property
    def margin(self) -> slice:
        return slice(self.goal.weight.size, None)

    @property
    def origin(self) -> tuple[float, float]:
        return middle(self.site.region.bounds)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.site.datum.ellipsoid)

    @property
    def placement(self) -> Placement:
        west, south, east, north = self.site.region.bounds
        return Placement(datum=self.site.datum, area=(west, south, min(east, west + 360), north))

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
        """About ``count`` of the region's samples, as many of its summits, and all the places."""
        bounded = self.goal.bounded
        stride = max((bounded - self.site.extremes.lon.size) // count, 1)
        return np.r_[0:bounded:stride, bounded : self.goal.weight.size]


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
        f"{size} Remote islands are the usual cause; the farthest point is at "
        f"({math.remainder(lon, 360):.2f}, {lat:.2f}), and mainland=True (--mainland) leaves such "
        f"parts out. {remedy}"
    )


def check_size(region: Region) -> None:
    if sphere.diameter(region.shape) > _WIDEST_KM:
        remedy = 'Split the region, or make a world map with method="polyconic".'
        raise _too_large(region, "a single zone", remedy)


def pole_error(what: str) -> IsocolError:
    return IsocolError(
        f"The region surrounds or touches a pole, where {what} does not work. "
        f"{_ORDINARY}, which knows the polar stereographic."
    )


def check_series(region: Region) -> None:
    """Refuse a region that no series can serve."""
    west, south, east, north = region.bounds
    if region.reaches_pole or max(-south, north) > LAST_LATITUDE - 0.5:
        raise pole_error("a series")
    check_size(region)
    if sphere.diameter(region.shape) > _WIDEST_SERIES_KM or east - west > _WIDEST_SERIES_DEGREES:
        raise _too_large(region, "a series", f"{_ORDINARY} for the whole of it.")


def domain_of(region: Region, margin: float) -> Bounds:
    """The region's box and the margin, outward to a hundredth of a degree."""
    west, south = (math.floor((edge - margin) * 100) / 100 for edge in region.bounds[:2])
    east, north = (math.ceil((edge + margin) * 100) / 100 for edge in region.bounds[2:])
    return west, max(south, -LAST_LATITUDE), east, min(north, LAST_LATITUDE)


def _ringed(site: Site, people: Samples) -> Samples:
    heavy = people.weight >= _LEAST_RINGED
    centres = people._replace(
        weight=np.where(heavy, people.weight / (_RING_POINTS + 1), people.weight)
    )
    towns = centres.take(heavy)
    radius = _RING_REACH * reach(site.region) / sphere.KM_PER_DEGREE
    ring = [
        towns._replace(
            lon=towns.lon + radius * math.sin(angle) / np.cos(np.radians(towns.lat)),
            lat=np.clip(towns.lat + radius * math.cos(angle), -90, 90),
        )
        for angle in np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    ]
    if not heavy.any():
        return centres
    landed, _ = site.landed(Samples.joined(ring))
    return Samples.joined([centres, landed])


def _weighted_samples(site: Site, objective: str) -> Samples:
    region = site.fitting_samples
    if objective == "max" or site.people is None:
        return region
    people = thinned(site.people, _MOST_PLACES)
    people = people._replace(weight=people.weight / people.weight.sum())
    if objective == "share":
        return Samples.joined([region._replace(weight=0 * region.weight), _ringed(site, people)])
    faint = region.weight * (_AREA_SHARE / region.weight.sum())
    return Samples.joined([region._replace(weight=faint), people])


def make_problem(
    site: Site, objective: str, margin: float, tolerance: float = 0.0, cap: float = math.inf
) -> Problem:
    samples = _weighted_samples(site, objective)
    goal = Goal(objective, samples.weight, site.fitting_samples.lon.size, tolerance, cap)
    domain = domain_of(site.region, margin)
    around = Samples.at(np.column_stack(box_samples(domain, 200, 9)))
    around.height[:] = site.fitting_samples.height.mean()
    both = Samples.joined([samples, around])
    return Problem(site, goal, domain, both.lon, both.lat, site.ground_factor(site.datum, both))
