"""The polynomials of the transverse Mercator within a zone. See the kernel ``zone``.

Their samples are differences from the central meridian, so that they keep all their digits.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Coefficients, ComplexArray, Pair
from ...geodesy import power_series
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.fitting import chebyshev_nodes, fit_surface

REACHES = (4.0, 7.5)  # degrees from the central meridian; a wider series is no faster

_BAND_STEP = 5  # degrees of latitude: neighbouring zones then share one fit
_BAND_MARGIN = 2
_NODES = 14
_DEGREE = 20
_TOLERANCE = 4e-16  # for each term that is dropped, in radii: 2.5 nm on the Earth


class ZoneSeries(NamedTuple):
    """P and Q of each way, as [k, j] for the term in l²ᵏuʲ. The forward ones are in metres."""

    easting: Array
    northing: Array
    longitude: Array
    latitude: Array


def _sum(a: Array, w: ComplexArray) -> Coefficients:
    """Σ aₖwᵏ, with a series for each column of ``w``."""
    return np.polynomial.polynomial.polyval(w, a, tensor=False)


def band_around(south: float, north: float) -> Pair[float]:
    """The least and the greatest cos²B of a band that holds these latitudes, with a margin."""
    nearest = max(south - _BAND_MARGIN, -north - _BAND_MARGIN, 0) // _BAND_STEP * _BAND_STEP
    furthest = math.ceil((max(north, -south) + _BAND_MARGIN) / _BAND_STEP) * _BAND_STEP
    least = math.cos(math.radians(furthest)) ** 2 if furthest < 85 else 0.0
    return least, math.cos(math.radians(nearest)) ** 2


@functools.lru_cache(maxsize=64)
def zone_series(ellipsoid: Ellipsoid, reach: float, band: Pair[float]) -> ZoneSeries:
    geometry = Geometry(ellipsoid)
    radius = geometry.meridian_arc(np.pi / 2) / (np.pi / 2)
    cosine = np.sqrt(band[0] + (band[1] - band[0]) * chebyshev_nodes(_NODES))
    b = np.arccos(cosine)
    sine_cosine = np.sin(b) * cosine
    degrees = reach * np.sqrt(chebyshev_nodes(_NODES))[:, None]
    along = np.radians(degrees)

    z = _sum(power_series.gauss_kruger(geometry, b, _DEGREE), 1j * along)
    easting = z.imag / (cosine * degrees)
    northing = (z.real + radius * geometry.rectifying_lead(b)) / sine_cosine

    # On the way back, the nodes are those of μ and t.
    lag = geometry.rectifying_lag(b)
    series = power_series.gauss_kruger(geometry, b + lag, _DEGREE)
    slope = series[1:] * np.arange(1, _DEGREE + 1)[:, None]
    wanted = 1j * radius * cosine * along
    w = wanted / series[1]
    for _ in range(5):
        w -= (_sum(series, w) - wanted) / _sum(slope, w)
    longitude = w.imag / along
    latitude = np.degrees(lag + geometry.latitude_step(b + lag, w.real)) / sine_cosine

    metres, angle = _TOLERANCE * radius, np.degrees(_TOLERANCE)
    return ZoneSeries(
        fit_surface(easting, reach**2, metres / reach),
        fit_surface(northing, reach**2, 2 * metres),
        fit_surface(longitude, reach**2, angle / reach),
        fit_surface(latitude, reach**2, 2 * angle),
    )
