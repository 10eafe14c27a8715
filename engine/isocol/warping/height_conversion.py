"""Convert the heights in a window of a warp's output.

A new height is the old one times a gain, plus an offset that changes slowly with the place. So the
offset is computed on a lattice and interpolated. Where that would miss, as along the edges of a
geoid's cells, each pixel is converted by itself. The lattice is anchored to the whole output, so a
window changes no value.
"""

from dataclasses import dataclass

import numpy as np

from isocol_kernels import heights
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Indices, Mask, Pixels
from ..crs.heights import METRES
from ..crs.running import AGREEMENT
from ..grids.spec import Window
from ..rasters.raster import GeoBox, Nodata
from ..transforms.pipeline import Pipeline
from ..transforms.vertical import vertical_of
from .resampler import beside, memory_of

_BAND = 64, 4096  # pixels that are converted at a time, so that they stay in the cache
_FINE_PIXEL = 60  # metres, below which a geoid's cells are far apart, and the lattice can be too


@dataclass(frozen=True)
class HeightConversion:
    """``flat`` and ``whole`` lead from the source's longitudes and latitudes to the output.

    A pixel's value times ``scale``, plus ``offset``, is a height in the source's CRS. ``gain`` is
    the factor on that height; it is None if every pixel is to be converted by itself.
    """

    geobox: GeoBox
    flat: Pipeline
    whole: Pipeline
    scale: float = 1.0
    offset: float = 0.0
    gain: float | None = None

    @property
    def is_reversing(self) -> bool:
        """Whether the least value gives the greatest, as between heights and depths."""
        old, new = (vertical_of(end) or METRES for end in (self.whole.source, self.whole.target))
        return self.scale * old.unit * new.unit < 0

    def at(self, column: Indices, row: Indices, values: Pixels) -> Array:
        """The new heights of values at the centres of pixels."""
        x, y = self.geobox.to_map(np.add(column, 0.5), np.add(row, 0.5))
        z = np.broadcast_to(values, x.shape).astype(float, "C") * self.scale + self.offset
        points = x.ravel(), y.ravel(), z.ravel()
        self.flat.backward(*points[:2], *points[:2])
        return self.whole.heights(*points).reshape(z.shape)

    def apply(self, window: Window, array: Pixels, fill: Nodata) -> None:
        """In place. A pixel that cannot be converted becomes empty."""
        empty = array.dtype.type(np.nan) if fill is None else fill
        planes = [array[index] for index in np.ndindex(array.shape[:-2])]
        step = 8 if self.geobox.pixel_metres < _FINE_PIXEL else 4
        nodes = None if self.gain is None else self._lattice(window, step)
        for part in window.cells(*_BAND):
            parts = [plane[part.within(window).slices] for plane in planes]
            if nodes is None:
                self._one_by_one(part, parts, empty)
            else:
                self._interpolate(part, parts, empty, nodes.under(part))

    def _lattice(self, window: Window, step: int) -> "_Lattice":
        spans = [range(s.start // (2 * step), -(-s.stop // (2 * step))) for s in window]
        rows, columns = (step * np.arange(2 * span.start, 2 * span.stop + 1) for span in spans)
        offsets = self.at(columns[None, :], rows[:, None], np.zeros(1))
        return _Lattice(Window(*spans), step, offsets, _is_rough(offsets))

    def _converted(
        self, column: Indices, row: Indices, values: Pixels, empty: np.generic
    ) -> Pixels:
        new = self.at(column, row, values).astype(values.dtype)
        new[new == empty] = beside(empty)
        return np.where((values == empty) | np.isnan(new), empty, new)

    def _one_by_one(self, part: Window, planes: list[Pixels], empty: np.generic) -> None:
        for tile in part.tiles(4, _BAND[1]):
            row, column = np.ix_(*(np.arange(span.start, span.stop) for span in tile))
            for plane in planes:
                values = plane[tile.within(part).slices]
                values[...] = self._converted(column, row, values, empty)

    def _interpolate(
        self, part: Window, planes: list[Pixels], empty: np.generic, lattice: "_Lattice"
    ) -> None:
        if lattice.is_rough.all():
            return self._one_by_one(part, planes, empty)
        row, column = lattice.rough_pixels(part)
        across = lattice.across(part.columns).ravel()
        top = part.rows.start - 2 * lattice.step * lattice.cells.rows.start
        gain = self.scale * (self.gain or 1)
        for plane in planes:
            pixels, pitch = memory_of(plane), plane.strides[0] // plane.itemsize
            rough = (row - part.rows.start) * pitch + (column - part.columns.start)
            exact = self._converted(column, row, pixels[rough], empty)
            shape = len(part.columns), pitch, top, lattice.step
            special = np.array([empty, beside(empty)])
            compiled(heights.add_offsets, None, plane.dtype)(pixels, *shape, across, gain, special)
            pixels[rough] = exact


def _is_rough(offsets: Array) -> Mask:
    """For each cell of 3 × 3 nodes: whether its corners fail to give the other five.

    A crease between two nodes misses by up to twice what shows at a node, in each direction.
    """
    along = abs(offsets[:, 1::2] - (offsets[:, :-1:2] + offsets[:, 2::2]) / 2)
    down = abs(offsets[1::2] - (offsets[:-1:2] + offsets[2::2]) / 2)
    misses = along[:-1:2], along[1::2], along[2::2], down[:, :-1:2], down[:, 1::2], down[:, 2::2]
    return ~(np.maximum.reduce(misses) <= AGREEMENT / 4)


@dataclass(frozen=True)
class _Lattice:
    """Offsets at every ``step`` pixels. ``cells`` are two steps wide, and count from the output's
    first pixel."""

    cells: Window
    step: int
    offsets: Array
    is_rough: Mask

    def under(self, window: Window) -> "_Lattice":
        side = 2 * self.step
        cells = Window(*(range(span.start // side, -(-span.stop // side)) for span in window))
        own = cells.within(self.cells)
        nodes = tuple(slice(2 * span.start, 2 * span.stop + 1) for span in own)
        return _Lattice(cells, self.step, self.offsets[nodes], self.is_rough[own.slices])

    def across(self, columns: range) -> Array:
        """The rows of nodes, with an offset for every column."""
        left, rise = self.offsets[:, :-1], np.diff(self.offsets)
        rows = np.empty((len(left), len(columns)))
        first = columns.start - 2 * self.step * self.cells.columns.start
        for j in range(min(self.step, len(columns))):
            (node, rest), some = divmod(first + j, self.step), rows[:, j :: self.step]
            nodes = np.s_[:, node : node + some.shape[1]]
            np.add(left[nodes], rise[nodes] * (rest / self.step), out=some)
        return rows

    def rough_pixels(self, window: Window) -> tuple[Indices, Indices]:
        side = 2 * self.step
        (i, j), (down, right) = np.nonzero(self.is_rough), np.divmod(np.arange(side**2), side)
        row = ((i + self.cells.rows.start) * side)[:, None] + down
        column = ((j + self.cells.columns.start) * side)[:, None] + right
        rows, columns = window
        inside = (row >= rows.start) & (row < rows.stop)
        inside &= (column >= columns.start) & (column < columns.stop)
        return row[inside], column[inside]
