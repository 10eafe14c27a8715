"""Resampling a raster at given places.

Places are in pixels of the whole raster, from its first corner: pixel j covers [j, j + 1). The
source is a window of it, and weights never depend on the window, so neither does a result. Only
valid results are written, and marked in ``hit`` unless that is empty.

``special`` holds the source's nodata, the output's, and what a value equal to the latter becomes.
Each loop returns how many places lay in the raster but outside the window, which must be none.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from .compiler import Constants, Input, Output, Record, formula
from .lanes import WIDTH, fma, load, rint, store

Pixels: TypeAlias = Any  # a flat array of the raster's type
Flags: TypeAlias = Any  # a flat boolean array

_INTEGERS = "columns rows left top width height periodic has_nodata has_fill is_integer"
LAYOUT = np.dtype([*((name, "i8") for name in _INTEGERS.split()), ("low", "f8"), ("high", "f8")])
_SLIVER = 1e-9  # pixels: less than this is rounding


def to_pixels(inverse: Input, middle: float, period: float, x: Output, y: Output) -> None:
    """Apply an inverse geotransform in place. Longitudes first move by ``period`` to the raster."""
    turns = 1 / period if period else 0.0
    for i in range(0, x.size, WIDTH):
        east, north = load(x, i), load(y, i) - inverse[5]
        east = fma(rint((east - middle) * turns), -period, east) - inverse[4]
        store(x, i, fma(east, inverse[0], north * inverse[1]))
        store(y, i, fma(east, inverse[2], north * inverse[3]))


@formula
def _inside(c: Record, x: float, y: float) -> bool:
    return -_SLIVER <= x <= c.columns + _SLIVER and -_SLIVER <= y <= c.rows + _SLIVER


@formula
def _index(c: Record, i: int, j: int) -> int:
    """Where the raster's row i and column j are in the window, or −1."""
    i, j = i - c.top, j - c.left
    if c.periodic and not 0 <= j < c.columns:
        j %= c.columns
    return i * c.width + j if 0 <= i < c.height and 0 <= j < c.width else -1


@formula
def _containing(c: Record, x: float, y: float) -> int:
    return _index(c, min(int(y), c.rows - 1), min(int(x), c.columns - 1))


@formula
def _valid(c: Record, source: Pixels, mask: Flags, nodata: Any, k: int) -> bool:
    if k < 0:
        return False
    value = source[np.uint64(k)]
    return value == value and not (c.has_nodata and value == nodata) and (not mask.size or mask[k])


@formula
def _put(c: Record, special: Pixels, out: Pixels, hit: Flags, n: int, value: Any) -> None:
    out[n] = value
    if c.has_fill and out[n] == special[1]:
        out[n] = special[2]
    if hit.size:
        hit[n] = True


@formula
def _representable(c: Record, value: float) -> float:
    return min(max(np.floor(value + 0.5), c.low), c.high) if c.is_integer else value


@formula
def _bilinear(c: Record, source: Pixels, mask: Flags, nodata: Any, x: float, y: float) -> float:
    """The weighted mean of those of the four neighbours that are valid."""
    left, top = np.floor(x - 0.5), np.floor(y - 0.5)
    u, v = x - 0.5 - left, y - 0.5 - top
    total = weights = 0.0
    for i in range(2):
        for j in range(2):
            k = _index(c, int(top) + i, int(left) + j)
            weight = (v if i else 1 - v) * (u if j else 1 - u)
            if weight > 0 and _valid(c, source, mask, nodata, k):
                total += weight * source[k]
                weights += weight
    return total / weights


@formula
def _keys(t: float) -> tuple[float, float, float, float]:
    """Keys's cubic convolution weights, with a = −1/2."""
    s = 1 - t
    return (
        -0.5 * t * s * s,
        1 + t * t * (1.5 * t - 2.5),
        1 + s * s * (1.5 * s - 2.5),
        -0.5 * s * t * t,
    )


@formula
def _cubic(c: Record, source: Pixels, mask: Flags, nodata: Any, x: float, y: float) -> float:
    """Cubic convolution, or NaN unless all sixteen neighbours are valid."""
    left, top = np.floor(x - 0.5), np.floor(y - 0.5)
    across, down = _keys(x - 0.5 - left), _keys(y - 0.5 - top)
    total = 0.0
    for i in range(4):
        line = 0.0
        for j in range(4):
            k = _index(c, int(top) + i - 1, int(left) + j - 1)
            if not _valid(c, source, mask, nodata, k):
                return math.nan
            line += across[j] * source[k]
        total += down[i] * line
    return total


def nearest(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    out: Pixels,
    hit: Flags,
    x: Input,
    y: Input,
) -> int:
    c, missed = constants[0], 0
    for n in range(x.size):
        if _inside(c, x[n], y[n]):
            k = _containing(c, x[n], y[n])
            missed += k < 0
            if _valid(c, source, mask, special[0], k):
                _put(c, special, out, hit, n, source[k])
    return missed


def interpolate(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    out: Pixels,
    hit: Flags,
    x: Input,
    y: Input,
    cubic: bool,
) -> int:
    """Bilinear or cubic. A result is valid exactly where the nearest pixel is."""
    c, missed = constants[0], 0
    for n in range(x.size):
        if _inside(c, x[n], y[n]):
            k = _containing(c, x[n], y[n])
            missed += k < 0
            if _valid(c, source, mask, special[0], k):
                value = _cubic(c, source, mask, special[0], x[n], y[n]) if cubic else math.nan
                if value != value:
                    value = _bilinear(c, source, mask, special[0], x[n], y[n])
                _put(c, special, out, hit, n, _representable(c, value))
    return missed


def average(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    out: Pixels,
    hit: Flags,
    x: Input,
    y: Input,
    x_reach: Input,
    y_reach: Input,
) -> int:
    """The mean of the valid pixels in a box about each place, weighted by their overlap."""
    c, missed = constants[0], 0
    for n in range(x.size):
        west, east = x[n] - x_reach[n], x[n] + x_reach[n]
        top, bottom = y[n] - y_reach[n], y[n] + y_reach[n]
        if not (east > 0 and west < c.columns and bottom > 0 and top < c.rows):
            continue
        if not c.periodic:
            west, east = max(west, 0.0), min(east, float(c.columns))
        total = weights = 0.0
        for i in range(int(max(top, 0.0)), int(np.ceil(min(bottom, float(c.rows))))):
            height = min(i + 1.0, bottom) - max(float(i), top)
            for j in range(int(np.floor(west)), int(np.ceil(east))):
                width, k = min(j + 1.0, east) - max(float(j), west), _index(c, i, j)
                missed += k < 0
                if min(width, height) > _SLIVER and _valid(c, source, mask, special[0], k):
                    total += width * height * source[k]
                    weights += width * height
        if weights:
            _put(c, special, out, hit, n, _representable(c, total / weights))
    return missed
