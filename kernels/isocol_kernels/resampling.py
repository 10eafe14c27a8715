"""Resampling a raster at given places.

Places are in pixels of the whole raster, from its first corner: pixel j covers [j, j + 1). The
source is a window of it, and weights never depend on the window, so neither does a result.

Each method writes floats, NaN where it has no result, and returns whether the window sufficed.
``deposit`` then puts them into the output. ``special`` holds the source's nodata, the output's,
and what a value equal to the latter becomes. A ``mask`` or a ``hit`` may be empty.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .compiler import Constants, Input, Output, Record, formula
from .elementary import NAN
from .lanes import WIDTH, Lanes, anywhere, first, floor, fma, rint, splat, where
from .memory import gather, gather_pairs, load, prefetch, store

Pixels: TypeAlias = Any  # a flat array of the raster's type
Flags: TypeAlias = Any  # a flat array of bytes, 0 or 1

_INTEGERS = "columns rows left top width height periodic has_nodata has_fill is_integer"
LAYOUT = np.dtype([*((name, "i8") for name in _INTEGERS.split()), ("low", "f8"), ("high", "f8")])
_SLIVER = 1e-9  # pixels: less than this is rounding
_AHEAD = 256  # places


@formula
def pixel_of(inverse: Input, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Apply an inverse geotransform. A longitude first moves by whole turns to the raster.

    ``inverse`` holds the 2 × 2 matrix, the first corner, the middle x, a turn and its reciprocal.
    """
    x, y = fma(rint((x - inverse[6]) * inverse[8]), -inverse[7], x) - inverse[4], y - inverse[5]
    return fma(x, inverse[0], y * inverse[1]), fma(x, inverse[2], y * inverse[3])


def to_pixels(inverse: Input, x: Output, y: Output) -> None:
    for i in range(0, x.size, WIDTH):
        column, row = pixel_of(inverse, load(x, i), load(y, i))
        store(x, i, column)
        store(y, i, row)


@formula
def _within(x: Lanes, size: int) -> Lanes:
    """A coordinate in [0, size), or NaN outside the raster."""
    inside = abs(x - 0.5 * size) <= 0.5 * size + _SLIVER
    return where(inside, where(x < 0.0, 0.0, where(x < size, x, size * (1 - 2e-16))), NAN)


@formula
def _column(c: Record, j: Lanes) -> Lanes:
    """Where the raster's column j is in the window, or NaN."""
    j = j - c.left
    if c.periodic:
        j = fma(floor((j + 0.5) * (1 / c.columns)), -c.columns, j)
    return where((j >= 0.0) & (j < c.width), j, NAN)


@formula
def _row(c: Record, i: Lanes) -> Lanes:
    """Where the raster's row i starts in the window, or NaN."""
    i = i - c.top
    return where((i >= 0.0) & (i < c.height), i * c.width, NAN)


@formula
def _pixels(c: Record, source: Pixels, mask: Flags, special: Pixels, index: Lanes) -> Lanes:
    wanted = index == index
    if mask.size:
        wanted = gather(mask, index, wanted, 0, False) > 0.0
    return gather(source, index, wanted, special[0], c.has_nodata != 0)


@formula
def _pair(
    c: Record, source: Pixels, mask: Flags, special: Pixels, index: Lanes
) -> tuple[Lanes, Lanes]:
    """Two pixels side by side, which must both be in the window."""
    wanted = index == index
    a, b = gather_pairs(source, index, wanted, special[0], c.has_nodata != 0)
    if mask.size:
        left, right = gather_pairs(mask, index, wanted, 0, True)
        return a * left, b * right
    return a, b


@formula
def _corner(c: Record, left: Lanes, top: Lanes, side: int) -> Lanes:
    """The index of a square's first pixel, or NaN unless it is all in the window and the raster."""
    j, i = left - c.left, top - c.top
    j = where(j < 0.0, j + c.columns * c.periodic, j)
    fits = (j >= 0.0) & (j <= c.width - side) & (i >= 0.0) & (i <= c.height - side)
    return where(fits & (left >= 0.0) & (left <= c.columns - side), fma(i, c.width, j), NAN)


@formula
def _bilinear(c: Record, source: Pixels, mask: Flags, special: Pixels, x: Lanes, y: Lanes) -> Lanes:
    """NaN unless all four neighbours are valid."""
    left, top = floor(x - 0.5), floor(y - 0.5)
    u, v, k = x - 0.5 - left, y - 0.5 - top, _corner(c, left, top, 2)
    a, b = _pair(c, source, mask, special, k)
    d, e = _pair(c, source, mask, special, k + c.width)
    upper, lower = fma(u, b - a, a), fma(u, e - d, d)
    return fma(v, lower - upper, upper)


@formula
def _renormalised(
    c: Record, source: Pixels, mask: Flags, special: Pixels, x: Lanes, y: Lanes
) -> Lanes:
    """Bilinear on those of the four neighbours that are valid."""
    left, top = floor(x - 0.5), floor(y - 0.5)
    u, v = x - 0.5 - left, y - 0.5 - top
    total = weights = splat(0.0)
    for i in range(2):
        for j in range(2):
            pixel = _pixels(c, source, mask, special, _row(c, top + i) + _column(c, left + j))
            weight = (v if i else 1.0 - v) * (u if j else 1.0 - u)
            counts = (pixel == pixel) & (weight > 0.0)
            total = where(counts, fma(pixel, weight, total), total)
            weights = where(counts, weights + weight, weights)
    return total / weights


@formula
def _keys(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Keys's cubic convolution weights, with a = −1/2."""
    s = 1.0 - t
    outer = -0.5 * s * t
    return (
        outer * s,
        fma(t * t, fma(t, 1.5, -2.5), 1.0),
        fma(s * s, fma(s, 1.5, -2.5), 1.0),
        outer * t,
    )


@formula
def _cubic(c: Record, source: Pixels, mask: Flags, special: Pixels, x: Lanes, y: Lanes) -> Lanes:
    """Cubic convolution, or NaN unless all sixteen neighbours are valid."""
    left, top = floor(x - 0.5), floor(y - 0.5)
    across, down = _keys(x - 0.5 - left), _keys(y - 0.5 - top)
    k, total = _corner(c, left - 1.0, top - 1.0, 4), splat(0.0)
    for i in range(4):
        a, b = _pair(c, source, mask, special, k + i * c.width)
        d, e = _pair(c, source, mask, special, k + (i * c.width + 2))
        line = fma(across[0], a, fma(across[1], b, fma(across[2], d, across[3] * e)))
        total = fma(down[i], line, total)
    return total


@formula
def _look_ahead(c: Record, source: Pixels, x: Input, y: Input, n: int, reach: int) -> None:
    """Rows of the output cut across the source's, so the processor cannot guess what comes next."""
    for m in range(n + _AHEAD, min(n + _AHEAD + WIDTH, x.size), 16):
        if abs(x[m] + y[m]) < 1e9:
            k = (int(y[m] - 0.5) - c.top) * c.width + int(x[m]) - c.left
            prefetch(source, k - reach * c.width)
            prefetch(source, k + (reach + 1) * c.width)


@formula
def _own(c: Record, x: Lanes, y: Lanes) -> tuple[Lanes, bool]:
    """The index of the pixel that holds each place, and whether the window has them all."""
    j, i = floor(_within(x, c.columns)), floor(_within(y, c.rows))
    k = _row(c, i) + _column(c, j)
    return k, not anywhere((i + j >= 0.0) & ~(k == k))


def interpolate(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    values: Output,
    x: Input,
    y: Input,
    side: int,
) -> bool:
    """Nearest, bilinear or cubic: on a square of 1, 2 or 4 pixels a ``side``.

    Next to an edge or to nodata, a result exists exactly where the place's own pixel is valid.
    """
    c, sufficed = constants[0], True
    for n in range(0, x.size, WIDTH):
        _look_ahead(c, source, x, y, n, side // 2)
        j, i = load(x, n), load(y, n)
        if side == 1:
            value = _pixels(c, source, mask, special, _corner(c, floor(j), floor(i), 1))
        elif side == 2:
            value = _bilinear(c, source, mask, special, j, i)
        else:
            value = _cubic(c, source, mask, special, j, i)
        if anywhere(~(value == value)):
            k, found = _own(c, j, i)
            own = _pixels(c, source, mask, special, k)
            lacking, sufficed = (own == own) & ~(value == value), sufficed and found
            if side > 1 and anywhere(lacking):
                own = _renormalised(c, source, mask, special, j, i)
            value = where(lacking, own, value)
        store(values, n, value)
    return sufficed


@formula
def _valid(c: Record, source: Pixels, mask: Flags, nodata: Any, k: int) -> bool:
    value = source[np.uint64(k)]
    return (
        value == value and not (c.has_nodata and value == nodata) and (not mask.size or mask[k] > 0)
    )


def average(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    values: Output,
    x: Input,
    y: Input,
    x_reach: Input,
    y_reach: Input,
) -> bool:
    """The mean of the valid pixels in a box about each place, weighted by their overlap."""
    c = constants[0]
    for n in range(x.size):
        west, east = x[n] - x_reach[n], x[n] + x_reach[n]
        top, bottom = y[n] - y_reach[n], y[n] + y_reach[n]
        total = weights = 0.0
        if east > 0 and west < c.columns and bottom > 0 and top < c.rows:
            if not c.periodic:
                west, east = max(west, 0.0), min(east, float(c.columns))
            for i in range(int(max(top, 0.0)), int(np.ceil(min(bottom, float(c.rows))))):
                height = min(i + 1.0, bottom) - max(float(i), top)
                for j in range(int(np.floor(west)), int(np.ceil(east))):
                    column = j - c.left if 0 <= j - c.left < c.columns else (j - c.left) % c.columns
                    if not (column < c.width and 0 <= i - c.top < c.height):
                        return False
                    width, k = (
                        min(j + 1.0, east) - max(float(j), west),
                        (i - c.top) * c.width + column,
                    )
                    if min(width, height) > _SLIVER and _valid(c, source, mask, special[0], k):
                        total += width * height * source[k]
                        weights += width * height
        values[n] = total / weights
    return True


def copy_nearest(
    constants: Constants,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    out: Pixels,
    hit: Flags,
    x: Input,
    y: Input,
) -> bool:
    """Nearest, straight into the output, for 64-bit integers: a float would not hold them all."""
    c, sufficed = constants[0], True
    for n in range(x.size):
        index, found = _own(c, splat(x[n]), splat(y[n]))
        k, sufficed = first(index), sufficed and found
        if k == k and _valid(c, source, mask, special[0], int(k)):
            out[n] = special[2] if c.has_fill and source[int(k)] == special[1] else source[int(k)]
            hit[n : n + 1] = 1
    return sufficed


def deposit(constants: Constants, special: Pixels, values: Input, out: Pixels, hit: Flags) -> None:
    """Write the values that exist, rounded and clipped if the type is an integer."""
    c = constants[0]
    is_integer, low, high, has_fill = c.is_integer, c.low, c.high, c.has_fill
    fill, beside = special[1], special[2]
    for n in range(values.size):
        value = values[n]
        pixel = out.dtype.type(min(max(np.floor(value + 0.5), low), high) if is_integer else value)
        if value == value:
            out[n] = beside if has_fill and pixel == fill else pixel
    for n in range(hit.size):
        hit[n] |= values[n] == values[n]
