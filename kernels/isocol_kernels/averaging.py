"""The mean over a box about each place. A pixel counts by how much of it the box covers.

Each lane is an output pixel, and they all step through their boxes together.
"""

from __future__ import annotations

from .boxes import SLIVER
from .compiler import Constants, Flags, Input, Pixels, Record, Vector, formula
from .elementary import NAN
from .lanes import WIDTH, Lanes, anywhere, floor, fma, least, ramp, splat, where
from .memory import load
from .patches import COLUMNS, LEFT, LENGTH, ROWS, START, TOP
from .pixels import like, quad, widened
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
)

__all__ = ["LAYOUT"]

Stretch = tuple[Lanes, Lanes, Lanes, Lanes]  # its two ends, its first pixel, and how many it has


@formula
def _stretch(middle: Lanes, reach: Lanes, start: float, stop: float) -> Stretch:
    """Cut to the raster. It has no pixel if it covers only a sliver."""
    low, high = middle - reach, middle + reach
    low, high = where(low < start, start, low), where(high > stop, stop, high)
    first = floor(low + SLIVER)
    return low, high, first, where(high - low > 2 * SLIVER, -floor(SLIVER - high) - first, 0.0)


@formula
def _step(stretch: Stretch, k: int) -> tuple[Lanes, Lanes]:
    """A stretch's pixel number k, or NaN past its last; and how much of that it covers."""
    low, high, first, count = stretch
    start = first + k
    cover = where(start + 1.0 < high, start + 1.0, high) - where(start > low, start, low)
    return where(count > k, start, NAN), cover


@formula
def _added(sums: tuple[Lanes, Lanes], pixel: Lanes, part: Lanes, j: Lanes) -> tuple[Lanes, Lanes]:
    """A row's sum and cover, with a part of its pixel in column j."""
    line, cover = sums
    counts = (pixel == pixel) & (j == j)
    return where(counts, fma(part, pixel, line), line), where(counts, cover + part, cover)


@formula
def _read_in_fours(c: Record, left: Lanes, top: Lanes, width: int) -> int:
    """How many columns of the boxes are loaded four at a time, which is twice as quick.

    None are, if a four would pass the window's edge or the raster's seam.
    """
    count = (width + 2) // 4 * 4  # one column that is left over is quicker alone
    first, last = index_of(c, left, top), index_of(c, left + (count - 1), top)
    is_broken = (first == first) & ~(last - first == count - 1)
    return 0 if anywhere(is_broken) else count


@formula
def _mean(
    c: Record,
    source: Pixels,
    mask: Flags,
    special: Pixels,
    plane: int,
    across: Stretch,
    down: Stretch,
    exists: Lanes,
) -> Lanes:
    width = int(-least(where(exists, -across[3], 0.0)))
    height = int(-least(where(exists, -down[3], 0.0)))
    left = where(exists, across[2], NAN)
    in_fours = 0 if mask.size else _read_in_fours(c, left, down[2], width)
    total = weights = splat(0.0)
    for row in range(height):
        i, share = _step(down, row)
        start, sums = index_of(c, left, i), (splat(0.0), splat(0.0))
        for column in range(0, in_fours, 4):
            four = quad(source, plane, start + column, special[NODATA], c.has_nodata != 0)
            for k in range(4):
                j, part = _step(across, column + k)
                sums = _added(sums, widened(four[k]), part, j)
        for column in range(in_fours, width):
            j, part = _step(across, column)
            pixel = pixel_at(c, source, mask, special, plane, index_of(c, j, i))
            sums = _added(sums, pixel, part, j)
        line, cover = sums
        total = where(cover > 0.0, fma(share, line, total), total)
        weights = where(cover > 0.0, fma(share, cover, weights), weights)
    return total / weights


@formula
def _is_in_window(c: Record, across: Stretch, down: Stretch) -> Lanes:
    (_, _, left, columns), (_, _, top, rows) = across, down
    return index_of(c, left, top) + index_of(c, left + columns - 1.0, top + rows - 1.0) >= 0.0


def average(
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
) -> bool:
    """Write the results that exist, and say whether the window sufficed."""
    c = constants[0]
    west, east = (-1e15, 1e15) if c.periodic else (0.0, float(c.columns))
    for k in range(0, table.size, LENGTH):
        width = int(table[k + COLUMNS])
        top, left = int(table[k + TOP]) - c.out_top, int(table[k + LEFT]) - c.out_left
        for i in range(int(table[k + ROWS])):
            for j in range(0, width, WIDTH):
                n = int(table[k + START]) + i * width + j
                middle = where(ramp() < width - j, load(x, n), NAN)
                across = _stretch(middle, load(x_reach, n), west, east)
                down = _stretch(load(y, n), load(y_reach, n), 0.0, float(c.rows))
                exists = across[3] * down[3] > 0.0
                if anywhere(exists & ~_is_in_window(c, across, down)):
                    return False
                for band in range(c.bands):
                    plane = band * c.width * c.height
                    mean = _mean(c, source, mask, special, plane, across, down, exists)
                    value = like(out, rounded(c, mean))
                    deliver(c, special, out, hit, band, top + i, left + j, value)
    return True
