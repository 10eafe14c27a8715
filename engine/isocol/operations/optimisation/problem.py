"""What a design starts from: an origin, a domain, and samples of the region and its margin."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...checks import Bounds
from ...errors import IsocolError
from ...geodesy.datum import Datum, as_datum
from ...geodesy.ellipsoid import Geometry
from ...projections.families.series import LAST_LATITUDE
from ..fields import ground_factor
from ..ground import with_heights
from ..lattice import box_samples
from ..region import Region, refuse_poles

_INSIDE, _ALONG, _PHASE = 12_000, 6_000, 0.5
_WIDEST_KM, _WIDEST_DEGREES = 6000, 100


@dataclass(frozen=True)
class Problem:
    """Samples of the region come first, one for each ``weight``; the margin's follow."""

    datum: Datum
    origin: tuple[float, float]
    area: Bounds
    domain: Bounds
    lon: Array
    lat: Array
    weight: Array
    offset: Array  # ln m = ln|Z′| + offset
    objective: str

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.datum.ellipsoid)

    @property
    def placement(self) -> dict[str, Any]:
        """The parameters that every design shares."""
        lon, lat = self.origin
        return {
            "origin_longitude": lon,
            "origin_latitude": lat,
            "datum": self.datum,
            "area": self.area,
        }

    @property
    def w(self) -> Any:
        lon, lat = self.origin
        q = self.geometry.isometric_step(math.radians(lat), np.radians(self.lat - lat))
        return q + 1j * np.radians(self.lon - lon)


def middle(bounds: Bounds) -> tuple[float, float]:
    """The middle of a box, rounded to a whole minute; a half goes up."""
    west, south, east, north = bounds
    lon, lat = (math.floor(total * 30 + 0.5 + 1e-9) / 60 for total in (west + east, south + north))
    return lon, lat


def _refuse_vast(region: Region) -> None:
    west, south, east, north = region.bounds
    kilometres = 111.2 * math.hypot(
        (east - west) * math.cos(math.radians(south + north) / 2), north - south
    )
    if kilometres > _WIDEST_KM or east - west > _WIDEST_DEGREES:
        points = shapely.get_coordinates(region.shape)
        lon, lat = points[
            np.hypot(*(points - shapely.get_coordinates(region.shape.centroid)).T).argmax()
        ]
        raise IsocolError(
            "The region is too large for a single zone: "
            f"it spans {east - west:.0f}° by {north - south:.0f}°, "
            f"or {kilometres:,.0f} km. Remote islands are the usual cause; "
            "the farthest point is at "
            f"({math.remainder(lon, 360):.2f}, {lat:.2f}). Remove such parts, or split the region."
        )


def domain_of(region: Region, margin: float) -> Bounds:
    """The region's box and the margin, outward to a hundredth of a degree."""
    refuse_poles(region, LAST_LATITUDE - 0.5)
    _refuse_vast(region)
    low = np.floor((np.array(region.bounds[:2]) - margin) * 100) / 100
    high = np.ceil((np.array(region.bounds[2:]) + margin) * 100) / 100
    return (
        float(low[0]),
        max(float(low[1]), -LAST_LATITUDE),
        float(high[0]),
        min(float(high[1]), LAST_LATITUDE),
    )


def make_problem(region: Region, heights: Any, objective: str, margin: float) -> Problem:
    datum, domain = region.datum or as_datum("WGS84"), domain_of(region, margin)
    geometry = Geometry(datum.ellipsoid)
    samples = with_heights(region, region.samples(_INSIDE, _ALONG, _PHASE), heights)
    around = box_samples(domain, 200, 9)
    lon, lat = np.r_[samples.lon, around[0]], np.r_[samples.lat, around[1]]
    height = np.r_[samples.height, np.full(around[0].size, samples.height.mean())]
    offset = np.log(
        ground_factor(geometry, lat, height) / geometry.parallel_radius(np.radians(lat))
    )
    return Problem(
        datum,
        middle(region.bounds),
        region.bounds,
        domain,
        lon,
        lat,
        samples.weight,
        offset,
        objective,
    )
