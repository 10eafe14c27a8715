"""The polynomials of the transverse Mercator within a zone. See the kernel ``zone``.

Their samples are differences from the central meridian, so that they keep all their digits.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Coefficients, ComplexArray
from ...geodesy import power_series
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.fitting import chebyshev_nodes, fit_surface

REACHES = (4.0, 7.5)  # degrees from the central meridian; a wider zone is no faster as a series

_NODES = 14
_DEGREE = 20
_TOLERANCE = 4e-16  # for each term that is dropped, in radii: 2.5 nm on the Earth


class ZoneSeries(NamedTuple):
    """P and Q of each way, as [k, j] for the term in l²ᵏc²ʲ. The forward ones are in metres."""

    easting: Array
    northing: Array
    longitude: Array
    latitude: Array


def _sum(a: Array, w: ComplexArray) -> Coefficients:
    """Σ aₖwᵏ, with a series for each column of ``w``."""
    return np.polynomial.polynomial.polyval(w, a, tensor=False)


@functools.lru_cache(maxsize=64)
def zone_series(ellipsoid: Ellipsoid, reach: float) -> ZoneSeries:
    geometry = Geometry(ellipsoid)
    radius = geometry.meridian_arc(np.pi / 2) / (np.pi / 2)
    cosine = np.sqrt(chebyshev_nodes(_NODES))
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
