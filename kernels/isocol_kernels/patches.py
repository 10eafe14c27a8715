"""Rectangles of pixels, and the polynomials that give their places in another raster.

A row of a table is a patch. If it is ``FITTED``, its places are two polynomials in
s = (column − ``MIDDLE_COLUMN``)·``SHRINK`` and in the like t of the row. Otherwise they are in two
arrays, row after row from ``START``.
"""

from __future__ import annotations

from typing import Annotated

from .compiler import AtLeast, Input, Output, Result, Vector, formula
from .lanes import WIDTH, Lanes, fma, ramp, rint, splat
from .memory import load, store

ORDER = 6  # terms in each variable
TERMS = ORDER * ORDER
TOP, LEFT, ROWS, COLUMNS, MIDDLE_ROW, MIDDLE_COLUMN, SHRINK, FITTED, START, FIRST_TERM = range(10)
LENGTH = FIRST_TERM + 2 * TERMS

# Places are rounded to 2⁻²² of a pixel. Then an aligned copy lies exactly on its source's pixels,
# whatever the rounding on the way, and a float32 holds every weight.
QUANTUM = 2.0**-22
_ROUNDER = 1.5 * 2**52 * QUANTUM

Row = tuple[float, float, float, float, float, float]  # a polynomial in s
_Samples = Annotated[Input, AtLeast("miss", "s")]


@formula
def _in_t(table: Input, first: int, t: float) -> float:
    total = 0.0
    for k in range(ORDER - 1, -1, -1):
        total = total * t + table[first + k * ORDER]
    return total


@formula
def _row(table: Input, first: int, t: float) -> Row:
    low = _in_t(table, first, t), _in_t(table, first + 1, t), _in_t(table, first + 2, t)
    high = _in_t(table, first + 3, t), _in_t(table, first + 4, t), _in_t(table, first + 5, t)
    return low + high


@formula
def _in_s(a: Row, s: Lanes) -> Lanes:
    return fma(fma(fma(fma(fma(s, a[5], a[4]), s, a[3]), s, a[2]), s, a[1]), s, a[0])


@formula
def row_of(table: Input, k: int, i: float) -> tuple[Row, Row]:
    """The polynomials of row i of the patch that starts at ``table[k]``."""
    t = (table[k + TOP] + i - table[k + MIDDLE_ROW]) * table[k + SHRINK]
    return _row(table, k + FIRST_TERM, t), _row(table, k + FIRST_TERM + TERMS, t)


@formula
def places_on(table: Input, k: int, row: tuple[Row, Row], j: float) -> tuple[Lanes, Lanes]:
    """From column j of that row on."""
    first = table[k + LEFT] + j - table[k + MIDDLE_COLUMN]
    s = (ramp() + first) * table[k + SHRINK]
    across, down = row
    return (_in_s(across, s) + _ROUNDER) - _ROUNDER, (_in_s(down, s) + _ROUNDER) - _ROUNDER


def evaluate(table: Input, right: float, down: float, x: Result, y: Result) -> None:
    """Spell out the fitted patches' places, for points so far right and down from the centres."""
    for k in range(0, table.size, LENGTH):
        width = int(table[k + COLUMNS])
        for i in range(int(table[k + ROWS])):
            row, start = row_of(table, k, i + down), int(table[k + START]) + i * width
            xs, ys = x[start : start + width], y[start : start + width]
            for j in range(0, width, WIDTH):
                u, v = places_on(table, k, row, j + right)
                store(xs, j, u)
                store(ys, j, v)


def centres(table: Input, right: float, down: float, x: Result, y: Result) -> None:
    """Spell out the patches' own columns and rows."""
    for k in range(0, table.size, LENGTH):
        width = int(table[k + COLUMNS])
        for i in range(int(table[k + ROWS])):
            start = int(table[k + START]) + i * width
            xs, ys = x[start : start + width], y[start : start + width]
            for j in range(0, width, WIDTH):
                store(xs, j, ramp() + (table[k + LEFT] + j + right))
                store(ys, j, splat(table[k + TOP] + i + down))


def quantise(x: Result) -> None:
    for i in range(0, x.size, WIDTH):
        store(x, i, (load(x, i) + _ROUNDER) - _ROUNDER)


@formula
def _interpolant(solver: Input, samples: Input, start: int, table: Output, first: int) -> None:
    """Differences from the first sample keep the digits."""
    origin = samples[start]
    for a in range(ORDER):
        for b in range(ORDER):
            total = 0.0
            for i in range(ORDER):
                line = 0.0
                for j in range(ORDER):
                    line += solver[b * ORDER + j] * (samples[start + i * ORDER + j] - origin)
                total += solver[a * ORDER + i] * line
            table[first + a * ORDER + b] = total
    table[first] += origin


def fit(
    solver: Annotated[Input, AtLeast(TERMS)],
    s: Vector,
    t: Vector,
    x: _Samples,
    y: _Samples,
    table: Annotated[Output, AtLeast("miss", LENGTH)],
    miss: Output,
) -> None:
    """Interpolate each patch's first samples, and find its worst miss at all of them.

    ``s`` and ``t`` say where the samples lie: first on a square of nodes, whose inverse Vandermonde
    matrix is ``solver``. A patch with a NaN sample misses by NaN.
    """
    for n in range(miss.size):
        k, start = n * LENGTH + FIRST_TERM, n * s.size
        _interpolant(solver, x, start, table, k)
        _interpolant(solver, y, start, table, k + TERMS)
        worst = poison = 0.0
        for m in range(TERMS, s.size):
            u = v = 0.0
            for b in range(ORDER - 1, -1, -1):
                u = u * s[m] + _in_t(table, k + b, t[m])
                v = v * s[m] + _in_t(table, k + TERMS + b, t[m])
            distance = abs(u - x[start + m]) + abs(v - y[start + m])
            worst, poison = max(worst, distance), poison + distance * 0.0
        miss[n] = worst + poison


def to_pixels(inverse: Annotated[Input, AtLeast(9)], x: Result, y: Result) -> None:
    """Apply an inverse geotransform. A longitude first moves by whole turns to the raster."""
    a, b, d, e = inverse[0], inverse[1], inverse[2], inverse[3]
    x0, y0, middle, turn, per_turn = inverse[4], inverse[5], inverse[6], inverse[7], inverse[8]
    for i in range(0, x.size, WIDTH):
        east = load(x, i)
        east, north = fma(rint((east - middle) * per_turn), -turn, east) - x0, load(y, i) - y0
        store(x, i, fma(east, a, north * b))
        store(y, i, fma(east, d, north * e))
