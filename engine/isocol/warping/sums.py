"""Resampling that keeps the total, for counts such as population.

It runs from the source to the output, so that nothing is lost where the map has a cut or an edge.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from isocol_kernels import spreading
from isocol_kernels.compiler import compiled
from isocol_kernels.patches import COLUMNS, LEFT, ROWS, START, TOP

from ..arrays.kinds import Array, Indices, Mask, Pair, Pixels
from ..grids.spec import Window
from ..rasters.raster import GeoBox
from ..transforms.pipeline import Pipeline
from .mappings import PixelMap
from .patches import LARGEST, PatchFitter, Plan
from .resampler import NO_FLAGS, Canvas, SourcePixels, beside

_FEWEST_SUBPIXELS, _MOST_SUBPIXELS = 8, 128  # along the side of a torn pixel
_BAND = 8 * LARGEST  # the side of the windows in which the source is surveyed


class _Subpixels(NamedTuple):
    """Equal parts of the pixels that a cut or the map's edge tears, each at one place."""

    rows: Indices
    columns: Indices
    share: Array
    x: Array
    y: Array


class Spreader:
    """Where a source's pixels lie in an output grid. ``tiles`` are the windows that hold any."""

    def __init__(
        self,
        geobox: GeoBox,
        grid: GeoBox,
        pipeline: Pipeline,
        is_exact: bool,
        tiles: Sequence[Window],
    ) -> None:
        self.geobox = geobox
        self.mapping = PixelMap(geobox, grid, pipeline, is_backward=False)
        self.fitter = PatchFitter(self.mapping, is_exact)
        self._fineness = geobox.pixel_metres / grid.pixel_metres
        self._side = int(np.clip(3 * self._fineness, _FEWEST_SUBPIXELS, _MOST_SUBPIXELS))
        parts = (part for tile in tiles for part in tile.tiles(_BAND, _BAND))
        rows = [row for part in parts for row in self._survey(self.fitter.plan(part))]
        # For each patch: its first and last row and column, and its box in the output.
        self._index = np.array(rows, float).reshape(-1, 8)

    def _corners(self, batch: Plan) -> Pair[Array]:
        return self.fitter.places(batch, -0.5, -0.5)

    def _survey(self, plan: Plan) -> Iterator[list[float]]:
        for patch in plan.grown().table:
            batch = Plan(patch[None])
            top, left, rows, columns = patch[[TOP, LEFT, ROWS, COLUMNS]]
            if batch.is_fitted:
                x, y = self._corners(next(batch.outlines().batches()))
                boxes = np.array([[x.min(), y.min(), x.max(), y.max()]])
            else:
                boxes = self._torn_boxes(batch)
            for box in boxes:
                yield [top, left, top + rows - 1, left + columns - 1, *box]

    def _torn_boxes(self, batch: Plan) -> Array:
        """A box for either side of the patch's image, which a cut may part widely."""
        x, y = self._corners(batch)
        torn = self._torn(batch, x, y)
        first, quads = _quads(batch)
        subpixels = self._subpixels(batch, torn)
        whole = quads[:, ~torn[first]]
        low = np.c_[
            np.r_[x[whole].min(axis=0), subpixels.x], np.r_[y[whole].min(axis=0), subpixels.y]
        ]
        high = np.c_[
            np.r_[x[whole].max(axis=0), subpixels.x], np.r_[y[whole].max(axis=0), subpixels.y]
        ]
        if not low.size:
            return np.empty((0, 4))
        is_west = low[:, 0] <= (low[:, 0].min() + high[:, 0].max()) / 2
        sides = (side for side in (is_west, ~is_west) if side.any())
        return np.array([np.r_[low[side].min(axis=0), high[side].max(axis=0)] for side in sides])

    def needed(self, window: Window) -> Window | None:
        top, left, bottom, right, west, north, east, south = self._index.T
        rows, columns = window
        is_near = (west <= columns.stop) & (east >= columns.start)
        is_near &= (north <= rows.stop) & (south >= rows.start)
        if not is_near.any():
            return None
        spans = (top, bottom), (left, right)
        return Window(*(range(int(a[is_near].min()), int(b[is_near].max())) for a, b in spans))

    def _torn(self, batch: Plan, x: Array, y: Array) -> Mask:
        """At its first corner, whether a pixel's image is unlike a parallelogram."""
        first, quads = _quads(batch)
        middle_x, middle_y = self.fitter.places(batch)
        miss = np.hypot(
            x[quads].mean(axis=0) - middle_x[first], y[quads].mean(axis=0) - middle_y[first]
        )
        size = np.hypot(np.ptp(x[quads], axis=0), np.ptp(y[quads], axis=0))
        (x0, x1, x2, x3), (y0, y1, y2, y3) = x[quads], y[quads]
        area = abs((x2 - x0) * (y3 - y1) - (x3 - x1) * (y2 - y0))
        torn = np.zeros(x.size, bool)
        torn[first] = ~((miss < 0.2 * size) & (area > 0))
        return torn

    def _subpixels(self, batch: Plan, torn: Mask) -> _Subpixels:
        corner = np.flatnonzero(torn)
        patch = batch.table[np.searchsorted(batch.table[:, START], corner, side="right") - 1]
        rows, columns = np.divmod(corner - patch[:, START], patch[:, COLUMNS])
        rows, columns = rows + patch[:, TOP], columns + patch[:, LEFT]
        steps = (np.arange(self._side) + 0.5) / self._side - 0.5
        right, down = np.reshape(np.meshgrid(steps, steps), (2, 1, -1))
        x, y = columns[:, None] + right, rows[:, None] + down
        self.mapping.locate(x.ravel(), y.ravel())
        is_known = np.isfinite(x)
        pixel = is_known.nonzero()[0]
        share = 1 / is_known.sum(axis=1)[pixel]
        return _Subpixels(
            rows[pixel].astype(int), columns[pixel].astype(int), share, x[is_known], y[is_known]
        )

    def spread(self, sources: Mapping[str, SourcePixels], window: Window) -> dict[str, Pair[Array]]:
        """For each layer, the sums in the output's window and the share that valid pixels cover."""
        return {name: self._spread(source, window) for name, source in sources.items()}

    def _spread(self, source: SourcePixels, window: Window) -> Pair[Array]:
        total, cover, scattered, touched = np.zeros((4, source.bands, *window.shape))
        reading = reading_into(total, source, window)
        loop = compiled(spreading.spread, None, source.pixels.dtype)
        for batch in self.fitter.plan(source.window).grown().batches():
            x, y = self._corners(batch)
            torn = NO_FLAGS if batch.is_fitted else self._torn(batch, x, y)
            loop(*reading, total.ravel(), cover.ravel(), batch.table.ravel(), x, y, torn)
            if torn.any():  # summed apart, because the batches depend on the window
                self._scatter(self._subpixels(batch, torn), source, window, scattered, touched)
        return total + scattered, cover + touched

    def _scatter(
        self,
        subpixels: _Subpixels,
        source: SourcePixels,
        window: Window,
        total: Array,
        cover: Array,
    ) -> None:
        height, width = window.shape
        i, j = (
            np.floor(subpixels.y) - window.rows.start,
            np.floor(subpixels.x) - window.columns.start,
        )
        inside = (i >= 0) & (i < height) & (j >= 0) & (j < width)
        rows, columns = source.window
        index = (subpixels.rows - rows.start) * len(columns) + subpixels.columns - columns.start
        for band in range(source.bands):
            values = source.values(band, index)
            counts = inside & ~np.isnan(values)
            place = i[counts].astype(int), j[counts].astype(int)
            np.add.at(total[band], place, (values * subpixels.share)[counts])
            cover[band][place] = 1e-12


def reading_into(sums: Array, source: SourcePixels, window: Window) -> tuple[Pixels, ...]:
    """The first arguments of a kernel that adds a source to the sums of a window."""
    constants = source.constants(Canvas(sums, window, None, None))
    constants["out_plane"] = math.prod(window.shape)
    return constants, source.pixels, source.mask, source.special(None)


def _quads(batch: Plan) -> tuple[Indices, Indices]:
    """Each pixel's first corner, and its four corners in turn as rows."""
    firsts, widths = [], []
    for start, rows, columns in batch.table[:, [START, ROWS, COLUMNS]].astype(int):
        firsts.append(start + np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].ravel())
        widths.append(np.full(firsts[-1].size, columns))
    first, width = np.concatenate(firsts), np.concatenate(widths)
    return first, np.array([first, first + 1, first + width + 1, first + width])


def add_up(parts: Sequence[Pair[Array]], canvas: Canvas, least_cover: float | None) -> None:
    """Sums of rasters on different grids. A lower one counts only for what the upper leave bare.

    With a ``least_cover``, the result is the mean over what is covered, where that is enough.
    """
    total, covered = parts[-1]
    for sums, cover in parts[-2::-1]:
        bare = np.maximum(1 - covered, 0)
        is_hidden = (covered > 0) & (cover > bare + 1e-3)  # alone, a cover may pass 1 at a fold
        counts = np.divide(bare, cover, np.ones_like(cover), where=is_hidden)
        total, covered = total + sums * counts, covered + cover * counts
    if least_cover is not None:
        total = np.divide(total, covered, np.zeros_like(total), where=covered > 0)
    values = total.astype(canvas.planes.dtype)
    if canvas.fill is not None:
        values[values == canvas.fill] = beside(canvas.fill)
    np.copyto(canvas.planes, values, where=covered > (least_cover or 0))
