"""A window of a source raster, and the part of the output that it is resampled into.

Places are in pixels of the whole raster, from its first corner: pixel j covers [j, j + 1). Weights
never depend on the window, so neither does a result. ``special`` holds the source's nodata, the
output's, and what a value equal to the latter becomes. A ``mask`` or a ``hit`` may be empty.
"""

from typing import Annotated

import numpy as np

from .compiler import OR_EMPTY, READ_ONLY, AtLeast, Flags, Pixels, Record, formula, numbers
from .elementary import NAN
from .lanes import Lanes, floor, fma, splat, where
from .pixels import like, put, single, widened

_INTEGERS = (
    "columns rows periodic "  # the raster
    "left top width height bands has_nodata "  # its window
    "out_left out_top out_pitch out_plane hit_pitch is_integer"  # the output
)
LAYOUT = np.dtype([*((name, "i8") for name in _INTEGERS.split()), *numbers("low high")])
NODATA, FILL, BESIDE = range(3)
SLIVER = 1e-9  # pixels: less than this is rounding

# The arrays that every loop over a window takes.
Source = Annotated[Pixels, READ_ONLY, AtLeast("bands", "height", "width")]
Mask = Annotated[Flags, READ_ONLY, AtLeast("height", "width"), OR_EMPTY]
Special = Annotated[Pixels, READ_ONLY, AtLeast(3)]


@formula
def within(x: Lanes, size: int) -> Lanes:
    """A coordinate in [0, size), or NaN outside the raster."""
    inside = abs(x - 0.5 * size) <= 0.5 * size + SLIVER
    return where(inside, where(x < 0.0, 0.0, where(x < size, x, size * (1 - 2e-16))), NAN)


@formula
def index_of(c: Record, j: Lanes, i: Lanes) -> Lanes:
    """Where the raster's column j and row i are in the window, or NaN."""
    j, i = j - c.left, i - c.top
    if c.periodic:
        j = fma(floor((j + 0.5) * (1 / c.columns)), -c.columns, j)
    inside = (j >= 0.0) & (j < c.width) & (i >= 0.0) & (i < c.height)
    return where(inside, fma(i, c.width, j), NAN)


@formula
def is_valid(c: Record, source: Pixels, mask: Flags, special: Pixels, plane: int, k: int) -> bool:
    value = source[np.uint64(plane + k)]
    is_marked = c.has_nodata != 0 and value == special[NODATA]
    return value == value and not is_marked and (mask.size == 0 or mask[np.uint64(k)] > 0)


@formula
def pixel_at(
    c: Record, source: Pixels, mask: Flags, special: Pixels, plane: int, index: Lanes
) -> Lanes:
    if mask.size:
        index = where(single(mask, 0, index, 0, False)[0] > 0.0, index, NAN)
    return widened(single(source, plane, index, special[NODATA], c.has_nodata != 0)[0])


@formula
def rounded(c: Record, value: Lanes) -> Lanes:
    if not c.is_integer:
        return value
    value = floor(value + 0.5)
    return where(value < c.low, c.low, where(value > c.high, c.high, value))


@formula
def deliver(
    c: Record, special: Pixels, out: Pixels, hit: Flags, band: int, i: int, j: int, value: Lanes
) -> None:
    """Write the lanes that are not NaN, from column j of the output window's row i on."""
    put(out, band * c.out_plane + i * c.out_pitch + j, value, special[FILL], special[BESIDE])
    if hit.size:
        put(
            hit, i * c.hit_pitch + j, like(hit, where(value == value, splat(1.0), splat(NAN))), 1, 1
        )
