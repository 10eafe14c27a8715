"""The calls that take files as well as objects: they read the files, and hand on to operations."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .arrays.dispatch import is_lazy
from .errors import IsocolError
from .files.inputs import as_heights, as_raster, as_region
from .operations.fields import Fields
from .operations.grid import Grid
from .projections.base import Projection
from .projections.lookup import projection as find_projection

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from .operations.optimisation.regression import Regression

_KEPT_ENCODING = (
    "dtype",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "rasterio_dtype",
)


def distortion(
    projection: Any,
    grid: Grid,
    fields: str | Iterable[str] | None = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
    heights: Any = None,
    chunks: Any = None,
    *,
    mask: Any = None,
) -> "xr.Dataset":
    """A projection's distortion on a grid, as a CF dataset: eager, or lazy with ``chunks``.

    The default ``fields`` are easting, northing, scale, convergence, arc_to_chord and
    distance_distortion, the last two for a geodesic of ``length`` metres at ``azimuth`` degrees
    from each node. A projection that is not conformal has the fields of ``tissot`` in place of the
    last four. ``heights``, a raster of heights above the ellipsoid, adds ``ground_scale``.
    ``mask``, a polygon or its file, blanks what lies outside it.

    >>> grid = isocol.Grid.geographic((26, 35.5, 45, 42.5), step=0.5)
    >>> isocol.distortion("turkey-cp", grid, fields=["scale"]).scale.max()
    """
    dem = None if heights is None else as_raster(heights)
    region = None if mask is None else as_region(mask)
    product = Fields(find_projection(projection), grid, fields, azimuth, length, dem, region)
    return product.dataset(product.compute() if chunks is None else product.lazy(chunks))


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
    from .operations.warping.warp import Warp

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
        from .operations.warping.graph import lazy_warp

        result = warp.dataset(lazy_warp(warp, chunks))
    return _in_kind(result, inputs[0], list(warp.methods), warp.grid.dims)


def _in_kind(result: "xr.Dataset", given: Any, names: list[str], dims: tuple[str, str]) -> Any:
    """A warp's result as the kind that was given, with its order of dims and its encoding."""
    from .operations.warping.labelled import UNNAMED, spatial_dims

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


def design(
    geometry: Any,
    method: str = "chebyshev",
    degree: int = 10,
    buffer: float = 0.0,
    objective: str = "max",
    heights: Any = None,
    *,
    crs: Any = None,
    datum: Any = None,
    false_easting: float | None = None,
    false_northing: float | None = None,
    margin: float = 0.5,
    margin_ppm: float = 100_000,
    name: str | None = None,
) -> Projection:
    """The conformal projection with the least scale error over a region.

    ``geometry`` is a shapely object, a box (west, south, east, north), the vertices of a line, or a
    file; in longitude and latitude unless it, or ``crs``, says otherwise. ``buffer`` widens it, in
    metres. ``method`` is ``chebyshev`` (free coefficients up to ``degree``), ``conic``,
    ``transverse-mercator``, ``composite`` or ``regression``; ``objective`` is ``max`` or ``rms``.
    ``heights`` (a raster, a number, or ``"own"`` for the geometry's) moves the design to ground
    level.

    The domain of a series is the region's box and ``margin`` degrees more; ``margin_ppm`` bounds
    the scale error of a ``chebyshev`` design there. By default the datum is the geometry's
    or WGS 84, and a round false origin keeps the domain's coordinates positive.

    >>> isocol.design([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)], buffer=10_000)
    """
    from .operations.optimisation import designer

    region = as_region(geometry, crs, buffer, datum)
    return designer.design(
        region,
        method,
        degree,
        objective,
        as_heights(heights),
        margin,
        margin_ppm,
        false_easting,
        false_northing,
        name,
    )


def regression(geometry: Any, *, crs: Any = None, datum: Any = None) -> "Regression":
    """The figures behind ``design(geometry, method="regression")``.

    >>> isocol.regression([(21.0, 52.27), (13.52, 52.52), (6.95, 50.95)]).conic_weight
    """
    from .operations.optimisation.regression import regress

    return regress(as_region(geometry, crs, 0.0, datum))


def compare(
    projections: Iterable[Any],
    region: Any,
    *,
    buffer: float = 0.0,
    heights: Any = None,
    crs: Any = None,
    azimuth: float = 45.0,
    length: float = 1000.0,
) -> "pd.DataFrame":
    """The distortion of projections over a region, a row each. ``"utm"`` stands for its UTM zones.

    The region and its options are as in ``design``. The RMS and the shares (0 to 1) are weighted by
    area, or for a line by length. For a projection that is not conformal, the scale errors are
    those of Tissot's two axes.

    >>> isocol.compare(["turkey-cp", "turkey-optimal", "utm"], (26, 36, 45, 42))
    """
    from .operations import comparison

    specs = [projections] if isinstance(projections, str | Projection) else projections
    return comparison.compare(
        specs, as_region(region, crs, buffer), as_heights(heights), azimuth, length
    )
