"""A region as a mask on a grid, filled a row at a time."""

import numpy as np
import shapely

from ..arrays.kinds import Mask, Pixels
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

    def check_overlap(self) -> None:
        (x, y), (x0, y0, x1, y1) = self.outline[:2], self.grid.extent
        meets_rows = y.min() <= max(y0, y1) and y.max() >= min(y0, y1)
        spans = ((x.min() + turn, x.max() + turn) for turn in self.turns)
        if not (meets_rows and any(a <= max(x0, x1) and b >= min(x0, x1) for a, b in spans)):
            raise IsocolError(
                "The mask lies outside the output grid. Check its CRS and the bounds."
            )

    def outside(self, window: Window) -> Mask:
        xs, ys = self.grid.axes(window)
        eastward, order = slice(None, None, -1 if xs[0] > xs[-1] else 1), np.argsort(ys)
        row, start, stop = runs(self.outline, ys[order])
        outside = np.ones(window.shape, bool)
        for turn in self.turns:
            spans = np.searchsorted(xs[eastward], np.c_[start, stop] + turn)
            for i, (left, right) in zip(order[row].tolist(), spans.tolist(), strict=True):
                outside[i, left:right] = False
        return outside[:, eastward]

    def blank(self, window: Window, arrays: list[Pixels]) -> None:
        outside = self.outside(window)
        for array in arrays:
            np.copyto(array, np.nan, where=outside)
