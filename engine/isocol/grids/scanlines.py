"""A region as a mask on a grid, filled a row at a time."""

import numpy as np
import shapely

from ..arrays.kinds import Pixels
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..projections.geographic import Geographic
from ..regions.outlines import edges, runs
from ..regions.region import Region
from ..transforms.pipeline import Pipeline
from .spec import GridSpec, Window


class GridMask:
    """Blanks the points of a grid that lie outside a region. Those on its border stay."""

    def __init__(self, region: Region, grid: GridSpec) -> None:
        if shapely.get_dimensions(region.shape) < 2:
            raise IsocolError("A mask must be a polygon, not lines or points.")
        system = grid.system
        polygons = shapely.segmentize(shapely.buffer(region.shape, 1e-9, join_style="mitre"), 0.02)
        self.grid = grid
        self.outline = edges(polygons)
        self.turns = [-360, 0, 360] if isinstance(system, Geographic) else [0]
        pipeline = Pipeline(Geographic(region.datum or system.datum), system, is_stored=True)
        for x, y in (self.outline[:2], self.outline[2:]):
            east, y[:] = pipeline(x, y)
            x[:] = nearest_turn(east, x) if isinstance(system, Geographic) else east
        if np.isnan(self.outline).any():
            raise IsocolError(
                f"The mask reaches outside the domain of {system.name}. Clip it first."
            )

    def blank(self, window: Window, arrays: list[Pixels]) -> None:
        xs, ys = self.grid.axes(window)
        order = np.argsort(ys)
        row, start, stop = runs(self.outline, ys[order])
        outside = np.ones(xs.size, bool)
        limits = np.searchsorted(row, np.arange(ys.size + 1))
        spans = np.stack([np.searchsorted(xs, np.c_[start, stop] + turn) for turn in self.turns], 1)
        for k, i in enumerate(order):
            outside[:] = True
            for left, right in spans[limits[k] : limits[k + 1]].reshape(-1, 2).tolist():
                outside[left:right] = False
            for array in arrays:
                np.copyto(array[i], np.nan, where=outside)
