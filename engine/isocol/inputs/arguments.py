"""Arguments that may be objects or the files that hold them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..errors import IsocolError
from ..grids.grid import Grid
from ..io.common.options import DEFAULTS, FILE_OPTIONS, ReadOptions
from ..io.common.paths import existing

if TYPE_CHECKING:
    import xarray as xr

    from ..geodesy.datum import DatumLike
    from ..projections.lookup import CRSLike
    from ..rasters.raster import Raster
    from ..regions.region import Region, RegionLike
    from ..warping.warp import Warp, WarpOptions

RasterLike: TypeAlias = "str | os.PathLike[str] | xr.DataArray | xr.Dataset"
_OPTION = re.compile("--(columns|decimal|encoding|sheet|layer|from)")


def _one_raster(
    value: RasterLike, source: "CRSLike | None", variables: Sequence[str] | None
) -> "Raster":
    if isinstance(value, str | os.PathLike):
        from ..io.rasters.reading import open_raster

        return open_raster(value, source, variables)
    if not hasattr(value, "coords"):
        raise IsocolError(
            f"A raster must be a DataArray, a Dataset or a file, not {type(value).__name__}. "
            "Wrap an array in a DataArray with its coordinates."
        )
    from ..rasters.labelled import from_xarray

    return from_xarray(value, source, variables=variables)


def _tiles(value: RasterLike) -> Sequence[RasterLike]:
    if not isinstance(value, str | os.PathLike):
        return [value]
    from ..io.rasters.names import expanded

    return expanded(os.fspath(value))


def as_raster(value: RasterLike, source: "CRSLike | None" = None) -> "Raster":
    first, *others = _tiles(value)
    if others:
        raise IsocolError(
            f"{value} stands for {len(others) + 1} rasters, where one is needed. "
            "Join them first, with `isocol warp`."
        )
    return _one_raster(first, source, None)


def as_rasters(
    values: Sequence[RasterLike],
    source: "CRSLike | None" = None,
    variables: str | Sequence[str] | None = None,
    bands: int | str | Sequence[int | str] | None = None,
) -> list["Raster"]:
    """The parts of a mosaic. A name may stand for many: a folder, a list or a pattern."""
    from ..rasters.decoding.bands import with_bands

    names = [variables] if isinstance(variables, str) else variables
    chosen = [bands] if isinstance(bands, int | np.integer | str) else bands
    rasters = [_one_raster(tile, source, names) for value in values for tile in _tiles(value)]
    return rasters if chosen is None else [with_bands(raster, chosen) for raster in rasters]


def as_warp(
    rasters: Sequence["Raster"],
    options: "WarpOptions",
    like: "RasterLike | Grid | None",
    mask: object,
) -> "Warp":
    """The one way from the arguments of ``reproject`` and ``isocol warp`` to a warp."""
    from ..warping.warp import Warp

    grid = like if like is None or isinstance(like, Grid) else as_raster(like).geobox.grid
    return Warp(rasters, options, grid, None if mask is None else as_region(mask))


def _read_region(
    path: Path, crs: "CRSLike | None", reading: ReadOptions
) -> "tuple[RegionLike, CRSLike | None]":
    from .regions import read_region

    try:
        return read_region(path, crs, reading)
    except IsocolError as error:
        if reading is not DEFAULTS or not _OPTION.search(str(error)):
            raise
        raise IsocolError(
            f"{error} No such option is taken here, so give it to `isocol transform`, and use the "
            ".geojson that it writes."
        ) from None


def as_region(
    value: "RegionLike",
    crs: "CRSLike | None" = None,
    buffer: float = 0.0,
    datum: "DatumLike | None" = None,
    reading: ReadOptions = DEFAULTS,
) -> "Region":
    from ..regions.region import Region, make_region

    if isinstance(value, str | os.PathLike):
        found, crs = _read_region(existing(value), crs, reading)
        is_list = isinstance(found, np.ndarray)
        return make_region(found, crs, buffer, datum, is_stored=not is_list)
    reading.refuse("a region that is not a file", *FILE_OPTIONS)
    return value if isinstance(value, Region) else make_region(value, crs, buffer, datum)
