"""A region as a mask on a grid, filled a row at a time."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from ..arrays.kinds import Indices, Mask, Pixels
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..projections.geographic import Geographic
from ..regions.outlines import edges, runs
from ..regions.region import Region
from ..transforms.pipeline import Pipeline
from .spec import Axis, GridSpec, Window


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
                f"The mask reaches outside the domain of {system.name}. "
                "Clip the mask to that domain first."
            )

    def check_overlap(self) -> None:
        (x, y), (x0, y0, x1, y1) = self.outline[:2], self.grid.extent
        meets_rows = y.min() <= max(y0, y1) and y.max() >= min(y0, y1)
        spans = ((x.min() + turn, x.max() + turn) for turn in self.turns)
        if not (meets_rows and any(a <= max(x0, x1) and b >= min(x0, x1) for a, b in spans)):
            raise IsocolError(
                "The mask lies outside the output grid. Check the CRS of the mask, and the bounds."
            )

    def _runs(self, window: Window) -> Iterator[tuple[int, int, int]]:
        """The stretches of a window that lie inside: a row, a first column, and a last plus one."""
        xs, ys = self.grid.axes(window)
        order = np.argsort(ys)
        row, start, stop = runs(self.outline, ys[order])
        for turn in self.turns:
            spans = np.searchsorted(np.sort(xs), np.c_[start, stop] + turn)
            left, right = spans.T if xs[0] <= xs[-1] else xs.size - spans.T[::-1]
            yield from np.c_[order[row], left, right][left < right].tolist()

    def outside(self, window: Window) -> Mask:
        outside = np.ones(window.shape, bool)
        for row, left, right in self._runs(window):
            outside[row, left:right] = False
        return outside

    def crop(self, may_wrap: bool) -> None:
        """Cut the grid to the rows and columns that have a point inside.

        With ``may_wrap``, the part may run across the edge of a grid that goes round the world.
        """
        grid = self.grid
        rows, columns = (np.zeros(size, bool) for size in grid.shape)
        for row, left, right in self._runs(grid.window):
            rows[row] = columns[left:right] = True
        if not rows.any():
            raise IsocolError(
                "The mask holds no pixel's centre, so nothing is left after cropping. Check the "
                "CRS of the mask and the bounds, or choose a finer resolution."
            )
        down, across = np.flatnonzero(rows), np.flatnonzero(columns)
        window = Window(range(down[0], down[-1] + 1), range(across[0], across[-1] + 1))
        self.grid = grid.cut(window)
        if may_wrap and (x_axis := _across_the_edge(grid, across)):
            self.grid = GridSpec(x_axis, self.grid.y_axis, grid.system)

    def blank(self, window: Window, arrays: list[Pixels]) -> None:
        outside = self.outside(window)
        for array in arrays:
            np.copyto(array, np.nan, where=outside)


def _across_the_edge(grid: GridSpec, columns: Indices) -> Axis | None:
    """An axis that holds the columns of a world grid, if it is shorter across the grid's edge."""
    axis, gaps = grid.x_axis, np.diff(columns)
    is_world = isinstance(grid.system, Geographic) and math.isclose(axis.step * axis.size, 360)
    if not is_world or gaps.max(initial=0) <= columns[0] + axis.size - columns[-1]:
        return None
    last, first = columns[gaps.argmax() :][:2].tolist()
    turns = 1 if axis.first + axis.step * first >= 180 else 0
    return axis.cut(range(first - turns * axis.size, last + 1 + (1 - turns) * axis.size))
