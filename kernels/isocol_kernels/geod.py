"""Geodesics in the conventions of pyproj's ``Geod``.

``unit`` is the caller's angle in degrees, and ``is_back`` asks for the back azimuth at the end.
The last output is NaN for a line that is left to pyproj: a bad one, or one for which rounding or a
convention decides the answer.
"""

from __future__ import annotations

from . import geodesic
from .compiler import Constants, Result, Vector, formula
from .elementary import DEGREE, NAN, SLACK, wrap
from .lanes import WIDTH, Lanes, copysign, fma, rint, where
from .memory import load, store

LAYOUT = geodesic.LAYOUT

_LAST_LATITUDE = 89.99  # nearer to a pole, rounding shows in longitudes and azimuths
_WIDEST_ANGLE = 720.0
_SHORTEST_ARC = SLACK * DEGREE
_LONGEST_ARC = 179 * DEGREE
_FARTHEST = 100.0  # semiminor axes


@formula
def _has_a_side(angle: Lanes) -> Lanes:
    """Whether an angle is clearly east or west, which decides between 180° and −180°."""
    return abs(fma(rint(angle * (1 / 180)), -180.0, angle)) > SLACK


@formula
def _at_end(azimuth: Lanes, is_back: bool) -> Lanes:
    return azimuth + where(azimuth > 0.0, -180.0, 180.0) if is_back else azimuth


def fwd(
    constants: Constants,
    unit: float,
    is_back: bool,
    lon: Vector,
    lat: Vector,
    azimuth: Vector,
    length: Vector,
    end_lon: Result,
    end_lat: Result,
    end_azimuth: Result,
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        lon1, lat1, azimuth1 = load(lon, i) * unit, load(lat, i) * unit, load(azimuth, i) * unit
        s = load(length, i)
        is_meridian = rint(azimuth1 * (1 / 180)) * 180.0 == azimuth1
        served = (abs(lon1) <= _WIDEST_ANGLE) & (abs(lat1) <= _LAST_LATITUDE)
        served = served & (abs(azimuth1) <= _WIDEST_ANGLE) & (is_meridian | _has_a_side(azimuth1))
        s = where(served & (abs(s) <= _FARTHEST * c.b), s, NAN)
        step, lat2, azimuth2 = geodesic.direct(c, lat1, azimuth1, s)
        lon2 = wrap(lon1 + step)
        served = (abs(lon2) < 180.0 - SLACK) & (abs(lat2) <= _LAST_LATITUDE)
        store(end_lon, i, lon2 * (1 / unit))
        store(end_lat, i, lat2 * (1 / unit))
        store(end_azimuth, i, where(served, _at_end(azimuth2, is_back) * (1 / unit), NAN))


@formula
def _step(lon1: Lanes, lon2: Lanes) -> Lanes:
    return where((abs(lon1) <= _WIDEST_ANGLE) & (abs(lon2) <= _WIDEST_ANGLE), lon2 - lon1, NAN)


def inv(
    constants: Constants,
    unit: float,
    is_back: bool,
    lon: Vector,
    lat: Vector,
    end_lon: Vector,
    end_lat: Vector,
    azimuth: Result,
    end_azimuth: Result,
    length: Result,
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        lat1, lat2 = load(lat, i) * unit, load(end_lat, i) * unit
        step = _step(load(lon, i) * unit, load(end_lon, i) * unit)
        served = (abs(lat1) <= _LAST_LATITUDE) & (abs(lat2) <= _LAST_LATITUDE)
        step = where(served & ((step == 0.0) | _has_a_side(step)), step, NAN)
        azimuth1, azimuth2, s, arc = geodesic.inverse(c, lat1, lat2, step)
        side = where(step == 0.0, step, azimuth1)  # along a meridian, the sign of the zero decides
        store(azimuth, i, copysign(azimuth1, side) * (1 / unit))
        store(end_azimuth, i, _at_end(copysign(azimuth2, side), is_back) * (1 / unit))
        store(length, i, where((arc >= _SHORTEST_ARC) & (arc <= _LONGEST_ARC), s, NAN))


def lengths(
    constants: Constants,
    unit: float,
    lon: Vector,
    lat: Vector,
    end_lon: Vector,
    end_lat: Vector,
    length: Result,
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        lat1, lat2 = load(lat, i) * unit, load(end_lat, i) * unit
        step = _step(load(lon, i) * unit, load(end_lon, i) * unit)
        step = where((abs(lat1) <= 90.0) & (abs(lat2) <= 90.0), step, NAN)
        _, _, s, arc = geodesic.inverse(c, lat1, lat2, step)
        store(length, i, where(arc <= _LONGEST_ARC, s, NAN))
