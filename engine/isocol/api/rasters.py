"""The reprojection of rasters."""

import dataclasses
import os
from collections.abc import Sequence
from enum import Enum
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack, cast, overload

import numpy as np

from ..arrays.dispatch import is_lazy
from ..checks import FilePath
from ..errors import IsocolError
from ..grids.cf.attributes import PACKING
from ..grids.grid import Grid
from ..grids.lazy_raster import Chunks, by_windows
from ..grids.spec import Spacing
from ..inputs.arguments import GridLike, OdcGeoBox, RasterLike, as_rasters, as_warp, is_geobox
from ..projections.lookup import CRSLike

if TYPE_CHECKING:
    import dask.array as da
    import xarray as xr

    from ..rasters.raster import Raster
    from ..warping.options import VectorNames
    from ..warping.vectors import VectorWarp
    from ..warping.warp import Warp

_Labelled = TypeVar("_Labelled", "xr.DataArray", "xr.Dataset")
_MARKERS = ("_FillValue", "missing_value")
_STORAGE = ("dtype", "rasterio_dtype", "_Unsigned", *_MARKERS, *PACKING)
# Their results lie among the source's values, so the source's packing can hold them.
_BOUNDED_METHODS = ("nearest", "bilinear", "average", "mode", "min", "max")


class _Keywords(TypedDict, total=False):
    bounds: Sequence[float] | None
    like: "GridLike | None"
    source: CRSLike | None
    nodata: float | None
    operation: str | int | None
    epoch: float | None
    exact: bool
    variables: str | Sequence[str] | None
    bands: int | str | Sequence[int | str] | None
    mask: object
    crop: bool
    overviews: bool
    vertical: bool
    min_coverage: float | None
    vectors: "VectorNames"


@overload
def reproject(
    data: _Labelled | Sequence[_Labelled],
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    **options: Unpack[_Keywords],
) -> _Labelled: ...
@overload
def reproject(
    data: "FilePath | Sequence[RasterLike]",
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    **options: Unpack[_Keywords],
) -> "xr.DataArray | xr.Dataset": ...
def reproject(
    data: "RasterLike | Sequence[RasterLike]",
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    *,
    bounds: Sequence[float] | None = None,
    like: "GridLike | None" = None,
    source: CRSLike | None = None,
    nodata: float | None = None,
    operation: str | int | None = None,
    epoch: float | None = None,
    exact: bool = False,
    variables: str | Sequence[str] | None = None,
    bands: int | str | Sequence[int | str] | None = None,
    mask: object = None,
    crop: bool = False,
    overviews: bool = False,
    vertical: bool = True,
    min_coverage: float | None = None,
    vectors: "VectorNames" = None,
) -> "xr.DataArray | xr.Dataset":
    """Reproject a DataArray, a Dataset or a raster file; or many of them, into one mosaic.

    Many may be given as a list, a folder, a pattern with ``*``, or a text file that lists them.

    ``target`` is a projection, a geographic CRS, a ``Grid`` or odc-geo's ``GeoBox``. ``like``, one
    of the last two or a raster, also fixes the output grid, and the result then has its very
    coordinates and dims. Otherwise the grid covers ``bounds`` (by default the source's footprint)
    at ``resolution`` (by default the source's), which is one size or a pair.

    The source and ``like`` may each have uneven axes, or two-dimensional longitudes and latitudes,
    as swaths and ocean models do.

    ``resampling`` is ``nearest``, ``bilinear`` (the default, but for palettes and flags) or
    ``cubic`` at a point, or ``average``, ``mode``, ``min``, ``max`` or ``sum`` over an area;
    rasterio's ``Resampling`` members of these names serve too. ``conservative`` is the mean
    weighted by true area, which keeps the integral of a flux. With it, ``min_coverage`` (from 0,
    the default, to 1) is the share of a pixel that must hold data.

    Winds and currents along the grid are turned to the output's axes, if CF's names, WRF or GRIB
    mark them. ``vectors`` names other pairs, as in ``[("u", "v")]``; with False, nothing is turned.

    Each pixel lies within 1e-6 of a source pixel of its exact place (1e-3 under a shift grid);
    ``exact`` transforms every one. ``source`` gives a missing CRS, and ``operation`` and ``epoch``
    are as in ``Transformation``.

    An integer raster without nodata gets 0 outside its ``footprint`` coordinate, unless ``nodata``
    is given. The result is lazy if the input is, or with ``chunks``, and then equals the eager one
    exactly.

    ``variables`` and ``bands`` (by name, or by number from 1) choose what is warped. ``mask``,
    polygons or their file, empties the pixels whose centres lie outside it. With ``crop``, the
    grid is also cut to the rows and columns that have a pixel inside.

    With ``overviews``, a file's coarsest overview that is fine enough is read in place of its
    pixels. That is faster, and as exact as the overview is. ``sum``, ``conservative``, ``min``
    and ``max`` refuse it.

    If both CRSs name heights, an elevation raster's heights are converted, into floats.
    ``vertical=False`` leaves them as they are, and the result's CRS then names no heights.

    >>> isocol.reproject(dem, "turkey-cp", resolution=250)
    """
    from ..warping.options import WarpOptions

    inputs = [data] if isinstance(data, str) or not isinstance(data, Sequence) else list(data)
    if isinstance(target, Grid) or is_geobox(target):
        if like is not None:
            raise IsocolError("The output grid is given twice, as target and as like. Give one.")
        target, like = None, target
    method = resampling.name if isinstance(resampling, Enum) else resampling
    options = WarpOptions(
        cast("CRSLike | None", target),
        resolution,
        bounds,
        method,
        nodata,
        operation,
        epoch,
        exact,
        crop,
        overviews=overviews,
        vertical=vertical,
        min_coverage=min_coverage,
        vectors=vectors,
    )
    warp = as_warp(as_rasters(inputs, source, variables, bands), options, like, mask)
    return _in_kind(_dataset(warp, chunks), inputs, warp)


def _dataset(warp: "Warp | VectorWarp", chunks: Chunks | None) -> "xr.Dataset":
    layers = (layer for raster in warp.rasters for layer in raster.layers.values())
    if chunks is None and not any(is_lazy(layer.data) for layer in layers):
        return warp.dataset(warp.compute())
    return warp.dataset(_lazy_arrays(warp, chunks))


def _lazy_arrays(warp: "Warp | VectorWarp", chunks: Chunks | None) -> "dict[str, da.Array]":
    from ..warping.graph import lazy_warp
    from ..warping.vectors import VectorWarp

    if isinstance(warp, VectorWarp):
        return warp.lazily_turned(_lazy_arrays(warp.base, chunks))
    arrays = lazy_warp(warp, chunks)
    if warp.cutline:
        outside = by_windows(warp.cutline.outside, next(iter(arrays.values())).chunks[-2:], bool)
        arrays = {k: np.where(outside, warp.variables[k].empty, v) for k, v in arrays.items()}
    return arrays


def _variable(given: RasterLike, name: str) -> "xr.Variable | None":
    """What a layer was decoded from, unless that was a file."""
    import xarray as xr

    if isinstance(given, xr.DataArray):
        return given.variable
    return given.variables.get(name) if isinstance(given, xr.Dataset) else None


def _storage(originals: Sequence["xr.Variable | None"], method: str) -> dict[str, object]:
    """The encoding with which xarray saved the source, if it can also hold the result."""
    encodings = [{} if original is None else original.encoding for original in originals]
    first, *others = ({key: e[key] for key in _STORAGE if key in e} for e in encodings)
    if any(str(other) != str(first) for other in others):
        return {}
    # Saving wraps what overshoots a packed integer, and needs a marker for the empty pixels.
    is_unpacked = originals[0] is not None and originals[0].dtype.kind == "f"
    is_packed = is_unpacked and np.dtype(first.get("dtype", float)).kind in "iu"
    markers = [key for key in _MARKERS if np.asarray(first.get(key)).dtype.kind in "iuf"]
    has_marker = bool(markers) and bool(np.isfinite(first[markers[0]]).all())
    if is_packed and not (method in _BOUNDED_METHODS and has_marker):
        return {}
    spare = set(_MARKERS) - set(markers[:1])  # xarray cannot save with two
    return {key: value for key, value in first.items() if key not in spare}


def _restored(
    variable: "xr.Variable", originals: Sequence["xr.Variable | None"], first: "Raster", method: str
) -> "xr.Variable":
    """With the source's order of dims, and its encoding."""
    original = originals[0]
    if original is None:
        return variable
    renamed = dict(zip(first.plane, variable.dims[-2:], strict=True))
    renamed |= {f"{dim}_stag": new for dim, new in renamed.items()}  # WRF's
    variable = variable.transpose(*(renamed.get(str(dim), dim) for dim in original.dims))
    has_new_nodata = "_FillValue" in variable.attrs and original.encoding.keys() & set(_MARKERS)
    if variable.dtype == original.dtype.newbyteorder("=") and not has_new_nodata:
        kept = _storage(originals, method)
        variable.encoding = {key: kept[key] for key in kept if key not in variable.attrs}
    return variable


def _in_kind(
    result: "xr.Dataset", inputs: Sequence[RasterLike], warp: "Warp | VectorWarp"
) -> "xr.DataArray | xr.Dataset":
    """A warp's result as the kind that was given."""
    import xarray as xr

    from ..rasters.labelled import UNNAMED

    for name, method in warp.methods.items():
        originals = [_variable(given, name) for given in inputs]
        variable = _restored(result.variables[name], originals, warp.rasters[0], method)
        if name in warp.conversions:  # the source's packing may not hold the new heights
            variable.encoding = {}
        if variable.dtype.kind == "f" and not variable.encoding.keys() & set(_MARKERS):
            variable.attrs.setdefault("_FillValue", variable.dtype.type("nan"))
        result[name] = variable
    # Programs ask for these names, also where a template calls its axes otherwise.
    names = zip(dataclasses.replace(warp.grid, template=None).dims, warp.grid.dims, strict=True)
    aliases = {usual: (dim, result[dim].values) for usual, dim in names}
    result = result.assign_coords({k: v for k, v in aliases.items() if k not in result.variables})
    given = inputs[0]
    if isinstance(given, xr.Dataset) or list(warp.methods) != [UNNAMED]:
        return result
    return result[UNNAMED].rename(None if isinstance(given, str | os.PathLike) else given.name)
