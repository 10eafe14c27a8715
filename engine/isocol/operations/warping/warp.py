"""The warp of one or several rasters onto a grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...errors import IsocolError
from ...projections.geographic import Geographic
from ...projections.lookup import reference_system
from ..grid import Grid, as_lattice
from ..lattice import Lattice, Window, box_samples
from ..product import FOOTPRINT, Product, Variable
from ..route import Route
from .footprint import default_grid, no_overlap
from .locator import Locator
from .mosaic import matched
from .raster import Layer, Raster, representable
from .resampler import METHODS, Resampler, kernel_type, planes, read

WINDOW_BYTES = 1 << 26  # of a source, read at one time
_FOOTPRINT_ATTRS = {"long_name": "whether the pixel holds data"}


def _variable(layers: list[Layer], nodata: Any) -> Variable:
    first = layers[0]
    stated = (first.fill, *(layer.nodata for layer in layers))
    fill = next((value for value in stated if value is not None), None)
    if nodata is not None and (fill := representable(nodata, first.dtype)) is None:
        raise IsocolError(
            f"nodata {nodata:g} does not fit the raster's type, {first.dtype}. Choose another."
        )
    if fill is None and first.dtype.kind in "fc":
        fill = first.dtype.type(np.nan)
    leading = tuple(zip(first.dims, first.data.shape[:-2], strict=True))
    return Variable(first.dtype, dict(first.attrs), fill, leading)


def _method(name: str, layer: Layer, resampling: str | None) -> str:
    if resampling is None:
        return "nearest" if layer.is_categorical else "bilinear"
    if checks.choice("resampling", resampling, METHODS) != "nearest" and "colormap" in layer.attrs:
        raise IsocolError(
            f"{name} has a palette, whose indices cannot be blended. Use nearest resampling."
        )
    return resampling


class Warp(Product):
    """Where the rasters of a mosaic overlap, the later one wins."""

    def __init__(
        self,
        rasters: Sequence[Raster],
        target: Any = None,
        resolution: Any = None,
        bounds: Any = None,
        like: Grid | Lattice | None = None,
        resampling: str | None = None,
        nodata: Any = None,
        operation: str | None = None,
    ) -> None:
        if not rasters:
            raise IsocolError("There is no raster to reproject. Give at least one.")
        self.rasters = matched(rasters)
        first = self.rasters[0]
        if target is not None:
            self.system = reference_system(target)
        elif like is not None:
            self.system = as_lattice(like, first.frame.system.datum).system
        else:
            raise IsocolError(
                "Give a target projection (--to), or an output grid with like (--like)."
            )
        if like is not None:
            like = as_lattice(like, self.system.datum)
            self._check_like(like, resolution, bounds)
        self.ways = [Route(r.frame.system, self.system, operation) for r in self.rasters]
        self.grid = like or default_grid(self.rasters, self.ways, resolution, bounds)
        self.methods = {
            name: _method(name, layer, resampling) for name, layer in first.layers.items()
        }
        self.locators = [
            Locator(raster.frame, self.grid, way, boxes=resampling == "average")
            for raster, way in zip(self.rasters, self.ways, strict=True)
        ]
        if not any(map(self._overlaps, self.locators)):
            raise no_overlap(self.rasters, "The output grid")
        self.attrs = dict(first.attrs)
        self.variables = {
            name: _variable([r.layers[name] for r in self.rasters], nodata) for name in first.layers
        }
        # Any value of such a raster may be real, so none can mark the empty pixels.
        self.marker = next((name for name, v in self.variables.items() if v.nodata is None), None)
        if self.marker is not None:
            self.variables[FOOTPRINT] = Variable(np.dtype(bool), _FOOTPRINT_ATTRS, None)

    def _check_like(self, like: Lattice, resolution: Any, bounds: Any) -> None:
        if resolution is not None or bounds is not None:
            raise IsocolError(
                "A fixed output grid has its own resolution and bounds. Leave them out."
            )
        theirs = like.system
        if theirs != self.system and not _same_coordinates(theirs, self.system):
            raise IsocolError(
                f"The output grid is in {theirs.name}, but the target is {self.system.name}. "
                "Give only the grid."
            )

    def _overlaps(self, locator: Locator) -> bool:
        column, row = box_samples(self.grid.extent, 257, 65)
        locator.to_pixels(column, row)
        inside = (
            (column > 0) & (column < locator.frame.columns) & (row > 0) & (row < locator.frame.rows)
        )
        return bool(inside.any()) or locator.has_landmark(self.grid.window)

    def extras(self) -> Any:
        return self.rasters[0].extras

    def fill(self, window: Window, arrays: dict[str, Any]) -> None:
        clear(self.variables, arrays)
        for raster, locator in zip(self.rasters, self.locators, strict=True):
            self._paint(raster, locator, window, arrays)

    def _paint(
        self, raster: Raster, locator: Locator, window: Window, arrays: dict[str, Any]
    ) -> None:
        frame, layers = raster.frame, raster.layers
        ready = all(map(_is_ready, layers.values()))
        needed = (
            Window(range(frame.rows), range(frame.columns)) if ready else locator.needed(window)
        )
        if needed is None:
            return
        depth = sum(
            math.prod(layer.data.shape[:-2]) * layer.dtype.itemsize for layer in layers.values()
        )
        if not ready and depth * math.prod(needed.shape) > WINDOW_BYTES and max(window.shape) > 1:
            return self._paint_halves(raster, locator, window, arrays)
        resamplers = {}
        for name, layer in layers.items():
            data = read(layer.data, needed, raster.name)
            mask = None if layer.mask is None else read(layer.mask, needed, raster.name)
            fill = self.variables[name].nodata
            resamplers[name] = Resampler(
                self.methods[name], frame, needed, data, mask, layer.nodata, fill
            )
        paint(locator, window, resamplers, arrays, self.marker)

    def _paint_halves(
        self, raster: Raster, locator: Locator, window: Window, arrays: dict[str, Any]
    ) -> None:
        height, width = window.shape
        size = (-(-height // 2), width) if height > width else (height, -(-width // 2))
        local = Window(range(height), range(width))
        for half, within in zip(window.tiles(*size), local.tiles(*size), strict=True):
            parts = {name: array[(..., *within.slices)].copy() for name, array in arrays.items()}
            self._paint(raster, locator, half, parts)
            for name, part in parts.items():
                arrays[name][(..., *within.slices)] = part


def _same_coordinates(a: Any, b: Any) -> bool:
    """Whether two descriptions of a projection give the same map."""
    if isinstance(a, Geographic) or isinstance(b, Geographic) or a.datum != b.datum:
        return False
    points = box_samples(a.area, 0, 5)
    return bool(np.allclose(a.forward(*points), b.forward(*points), 0, 1e-5, equal_nan=True))


def _is_ready(layer: Layer) -> bool:
    """Whether the kernels can take the whole layer as it lies in memory."""
    arrays = [layer.data] if layer.mask is None else [layer.data, layer.mask]
    in_memory = all(isinstance(array, np.ndarray) and array.flags.c_contiguous for array in arrays)
    return in_memory and layer.data.dtype == kernel_type(layer.dtype)


def clear(variables: dict[str, Variable], arrays: dict[str, Any]) -> None:
    for name, array in arrays.items():
        array[...] = 0 if variables[name].nodata is None else variables[name].nodata


def paint(
    locator: Locator,
    window: Window,
    resamplers: dict[str, Resampler],
    arrays: dict[str, Any],
    marker: str | None,
) -> None:
    """Locate each block of pixels once, and resample every layer there."""
    flat = {name: [plane.reshape(-1) for plane in planes(array)] for name, array in arrays.items()}
    for part, place in locator.places(window):
        for name, resampler in resamplers.items():
            hit = [flat[FOOTPRINT][0][part]] if name == marker else []
            resampler.run(place, [plane[part] for plane in flat[name]], *hit)
