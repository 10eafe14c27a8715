"""Heights in metres from an elevation raster, on a grid or at points."""

import dataclasses

import numpy as np

from ..arrays.kinds import Array, Pixels
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import Datum
from ..grids.spec import GridSpec, Window
from ..projections.geographic import Geographic
from ..rasters.decoding.validity import unpacked
from ..rasters.elevation import direction, stated_unit
from ..rasters.raster import Raster, RasterLayer
from ..rasters.reading import read
from ..rasters.views import Key, View
from ..transforms.pipeline import Pipeline
from ..warping.options import WarpOptions
from ..warping.resampler import SourcePixels, bilinear_at
from ..warping.warp import Warp

_TILE = 2048


def _metres_per_unit(raster: Raster, layer: RasterLayer) -> float:
    """By the band's own unit, or else the vertical CRS's. It is negative for depths."""
    if (unit := stated_unit(raster, layer)) is not None:
        return unit
    system = raster.geobox.system
    if not isinstance(system, Geographic) and 0.3 < system.unit < 0.31:
        warn(
            f"The map of {raster.name} is in feet, but its heights state no unit, so they "
            "are taken as metres. If the heights are in feet, set the unit of the "
            "raster's band.",
            AccuracyWarning,
        )
    return direction(layer, has_depth_axis=False)


class _SingleBand(View):
    """The one band of a layer."""

    def __init__(self, layer: RasterLayer, name: str) -> None:
        super().__init__(layer.data.shape[-2:], layer.dtype)
        self.data = layer.data
        self.name = name

    def read(self, key: Key) -> Pixels:
        window = Window(*self.spans(key))
        return read(self.data, window, self.name).reshape(window.shape)


def _in_metres(raster: Raster) -> Raster:
    layer, *others = raster.layers.values()
    if others or layer.bands != 1:
        raise IsocolError(
            f"{raster.name} has several bands or variables, but the heights must be a "
            "single one. Choose a variable, as in NETCDF:FILE:VARIABLE, or save the band "
            "as its own file."
        )
    plane = RasterLayer(_SingleBand(layer, raster.name), (), layer.nodata, layer.attrs, layer.mask)
    metres = unpacked(plane, raster.name, _metres_per_unit(raster, layer))
    metres = dataclasses.replace(metres, attrs={"units": "m"})
    return dataclasses.replace(raster, layers={"height": metres}, extras=None)


class GridHeights:
    def __init__(self, raster: Raster, grid: GridSpec) -> None:
        self.warp = Warp(
            [_in_metres(raster)], WarpOptions(resampling="bilinear", vertical=False), grid
        )

    def read(self, window: Window) -> Array:
        return self.warp.tile(window)["height"]


def heights_at(raster: Raster, datum: Datum, lon: Array, lat: Array) -> Array:
    """Bilinear heights, NaN where there are none. The raster is read by tiles."""
    geobox, layer = raster.geobox, _in_metres(raster).layers["height"]
    column, row = Pipeline(Geographic(datum), geobox.system, quiet=True, is_stored=True)(lon, lat)
    geobox.to_pixels(column, row)
    heights = np.full(lon.size, np.nan)
    for rows, columns in geobox.window.tiles(_TILE, _TILE):
        chosen = (row >= rows.start) & (row < rows.stop)
        chosen &= (column >= columns.start) & (column < columns.stop)
        if chosen.any():
            wider = (range(span.start - 1, span.stop + 1) for span in (rows, columns))
            halo = Window(*wider).meet(geobox.window)
            mask = None if layer.mask is None else read(layer.mask, halo, raster.name)
            source = SourcePixels(geobox, halo, read(layer.data, halo, raster.name), mask, None)
            heights[chosen] = bilinear_at(source, column[chosen], row[chosen])
    return heights
