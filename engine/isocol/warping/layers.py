"""What a warp makes of each layer: its resampling, the values to resample, and its output."""

import dataclasses

import numpy as np

from .. import checks
from ..errors import IsocolError
from ..grids.cf.attributes import PACKING, packing
from ..grids.lazy_raster import OutputVariable
from ..rasters.decoding.validity import unpacked
from ..rasters.raster import Raster, RasterLayer, representable
from .resampler import METHODS, PICKING, SPREADING

# GDAL's other methods, each with the most similar one here.
_ONLY_IN_GDAL = {
    **dict.fromkeys(("cubic_spline", "cubicspline", "lanczos"), "cubic"),
    **dict.fromkeys(("gauss", "med", "q1", "q3", "rms"), "average"),
}


def output_variable(layers: list[RasterLayer], nodata: float | None) -> OutputVariable:
    first = layers[0]
    kinds = "biufc" if first.dtype.kind == "c" else "biuf"
    is_number = np.size(np.asarray(nodata, object)) == 1 and np.asarray(nodata).dtype.kind in kinds
    if nodata is not None and not is_number:
        raise IsocolError(f"nodata must be one number, not {nodata!r:.80}.")
    stated = (first.fill, *(layer.nodata for layer in layers))
    fill = next((value for value in stated if value is not None), None)
    if nodata is not None and (fill := representable(nodata, first.dtype)) is None:
        raise IsocolError(
            f"nodata {nodata:g} does not fit the raster's type, {first.dtype}. Choose a "
            "value that this type can hold."
        )
    if fill is None and first.dtype.kind in "fc":
        fill = first.dtype.type(np.nan)
    leading = tuple(zip(first.dims, first.data.shape[:-2], strict=True))
    return OutputVariable(first.dtype, dict(first.attrs), fill, leading)


def method_for(name: str, layer: RasterLayer, resampling: str | None) -> str:
    if resampling is None:
        return "nearest" if layer.is_categorical else "bilinear"
    if isinstance(resampling, str) and resampling in _ONLY_IN_GDAL:
        raise IsocolError(
            f"isocol has no {resampling} resampling. The closest is {_ONLY_IN_GDAL[resampling]}. "
            f"Choose from {', '.join(METHODS)}."
        )
    checks.choice("resampling", resampling, METHODS)
    if "colormap" in layer.attrs and resampling not in PICKING:
        raise IsocolError(
            f"{name} has a palette, whose indices cannot be blended. Use nearest resampling, or "
            "mode for a coarser output."
        )
    if layer.dtype.kind == "c" and resampling in ("min", "max", "mode"):
        raise IsocolError(
            f"{name} is complex, and complex numbers have no {resampling}. Use another "
            "resampling method."
        )
    return resampling


def true_values(raster: Raster, method: str | None) -> Raster:
    """Shares of a count are fractions, and a negative scale turns the least into the greatest."""
    layers = dict(raster.layers)
    for name, layer in raster.layers.items():
        is_coarse = layer.attrs.keys() & PACKING or layer.dtype.kind in "biu" or layer.dtype == "f2"
        is_turned = method in ("min", "max") and min(packing(layer.attrs, raster.name).scale) < 0
        if is_turned or (method in SPREADING and is_coarse):
            layers[name] = dataclasses.replace(unpacked(layer, raster.name), fill=None)
    return dataclasses.replace(raster, layers=layers)
