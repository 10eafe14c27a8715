"""The sum: each source pixel's value is shared among the output pixels that its image covers.

That image is the quadrilateral of its corners. Its shares add up to 1 however it lies, so the total
is kept. Where its sides cross, as a thin and bent image's do, it counts as two triangles, so that
no share is negative. Here the patches are the source's, and the places are in the output.
"""

from __future__ import annotations

import math
from typing import Annotated

from .compiler import (
    OR_EMPTY,
    PER_POINT,
    AtLeast,
    Constants,
    Flags,
    Input,
    Output,
    Pixels,
    Record,
    Vector,
    formula,
)
from .patches import COLUMNS, LEFT, LENGTH, ROWS, START, TOP
from .windows import LAYOUT, Mask, Source, Special, is_valid

__all__ = ["LAYOUT"]

_Planes = Annotated[Output, AtLeast("bands", "out_plane")]


@formula
def _integral(t: float) -> float:
    """Of t clipped to [0, 1]."""
    return 0.0 if t < 0 else 0.5 * t * t if t < 1 else t - 0.5


@formula
def _beside(x1: float, y1: float, x2: float, y2: float) -> float:
    """The signed area of the unit square that lies to the left of an edge."""
    low, high = min(max(y1, 0.0), 1.0), min(max(y2, 0.0), 1.0)
    if low == high or max(x1, x2) <= 0:
        return 0.0
    if min(x1, x2) >= 1:
        return high - low
    slope = (x2 - x1) / (y2 - y1)
    a, b = x1 + (low - y1) * slope, x1 + (high - y1) * slope
    if abs(b - a) < 1e-7:
        return (high - low) * min(max(0.5 * (a + b), 0.0), 1.0)
    return (high - low) * (_integral(b) - _integral(a)) / (b - a)


@formula
def _overlap(xs: tuple[float, ...], ys: tuple[float, ...], j: int, i: int) -> float:
    """The signed area of a quadrilateral within the pixel (j, i)."""
    area = 0.0
    for m in range(4):
        area += _beside(xs[m - 1] - j, ys[m - 1] - i, xs[m] - j, ys[m] - i)
    return area


@formula
def _turn(xs: tuple[float, ...], ys: tuple[float, ...], m: int) -> float:
    """The signed area of the triangle at corner m."""
    before, after = m - 1, (m + 1) % 4
    ahead = (xs[m] - xs[before]) * (ys[after] - ys[m])
    return 0.5 * (ahead - (ys[m] - ys[before]) * (xs[after] - xs[m]))


@formula
def _is_crossed(xs: tuple[float, ...], ys: tuple[float, ...]) -> bool:
    """Whether two sides cross, so that one loop of the quadrilateral has a negative area."""
    return _turn(xs, ys, 0) * _turn(xs, ys, 2) < 0 and _turn(xs, ys, 1) * _turn(xs, ys, 3) < 0


@formula
def _halves_overlap(xs: tuple[float, ...], ys: tuple[float, ...], j: int, i: int) -> float:
    """The area within the pixel (j, i) of the triangles on both sides of the first diagonal."""
    first = _overlap((xs[0], xs[1], xs[2], xs[2]), (ys[0], ys[1], ys[2], ys[2]), j, i)
    second = _overlap((xs[0], xs[2], xs[3], xs[3]), (ys[0], ys[2], ys[3], ys[3]), j, i)
    return abs(first) + abs(second)


@formula
def _add(
    c: Record,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    k: int,
    place: int,
    share: float,
    area: float,
    total: Output,
    cover: Output,
) -> None:
    for band in range(c.bands):
        plane = band * c.width * c.height
        if is_valid(c, source, mask, special, plane, k):
            total[band * c.out_plane + place] += share * source[plane + k]
            cover[band * c.out_plane + place] += area


def spread(
    constants: Constants,
    source: Source,
    mask: Mask,
    special: Special,
    total: _Planes,
    cover: _Planes,
    table: Input,
    x: Vector,
    y: Vector,
    torn: Annotated[Flags, PER_POINT, OR_EMPTY],
) -> None:
    """Add the shares to ``total``, and the areas to ``cover``.

    The table has a row and a column more than its pixels, for their corners. A pixel is skipped
    where ``torn``, which may be empty, is set at its first corner.
    """
    c = constants[0]
    out_right, out_bottom = c.out_left + c.out_pitch, c.out_top + c.out_plane // c.out_pitch
    for k in range(0, table.size, LENGTH):
        width = int(table[k + COLUMNS])
        for row in range(int(table[k + ROWS]) - 1):
            for column in range(width - 1):
                n = int(table[k + START]) + row * width + column
                xs = x[n], x[n + 1], x[n + width + 1], x[n + width]
                ys = y[n], y[n + 1], y[n + width + 1], y[n + width]
                west, east, top, bottom = min(xs), max(xs), min(ys), max(ys)
                is_near = (
                    west < out_right
                    and east > c.out_left
                    and top < out_bottom
                    and bottom > c.out_top
                )
                if not is_near or (torn.size and torn[n]):
                    continue
                pixel = (
                    (int(table[k + TOP]) + row - c.top) * c.width
                    + int(table[k + LEFT])
                    + column
                    - c.left
                )
                area = 0.5 * ((xs[2] - xs[0]) * (ys[3] - ys[1]) - (xs[3] - xs[1]) * (ys[2] - ys[0]))
                is_crossed = _is_crossed(xs, ys)
                if is_crossed:
                    area = abs(_turn(xs, ys, 1)) + abs(_turn(xs, ys, 3))
                is_whole = math.floor(west) + 1 >= east and math.floor(top) + 1 >= bottom
                for i in range(max(math.floor(top), c.out_top), min(math.ceil(bottom), out_bottom)):
                    for j in range(
                        max(math.floor(west), c.out_left), min(math.ceil(east), out_right)
                    ):
                        if is_whole:
                            share = 1.0
                        elif is_crossed:
                            share = _halves_overlap(xs, ys, j, i) / area
                        else:
                            share = _overlap(xs, ys, j, i) / area
                        if share > 1e-14:
                            place = (i - c.out_top) * c.out_pitch + j - c.out_left
                            _add(
                                c,
                                source,
                                mask,
                                special,
                                pixel,
                                place,
                                share,
                                abs(share * area),
                                total,
                                cover,
                            )


def weigh(
    constants: Constants,
    source: Source,
    mask: Mask,
    special: Special,
    total: _Planes,
    weight: _Planes,
    cover: _Planes,
    pixels: Vector,
    places: Vector,
    areas: Vector,
    shares: Vector,
) -> None:
    """For a weighted mean: add each valid source pixel to its place in the output, in order."""
    c = constants[0]
    for band in range(c.bands):
        plane = band * c.width * c.height
        for n in range(pixels.size):
            k, place = int(pixels[n]), band * c.out_plane + int(places[n])
            if is_valid(c, source, mask, special, plane, k):
                total[place] += areas[n] * source[plane + k]
                weight[place] += areas[n]
                cover[place] += shares[n]
