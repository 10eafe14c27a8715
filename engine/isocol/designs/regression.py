"""Huryeu and Padshyvalau's composite for a route, from the slope of its regression line.

"Automated design of coordinate system for long linear objects" (2007).
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ..projections.families.composite import Composite
from ..projections.families.transverse_mercator import TransverseMercator
from ..regions.region import Region
from .problem import check_series, domain_of, middle

# How many times worse the regression must be than the principal axis before it is set aside.
_FAILURE = 3


class Regression(NamedTuple):
    """The regression line of a route, as ``isocol.regression`` returns it.

    The line is easting = slope·northing + intercept. It is fitted to the route's vertices, in a
    Gauss–Krüger projection whose central meridian passes through the origin.

    Attributes
    ----------
    origin_longitude : float
        The longitude of the origin in degrees, at the middle of the route's bounding box.
    origin_latitude : float
        The latitude of the origin, in degrees.
    origin_northing : float
        The northing of the origin, in metres from the equator.
    determinant : float
        n·Σx² − (Σx)², where x are the northings of the n vertices, in metres.
    intercept : float
        The line's easting at the equator, in metres.
    slope : float
        The line's change in easting for each metre of northing.
    conic_weight : float
        The weight of the conic in the composite projection. Gauss–Krüger has 1 minus this weight.
    principal_axis : bool
        True if the weight comes from the principal axis of the vertices instead. That happens where
        the regression misses the route's direction, as for a route that runs due east.

    Examples
    --------
    >>> line = isocol.regression("route.geojson")
    >>> round(line.slope, 3), line.principal_axis
    (3.666, False)
    """

    origin_longitude: float
    origin_latitude: float
    origin_northing: float
    determinant: float
    intercept: float
    slope: float
    conic_weight: float
    principal_axis: bool


def _conic_weight(b: float) -> float:
    # The paper chooses by the sign of b, which fails on the mirror image of its own route.
    return 1 + 1 / b**2 if abs(b) >= 1 else -(b**2) / (1 + b**2)


def composite_for(region: Region, weight: float, margin: float) -> Composite:
    lon, lat = middle(region.bounds)
    return Composite(
        origin_longitude=lon,
        origin_latitude=lat,
        area=region.bounds,
        gauss_kruger_weight=1 - weight,
        domain=domain_of(region, margin),
        datum=region.datum or "WGS84",
    )


def _worst(region: Region, slope: float, margin: float) -> float:
    samples = region.samples(500, 500, 0.5)
    scale, _ = composite_for(region, _conic_weight(slope), margin).factors(samples.lon, samples.lat)
    return float(np.abs(scale - 1).max())


def regress(region: Region, margin: float = 0.5) -> Regression:
    check_series(region)
    lon0, lat0 = middle(region.bounds)
    lon, lat = shapely.get_coordinates(region.outline).T
    gauss_kruger = TransverseMercator(origin_longitude=lon0, datum=region.known_datum)
    y, x = gauss_kruger.forward(lon, lat)
    dx, dy = x - x.mean(), y - y.mean()
    b = float(dx @ dy / (dx @ dx)) if dx @ dx > 1e-12 else math.inf
    axis = math.tan(math.atan2(2 * dx @ dy, dx @ dx - dy @ dy) / 2)
    failed = _worst(region, b, margin) > _FAILURE * _worst(region, axis, margin) + 1e-9
    return Regression(
        origin_longitude=lon0,
        origin_latitude=lat0,
        origin_northing=gauss_kruger.forward(lon0, lat0)[1],
        determinant=float(x.size * (dx @ dx)),
        intercept=float(y.mean()) - b * float(x.mean()),
        slope=b,
        conic_weight=_conic_weight(axis if failed else b),
        principal_axis=failed,
    )
