"""Which of a mosaic's groups of tiles lie under a window of the output."""

from collections.abc import Sequence

import numpy as np

from ..checks import Bounds
from ..grids.spec import Window, extent
from ..rasters.raster import CurvilinearGeoBox, GeoBox
from ..transforms.pipeline import Pipeline
from .locator import Locator

_FEWEST = 3  # groups in one system, below which asking each is quicker than an index
_FINEST = 1 << 16  # pixels along the side of an envelope


class TileIndex:
    """The boxes of geoboxes in one system, within an envelope that holds them all."""

    def __init__(
        self, geoboxes: Sequence[GeoBox], grid: GeoBox, pipeline: Pipeline, has_boxes: bool
    ) -> None:
        self._count = len(geoboxes)
        self._locator: Locator | None = None
        if len(geoboxes) < _FEWEST or any(isinstance(g, CurvilinearGeoBox) for g in geoboxes):
            return
        boxes = np.array([_box(geobox) for geobox in geoboxes])
        west, south = boxes[:, :2].min(axis=0)
        width, height = boxes[:, 2:].max(axis=0) - (west, south)
        if 0 < geoboxes[0].period < width:  # longitudes of two conventions, or the whole world
            return
        step = max(width, height) / _FINEST
        shape = int(height / step) + 1, int(width / step) + 1
        envelope = GeoBox(geoboxes[0].system, (step, 0, west, 0, step, south), *shape)
        self._boxes = (boxes - (west, south, west, south)) / step
        self._locator = Locator(envelope, grid, pipeline, has_boxes, is_exact=False)

    def under(self, window: Window) -> list[int]:
        if self._locator is None:
            return list(range(self._count))
        needed = self._locator.needed(self._locator.fitter.plan(window))
        if needed is None:
            return []
        rows, columns = needed
        left, top, right, bottom = self._boxes.T
        is_under = (top <= rows.stop) & (bottom >= rows.start)
        if columns.stop <= self._locator.geobox.columns:
            is_under &= (left <= columns.stop) & (right >= columns.start)
        return np.flatnonzero(is_under).tolist()


def _box(geobox: GeoBox) -> Bounds:
    """With three pixels to spare."""
    columns, rows = np.meshgrid([-3.0, geobox.columns + 3], [-3.0, geobox.rows + 3])
    return extent(*geobox.to_map(columns, rows))
