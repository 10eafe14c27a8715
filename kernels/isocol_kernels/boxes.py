"""The box about each place, and the least, the greatest or the commonest value in it."""

from __future__ import annotations

import math

import numpy as np

from .compiler import (
    Constants,
    Flags,
    Input,
    Output,
    Pixels,
    Record,
    Result,
    Rows,
    Vector,
    formula,
)
from .elementary import hypot
from .lanes import WIDTH, Lanes, where
from .memory import load, store
from .patches import COLUMNS, LEFT, LENGTH, ROWS, START, TOP
from .windows import BESIDE, FILL, LAYOUT, Mask, Source, Special, is_valid

__all__ = ["LAYOUT"]

LEAST, GREATEST, COMMONEST = range(3)
SLIVER = 1e-6  # pixels: places are no better than this
_SMALLEST = 10 * SLIVER  # of a box's reach


@formula
def _half_step(middle: Lanes, before: Lanes, after: Lanes) -> Lanes:
    """The mean of two opposite steps; or the lesser, if the other meets an edge or a cut."""
    a, b = abs(before - middle), abs(after - middle)
    near = where((a < b) | ~(b == b), a, b)
    far = where(a < b, b, a) + (b - b)
    return where(far < 2.0 * near + 1.0, 0.5 * (a + b), where(near == near, near, 0.0))


def reaches(
    middle: Vector,
    left: Vector,
    right: Vector,
    up: Vector,
    down: Vector,
    most: float,
    reach: Result,
) -> None:
    """Along one axis, half of a box with the spread of a pixel's image, however it is turned."""
    for n in range(0, middle.size, WIDTH):
        here = load(middle, n)
        across = _half_step(here, load(left, n), load(right, n))
        half = hypot(across, _half_step(here, load(up, n), load(down, n)))
        store(reach, n, where(half < _SMALLEST, _SMALLEST, where(half > most, most, half)))


@formula
def _span(low: float, high: float) -> tuple[int, int]:
    """The pixels of which a stretch covers more than a sliver."""
    return math.floor(low + SLIVER), math.ceil(high - SLIVER)


@formula
def _column(c: Record, j: int) -> int:
    """In the window."""
    j -= c.left
    return j if 0 <= j < c.columns else j % c.columns


@formula
def _extreme(
    c: Record,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    plane: int,
    box: tuple[float, ...],
    greatest: bool,
) -> int:
    """The index of the least or the greatest pixel, or −1."""
    west, top, east, bottom = box
    (first, stop), (first_row, stop_row) = _span(west, east), _span(top, bottom)
    best, record = -1, source[0]
    for i in range(first_row, stop_row):
        for j in range(first, stop):
            k = (i - c.top) * c.width + _column(c, j)
            value = source[np.uint64(plane + k)]
            is_better = best < 0 or (value > record if greatest else value < record)
            if is_better and is_valid(c, source, mask, special, plane, k):
                best, record = plane + k, value
    return best


@formula
def _slot(source: Pixels, k: int, slots: Rows, tally: Output) -> int:
    """Where a pixel's value is in the hash table ``slots``, or the free place for it.

    A slot holds the number, from 1, of an entry of the ``tally``.
    """
    last = np.uint64(slots.size - 1)
    digits = np.uint64(
        min(abs(source[k] * 7.3e9) % 4.1e15, 4.1e15) if source[k] - source[k] == 0 else 0
    )
    slot = (digits * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & last
    while slots[slot] and source[int(tally[3 * (slots[slot] - 1)])] != source[k]:
        slot = (slot + np.uint64(1)) & last
    return int(slot)


@formula
def _commonest(
    c: Record,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    plane: int,
    box: tuple[float, ...],
    slots: Rows,
    tally: Output,
) -> int:
    """The index of a pixel whose value covers the most, or −1. Of equals, the least wins."""
    west, top, east, bottom = box
    (first, stop), (first_row, stop_row) = _span(west, east), _span(top, bottom)
    count, entry = 0, -1  # an entry of the tally has a pixel's index, its slot, and its cover
    for i in range(first_row, stop_row):
        height = min(i + 1.0, bottom) - max(float(i), top)
        for j in range(first, stop):
            k = (i - c.top) * c.width + _column(c, j)
            if not is_valid(c, source, mask, special, plane, k):
                continue
            if entry < 0 or source[int(tally[entry])] != source[plane + k]:
                slot = _slot(source, plane + k, slots, tally)
                if not slots[slot]:
                    tally[3 * count] = plane + k
                    tally[3 * count + 1] = slot
                    tally[3 * count + 2] = 0.0
                    count += 1
                    slots[slot] = count
                entry = 3 * (slots[slot] - 1)
            tally[entry + 2] += height * (min(j + 1.0, east) - max(float(j), west))
    best, most = -1, 0.0
    for entry in range(0, 3 * count, 3):
        k, cover = int(tally[entry]), tally[entry + 2]
        slots[int(tally[entry + 1])] = 0
        is_tie = abs(cover - most) <= 1e-6 * most
        if source[k] < source[best] if is_tie else cover > most:
            best, most = k, cover
    return best


@formula
def _box(c: Record, x: float, y: float, x_reach: float, y_reach: float) -> tuple[float, ...]:
    """Cut to the raster."""
    west, east = x - x_reach, x + x_reach
    if not c.periodic:
        west, east = max(west, 0.0), min(east, float(c.columns))
    return west, max(y - y_reach, 0.0), east, min(y + y_reach, float(c.rows))


@formula
def _is_in_window(c: Record, box: tuple[float, ...]) -> bool:
    west, top, east, bottom = box
    (first, stop), (first_row, stop_row) = _span(west, east), _span(top, bottom)
    has_columns = c.width == c.columns or _column(c, first) + stop - first <= c.width
    return has_columns and first_row >= c.top and stop_row <= c.top + c.height


def summarise(
    constants: Constants,
    source: Source,
    mask: Mask,
    special: Special,
    out: Pixels,
    hit: Flags,
    table: Input,
    x: Vector,
    y: Vector,
    x_reach: Vector,
    y_reach: Vector,
    statistic: int,
    slots: Rows,
    tally: Output,
) -> bool:
    """Write the results that exist, and say whether the window sufficed.

    For the commonest, ``slots`` is a power of two of zeros, at least twice as many as a box has
    values, and ``tally`` has room for three numbers a value.
    """
    c = constants[0]
    for k in range(0, table.size, LENGTH):
        width = int(table[k + COLUMNS])
        top, left = int(table[k + TOP]) - c.out_top, int(table[k + LEFT]) - c.out_left
        for m in range(int(table[k + ROWS]) * width):
            n, i, j = int(table[k + START]) + m, top + m // width, left + m % width
            if not abs(x[n] + y[n]) < 1e15:
                continue
            box = _box(c, x[n], y[n], x_reach[n], y_reach[n])
            if not (box[2] - box[0] > 2 * SLIVER and box[3] - box[1] > 2 * SLIVER):
                continue
            if not _is_in_window(c, box):
                return False
            for band in range(c.bands):
                plane = band * c.width * c.height
                if statistic == COMMONEST:
                    found = _commonest(c, source, mask, special, plane, box, slots, tally)
                else:
                    found = _extreme(c, source, mask, special, plane, box, statistic == GREATEST)
                if found < 0:
                    continue
                value = special[BESIDE] if source[found] == special[FILL] else source[found]
                out[band * c.out_plane + i * c.out_pitch + j] = value
                if hit.size:
                    hit[i * c.hit_pitch + j] = 1
    return True
