"""The true areas that the cells of one grid share with the pixels of another.

A piece is a cell, or a quarter of a piece. It comes as nine places among the pixels: its corners
and the middles of its sides in turn, and then its centre. Each side is the parabola through its
three places. By Green's theorem, the area within a pixel is ∮ P dy, where ∂P/∂x is the true area
for a unit of x and y. That density is a polynomial in the pixel's own x and y, from −½ to ½.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from .compiler import AtLeast, Constants, Input, Output, Record, formula, numbers

_INTEGERS = "count level depth is_zonal room"
LAYOUT = np.dtype(
    [*((name, "i8") for name in _INTEGERS.split()), *numbers("period first_pole second_pole")]
)
PLACES = 9
TERMS = 8  # of a density: 1, y, y², y³, y⁴, x, xy, x²
DONE, SPLIT, LOST = range(3)  # a lost piece has no place at all
PIECE, PIXEL, AREA, SHARE = range(4)  # of an overlap; the share is of the piece
_MOST_CHORDS = 16  # for a side
VERTICES = 4 * _MOST_CHORDS + 1

_TOLERANCE = 1e-4  # pixels, by which chords may miss a side. The area between them is zero
_BENT, _TORN = 0.01, 0.1  # of a piece's size
_POLAR_LEVELS = 6  # more, for the few pieces around a pole of the pixels
_NEGLIGIBLE = 1e-5  # of a pixel: the shape of a smaller piece does not matter
_SLIVER = 1e-8  # of the smaller of a piece and a pixel: less than this is rounding
_GAUSS = math.sqrt(0.15)  # the outer nodes of the three-point rule on a unit interval

_Places = Annotated[Output, AtLeast("count", PLACES)]
_Outline = Annotated[Output, AtLeast(VERTICES)]


@formula
def _primitive(d: Input, k: int, x: float, y: float) -> float:
    """P: the density's integral from the pixel's left side to x."""
    level = d[k] + y * (d[k + 1] + y * (d[k + 2] + y * (d[k + 3] + y * d[k + 4])))
    slope, square = d[k + 5] + y * d[k + 6], x * x
    return level * (x + 0.5) + slope * 0.5 * (square - 0.25) + d[k + 7] * (square * x + 0.125) / 3


@formula
def _along(d: Input, k: int, x1: float, y1: float, x2: float, y2: float) -> float:
    """∫ P dy on a line within the pixel, exactly."""
    x, y, dx, dy = 0.5 * (x1 + x2), 0.5 * (y1 + y2), _GAUSS * (x2 - x1), _GAUSS * (y2 - y1)
    outer = _primitive(d, k, x - dx, y - dy) + _primitive(d, k, x + dx, y + dy)
    return (y2 - y1) * (5 * outer + 8 * _primitive(d, k, x, y)) / 18


@formula
def _clipped(t: float) -> float:
    return min(max(t, -0.5), 0.5)


@formula
def _chord(d: Input, k: int, x1: float, y1: float, x2: float, y2: float) -> tuple[float, float]:
    """What a line adds to the true area and to the plain one, once it is pressed into the pixel."""
    low, high = _clipped(y1), _clipped(y2)
    if low == high or max(x1, x2) <= -0.5:
        return 0.0, 0.0
    slope = (x2 - x1) / (y2 - y1)
    a, b = x1 + (low - y1) * slope, x1 + (high - y1) * slope
    if min(a, b) >= 0.5:
        return _along(d, k, 0.5, low, 0.5, high), high - low
    if max(a, b) <= -0.5:
        return 0.0, 0.0
    start, end = _clipped(a), _clipped(b)
    enters = low if start == a else low + (start - a) / (b - a) * (high - low)
    leaves = high if end == b else high + (end - b) / (b - a) * (high - low)
    true, plain = (
        _along(d, k, start, enters, end, leaves),
        (leaves - enters) * (start + end + 1) / 2,
    )
    if a > 0.5:
        true, plain = true + _along(d, k, 0.5, low, 0.5, enters), plain + (enters - low)
    if b > 0.5:
        true, plain = true + _along(d, k, 0.5, leaves, 0.5, high), plain + (high - leaves)
    return true, plain


@formula
def _bulge(v: Output, n: int, side: int) -> float:
    return v[n + 2 * side + 1] - 0.5 * (v[n + 2 * side] + v[n + (2 * side + 2) % 8])


@formula
def _span(v: Output, start: int, count: int) -> tuple[float, float]:
    low = high = v[start]
    for m in range(start + 1, start + count):
        low, high = min(low, v[m]), max(high, v[m])
    return low, high


@formula
def _bend(x: Output, y: Output, n: int) -> float:
    """How far the places are from those of a straight quadrilateral."""
    across = x[n + 8] - 0.25 * (x[n + 1] + x[n + 3] + x[n + 5] + x[n + 7])
    down = y[n + 8] - 0.25 * (y[n + 1] + y[n + 3] + y[n + 5] + y[n + 7])
    square = across * across + down * down
    for side in range(4):
        across, down = _bulge(x, n, side), _bulge(y, n, side)
        square = max(square, across * across + down * down)
    return math.sqrt(square)


@formula
def _turns(c: Record, west: float, east: float, x_edges: Input) -> tuple[int, int]:
    """The range of whole turns that bring a span of x onto the pixels."""
    first, last = x_edges[0], x_edges[x_edges.size - 1]
    if c.period == 0:
        return 0, 1 if west < last and east > first else 0
    return math.ceil((first - east) / c.period), math.floor((last - west) / c.period) + 1


@formula
def _is_near(
    c: Record, box: tuple[float, float, float, float], reach: float, x_edges: Input, y_edges: Input
) -> bool:
    west, east, top, bottom = box
    first, stop = _turns(c, west - reach, east + reach, x_edges)
    return first < stop and top - reach < y_edges[y_edges.size - 1] and bottom + reach > y_edges[0]


@formula
def _area_of(x: Output, y: Output, n: int) -> float:
    """Of the triangles between a piece's centre and its other places."""
    area, centre = 0.0, n + 8
    for m in range(8):
        a, b = n + m, n + (m + 1) % 8
        ahead = (x[a] - x[centre]) * (y[b] - y[centre])
        area += abs(ahead - (x[b] - x[centre]) * (y[a] - y[centre])) / 2
    return area


@formula
def _is_cut_elsewhere(
    c: Record, x: Output, y: Output, n: int, size: float, x_edges: Input, y_edges: Input
) -> bool:
    """Whether a cut parts a piece in two, neither of which is near the pixels."""
    jumps, longest = 0, 0.0
    for m in range(8):
        a, b = n + m, n + (m + 1) % 8
        step = abs(x[b] - x[a]) + abs(y[b] - y[a])
        jumps, longest = (jumps + 1, longest) if step > size / 8 else (jumps, max(longest, step))
    if jumps != 2 or c.period:
        return False
    for m in range(n, n + PLACES):
        if _is_near(c, (x[m], x[m], y[m], y[m]), 4 * longest, x_edges, y_edges):
            return False
    return True


@formula
def _examined(
    c: Record, x: Output, y: Output, n: int, x_edges: Input, y_edges: Input
) -> tuple[int, bool]:
    """A piece's fate, and whether it counts as it is. Its x is brought to within one turn."""
    known = 0
    for m in range(n, n + PLACES):
        known += 1 if abs(x[m]) + abs(y[m]) < 1e15 else 0
    if known < PLACES:
        return (DONE if c.level >= c.depth else SPLIT if known else LOST), False
    if c.period:
        for m in range(n, n + 8):
            x[m] -= c.period * math.floor((x[m] - x[n + 8]) / c.period + 0.5)
    west, east = _span(x, n, PLACES)
    top, bottom = _span(y, n, PLACES)
    size, bend = math.sqrt((east - west) ** 2 + (bottom - top) ** 2), _bend(x, y, n)
    if not _is_near(c, (west, east, top, bottom), 2 * bend, x_edges, y_edges):
        return DONE, False
    if bend <= _BENT * size and bend * bend <= _TOLERANCE * size:
        return DONE, True
    if size < 1 and _area_of(x, y, n) < _NEGLIGIBLE:  # as along the line that a pole may become
        return DONE, True
    if bend > _TORN * size and _is_cut_elsewhere(c, x, y, n, size, x_edges, y_edges):
        return DONE, False
    to_pole = min(abs(y[n + 8] - c.first_pole), abs(y[n + 8] - c.second_pole))
    if c.level < c.depth + (_POLAR_LEVELS if to_pole < 4 * (bottom - top) else 0):
        return SPLIT, False
    return DONE, bend <= _TORN * size


@formula
def _outline(x: Output, y: Output, n: int, xs: Output, ys: Output) -> int:
    """Chords around the same area as the parabolas. Returns their number."""
    count = 0
    for side in range(4):
        a, b = n + 2 * side, n + (2 * side + 2) % 8
        dx, dy, across, down = x[b] - x[a], y[b] - y[a], _bulge(x, n, side), _bulge(y, n, side)
        sagitta = abs(dx * down - dy * across) / (math.sqrt(dx * dx + dy * dy) + 1e-300)
        chords, gain = 1, 0.0
        if sagitta > 1e-11:
            chords = int(min(2 + math.sqrt(sagitta / _TOLERANCE), _MOST_CHORDS))
            gain = 4 / (1 - 1 / (chords * chords))
        for m in range(chords):
            t = m / chords
            xs[count] = x[a] + t * dx + gain * t * (1 - t) * across
            ys[count] = y[a] + t * dy + gain * t * (1 - t) * down
            count += 1
    xs[count], ys[count] = xs[0], ys[0]
    return count


@formula
def _pixel_at(edges: Input, value: float) -> int:
    """The pixel that holds a place, or the nearest."""
    low, high = 0, edges.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@formula
def _within(
    d: Input, k: int, xs: Output, ys: Output, chords: int, box: tuple[float, float, float, float]
) -> tuple[float, float]:
    """The outline's true and plain area in a pixel, as signed parts of the pixel's plain area."""
    left, right, top, bottom = box
    x, y, per_x, per_y = (
        (left + right) / 2,
        (top + bottom) / 2,
        1 / (right - left),
        1 / (bottom - top),
    )
    true = plain = 0.0
    x1, y1 = (xs[0] - x) * per_x, (ys[0] - y) * per_y
    for m in range(1, chords + 1):
        x2, y2 = (xs[m] - x) * per_x, (ys[m] - y) * per_y
        more_true, more_plain = _chord(d, k, x1, y1, x2, y2)
        true, plain, x1, y1 = true + more_true, plain + more_plain, x2, y2
    return true, plain


@formula
def _plain_area(xs: Output, ys: Output, chords: int) -> float:
    area = 0.0
    for m in range(chords):
        area += ((xs[m] - xs[0]) + (xs[m + 1] - xs[0])) * (ys[m + 1] - ys[m])
    return area / 2


def find(
    constants: Constants,
    x: _Places,
    y: _Places,
    x_edges: Annotated[Input, AtLeast(2)],
    y_edges: Annotated[Input, AtLeast(2)],
    densities: Input,
    xs: _Outline,
    ys: _Outline,
    fates: Annotated[Output, AtLeast("count")],
    overlaps: Annotated[Output, AtLeast("room", 4)],
) -> int:
    """Returns the number of overlaps. If that is more than the ``room``, the rest are not written.

    ``densities`` has the terms of each pixel or, if it ``is_zonal``, of each row.
    """
    c, found, width = constants[0], 0, x_edges.size - 1
    for piece in range(c.count):
        fate, counts = _examined(c, x, y, piece * PLACES, x_edges, y_edges)
        fates[piece] = fate
        if not counts:
            continue
        chords = _outline(x, y, piece * PLACES, xs, ys)
        whole = _plain_area(xs, ys, chords)
        west, east = _span(xs, 0, chords)
        top, bottom = _span(ys, 0, chords)
        first, stop = _turns(c, west, east, x_edges)
        for turn in range(first, stop if whole else first):
            shift = turn * c.period
            left, right = _pixel_at(x_edges, west + shift), _pixel_at(x_edges, east + shift)
            for i in range(_pixel_at(y_edges, top), _pixel_at(y_edges, bottom) + 1):
                for j in range(left, right + 1):
                    box = x_edges[j] - shift, x_edges[j + 1] - shift, y_edges[i], y_edges[i + 1]
                    size = math.copysign((box[1] - box[0]) * (box[3] - box[2]), whole)
                    if size == 0:
                        continue
                    terms = TERMS * (i if c.is_zonal else i * width + j)
                    true, plain = _within(densities, terms, xs, ys, chords, box)
                    if true * size > 0 and plain * size > _SLIVER * min(abs(whole), abs(size)):
                        if found < c.room:
                            overlaps[PIECE * c.room + found] = piece
                            overlaps[PIXEL * c.room + found] = i * width + j
                            overlaps[AREA * c.room + found] = true * size
                            overlaps[SHARE * c.room + found] = plain * size / abs(whole)
                        found += 1
    return found
