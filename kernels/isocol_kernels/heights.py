"""Changes of height for points and for pixels, and the rule that a point fails as a whole."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from .compiler import READ_ONLY, AtLeast, Input, Pixels, Result, Vector, formula
from .elementary import NAN, wrap
from .lanes import WIDTH, Lanes, fma, where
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


@formula
def whole(x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The point if its three coordinates are finite, or else three NaN."""
    is_whole = (x + y + z) * 0.0 == 0.0
    return where(is_whole, x, NAN), where(is_whole, y, NAN), where(is_whole, z, NAN)


def whole_points(x: Vector, y: Vector, z: Vector, a: Result, b: Result, c: Result) -> None:
    for i in range(0, x.size, WIDTH):
        u, v, w = whole(load(x, i), load(y, i), load(z, i))
        store(a, i, u)
        store(b, i, v)
        store(c, i, w)


def add_offsets(
    pixels: Pixels,
    columns: int,
    pitch: int,
    top: int,
    step: int,
    offsets: Input,
    gain: float,
    special: Annotated[Pixels, READ_ONLY, AtLeast(2)],
) -> None:
    """Rows of pixels, ``pitch`` apart, become pixel × gain + offset.

    ``offsets`` has a row for every ``step`` rows, and the first pixel lies ``top`` rows below its
    first. ``special`` has the value of empty pixels, and the one that a height gets in its place.
    """
    empty, beside = special[0], special[1]
    for i in range((pixels.size + pitch - 1) // pitch):
        k, t = (top + i) // step * columns, (top + i) % step / step
        row = pixels[i * pitch : i * pitch + columns]
        above, below = offsets[k : k + columns], offsets[k + columns : k + 2 * columns]
        for j in range(np.uint64(min(row.size, below.size))):
            old = row[j]
            row[j] = old * gain + (above[j] + t * (below[j] - above[j]))
            new = row[j]  # rounded to the pixels' type
            row[j] = old if old == empty else beside if new == empty else new
