"""The reprojection of rasters."""

import os
from typing import TYPE_CHECKING, Any

from ..arrays.dispatch import is_lazy
from ..errors import IsocolError
from ..files.inputs import as_raster
from ..operations.grid import Grid

if TYPE_CHECKING:
    import xarray as xr


_KEPT_ENCODING = (
    "dtype",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "rasterio_dtype",
)


def reproject(
    data: Any,
    target: Any = None,
    resolution: Any = None,
    resampling: str | None = None,
    chunks: Any = None,
    *,
    bounds: Any = None,
    like: Any = None,
    source: Any = None,
    nodata: float | None = None,
    operation: str | None = None,
) -> Any:
    """Reproject a DataArray, a Dataset or a raster file; or a list of them, into one mosaic.

    Every output pixel is transformed exactly. ``target`` is a projection, a geographic CRS or a
    ``Grid``; ``like``, a raster or a ``Grid``, also fixes the output grid. Otherwise it covers
    ``bounds`` (by default the source's footprint) at ``resolution`` (by default the source's).

    ``resampling`` is ``nearest``, ``bilinear`` (the default, but for palettes and flags), ``cubic``
    or ``average``. ``source`` gives a missing CRS, and ``operation`` the datum shift. An integer
    raster without nodata gets 0 outside its ``footprint`` coordinate, unless ``nodata`` is given.
    The result is lazy if the input is, or with ``chunks``, and then equals the eager one exactly.

    >>> isocol.reproject(dem, "turkey-cp", resolution=250)
    """
    from ..operations.warping.warp import Warp

    inputs = list(data) if isinstance(data, list | tuple) else [data]
    if isinstance(target, Grid):
        if like is not None:
            raise IsocolError("The output grid is given twice, as target and as like. Give one.")
        target, like = None, target
    if not isinstance(like, Grid | None):
        like = as_raster(like).frame.grid
    rasters = [as_raster(item, source) for item in inputs]
    warp = Warp(rasters, target, resolution, bounds, like, resampling, nodata, operation)
    if chunks is None and not any(
        is_lazy(layer.data) for r in rasters for layer in r.layers.values()
    ):
        result = warp.dataset(warp.compute())
    else:
        from ..operations.warping.graph import lazy_warp

        result = warp.dataset(lazy_warp(warp, chunks))
    return _in_kind(result, inputs[0], list(warp.methods), warp.grid.dims)


def _in_kind(result: "xr.Dataset", given: Any, names: list[str], dims: tuple[str, str]) -> Any:
    """A warp's result as the kind that was given, with its order of dims and its encoding."""
    from ..operations.warping.labelled import UNNAMED, spatial_dims

    is_file, is_dataset = isinstance(given, str | os.PathLike), hasattr(given, "data_vars")
    for name in names:
        if not is_file:
            original = given[name] if is_dataset else given
            renamed = dict(zip(spatial_dims(original, ""), dims, strict=True))
            result[name] = result[name].transpose(*(renamed.get(d, d) for d in original.dims))
            kept = original.encoding.keys() & set(_KEPT_ENCODING) - result[name].attrs.keys()
            result[name].encoding = {key: original.encoding[key] for key in kept}
        variable = result.variables[name]
        if (
            variable.dtype.kind == "f"
            and not {"_FillValue", "missing_value"} & variable.encoding.keys()
        ):
            variable.attrs.setdefault("_FillValue", variable.dtype.type("nan"))
    if is_dataset or names != [UNNAMED]:
        return result
    return result[UNNAMED].rename(None if is_file else given.name)
