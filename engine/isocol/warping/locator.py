"""Where the pixels of an output grid lie in a source raster, and what part of it they need."""

import itertools
import math

import numpy as np

from isocol_kernels import boxes
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Mask, Pair
from ..grids.spec import Window
from ..projections.geographic import system_traits
from ..rasters.raster import CurvilinearGeoBox, GeoBox
from ..transforms.pipeline import Pipeline
from .mappings import PixelMap
from .patches import Boxes, PatchFitter, Plan

_HALO = 3  # the cubic's reach, and one pixel to spare
_NO_REACH = np.zeros((2, 1))
_MOST_STRETCH = 16  # output pixels, on the ground: a box that reaches further meets a singularity


class Locator:
    """``has_boxes`` says whether output pixels are taken as areas."""

    def __init__(
        self, geobox: GeoBox, grid: GeoBox, pipeline: Pipeline, has_boxes: bool, is_exact: bool
    ) -> None:
        self.geobox = geobox
        self.has_boxes = has_boxes
        self.mapping = PixelMap(grid, geobox, pipeline, is_backward=True)
        self.fitter = PatchFitter(self.mapping, is_exact)
        self._most_reach = _most_reach(geobox, grid)

    def places(self, batch: Plan, right: float = 0.0, down: float = 0.0) -> Pair[Array]:
        x, y = self.fitter.places(batch, right, down)
        self.mapping.to_uneven(x, y)
        return x, y

    def points(self, batch: Plan) -> Pair[Array]:
        """The places at which the pixels are sampled."""
        x, y = self.places(batch)
        if system_traits(self.geobox.system).has_outline and not batch.is_fitted:
            self._step_onto_map(x, y)
        return x, y

    def boxes(self, batch: Plan) -> Boxes:
        steps = (0, 0), (-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5)
        xs, ys = zip(*(self.places(batch, *step) for step in steps), strict=True)
        x_reach, y_reach = np.empty((2, batch.size))
        most_x, most_y = self._most_reach
        compiled(boxes.reaches)(*xs, most_x, x_reach)
        compiled(boxes.reaches)(*ys, most_y, y_reach)
        if (clearance := self.clearance(xs[0], ys[0], counts_scans=False)) is not None:
            # No box may reach over a cut.
            x_reach, y_reach = (np.minimum(r, clearance - 0.5) for r in (x_reach, y_reach))
        return Boxes(xs[0], ys[0], x_reach, y_reach)

    def clearance(self, column: Array, row: Array, counts_scans: bool) -> Array | None:
        """See ``Geolocation.clearance``."""
        if not isinstance(self.geobox, CurvilinearGeoBox):
            return None
        return self.geobox.geolocation.clearance(column, row, counts_scans)

    def spelt_out(self, batch: Plan) -> Boxes:
        """Points are boxes that reach nowhere."""
        return self.boxes(batch) if self.has_boxes else Boxes(*self.points(batch), *_NO_REACH)

    def found(self, plan: Plan) -> list[Boxes] | None:
        """The places of each batch, if no patch can be fitted. They are then worth keeping."""
        return None if self.mapping.is_smooth else list(map(self.spelt_out, plan.batches()))

    def _step_onto_map(self, column: Array, row: Array) -> None:
        """On a world map's outline, a point's pixel may have its centre off the map, and no value.

        Such a point moves to the nearest pixel that is on the map, or the outline would be a seam.
        """
        geobox = self.geobox

        def is_empty(j: Array, i: Array) -> Mask:
            is_outside = (j < 0) | (i < 0) | (j > geobox.columns) | (i > geobox.rows)
            return is_outside | self.mapping.is_off_map(j, i)

        j, i = np.floor(column) + 0.5, np.floor(row) + 0.5
        is_near = (j > 0) & (i > 0) & (j < geobox.columns + 1) & (i < geobox.rows + 1)
        stray = np.flatnonzero(is_empty(j, i) & is_near)
        right, down = np.reshape(np.meshgrid(range(-2, 3), range(-2, 3)), (2, -1))
        j, i = j[stray, None] + right, i[stray, None] + down
        distance = np.hypot(j - column[stray, None], i - row[stray, None])
        distance[is_empty(j, i)] = np.inf
        found = np.isfinite(distance).any(axis=1)
        best = distance[found].argmin(axis=1)
        column[stray[found]], row[stray[found]] = j[found, best], i[found, best]

    def _extremes(self, batch: Plan, places: Boxes | None = None) -> Array:
        """−least and greatest of the rows, the columns, and the columns counted from the middle.

        Places that are far outside the raster do not count, if they are spelt out one by one.
        """
        x, y, x_reach, y_reach = places or self.spelt_out(batch)
        columns, rows = self.geobox.columns, self.geobox.rows
        if not batch.is_fitted:
            is_near = abs(y - rows / 2) < rows / 2 + y_reach + _HALO
            is_near &= abs(x - columns / 2) < columns / 2 + x_reach + _HALO
            x, y = np.where(is_near, x, np.nan), np.where(is_near, y, np.nan)
        turned = np.where(x < columns / 2, x + columns, x)
        pairs = (y, y_reach), (x, x_reach), (turned, x_reach)
        return np.array([np.fmax.reduce(side * v + r) for v, r in pairs for side in (-1, 1)])

    def needed(self, plan: Plan, found: list[Boxes] | None = None) -> Window | None:
        """The source's rows and columns that a plan needs. Columns may run past the seam."""
        batches = [*plan.fitted.outlines().batches(), *plan.exact.batches()]
        each = map(self._extremes, batches, found or itertools.repeat(None))
        extremes = np.fmax.reduce([np.full(6, np.nan), *each])
        if np.isnan(extremes).any():
            return None
        rows, columns, turned = (
            range(math.floor(-low) - _HALO, math.ceil(high) + _HALO)
            for low, high in extremes.clip(-1e15, 1e15).reshape(3, 2)
        )
        rows, width = clipped(rows, self.geobox.rows), self.geobox.columns
        if self.geobox.is_periodic:
            columns = min(columns, turned, key=len)
            start = columns.start % width
            columns = range(start, start + len(columns)) if len(columns) < width else range(width)
        else:
            columns = clipped(columns, width)
        return Window(rows, columns) if rows and columns else None


def _sides(geobox: GeoBox) -> Array:
    """The width and the height of a pixel, in the map's units."""
    a, b, _, d, e, _ = geobox.transform
    return np.hypot((a, b), (d, e))


def _most_reach(geobox: GeoBox, grid: GeoBox) -> Pair[float]:
    """How far a box may reach, in columns and in rows. It may well be larger than the raster."""
    output_side = _sides(grid).max() * grid.pixel_metres / math.sqrt(grid.pixel_area)
    source_sides = _sides(geobox) * geobox.pixel_metres / math.sqrt(geobox.pixel_area)
    columns, rows = (_MOST_STRETCH * output_side / source_sides).tolist()
    if geobox.is_periodic:
        columns = geobox.columns / 2
    elif geobox.period:  # near a pole, a pixel spans any number of meridians
        columns = geobox.period / 2 / float(_sides(geobox)[0])
    return max(columns, geobox.columns / 2), max(rows, float(geobox.rows))


def clipped(indices: range, size: int) -> range:
    return range(max(indices.start, 0), min(indices.stop, size))
