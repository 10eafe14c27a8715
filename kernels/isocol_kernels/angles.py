"""Between degrees from Greenwich and a geographic CRS's prime meridian and unit (in degrees)."""

from __future__ import annotations

from .compiler import Result, Vector
from .elementary import NAN, SLACK, clip, wrap
from .lanes import WIDTH, where
from .memory import load, store


def to_degrees(
    meridian: float, unit: float, x: Vector, y: Vector, lon: Result, lat: Result
) -> None:
    for i in range(0, x.size, WIDTH):
        east, north = wrap(load(x, i) * unit + meridian), load(y, i) * unit
        good = (abs(east) <= 180.0 + SLACK) & (abs(north) <= 90.0 + SLACK)
        store(lon, i, where(good, east, NAN))
        store(lat, i, where(good, clip(north, 90.0), NAN))


def from_degrees(
    meridian: float, unit: float, lon: Vector, lat: Vector, x: Result, y: Result
) -> None:
    for i in range(0, lon.size, WIDTH):
        east, north = wrap(load(lon, i) - meridian), load(lat, i)
        store(x, i, east * (1 / unit))
        store(y, i, north * (1 / unit))
