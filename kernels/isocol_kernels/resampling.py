"""Nearest, bilinear and cubic resampling: on a square of 1, 2 or 4 pixels a ``side``.

A patch is taken a strip at a time. Its places, indices and fractions are found once, and then serve
every band. Next to an edge or to nodata, a result exists exactly where the place's own pixel is
valid.
"""

from __future__ import annotations

from typing import Annotated

from .compiler import (
    AtLeast,
    Constants,
    Flags,
    Input,
    OneOf,
    Output,
    Pixels,
    Record,
    Result,
    Vector,
    formula,
)
from .elementary import NAN
from .lanes import WIDTH, Lanes, anywhere, floor, fma, ramp, splat, where
from .memory import load, peek, poke, prefetch, store
from .patches import COLUMNS, FITTED, LEFT, LENGTH, ROWS, START, TOP, places_on, row_of
from .pixels import like, pair, quad, single
from .windows import (
    LAYOUT,
    NODATA,
    Mask,
    Source,
    Special,
    deliver,
    index_of,
    pixel_at,
    rounded,
    within,
)

__all__ = ["LAYOUT"]

STRIP = 4096  # places, which is at least the widest patch
# Where a strip's arrays start in the scratch space. The gaps keep them out of one cache set.
_X, _Y, _INDEX, _U, _V, SCRATCH = range(0, 6 * (STRIP + 96), STRIP + 96)
_ROWS_AHEAD = 3


@formula
def _square(c: Record, mask: Flags, left: Lanes, top: Lanes, side: int) -> Lanes:
    """The index of a square's first pixel, or NaN unless it is all in the raster and unmasked."""
    j, i = left - c.left, top - c.top
    if c.periodic:
        j = where((left < 0.0) | (left > c.columns - side), NAN, where(j < 0.0, j + c.columns, j))
    fits = (j >= 0.0) & (j <= c.width - side) & (i >= 0.0) & (i <= c.height - side)
    index = where(fits, fma(i, c.width, j), NAN)
    if mask.size:
        for row in range(side):
            if side == 1:
                (shown,) = single(mask, 0, index, 0, False)
            elif side == 2:
                a, b = pair(mask, row * c.width, index, 0, False)
                shown = a * b
            else:
                a, b, d, e = quad(mask, row * c.width, index, 0, False)
                shown = a * b * d * e
            index = where(shown > 0.0, index, NAN)
    return index


@formula
def _bilinear(
    c: Record, source: Pixels, special: Pixels, plane: int, index: Lanes, u: Lanes, v: Lanes
) -> Lanes:
    """NaN unless all four neighbours are valid."""
    a, b = pair(source, plane, index, special[NODATA], c.has_nodata != 0)
    d, e = pair(source, plane + c.width, index, special[NODATA], c.has_nodata != 0)
    upper, lower = fma(u, b - a, a), fma(u, e - d, d)
    return fma(v, lower - upper, upper)


@formula
def _keys(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Keys's cubic convolution weights, with a = −1/2."""
    s = 1.0 - t
    outer = -0.5 * s * t
    near, far = fma(t * t, fma(t, 1.5, -2.5), 1.0), fma(s * s, fma(s, 1.5, -2.5), 1.0)
    return outer * s, near, far, outer * t


@formula
def _blend(weights: tuple[Lanes, ...], values: tuple[Lanes, ...]) -> Lanes:
    """By differences from the second value, so that a flat field stays flat in float32."""
    w0, _, w2, w3 = weights
    a, b, d, e = values
    return b + fma(w0, a - b, fma(w2, d - b, w3 * (e - b)))


@formula
def _cubic(
    c: Record, source: Pixels, special: Pixels, plane: int, index: Lanes, u: Lanes, v: Lanes
) -> Lanes:
    """NaN unless all sixteen neighbours are valid."""
    across, nodata, is_marked = _keys(u), special[NODATA], c.has_nodata != 0
    lines = (
        _blend(across, quad(source, plane, index, nodata, is_marked)),
        _blend(across, quad(source, plane + c.width, index, nodata, is_marked)),
        _blend(across, quad(source, plane + 2 * c.width, index, nodata, is_marked)),
        _blend(across, quad(source, plane + 3 * c.width, index, nodata, is_marked)),
    )
    return _blend(_keys(v), lines)


@formula
def _renormalised(
    c: Record, source: Pixels, mask: Flags, special: Pixels, plane: int, x: Lanes, y: Lanes
) -> Lanes:
    """Bilinear on those of the four neighbours that are valid."""
    left, top = floor(x - 0.5), floor(y - 0.5)
    u, v = x - 0.5 - left, y - 0.5 - top
    total = weights = splat(0.0)
    for i in range(2):
        for j in range(2):
            pixel = pixel_at(c, source, mask, special, plane, index_of(c, left + j, top + i))
            weight = (v if i else 1.0 - v) * (u if j else 1.0 - u)
            counts = (pixel == pixel) & (weight > 0.0)
            total = where(counts, fma(pixel, weight, total), total)
            weights = where(counts, weights + weight, weights)
    return total / weights


@formula
def _mended(
    c: Record,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    plane: int,
    x: Lanes,
    y: Lanes,
    side: int,
    value: Lanes,
) -> tuple[Lanes, bool]:
    """Values where the whole square was not there, and whether the window sufficed."""
    j, i = floor(within(x, c.columns)), floor(within(y, c.rows))
    wanting = (i + j >= 0.0) & ~(value == value)
    if not anywhere(wanting):
        return value, True
    index = index_of(c, j, i)
    own = pixel_at(c, source, mask, special, plane, index)
    lacking = wanting & (own == own)
    if side > 1 and anywhere(lacking):
        own = _renormalised(c, source, mask, special, plane, x, y)
    return where(lacking, like(source, own), value), not anywhere(wanting & ~(index == index))


@formula
def _prepare(
    c: Record,
    mask: Flags,
    table: Input,
    k: int,
    i: int,
    x: Input,
    y: Input,
    side: int,
    scratch: Output,
    n: int,
) -> None:
    """Row i of a patch, into the scratch space from n on. Lanes past its end are NaN."""
    width, is_fitted = int(table[k + COLUMNS]), table[k + FITTED] != 0
    row, start = row_of(table, k, i), int(table[k + START]) + i * width
    centre, back = (0.0, 0.0) if side == 1 else (0.5, side / 2 - 1)
    for j in range(0, width, WIDTH):
        if is_fitted:
            across, down = places_on(table, k, row, j)
        else:
            across, down = load(x, start + j), load(y, start + j)
        if j + WIDTH > width:
            across = where(ramp() < width - j, across, NAN)
        left, top = floor(across - centre), floor(down - centre)
        poke(scratch, _X + n + j, across)
        poke(scratch, _Y + n + j, down)
        poke(scratch, _INDEX + n + j, _square(c, mask, left - back, top - back, side))
        if side > 1:
            poke(scratch, _U + n + j, across - centre - left)
            poke(scratch, _V + n + j, down - centre - top)


@formula
def _look_ahead(c: Record, source: Pixels, plane: int, scratch: Output, n: int, side: int) -> None:
    """A patch's rows are too short for the processor to guess what comes next."""
    for m in range(n, n + WIDTH, 16):
        index = scratch[_INDEX + m]
        if index >= 0.0:
            prefetch(source, plane + int(index) + (side - 1 + _ROWS_AHEAD) * c.width)


def interpolate(
    constants: Constants,
    source: Source,
    mask: Mask,
    special: Special,
    out: Pixels,
    hit: Flags,
    table: Input,
    x: Vector,
    y: Vector,
    side: Annotated[int, OneOf(1, 2, 4)],
    scratch: Annotated[Output, AtLeast(SCRATCH)],
) -> bool:
    """Write the results that exist, and say whether the window sufficed."""
    c, sufficed = constants[0], True
    for k in range(0, table.size, LENGTH):
        height, width = int(table[k + ROWS]), int(table[k + COLUMNS])
        top, left = int(table[k + TOP]) - c.out_top, int(table[k + LEFT]) - c.out_left
        pitch = -(-width // WIDTH) * WIDTH
        step = 1 if c.bands == 1 else STRIP // pitch
        for first in range(0, height, step):
            count = min(step, height - first)
            for i in range(count):
                _prepare(c, mask, table, k, first + i, x, y, side, scratch, i * pitch)
            for band in range(c.bands):
                plane = band * c.width * c.height
                for i in range(count):
                    start = band * c.out_plane + (top + first + i) * c.out_pitch + left
                    for j in range(0, width, WIDTH):
                        n = i * pitch + j
                        _look_ahead(c, source, plane, scratch, n, side)
                        prefetch(out, start + j + 2 * c.out_pitch)
                        prefetch(out, start + j + 2 * c.out_pitch + WIDTH // 2)
                        index = peek(scratch, _INDEX + n)
                        u, v = (
                            like(source, peek(scratch, _U + n)),
                            like(source, peek(scratch, _V + n)),
                        )
                        if side == 1:
                            (value,) = single(
                                source, plane, index, special[NODATA], c.has_nodata != 0
                            )
                        elif side == 2:
                            value = _bilinear(c, source, special, plane, index, u, v)
                        else:
                            value = _cubic(c, source, special, plane, index, u, v)
                        if anywhere(~(value - value == 0.0)):
                            across, down = peek(scratch, _X + n), peek(scratch, _Y + n)
                            finite = where(value - value == 0.0, value, NAN)
                            value, found = _mended(
                                c, source, mask, special, plane, across, down, side, finite
                            )
                            sufficed = sufficed and found
                        row = top + first + i
                        deliver(c, special, out, hit, band, row, left + j, rounded(c, value))
    return sufficed


def nearby(
    constants: Constants,
    source: Source,
    mask: Mask,
    special: Special,
    band: int,
    x: Result,
    y: Result,
    nearest: Result,
) -> None:
    """Of the sixteen pixels about each place, the index of the nearest valid one, or NaN.

    The place moves to the middle of all the valid ones.
    """
    c = constants[0]
    for n in range(0, x.size, WIDTH):
        across, down = load(x, n) - 0.5, load(y, n) - 0.5
        best, least = splat(NAN), splat(100.0)
        count = sum_x = sum_y = splat(0.0)
        for m in range(16):
            j, i = floor(across) + (m % 4 - 1), floor(down) + (m // 4 - 1)
            index = index_of(c, j, i)
            pixel = pixel_at(c, source, mask, special, band * c.width * c.height, index)
            valid, distance = pixel == pixel, fma(j - across, j - across, (i - down) * (i - down))
            nearer = valid & (distance < least)
            best, least = where(nearer, index, best), where(nearer, distance, least)
            count = where(valid, count + 1.0, count)
            sum_x, sum_y = where(valid, sum_x + j, sum_x), where(valid, sum_y + i, sum_y)
        store(nearest, n, best)
        store(x, n, sum_x / count + 0.5)
        store(y, n, sum_y / count + 0.5)
