"""A raster with nothing outside a region. Clipping is a step after the resampling."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays.kinds import Mask, Pixels
from ..errors import IsocolError
from .lazy_raster import DerivedRaster, LazyRaster
from .spec import Axis, GridSpec, Window

if TYPE_CHECKING:
    from ..regions.region import Region


class Cutline:
    """Which pixels of a grid have their centres outside a region."""

    def __init__(self, region: "Region", grid: GridSpec) -> None:
        from .scanlines import GridMask

        across = grid.x_axis
        self.is_reversed = across.step < 0  # the mask takes its columns from west to east
        if self.is_reversed:
            across = Axis(across.last, -across.step, across.size)
        self.columns = across.size
        self.mask = GridMask(region, GridSpec(across, grid.y_axis, grid.system))
        self._check_overlap(across, grid.y_axis)

    def _check_overlap(self, across: Axis, down: Axis) -> None:
        x, y = self.mask.outline[:2]
        south, north = sorted((down.first, down.last))
        meets_rows = y.min() <= north and y.max() >= south
        meets_columns = any(
            x.min() + turn <= across.last and x.max() + turn >= across.first
            for turn in self.mask.turns
        )
        if not (meets_rows and meets_columns):
            raise IsocolError(
                "The mask lies outside the output grid. Check its CRS and the bounds."
            )

    def outside(self, window: Window) -> Mask:
        rows, columns = window
        if self.is_reversed:
            columns = range(self.columns - columns.stop, self.columns - columns.start)
        blanked = np.zeros(window.shape, "f4")
        self.mask.blank(Window(rows, columns), [blanked])
        return np.isnan(blanked[:, ::-1] if self.is_reversed else blanked)


class Clipped(DerivedRaster):
    def __init__(self, whole: LazyRaster, region: "Region") -> None:
        super().__init__(whole)
        self.cutline = Cutline(region, whole.grid)

    def _empty(self, name: str) -> Pixels:
        variable = self.variables[name]
        return np.array(0 if variable.nodata is None else variable.nodata, variable.dtype)

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        outside = self.cutline.outside(window)
        if not outside.all():
            self.base.fill(window, arrays)
        for name, array in arrays.items():
            np.copyto(array, self._empty(name), where=outside)

    def clip_lazily(self, arrays: dict[str, Any]) -> dict[str, Any]:
        """The same for the whole raster's dask arrays."""
        import dask.array as da

        chunks = next(iter(arrays.values())).chunks[-2:]
        rows, columns = (da.arange(sum(sizes), chunks=(sizes,)) for sizes in chunks)
        outside = da.blockwise(
            functools.partial(_outside, self.cutline),
            *("ij", rows, "i", columns, "j"),
            meta=np.empty((0, 0), bool),
            token="cutline",
        )
        return {name: da.where(outside, self._empty(name), arrays[name]) for name in arrays}


def _outside(cutline: Cutline, rows: Pixels, columns: Pixels) -> Mask:
    return cutline.outside(Window.of(rows, columns))
