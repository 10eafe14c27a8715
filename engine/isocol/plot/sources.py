"""What can be drawn: a projection, a dataset of its fields, or the file of one."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from ..crs.datum_grids import defining_grid
from ..distortions.fields import PROJECTION, ZONE_SYSTEM
from ..errors import IsocolError
from ..inputs.projections import RatedLike, as_rated, one_or_more
from ..io.common.paths import existing
from ..io.rasters.reading import NETCDF_SUFFIXES, open_dataset, open_raster
from ..projections import definition
from ..projections.base import Projection
from ..rasters.raster import with_axes
from ..zones import system as zone_systems
from ..zones.system import Rated

Source: TypeAlias = "RatedLike | xr.Dataset"
Loaded: TypeAlias = Rated | xr.Dataset

SIDE = 400  # the most nodes that a picture shows each way
_TIFF_SUFFIXES = (".tif", ".tiff")


def is_dataset_file(source: object) -> bool:
    suffixes = (*NETCDF_SUFFIXES, ".zarr", *_TIFF_SUFFIXES)
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in suffixes


def _from_geotiff(path: Path) -> xr.Dataset:
    import rasterio

    geobox = with_axes(open_raster(path)).geobox
    stride = math.ceil(max(geobox.rows, geobox.columns) / SIDE)
    rows, columns = geobox.rows // stride or 1, geobox.columns // stride or 1
    column = (np.arange(columns) + 0.5) * geobox.columns / columns
    row = (np.arange(rows) + 0.5) * geobox.rows / rows
    x, _ = geobox.to_map(column, 0 * column)
    _, y = geobox.to_map(0 * row, row)
    with rasterio.open(path) as file:
        bands = {}
        for k, name in enumerate(file.descriptions, 1):
            values = file.read(k, out_shape=(rows, columns), masked=True).astype(float)
            bands[name or f"band {k}"] = ("y", "x"), values.filled(np.nan), file.tags(k)
        return xr.Dataset(bands, {"x": x, "y": y}, file.tags() | {"crs": file.crs})


def loaded(source: Source) -> Loaded:
    if is_dataset_file(source):
        path = existing(str(source))
        is_tiff = path.suffix.lower() in _TIFF_SUFFIXES
        source = _from_geotiff(path) if is_tiff else open_dataset(path)
    if not isinstance(source, xr.Dataset):
        return as_rated(source)
    if source.attrs.keys().isdisjoint((PROJECTION, ZONE_SYSTEM)):
        raise IsocolError(
            "This dataset holds no distortion fields. Plot a dataset that `isocol distortion` "
            "wrote."
        )
    as_rated(projection_of(source))
    return source


def all_loaded(sources: "Source | Iterable[Source]") -> list[Loaded]:
    given: list[Source] = one_or_more(sources)
    if found := [loaded(source) for source in given]:
        return found
    raise IsocolError(
        "A picture needs sources, but the list is empty. Give at least one projection."
    )


def projection_of(found: Loaded) -> Rated:
    if not isinstance(found, xr.Dataset):
        return found
    if ZONE_SYSTEM in found.attrs:
        return zone_systems.loads(found.attrs[ZONE_SYSTEM])
    return definition.loads(found.attrs[PROJECTION])


def title_of(p: Rated) -> str:
    """A picture is passed on without the warning that came with it."""
    return f"{p.name}, without its datum grid" if defining_grid(p.datum) else p.name


def is_world_map(found: Loaded) -> bool:
    p = projection_of(found)
    west, _, east, _ = p.area
    has_longitudes = isinstance(found, xr.Dataset) and "lon" in found.coords
    span = np.ptp(found["lon"].values) if has_longitudes else east - west  # type: ignore[index]
    return isinstance(p, Projection) and not p.is_conformal and span > 340
