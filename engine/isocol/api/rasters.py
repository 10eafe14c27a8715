"""The reprojection of rasters."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from enum import Enum
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack, cast, overload

import numpy as np

from .. import docstrings
from ..arrays.dispatch import is_lazy
from ..checks import FilePath
from ..errors import IsocolError
from ..grids.cf.attributes import PACKING
from ..grids.grid import Grid
from ..grids.lazy_raster import Chunks, by_windows
from ..grids.spec import Spacing
from ..inputs.arguments import GridLike, OdcGeoBox, RasterLike, as_rasters, as_warp, is_geobox
from ..projections.lookup import CRSLike
from ..shifts.candidates import Operation

if TYPE_CHECKING:
    import dask.array as da
    import xarray as xr

    from ..rasters.raster import Raster
    from ..warping.options import VectorNames
    from ..warping.vectors import VectorWarp
    from ..warping.warp import Warp

XarrayData = TypeVar("XarrayData", "xr.DataArray", "xr.Dataset")
_MARKERS = ("_FillValue", "missing_value")
_STORAGE = ("dtype", "rasterio_dtype", "_Unsigned", *_MARKERS, *PACKING)
# Their results lie among the source's values, so the source's packing can hold them.
_BOUNDED_METHODS = ("nearest", "bilinear", "average", "mode", "min", "max")


class ReprojectOptions(TypedDict, total=False):
    bounds: Sequence[float] | None
    like: GridLike | None
    source: CRSLike | None
    nodata: float | None
    operation: str | int | Operation | None
    epoch: float | None
    exact: bool
    variables: str | Sequence[str] | None
    bands: int | str | Sequence[int | str] | None
    mask: object
    crop: bool
    overviews: bool
    vertical: bool
    min_coverage: float | None
    vectors: VectorNames


@overload
def reproject(
    data: XarrayData | Sequence[XarrayData],
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    **options: Unpack[ReprojectOptions],
) -> XarrayData: ...
@overload
def reproject(
    data: FilePath | Sequence[RasterLike],
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    **options: Unpack[ReprojectOptions],
) -> xr.DataArray | xr.Dataset: ...
@docstrings.shared(docstrings.SHIFTS)
def reproject(
    data: RasterLike | Sequence[RasterLike],
    target: CRSLike | Grid | OdcGeoBox | None = None,
    resolution: Spacing | None = None,
    resampling: str | Enum | None = None,
    chunks: Chunks | None = None,
    *,
    bounds: Sequence[float] | None = None,
    like: GridLike | None = None,
    source: CRSLike | None = None,
    nodata: float | None = None,
    operation: str | int | Operation | None = None,
    epoch: float | None = None,
    exact: bool = False,
    variables: str | Sequence[str] | None = None,
    bands: int | str | Sequence[int | str] | None = None,
    mask: object = None,
    crop: bool = False,
    overviews: bool = False,
    vertical: bool = True,
    min_coverage: float | None = None,
    vectors: VectorNames = None,
) -> xr.DataArray | xr.Dataset:
    """Reproject a raster, or join several rasters into one mosaic.

    Parameters
    ----------
    data : DataArray, Dataset, path, or a list of these
        The raster. It may have uneven axes, or two-dimensional longitudes and latitudes. Other
        dimensions, such as time, are kept. For a mosaic, give a list, a folder, a pattern with
        ``*``, or a text file that lists the rasters. Later rasters lie on top of earlier ones.
    target : str, int, path, CRS, Projection, Grid or GeoBox, optional
        The CRS of the result. It may be an EPSG code, a PROJ string, WKT, a CRS, a preset's name, a
        saved file or a ``Projection``. A ``Grid`` or odc-geo's ``GeoBox`` also fixes the pixels.
        You need ``target`` or ``like``.
    resolution : float, str or pair, optional
        The size of an output pixel in the target's unit, or a pair of width and height. For a
        geographic target, ``"5m"`` means arcminutes and ``"30s"`` arcseconds. By default the pixels
        are about as large as those of the source.
    resampling : str or rasterio.enums.Resampling, optional
        By default ``"bilinear"``, but ``"nearest"`` for palettes, flags and booleans.

        - ``"nearest"``, ``"bilinear"`` and ``"cubic"`` take the value at the pixel's centre.
        - ``"average"``, ``"mode"``, ``"min"`` and ``"max"`` use the pixel's whole area.
        - ``"sum"`` is for counts, and keeps their total.
        - ``"conservative"`` is the mean weighted by true area. It keeps the integral of a flux.
    chunks : str, int, tuple or dict, optional
        Makes the result lazy, with dask chunks of this size. Give ``"auto"``, one number of rows
        and columns, a pair, or a size for each dimension. By default the result is lazy only if the
        input is lazy. Chunks never change the values.
    bounds : tuple of float, optional
        The extent of the result, as (west, south, east, north) in the target's unit. By default the
        result covers the source.
    like : DataArray, Dataset, path, Grid or GeoBox, optional
        A template. The result gets exactly its CRS, its coordinates and its dimensions. The
        template may have uneven axes, or two-dimensional longitudes and latitudes.
    source : str, int, path, CRS or Projection, optional
        The CRS of the data. It overrides a CRS that the data state.
    nodata : float, optional
        The value for output pixels without data. By default it is the nodata of the source, or else
        NaN for floats. An integer raster without nodata gets 0, and a boolean coordinate
        ``footprint`` that is true where there are data.
    operation, epoch : see help()
    exact : bool, default False
        Whether to transform every pixel. Otherwise positions are interpolated, with an error of at
        most 1e-6 of a source pixel, or 1e-3 where a datum shift uses a grid.
    variables : str or list of str, optional
        The variables to reproject. By default, all.
    bands : int, str, or a list of these, optional
        The bands or time steps to reproject, by number from 1. Bands may also be given by name. By
        default, all.
    mask : geometry or path, optional
        Polygons, or their file. A pixel is empty if its centre lies outside the polygons.
    crop : bool, default False
        Whether to keep only the rows and columns that have a pixel inside ``mask``.
    overviews : bool, default False
        Whether to read a file's coarsest overview that is still fine enough. This is faster, but
        only as accurate as the overview. It cannot be used with ``"sum"``, ``"conservative"``,
        ``"min"`` or ``"max"``.
    vertical : bool, default True
        Whether to convert the heights of an elevation raster, if both CRSs have a height system.
        Converted heights are floats. If false, the values are kept, and the result's CRS has no
        height system.
    min_coverage : float, optional
        The share of a pixel that must hold data, from 0 to 1, for ``"conservative"``. By default
        any part is enough.
    vectors : list of pairs of str, or False, optional
        Variables that are the components of a wind or a current along the source's grid, as in
        ``[("u", "v")]``. Each pair is turned to the axes of the result. Pairs that CF's names, WRF
        or GRIB mark are turned without being named. With False, nothing is turned.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The same kind as ``data``, with the CRS in a CF grid mapping. A file of bands, such as a
        GeoTIFF, gives a DataArray. A file of named variables gives a Dataset.

    Raises
    ------
    IsocolError
        If a raster cannot be read or has no CRS, if options contradict each other, or if the result
        does not fit in memory.

    Warns
    -----
    AccuracyWarning
        If the datum shift is doubtful, or heights cannot be converted.

    Examples
    --------
    >>> dem = isocol.reproject("dem.tif", "turkey-lcc2", resolution=10_000, resampling="average")
    >>> dem.dims, dem.shape
    (('y', 'x'), (118, 205))
    >>> isocol.reproject(dem, like="dem.tif").dims
    ('lat', 'lon')
    """
    from ..warping.options import WarpOptions

    inputs = [data] if isinstance(data, str) or not isinstance(data, Sequence) else list(data)
    if isinstance(target, Grid) or is_geobox(target):
        if like is not None:
            raise IsocolError(
                "The output grid is given twice, as target and as like. Remove target or like."
            )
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


def _dataset(warp: Warp | VectorWarp, chunks: Chunks | None) -> xr.Dataset:
    layers = (layer for raster in warp.rasters for layer in raster.layers.values())
    if chunks is None and not any(is_lazy(layer.data) for layer in layers):
        return warp.dataset(warp.compute())
    return warp.dataset(_lazy_arrays(warp, chunks))


def _lazy_arrays(warp: Warp | VectorWarp, chunks: Chunks | None) -> dict[str, da.Array]:
    from ..warping.graph import lazy_warp
    from ..warping.vectors import VectorWarp

    if isinstance(warp, VectorWarp):
        return warp.lazily_turned(_lazy_arrays(warp.base, chunks))
    arrays = lazy_warp(warp, chunks)
    if warp.cutline:
        outside = by_windows(warp.cutline.outside, next(iter(arrays.values())).chunks[-2:], bool)
        arrays = {k: np.where(outside, warp.variables[k].empty, v) for k, v in arrays.items()}
    return arrays


def _variable(given: RasterLike, name: str) -> xr.Variable | None:
    """What a layer was decoded from, unless that was a file."""
    import xarray as xr

    if isinstance(given, xr.DataArray):
        return given.variable
    return given.variables.get(name) if isinstance(given, xr.Dataset) else None


def _storage(originals: Sequence[xr.Variable | None], method: str) -> dict[str, object]:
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
    variable: xr.Variable, originals: Sequence[xr.Variable | None], first: Raster, method: str
) -> xr.Variable:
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
    result: xr.Dataset, inputs: Sequence[RasterLike], warp: Warp | VectorWarp
) -> xr.DataArray | xr.Dataset:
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
