"""Arguments that may be objects or the files that hold them."""

import dataclasses
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeGuard, cast

import numpy as np

from ..errors import IsocolError
from ..grids.grid import Grid
from ..grids.spec import GridSpec
from ..io.common.options import DEFAULTS, FILE_OPTIONS, ReadOptions
from ..io.common.paths import existing

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

    from ..geodesy.datum import DatumLike
    from ..projections.lookup import CRSLike
    from ..rasters.raster import Raster
    from ..regions.region import Region, RegionLike
    from ..warping.options import WarpOptions
    from ..warping.vectors import VectorWarp
    from ..warping.warp import Warp


class OdcGeoBox(Protocol):
    """What is used of odc-geo's ``GeoBox``."""

    @property
    def affine(self) -> Iterable[float]: ...
    @property
    def crs(self) -> "pyproj.CRS | None": ...
    @property
    def shape(self) -> Iterable[int]: ...
    @property
    def dimensions(self) -> tuple[str, str]: ...
    @property
    def linear(self) -> bool: ...


GridLike: TypeAlias = "RasterLike | Grid | OdcGeoBox"
RasterLike: TypeAlias = "str | os.PathLike[str] | xr.DataArray | xr.Dataset"
_OPTION = re.compile("--(columns|decimal|encoding|sheet|layer|from)")


def _one_raster(
    value: RasterLike, source: "CRSLike | None", variables: Sequence[str] | None
) -> "Raster":
    if isinstance(value, str | os.PathLike):
        from ..io.rasters.reading import open_raster

        return open_raster(value, source, variables)
    import xarray as xr

    if not isinstance(value, xr.DataArray | xr.Dataset):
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


def _lone_raster(value: RasterLike, source: "CRSLike | None") -> "Raster":
    first, *others = _tiles(value)
    if others:
        raise IsocolError(
            f"{value} stands for {len(others) + 1} rasters, where one is needed. "
            "Join them first, with `isocol warp`."
        )
    return _one_raster(first, source, None)


def as_raster(value: RasterLike, source: "CRSLike | None" = None) -> "Raster":
    """For any use but a warp, so it must have axes."""
    from ..rasters.raster import with_axes

    return with_axes(_lone_raster(value, source))


def _listed(name: str, value: object, kind: type | UnionType, what: str) -> list | None:
    """One item or several, as a list."""
    if value is None:
        return None
    items = [value] if isinstance(value, str | bytes) or not np.iterable(value) else list(value)
    if not all(isinstance(item, kind) for item in items):
        raise IsocolError(f"{name} must be {what}, or a list of them, not {value!r:.80}.")
    return items


def as_rasters(
    values: Sequence[RasterLike],
    source: "CRSLike | None" = None,
    variables: str | Sequence[str] | None = None,
    bands: int | str | Sequence[int | str] | None = None,
) -> list["Raster"]:
    """The parts of a mosaic. A name may stand for many: a folder, a list or a pattern."""
    from ..rasters.decoding.bands import with_bands

    names = _listed("variables", variables, str, "a name")
    chosen = _listed("bands", bands, int | np.integer | str, "a number or a name")
    tiles = [tile for value in values for tile in _tiles(value)]
    if len(tiles) > 1 and all(isinstance(tile, str) for tile in tiles):
        from ..io.rasters.reading import open_rasters

        rasters = open_rasters(cast(list[str], tiles), source, names)
    else:
        rasters = [_one_raster(tile, source, names) for tile in tiles]
    return rasters if chosen is None else [with_bands(raster, chosen) for raster in rasters]


def is_geobox(value: object) -> TypeGuard[OdcGeoBox]:
    return any(kind.__name__ == "GeoBoxBase" for kind in type(value).__mro__)


def _geobox_grid(box: OdcGeoBox) -> GridSpec:
    from ..projections.lookup import reference_system
    from ..rasters.raster import GeoBox

    rows, columns = box.shape
    if box.crs is None or not (box.linear and rows and columns):
        raise IsocolError(
            "A GeoBox must have a CRS, a geotransform and pixels, to be the output grid."
        )
    transform = tuple(map(float, box.affine))[:6]
    return GeoBox(reference_system(box.crs.to_wkt()), transform, rows, columns).labelled(
        box.dimensions
    )


def _output_grid(like: "GridLike | None", needs_bounds: bool) -> Grid | GridSpec | None:
    """A raster's grid comes with its own coordinates."""
    if like is None or isinstance(like, Grid):
        return like
    if is_geobox(like):
        return _geobox_grid(like)
    if not isinstance(like, str | os.PathLike):
        import xarray as xr

        if not isinstance(like, xr.DataArray | xr.Dataset):
            raise IsocolError(
                f"like must be a raster, its file, a Grid or a GeoBox, not {type(like).__name__}."
            )
        if isinstance(like, xr.Dataset) and not like.data_vars:  # coordinates alone
            blank = np.broadcast_to(np.float32(0), tuple(like.sizes.values()))
            like = like.assign(blank=(tuple(like.sizes), blank))
    raster = _lone_raster(like, None)
    grid = raster.geobox.grid
    if raster.template is None:
        return raster.geobox.labelled(grid.dims)
    bounds = raster.bounds(raster.geobox) if needs_bounds and raster.bounds else None
    return dataclasses.replace(grid, template=raster.template, bounds=bounds)


def as_warp(
    rasters: Sequence["Raster"],
    options: "WarpOptions",
    like: "GridLike | None",
    mask: object,
) -> "Warp | VectorWarp":
    """The one way from the arguments of ``reproject`` and ``isocol warp`` to a warp."""
    from ..warping.resampler import CONSERVATIVE
    from ..warping.vectors import warp_of

    grid = _output_grid(like, options.resampling == CONSERVATIVE)
    return warp_of(rasters, options, grid, None if mask is None else as_region(mask))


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
            f"{error} This call has no such option. Run `isocol transform` on the file with that "
            "option, write a .geojson, and use the .geojson here."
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
