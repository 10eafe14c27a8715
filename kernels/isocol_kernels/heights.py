"""Changes of height that need no grid, and the rule that a point fails as a whole."""

from __future__ import annotations

from .compiler import Result, Vector
from .elementary import NAN, wrap
from .lanes import WIDTH, fma, where
from .latitudes import sincos_latitude
from .memory import load, store


def rescale(gain: float, offset: float, height: Vector, new_height: Result) -> None:
    for i in range(0, height.size, WIDTH):
        store(new_height, i, fma(load(height, i), gain, offset))


def tilt(
    lon_0: float,
    lat_0: float,
    eastward: float,
    northward: float,
    lon: Vector,
    lat: Vector,
    height: Vector,
    new_height: Result,
) -> None:
    """EPSG's vertical slope. The rises are in metres for each degree, of latitude or of arc."""
    for i in range(0, lon.size, WIDTH):
        b = load(lat, i)
        across = wrap(load(lon, i) - lon_0) * sincos_latitude(b)[1]
        store(new_height, i, fma(across, eastward, fma(b - lat_0, northward, load(height, i))))


def whole_points(x: Vector, y: Vector, z: Vector, a: Result, b: Result, c: Result) -> None:
    """Copy the points whose three coordinates are finite, and give NaN for the others."""
    for i in range(0, x.size, WIDTH):
        u, v, w = load(x, i), load(y, i), load(z, i)
        is_whole = (u + v + w) * 0.0 == 0.0
        store(a, i, where(is_whole, u, NAN))
        store(b, i, where(is_whole, v, NAN))
        store(c, i, where(is_whole, w, NAN))
