"""Which pixels of a curvilinear output grid stay empty."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Mask
from ..errors import IsocolError
from ..grids.curvilinear.geolocation import Geolocation
from ..grids.spec import GridSpec, Window
from ..projections.geographic import Geographic
from ..transforms.pipeline import Pipeline

if TYPE_CHECKING:
    from ..regions.region import Region


class CurvilinearMask:
    """Blanks the pixels that have no coordinates, and those whose centres are outside a region."""

    def __init__(self, region: "Region | None", grid: GridSpec, listed: Geolocation) -> None:
        self.grid = grid
        self._outside = np.isnan(listed.lon + listed.lat)
        if (is_placed := listed.is_placed) is not None:
            self._outside |= ~is_placed
        if region is not None:
            self._outside |= ~_is_inside(region, grid, listed)

    def outside(self, window: Window) -> Mask:
        return self._outside[window.slices]


def _is_inside(region: "Region", grid: GridSpec, listed: Geolocation) -> Mask:
    import shapely

    if shapely.get_dimensions(region.shape) < 2:
        raise IsocolError("A mask must be a polygon, not lines or points.")
    theirs = Geographic(region.datum or grid.system.datum)
    lon, lat = Pipeline(grid.system, theirs)(listed.lon, listed.lat)
    turns = [shapely.intersects_xy(region.shape, lon + turn, lat) for turn in (-360, 0, 360)]
    if not np.any(turns):
        raise IsocolError(
            "The mask holds no pixel's centre of the output grid. Check the CRS of the mask."
        )
    return np.logical_or.reduce(turns)
