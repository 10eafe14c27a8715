"""Heights in metres from an elevation raster, on a grid or at points."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from ...arrays.kinds import Array
from ...errors import AccuracyWarning, IsocolError
from ...geodesy.datum import Datum
from ...projections.geographic import Geographic
from ..lattice import Lattice, Window
from ..route import Route
from .raster import Layer, Raster
from .resampler import Resampler, read
from .warp import Warp

_METRES = {
    "ft": 0.3048,
    "foot": 0.3048,
    "feet": 0.3048,
    "us survey foot": 1200 / 3937,
    "km": 1000,
    "cm": 0.01,
}
_TILE = 2048


class _Metres:
    """A layer's values as metres, with NaN for nodata, converted as they are read."""

    dtype = np.dtype(float)

    def __init__(self, layer: Layer, name: str) -> None:
        self.layer, self.name, self.shape = layer, name, layer.data.shape[-2:]

    def __getitem__(self, key: Any) -> Array:
        window = Window(*(range(size)[cut] for size, cut in zip(self.shape, key[1:], strict=True)))
        raw, attrs = (
            read(self.layer.data, window, self.name).reshape(window.shape),
            self.layer.attrs,
        )
        unit = _METRES.get(str(attrs.get("units")).lower(), 1)
        values = (
            raw.astype(float) * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
        ) * unit
        return np.where(raw == self.layer.nodata, np.nan, values)


def _in_metres(raster: Raster) -> Raster:
    layer, *others = raster.layers.values()
    if others or math.prod(layer.data.shape[:-2]) != 1:
        raise IsocolError(f"{raster.name} has several bands or variables. Give heights only one.")
    metres = Layer(_Metres(layer, raster.name), (), None, {}, layer.mask)
    return dataclasses.replace(raster, layers={"height": metres}, extras=None)


class GridHeights:
    def __init__(self, raster: Raster, grid: Lattice) -> None:
        self.warp = Warp([_in_metres(raster)], like=grid, resampling="bilinear")

    def read(self, window: Window) -> Array:
        return self.warp.tile(window)["height"]


def heights_at(raster: Raster, datum: Datum, lon: Array, lat: Array) -> Array:
    """Bilinear heights, NaN where there are none. The raster is read by tiles."""
    frame, layer = raster.frame, _in_metres(raster).layers["height"]
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        column, row = Route(Geographic(datum), frame.system)(lon, lat)
    frame.to_pixels(column, row)
    heights = np.full(lon.size, np.nan)
    for tile in Window(range(frame.rows), range(frame.columns)).tiles(_TILE, _TILE):
        rows, columns = tile
        chosen = (
            (row >= rows.start)
            & (row < rows.stop)
            & (column >= columns.start)
            & (column < columns.stop)
        )
        if chosen.any():
            sizes = frame.rows, frame.columns
            halo = Window(
                *(
                    range(max(r.start - 1, 0), min(r.stop + 1, n))
                    for r, n in zip(tile, sizes, strict=True)
                )
            )
            mask = None if layer.mask is None else read(layer.mask, halo, raster.name)
            values = heights[chosen]
            resampler = Resampler(
                "bilinear", frame, halo, read(layer.data, halo, raster.name), mask, None, None
            )
            resampler.run([column[chosen], row[chosen]], [values])
            heights[chosen] = values
    return heights
