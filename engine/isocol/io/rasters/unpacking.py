"""True values, for a format that cannot state a variable's scale and offset."""

import numpy as np

from ...arrays.kinds import Pixels
from ...grids.cf.attributes import PACKING, Packing, packing, without
from ...grids.lazy_raster import FOOTPRINT, DerivedRaster, LazyRaster
from ...grids.spec import Window
from ...rasters.decoding.validity import unpack
from .formats import CSV, GEOTIFF, RasterFormat


class _Unpacked(DerivedRaster):
    def __init__(self, packed: LazyRaster, packings: dict[str, Packing]) -> None:
        super().__init__(packed)
        self.packings = packings
        for name in packings:
            variable = packed.variables[name]
            self.variables[name] = variable._replace(
                dtype=np.result_type(variable.dtype, float),
                attrs=without(variable.attrs, PACKING),
                nodata=np.nan,
            )

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        stored = self.base.tile(window)
        for name, array in arrays.items():
            values = stored[name]
            if name in self.packings:
                nodata = self.base.variables[name].nodata
                values = unpack(self.packings[name], nodata, values, (slice(None),) * values.ndim)
                if nodata is None:
                    values = np.where(stored[FOOTPRINT], values, np.nan)
            array[...] = values


def storable(raster: LazyRaster, kind: RasterFormat | None) -> LazyRaster:
    """GeoTIFF has a scale for each band, CF one for a variable, and CSV none."""
    packings = {name: packing(v.attrs, name) for name, v in raster.variables.items()}
    lost = {
        name: packed
        for name, packed in packings.items()
        if not packed.is_identity and kind != GEOTIFF and (kind == CSV or not packed.is_uniform)
    }
    return _Unpacked(raster, lost) if lost else raster
