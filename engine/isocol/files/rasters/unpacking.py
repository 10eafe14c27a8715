"""True values, for a format that cannot state a variable's scale and offset."""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays.kinds import Pixels
from ...operations.cf.attributes import PACKING, Packing, packing, without
from ...operations.lattice import Window
from ...operations.product import FOOTPRINT, Product
from ...operations.warping.decoding.validity import unpack
from .formats import CSV, GEOTIFF, Format

if TYPE_CHECKING:
    import xarray as xr


class _Unpacked(Product):
    def __init__(self, packed: Product, packings: dict[str, Packing]) -> None:
        self.packed = packed
        self.packings = packings
        self.grid = packed.grid
        self.effort = packed.effort
        self.system = packed.system
        self.attrs = packed.attrs
        self.variables = dict(packed.variables)
        for name in packings:
            variable = packed.variables[name]
            self.variables[name] = variable._replace(
                dtype=np.result_type(variable.dtype, float),
                attrs=without(variable.attrs, PACKING),
                nodata=np.nan,
            )

    def extras(self) -> "xr.Dataset | None":
        return self.packed.extras()

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        stored = self.packed.tile(window)
        for name, array in arrays.items():
            values = stored[name]
            if name in self.packings:
                nodata = self.packed.variables[name].nodata
                values = unpack(self.packings[name], nodata, values, (slice(None),) * values.ndim)
                if nodata is None:
                    values = np.where(stored[FOOTPRINT], values, np.nan)
            array[...] = values


def storable(product: Product, kind: Format | None) -> Product:
    """GeoTIFF has a scale for each band, CF one for a variable, and CSV none."""
    packings = {name: packing(v.attrs, name) for name, v in product.variables.items()}
    lost = {
        name: packed
        for name, packed in packings.items()
        if not packed.is_identity and kind != GEOTIFF and (kind == CSV or not packed.is_uniform)
    }
    return _Unpacked(product, lost) if lost else product
